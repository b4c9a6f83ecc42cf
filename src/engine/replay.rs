//! Plays a recording at its own pace.

use std::time::{Duration, Instant};

use super::load::decode_ahead;
use super::{State, authority};
use crate::chain::Tick;
use crate::feed::{Decoded, Events, FeedError, Located, as_events};

const SLOWEST: f64 = 1.0 / 8.0;
const FASTEST: f64 = 64.0;
/// A recording may name any time, and an `Instant` cannot hold them all.
const LONGEST_WAIT_SECONDS: f64 = 3600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ReplayCommand {
    TogglePause,
    /// Pauses, and applies the next event.
    Step,
    StepBack,
    Faster,
    Slower,
    /// Goes to the end of this tick, forwards or back.
    Seek(Tick),
    /// Goes to just after the next block.
    NextBlock,
    /// Goes to just after the block before the last.
    PreviousBlock,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ReplayStatus {
    pub paused: bool,
    pub ended: bool,
    pub speed: f64,
    pub first_tick: Tick,
    pub last_tick: Tick,
}

pub(super) struct Replay {
    /// The state before the first event.
    blank: State,
    events: Vec<Decoded>,
    /// How many of the events are applied.
    applied: usize,
    /// How many are at the very first moment. Those are never undone.
    opening: usize,
    /// The recording's time at `moved_at`.
    position_ms: f64,
    moved_at: Instant,
    paused: bool,
    speed: f64,
}

impl Replay {
    pub(super) fn new(state: &mut State, events: Events, paused: bool) -> Result<Self, FeedError> {
        let events = read_and_try(events, state)?;
        let first_ms = events.first().map(|first| first.event.ms);
        let opening = events
            .iter()
            .take_while(|decoded| Some(decoded.event.ms) == first_ms)
            .count();
        let mut replay = Self {
            blank: state.clone(),
            events,
            applied: 0,
            opening,
            position_ms: 0.0,
            moved_at: Instant::now(),
            paused,
            speed: 1.0,
        };
        replay.go_to(0, state)?;
        Ok(replay)
    }

    pub(super) fn obey(
        &mut self,
        command: ReplayCommand,
        state: &mut State,
    ) -> Result<(), FeedError> {
        self.catch_up(state)?;
        match command {
            ReplayCommand::TogglePause => self.paused = !self.paused,
            ReplayCommand::Faster => self.speed = FASTEST.min(self.speed * 2.0),
            ReplayCommand::Slower => self.speed = SLOWEST.max(self.speed / 2.0),
            ReplayCommand::Step => {
                self.paused = true;
                self.go_to(self.applied + 1, state)?;
            }
            ReplayCommand::StepBack => {
                self.paused = true;
                self.go_to(self.applied.saturating_sub(1), state)?;
            }
            ReplayCommand::Seek(tick) => self.go_to(self.end_of_tick(tick), state)?,
            ReplayCommand::NextBlock => self.go_to(self.end_of_next_block(), state)?,
            ReplayCommand::PreviousBlock => self.go_to(self.end_of_previous_block(), state)?,
        }
        Ok(())
    }

    /// Applies the events that are due.
    pub(super) fn catch_up(&mut self, state: &mut State) -> Result<(), FeedError> {
        let now = Instant::now();
        let elapsed = now - self.moved_at;
        self.moved_at = now;
        if self.paused {
            return Ok(());
        }
        self.position_ms += elapsed.as_secs_f64() * 1000.0 * self.speed;
        let due = self.events[self.applied..]
            .iter()
            .take_while(|decoded| decoded.event.ms as f64 <= self.position_ms)
            .count();
        self.apply_until(self.applied + due, state)
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        if self.paused {
            return None;
        }
        let next = self.events.get(self.applied)?;
        let seconds = (next.event.ms as f64 - self.position_ms) / 1000.0 / self.speed;
        Some(self.moved_at + Duration::from_secs_f64(seconds.clamp(0.0, LONGEST_WAIT_SECONDS)))
    }

    pub(super) fn events(&self) -> Events {
        let located = self.events.iter().map(|decoded| Located {
            origin: decoded.origin.clone(),
            event: decoded.event.clone(),
        });
        as_events(located.collect())
    }

    pub(super) fn status(&self) -> ReplayStatus {
        let tick_of = |decoded: &Decoded| decoded.event.tick;
        ReplayStatus {
            paused: self.paused,
            ended: self.applied == self.events.len(),
            speed: self.speed,
            first_tick: self.events.first().map_or(0, tick_of),
            last_tick: self.events.last().map_or(0, tick_of),
        }
    }

    fn end_of_tick(&self, tick: Tick) -> usize {
        let events = self.events.iter();
        events
            .take_while(|decoded| decoded.event.tick <= tick)
            .count()
    }

    fn end_of_next_block(&self) -> usize {
        let mut ahead = self.ends_of_blocks().filter(|end| *end > self.applied);
        ahead.next().unwrap_or(self.events.len())
    }

    fn end_of_previous_block(&self) -> usize {
        let behind = self.ends_of_blocks().filter(|end| *end <= self.applied);
        behind.rev().nth(1).unwrap_or(0)
    }

    /// For each block, the number of events up to and including it.
    fn ends_of_blocks(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.events
            .iter()
            .enumerate()
            .filter_map(|(index, decoded)| {
                let is_block =
                    decoded.event.change.is_block() && authority::may_say(&decoded.event);
                is_block.then_some(index + 1)
            })
    }

    /// Afterwards `target` events are applied, or as near that as can be.
    fn go_to(&mut self, target: usize, state: &mut State) -> Result<(), FeedError> {
        let target = target.clamp(self.opening, self.events.len());
        if target < self.applied {
            state.rewind_to(&self.blank);
            self.applied = 0;
        }
        self.apply_until(target, state)?;

        let last = self.events[..target].last();
        self.position_ms = last.map_or(0.0, |decoded| decoded.event.ms as f64);
        self.moved_at = Instant::now();
        Ok(())
    }

    fn apply_until(&mut self, target: usize, state: &mut State) -> Result<(), FeedError> {
        let due = &self.events[self.applied..target];
        self.applied = target;
        for decoded in due {
            state.apply(decoded)?;
        }
        Ok(())
    }
}

/// Tries the whole recording on a copy of `state`, so that a fault in it shows before the console
/// opens. `state` gets only the recording's notes.
fn read_and_try(events: Events, state: &mut State) -> Result<Vec<Decoded>, FeedError> {
    let mut trial = state.clone();
    let mut all = Vec::new();
    for chunk in decode_ahead(events, state) {
        for decoded in &chunk.events {
            trial.apply(decoded)?;
        }
        all.extend(chunk.events);
        for note in chunk.notes {
            state.add_note(note);
        }
        if let Some(fault) = chunk.fault {
            return Err(fault);
        }
    }
    Ok(all)
}
