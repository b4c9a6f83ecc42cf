//! Several stored sources as one stream. The first gives the chain, and the others contribute.

use std::iter::Peekable;

use super::{Attribution, Event, Events, FeedError, Item};
use crate::chain::Tick;

/// Marks each event with its source's role, and interleaves the sources by time.
pub(super) fn merge(sources: Vec<Events>) -> Events {
    let count = sources.len();
    let sources = sources
        .into_iter()
        .enumerate()
        .map(|(index, events)| attributed(events, Attribution::of_source(index, count)).peekable());
    Box::new(Merge {
        sources: sources.collect(),
    })
}

pub(super) fn attributed(events: Events, mut attribution: Attribution) -> Events {
    Box::new(events.map(move |mut item| {
        if let Ok(Item::Event(located)) = &mut item {
            attribution.mark(&mut located.event);
        }
        item
    }))
}

struct Merge {
    /// The chain is first.
    sources: Vec<Peekable<Events>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Due {
    /// The starting state, notes and errors.
    AtOnce,
    At {
        tick: Tick,
        ms: u64,
    },
}

impl Iterator for Merge {
    type Item = Result<Item, FeedError>;

    fn next(&mut self) -> Option<Self::Item> {
        let (_, earliest) = self
            .sources
            .iter_mut()
            .enumerate()
            .filter_map(|(index, source)| Some((due(source.peek()?), index)))
            .min()?;
        let mut item = self.sources[earliest].next()?;
        if earliest > 0
            && let Ok(Item::Event(located)) = &mut item
        {
            self.keep_to_the_chains_pace(&mut located.event);
        }
        Some(item)
    }
}

impl Merge {
    /// A replay waits for each event's time, and a contributor must not hold up the chain.
    fn keep_to_the_chains_pace(&mut self, contribution: &mut Event) {
        if let Some(Ok(Item::Event(next))) = self.sources[0].peek() {
            contribution.ms = contribution.ms.min(next.event.ms);
        }
    }
}

fn due(item: &Result<Item, FeedError>) -> Due {
    match item {
        Ok(Item::Event(located)) if !located.event.change.is_opening() => Due::At {
            tick: located.event.tick,
            ms: located.event.ms,
        },
        _ => Due::AtOnce,
    }
}
