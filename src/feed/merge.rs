//! Several recordings as one. The first gives the chain; the others add their arrivals and rates.

use std::iter::Peekable;

use super::recording::Item;
use super::{Change, Events, FeedError};
use crate::chain::Tick;

pub(super) fn merge(first: Events, others: Vec<Events>) -> Events {
    let others = others.into_iter().map(|events| -> Events {
        Box::new(events.filter(|item| change_of(item).is_none_or(is_contribution)))
    });
    let mut sources: Vec<Peekable<Events>> = [first]
        .into_iter()
        .chain(others)
        .map(Iterator::peekable)
        .collect();
    Box::new(std::iter::from_fn(move || {
        let times = sources
            .iter_mut()
            .enumerate()
            .filter_map(|(at, source)| Some((due(source.peek()?), at)));
        let (_, earliest) = times.min()?;
        sources[earliest].next()
    }))
}

/// Whether a source that does not give the chain may add this.
pub(crate) fn is_contribution(change: &Change) -> bool {
    matches!(
        change,
        Change::Arrival { .. } | Change::Rates { .. } | Change::Polled { .. } | Change::Buyer(_)
    )
}

fn change_of(item: &Result<Item, FeedError>) -> Option<&Change> {
    match item {
        Ok(Item::Event(located)) => Some(&located.event.change),
        _ => None,
    }
}

/// The starting state, notes and errors are due at once.
fn due(item: &Result<Item, FeedError>) -> Option<(Tick, u64)> {
    match item {
        Ok(Item::Event(located))
            if !matches!(
                located.event.change,
                Change::Start(_) | Change::Outputs { .. }
            ) =>
        {
            Some((located.event.tick, located.event.ms))
        }
        _ => None,
    }
}
