//! The order of a block: parents before children, and an output's readers before its spender.
//!
//! Entries are named by their index throughout.

use std::collections::HashMap;
use std::sync::Arc;

use crate::chain::OutputRef;
use crate::mempool::Entry;

/// For each entry, the other entries that read an output which it spends.
pub(super) fn readers_of(entries: &[&Arc<Entry>]) -> Vec<Vec<usize>> {
    let mut by_output: HashMap<&OutputRef, Vec<usize>> = HashMap::new();
    for (reader, entry) in entries.iter().enumerate() {
        for reference in entry.txs.iter().flat_map(|tx| &tx.references) {
            by_output.entry(reference).or_default().push(reader);
        }
    }

    let mut by_spender = vec![Vec::new(); entries.len()];
    if by_output.is_empty() {
        return by_spender;
    }
    for (spender, entry) in entries.iter().enumerate() {
        for input in entry.txs.iter().flat_map(|tx| tx.inputs()) {
            if let Some(readers) = by_output.get(input) {
                let others = readers.iter().filter(|reader| **reader != spender);
                by_spender[spender].extend(others);
            }
        }
    }
    by_spender
}

/// Each entry's place in an order in which parents always come first, and readers do wherever no
/// cycle forbids it.
pub(super) fn places(parents: &[Vec<usize>], readers: &[Vec<usize>]) -> Vec<usize> {
    let wished = depth_first(0..parents.len(), |entry| {
        parents[entry].iter().chain(&readers[entry])
    });
    // A cycle through a reader may have put a child before its parent. This pass mends that.
    let order = depth_first(wished.into_iter(), |entry| parents[entry].iter());

    let mut places = vec![0; order.len()];
    for (place, entry) in order.into_iter().enumerate() {
        places[entry] = place;
    }
    places
}

/// All `entries`, each after its `predecessors` unless they form a cycle, and otherwise as given.
///
/// It keeps its own stack, because a chain of transactions can be long.
fn depth_first<'a, Predecessors: Iterator<Item = &'a usize>>(
    entries: impl ExactSizeIterator<Item = usize>,
    predecessors: impl Fn(usize) -> Predecessors,
) -> Vec<usize> {
    let mut is_seen = vec![false; entries.len()];
    let mut order = Vec::with_capacity(entries.len());
    let mut path = Vec::new();
    for start in entries {
        if is_seen[start] {
            continue;
        }
        is_seen[start] = true;
        path.push((start, predecessors(start)));

        while let Some((entry, remaining)) = path.last_mut() {
            match remaining.find(|predecessor| !is_seen[**predecessor]) {
                Some(&predecessor) => {
                    is_seen[predecessor] = true;
                    path.push((predecessor, predecessors(predecessor)));
                }
                None => {
                    order.push(*entry);
                    path.pop();
                }
            }
        }
    }
    order
}
