//! Plays a recording at its own pace.

use std::time::{Duration, Instant};

use super::{State, Step, play};
use crate::chain::Tick;
use crate::feed::{Decoded, Events, FeedError, Item, Located};

const SLOWEST: f64 = 1.0 / 8.0;
const FASTEST: f64 = 64.0;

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
    /// Goes to just after the next block, or the one before the last.
    NextBlock,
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
    blank: State,
    events: Vec<Decoded>,
    /// The first event that is not applied.
    cursor: usize,
    /// The events at the very first moment, which are never undone.
    opening: usize,
    position_ms: f64,
    moved_at: Instant,
    paused: bool,
    speed: f64,
}

impl Replay {
    /// Reads and tries the whole recording first, so that a fault in it shows before the console opens.
    pub(super) fn new(state: &mut State, events: Events, paused: bool) -> Result<Self, FeedError> {
        let (mut trial, mut kept) = (state.clone(), Vec::new());
        play::<FeedError>(&mut trial, events, |_, decoded| {
            kept.push(decoded.clone());
            Ok(Step::Apply)
        })?;
        state.notes = trial.notes;
        let opening = kept
            .iter()
            .take_while(|decoded| decoded.event.ms == kept[0].event.ms)
            .count();
        let mut replay = Self {
            blank: state.clone(),
            events: kept,
            cursor: 0,
            opening,
            position_ms: 0.0,
            moved_at: Instant::now(),
            paused,
            speed: 1.0,
        };
        replay.go_to(0, state)?;
        Ok(replay)
    }

    /// Returns whether the state has changed.
    pub(super) fn obey(
        &mut self,
        command: ReplayCommand,
        state: &mut State,
    ) -> Result<bool, FeedError> {
        let moved = self.catch_up(state)?;
        let is_block = |decoded: &Decoded| decoded.event.change.is_block();
        let target = match command {
            ReplayCommand::TogglePause => {
                self.paused = !self.paused;
                return Ok(moved);
            }
            ReplayCommand::Faster | ReplayCommand::Slower => {
                self.speed = (self.speed
                    * if command == ReplayCommand::Faster {
                        2.0
                    } else {
                        0.5
                    })
                .clamp(SLOWEST, FASTEST);
                return Ok(moved);
            }
            ReplayCommand::Step | ReplayCommand::StepBack => {
                self.paused = true;
                self.cursor
                    .saturating_add_signed(if command == ReplayCommand::Step {
                        1
                    } else {
                        -1
                    })
            }
            ReplayCommand::Seek(tick) => self
                .events
                .iter()
                .take_while(|decoded| decoded.event.tick <= tick)
                .count(),
            ReplayCommand::NextBlock => self.events[self.cursor..]
                .iter()
                .position(is_block)
                .map_or(usize::MAX, |ahead| self.cursor + ahead + 1),
            ReplayCommand::PreviousBlock => {
                let blocks = self.events[..self.cursor]
                    .iter()
                    .enumerate()
                    .filter(|(_, decoded)| is_block(decoded));
                blocks.rev().nth(1).map_or(0, |(at, _)| at + 1)
            }
        };
        self.go_to(target, state).map(|()| true)
    }

    /// Applies the events that are due. Returns whether there were any.
    pub(super) fn catch_up(&mut self, state: &mut State) -> Result<bool, FeedError> {
        let elapsed = std::mem::replace(&mut self.moved_at, Instant::now()).elapsed();
        if self.paused {
            return Ok(false);
        }
        self.position_ms += elapsed.as_secs_f64() * 1000.0 * self.speed;
        let due = self.events[self.cursor..]
            .iter()
            .take_while(|decoded| decoded.event.ms as f64 <= self.position_ms)
            .count();
        self.apply_until(self.cursor + due, state)?;
        Ok(due > 0)
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        let next = self.events.get(self.cursor).filter(|_| !self.paused)?;
        let seconds = (next.event.ms as f64 - self.position_ms) / 1000.0 / self.speed;
        Some(self.moved_at + Duration::from_secs_f64(seconds.clamp(0.0, 3600.0)))
    }

    pub(super) fn events(&self) -> Events {
        let located = |decoded: &Decoded| Located {
            origin: decoded.origin.clone(),
            event: decoded.event.clone(),
        };
        Box::new(
            self.events
                .iter()
                .map(|decoded| Ok(Item::Event(Box::new(located(decoded)))))
                .collect::<Vec<_>>()
                .into_iter(),
        )
    }

    pub(super) fn status(&self) -> ReplayStatus {
        let tick = |decoded: Option<&Decoded>| decoded.map_or(0, |decoded| decoded.event.tick);
        ReplayStatus {
            paused: self.paused,
            ended: self.cursor == self.events.len(),
            speed: self.speed,
            first_tick: tick(self.events.first()),
            last_tick: tick(self.events.last()),
        }
    }

    fn go_to(&mut self, target: usize, state: &mut State) -> Result<(), FeedError> {
        let target = target.clamp(self.opening, self.events.len());
        if target < self.cursor {
            self.blank.settings = state.settings.clone();
            (*state, self.cursor) = (self.blank.clone(), 0);
        }
        self.apply_until(target, state)?;
        self.position_ms = self.events[..target]
            .last()
            .map_or(0.0, |decoded| decoded.event.ms as f64);
        self.moved_at = Instant::now();
        Ok(())
    }

    fn apply_until(&mut self, target: usize, state: &mut State) -> Result<(), FeedError> {
        let due = &self.events[std::mem::replace(&mut self.cursor, target)..target];
        due.iter()
            .try_for_each(|decoded| state.apply(decoded).map(drop))
    }
}
