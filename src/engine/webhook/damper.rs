//! Decides when a change in the alarms is news, so that one that comes and goes is told once.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::alarms::{Alarm, Alarms};

/// A source that starts again can show an empty wallet for a moment.
const FUNDS_LOW_FOR: Duration = Duration::from_secs(3);
/// An alarm has ended once it has been absent for this long.
const CALM: Duration = Duration::from_secs(5);
/// The same, for one that has come back within `REMEMBERED_FOR` of its end.
const CALM_AFTER_RETURN: Duration = Duration::from_mins(15);
const REMEMBERED_FOR: Duration = Duration::from_hours(1);

#[derive(Debug, PartialEq, Eq)]
pub(super) enum AlarmTurn {
    Began(Alarm, String),
    Ended(Alarm),
}

#[derive(Default)]
pub(super) struct Damper(BTreeMap<Alarm, AlarmHistory>);

struct AlarmHistory {
    is_raised: bool,
    /// When `is_raised` last changed.
    since: Instant,
    /// Whether the last word about it was that it began.
    is_told: bool,
    has_ended_before: bool,
}

impl Damper {
    /// The ends come first, so a halt that follows another is told in order.
    pub(super) fn observe(&mut self, alarms: Alarms, now: Instant) -> Vec<AlarmTurn> {
        let mut turns = Vec::new();
        for (alarm, history) in &mut self.0 {
            history.note(alarms.contains_key(alarm), now);
            if history.has_ended(alarm, now) {
                history.is_told = false;
                history.has_ended_before = true;
                turns.push(AlarmTurn::Ended(alarm.clone()));
            }
        }
        self.0.retain(|_, history| !history.is_forgotten(now));

        for (alarm, text) in alarms {
            let history = self.0.entry(alarm.clone());
            let history = history.or_insert_with(|| AlarmHistory::raised_at(now));
            if history.has_begun(&alarm, now) {
                history.is_told = true;
                turns.push(AlarmTurn::Began(alarm, text));
            }
        }
        turns
    }
}

impl AlarmHistory {
    fn raised_at(now: Instant) -> Self {
        Self {
            is_raised: true,
            since: now,
            is_told: false,
            has_ended_before: false,
        }
    }

    fn note(&mut self, is_raised: bool, now: Instant) {
        if is_raised != self.is_raised {
            self.is_raised = is_raised;
            self.since = now;
        }
    }

    fn has_begun(&self, alarm: &Alarm, now: Instant) -> bool {
        let wait = match alarm {
            Alarm::LowFunds => FUNDS_LOW_FOR,
            _ => Duration::ZERO,
        };
        self.is_raised && !self.is_told && now - self.since >= wait
    }

    fn has_ended(&self, alarm: &Alarm, now: Instant) -> bool {
        let wait = match alarm {
            // Only the operator ends a halt, so it cannot flap.
            Alarm::Halt { .. } => Duration::ZERO,
            _ if self.has_ended_before => CALM_AFTER_RETURN,
            _ => CALM,
        };
        !self.is_raised && self.is_told && now - self.since >= wait
    }

    fn is_forgotten(&self, now: Instant) -> bool {
        !self.is_raised && !self.is_told && now - self.since >= REMEMBERED_FOR
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is told, and at which second, over three hours in which `alarm_at` gives the alarm.
    fn told(alarm_at: impl Fn(u64) -> Option<Alarm>) -> Vec<(u64, &'static str)> {
        let start = Instant::now();
        let mut damper = Damper::default();
        let mut told = Vec::new();
        for second in 0..3 * 3600 {
            let raised = alarm_at(second).map(|alarm| (alarm, format!("at {second}")));
            let now = start + Duration::from_secs(second);
            for turn in damper.observe(Alarms::from_iter(raised), now) {
                match turn {
                    AlarmTurn::Began(..) => told.push((second, "began")),
                    AlarmTurn::Ended(_) => told.push((second, "ended")),
                }
            }
        }
        told
    }

    #[test]
    fn a_lasting_alarm_is_told_once_and_so_is_its_end() {
        let turns = told(|second| (10..500).contains(&second).then_some(Alarm::Rejections));
        assert_eq!(turns, [(10, "began"), (505, "ended")]);
    }

    #[test]
    fn an_alarm_that_flaps_ends_only_after_a_long_calm() {
        let is_raised = |second| (second < 600 && second % 60 < 30) || second == 9000;
        let turns = told(|second| is_raised(second).then_some(Alarm::StoreFailed));
        let expected = [
            (0, "began"),
            (35, "ended"),
            (60, "began"),
            (570 + 900, "ended"),
            (9000, "began"),
            (9006, "ended"),
        ];
        assert_eq!(turns, expected);
    }

    #[test]
    fn a_moment_of_low_funds_is_no_news() {
        let is_low = |second| !(2..100).contains(&second);
        let turns = told(|second| is_low(second).then_some(Alarm::LowFunds));
        assert_eq!(turns, [(103, "began")]);
    }

    #[test]
    fn every_halt_and_its_end_are_told_at_once() {
        let turns = told(|second| (second < 2).then_some(Alarm::Halt { at: second }));
        assert_eq!(
            turns,
            [(0, "began"), (1, "ended"), (1, "began"), (2, "ended")]
        );
    }
}
