//! Decides how late in the operator's turn a block can be submitted.
//!
//! A later block has more offers, and a block that is too late earns nothing. So every estimate
//! errs toward early, and there is time left for a second try.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::chain::Tick;
use crate::engine::scheduler::REVALUE_EVERY;

/// The chain's pace is taken from so many of its latest ticks.
const TICKS_KEPT: usize = 16;
const LEAST_TICKS_SEEN: usize = 4;
/// The slowest of so many round trips or builds is the one to expect.
const MEASUREMENTS_KEPT: usize = 8;
const LEAST_ROUND_TRIP: Duration = Duration::from_millis(50);
/// A search that takes longer has shown a block by then.
const LONGEST_BUILD: Duration = Duration::from_secs(1);
/// While the pace is unknown, a block waits only if more ticks than this are left...
const TICKS_LEFT_TO_LEARN: Tick = 10;
/// ...and only as long as ticks come more often than this.
const PATIENCE_TO_LEARN: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct TurnClock {
    /// When each was first seen, oldest first.
    ticks: VecDeque<(Tick, Instant)>,
    round_trips: Slowest,
    has_timed_a_block: bool,
    builds: Slowest,
}

/// When to submit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    /// From now on, a block of the present tick.
    pub opens: Instant,
    /// From now on, any block.
    pub last_call: Instant,
}

#[derive(Default)]
struct Slowest(VecDeque<Duration>);

impl TurnClock {
    pub(super) fn see_tick(&mut self, tick: Tick, now: Instant) {
        match self.ticks.back() {
            Some(&(last, _)) if tick == last => return,
            // The chain has begun again, perhaps at another pace.
            Some(&(last, _)) if tick < last => self.ticks.clear(),
            _ => {}
        }
        if self.ticks.len() == TICKS_KEPT {
            self.ticks.pop_front();
        }
        self.ticks.push_back((tick, now));
    }

    pub(super) fn note_build(&mut self, took: Duration) {
        let took = took.min(LONGEST_BUILD);
        // The same block is seen many times.
        if self.builds.0.back() != Some(&took) {
            self.builds.note(took);
        }
    }

    /// For a request that the server answers without checking a block.
    pub(super) fn note_light_trip(&mut self, took: Duration) {
        // They are frequent, and must not push out those of blocks.
        if !self.has_timed_a_block {
            self.round_trips.note(took);
        }
    }

    /// From the decision to submit a block until the server's answer.
    pub(super) fn note_block_trip(&mut self, took: Duration) {
        self.has_timed_a_block = true;
        self.round_trips.note(took);
    }

    /// For a turn that ends when the tick `until` begins. `None` if there is no time to wait.
    pub(super) fn window(&self, until: Tick) -> Option<Window> {
        let &(tick, seen_at) = self.ticks.back()?;
        let Some(tick_length) = self.tick_length() else {
            let opens = seen_at + PATIENCE_TO_LEARN;
            let can_wait = until.saturating_sub(tick) > TICKS_LEFT_TO_LEARN;
            return can_wait.then_some(Window {
                opens,
                last_call: opens,
            });
        };

        let mut round_trip = self.round_trips.get().max(LEAST_ROUND_TRIP);
        if !self.has_timed_a_block {
            // Both sides have yet to show how long they take to check a block.
            round_trip += tick_length;
        }
        let rebuild = REVALUE_EVERY + self.builds.get();
        // A second try needs a block of a later tick.
        let two_tries = round_trip + tick_length + rebuild + round_trip;

        let last_call = self.start_of(until, tick_length)?.checked_sub(two_tries)?;
        Some(Window {
            opens: last_call.checked_sub(rebuild)?,
            last_call,
        })
    }

    /// The lower median, so that a stall does not make the turn seem longer.
    fn tick_length(&self) -> Option<Duration> {
        if self.ticks.len() < LEAST_TICKS_SEEN {
            return None;
        }
        let pairs = self.ticks.iter().zip(self.ticks.iter().skip(1));
        let mut lengths = Vec::new();
        for ((earlier, earlier_at), (later, later_at)) in pairs {
            let ticks = u32::try_from(later - earlier).unwrap_or(u32::MAX);
            lengths.push((*later_at - *earlier_at) / ticks);
        }
        lengths.sort_unstable();
        Some(lengths[(lengths.len() - 1) / 2])
    }

    /// News of a tick can come late but never early, so the earliest forecast is the best.
    fn start_of(&self, wanted: Tick, tick_length: Duration) -> Option<Instant> {
        let forecasts = self.ticks.iter().map(|(tick, seen_at)| {
            let ticks_to_go = u32::try_from(wanted.saturating_sub(*tick)).ok()?;
            seen_at.checked_add(tick_length.checked_mul(ticks_to_go)?)
        });
        forecasts.min().flatten()
    }
}

impl Window {
    /// When to ask again; `None` if the block is to go now.
    pub(super) fn held_until(self, is_fresh: bool, now: Instant) -> Option<Instant> {
        let due = if is_fresh { self.opens } else { self.last_call };
        (now < due).then_some(due)
    }
}

impl Slowest {
    fn note(&mut self, took: Duration) {
        if self.0.len() == MEASUREMENTS_KEPT {
            self.0.pop_front();
        }
        self.0.push_back(took);
    }

    fn get(&self) -> Duration {
        self.0.iter().copied().max().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const END: Tick = 20;

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    /// It has seen the ticks from 0 on, at these times after `start`.
    fn clock(start: Instant, seen_at_ms: &[u64]) -> TurnClock {
        let mut clock = TurnClock::default();
        for (tick, at) in (0..).zip(seen_at_ms) {
            clock.see_tick(tick, start + ms(*at));
        }
        clock
    }

    #[test]
    fn the_window_leaves_time_for_two_tries() {
        let start = Instant::now();
        let mut clock = clock(start, &[0, 500, 1000, 1500]);
        clock.note_block_trip(ms(100));
        clock.note_build(ms(30));

        let window = clock.window(END).unwrap();
        assert_eq!(window.last_call, start + ms(10_000 - 930));
        assert_eq!(window.opens, start + ms(10_000 - 1160));

        let held_until = |is_fresh, at| window.held_until(is_fresh, start + ms(at));
        assert_eq!(held_until(true, 8800), Some(window.opens));
        assert_eq!(held_until(true, 8900), None);
        assert_eq!(held_until(false, 8900), Some(window.last_call));
        assert_eq!(held_until(false, 9100), None);
    }

    #[test]
    fn one_slow_round_trip_makes_the_next_turns_early() {
        let start = Instant::now();
        let mut clock = clock(start, &[0, 500, 1000, 1500]);
        clock.note_block_trip(ms(3000));
        for _ in 0..20 {
            clock.note_light_trip(ms(1));
        }
        clock.note_block_trip(ms(100));
        assert_eq!(clock.window(END).unwrap().last_call, start + ms(3300));
    }

    #[test]
    fn late_news_of_a_tick_does_not_put_the_window_off() {
        let start = Instant::now();
        let steady = clock(start, &[0, 500, 1000, 1500, 2000]);
        let stalled = clock(start, &[0, 500, 1000, 1500, 6000]);
        assert_eq!(stalled.window(END), steady.window(END));
    }

    #[test]
    fn at_an_unknown_pace_it_waits_only_briefly_and_early_in_the_turn() {
        let start = Instant::now();
        let clock = clock(start, &[0, 500]);
        assert_eq!(clock.window(END).unwrap().last_call, start + ms(1500));
        assert_eq!(clock.window(8), None);
    }

    #[test]
    fn a_chain_that_begins_again_is_timed_afresh() {
        let start = Instant::now();
        let mut clock = clock(start, &[0, 5000, 10_000, 15_000]);
        clock.see_tick(1, start + ms(16_000));
        assert_eq!(clock.window(END).unwrap().last_call, start + ms(17_000));
    }
}
