//! The order of a block: parents before children, and whoever reads an output before whoever spends it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::chain::OutputRef;
use crate::mempool::Entry;

/// For each entry, the other entries that read an output which it spends.
pub(super) fn readers_of(entries: &[&Arc<Entry>]) -> Vec<Vec<usize>> {
    let mut readers: HashMap<&OutputRef, Vec<usize>> = HashMap::new();
    for (at, entry) in entries.iter().enumerate() {
        entry
            .txs
            .iter()
            .flat_map(|tx| &tx.references)
            .for_each(|reference| readers.entry(reference).or_default().push(at));
    }
    let of = |(at, entry): (usize, &&Arc<Entry>)| {
        let inputs = entry
            .txs
            .iter()
            .flat_map(|tx| tx.inputs())
            .filter(|_| !readers.is_empty());
        inputs
            .filter_map(|input| readers.get(input))
            .flatten()
            .copied()
            .filter(|reader| *reader != at)
            .collect()
    };
    entries.iter().enumerate().map(of).collect()
}

/// An order of all entries in which parents always come first, and readers wherever a cycle does not forbid it.
pub(super) fn places(parents: &[Vec<usize>], readers: &[Vec<usize>]) -> Vec<usize> {
    let order = parents_first(
        parents_first(0..parents.len(), parents, |at| &readers[at]),
        parents,
        |_| &[],
    );
    let mut places = vec![0; order.len()];
    order
        .into_iter()
        .enumerate()
        .for_each(|(place, at)| places[at] = place);
    places
}

/// A depth-first order, without recursion because chains can be long.
fn parents_first<'a>(
    nodes: impl IntoIterator<Item = usize>,
    parents: &'a [Vec<usize>],
    others: impl Fn(usize) -> &'a [usize],
) -> Vec<usize> {
    let before = |node: usize| parents[node].iter().chain(others(node)).copied();
    let mut seen = vec![false; parents.len()];
    let mut order = Vec::with_capacity(parents.len());
    let mut path = Vec::new();
    for start in nodes {
        if !std::mem::replace(&mut seen[start], true) {
            path.push((start, before(start)));
        }
        while let Some((node, unvisited)) = path.last_mut() {
            match unvisited.find(|parent| !std::mem::replace(&mut seen[*parent], true)) {
                Some(parent) => path.push((parent, before(parent))),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}
