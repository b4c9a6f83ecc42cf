//! Turns "needs this transaction" into "needs this candidate", and finds an order for the block.
//!
//! A pending transaction can enter a block bare or inside a published batch. The problem knows only plain parents, so
//! its child becomes one candidate for each way, and those are rivals.

use std::collections::HashMap;
use std::sync::Arc;

use super::order::{places, readers_of};
use crate::asset::TxId;
use crate::mempool::{Entry, Mempool};

const MOST_WAYS: usize = 16;

/// The candidates of one entry.
#[derive(Clone, Debug, Default)]
pub(super) struct Ways {
    /// Each is a choice of (entry, way) for every parent. None at all means that a parent cannot be had.
    pub parents: Vec<Vec<(usize, usize)>>,
    /// Whether the problem leaves out some blocks that hold it or an ancestor.
    pub incomplete: bool,
    /// Chosen entries stand in this order.
    pub place: usize,
    /// One number for each entry that it cannot stand beside, because the reader of an output would follow its spender.
    pub clashes: Vec<usize>,
}

pub(super) fn ways_of(pool: &Mempool, entries: &[&Arc<Entry>], eligible: &[bool]) -> Vec<Ways> {
    let needs: Vec<Vec<TxId>> = entries
        .iter()
        .map(|entry| pending_parents(pool, entry))
        .collect();
    let mut holders: HashMap<TxId, Vec<usize>> =
        needs.iter().flatten().map(|id| (*id, Vec::new())).collect();
    for (at, entry) in entries.iter().enumerate().filter(|(at, _)| eligible[*at]) {
        for tx in &entry.txs {
            holders
                .entry(tx.id())
                .and_modify(|holders| holders.push(at));
        }
    }
    let parents: Vec<Vec<usize>> = needs
        .iter()
        .map(|needs| needs.iter().flat_map(|id| &holders[id]).copied().collect())
        .collect();
    let readers = readers_of(entries);
    let mut ways: Vec<Ways> = places(&parents, &readers)
        .into_iter()
        .map(|place| Ways {
            place,
            ..Ways::default()
        })
        .collect();
    mark_clashes(&mut ways, &parents, &readers);
    let mut in_order: Vec<usize> = (0..entries.len()).filter(|at| eligible[*at]).collect();
    in_order.sort_by_key(|at| ways[*at].place);
    for at in in_order {
        combine(at, &needs[at], &holders, &mut ways);
    }
    ways
}

fn pending_parents(pool: &Mempool, entry: &Entry) -> Vec<TxId> {
    let used = entry
        .txs
        .iter()
        .flat_map(|tx| tx.inputs().iter().chain(&tx.references));
    let mut parents: Vec<TxId> = used
        .filter_map(|output| pool.maker_of(&output.tx))
        .filter(|id| !entry.holds(*id))
        .collect();
    parents.sort_unstable();
    parents.dedup();
    parents
}

fn mark_clashes(ways: &mut [Ways], parents: &[Vec<usize>], readers: &[Vec<usize>]) {
    let pairs = readers
        .iter()
        .enumerate()
        .flat_map(|(spender, readers)| readers.iter().map(move |reader| (*reader, spender)));
    let late: Vec<(usize, usize)> = pairs
        .filter(|(reader, spender)| ways[*reader].place > ways[*spender].place)
        .collect();
    for (clash, (reader, spender)) in late.into_iter().enumerate() {
        ways[reader].clashes.push(clash);
        ways[spender].clashes.push(clash);
        // In a longer cycle, some other order might have held both.
        ways[reader].incomplete |=
            !parents[reader].contains(&spender) && !readers[reader].contains(&spender);
    }
}

fn combine(at: usize, needs: &[TxId], holders: &HashMap<TxId, Vec<usize>>, ways: &mut [Ways]) {
    let (mut combined, mut incomplete) = (vec![Vec::new()], ways[at].incomplete);
    for need in needs {
        let mut options = Vec::new();
        for &holder in &holders[need] {
            // A holder that is placed later is a batch that needs this entry in turn.
            let is_earlier = ways[holder].place < ways[at].place;
            incomplete |= !is_earlier || ways[holder].incomplete;
            options.extend(
                (0..ways[holder].parents.len())
                    .filter(|_| is_earlier)
                    .map(|way| (holder, way)),
            );
        }
        incomplete |= combined.len() * options.len() > MOST_WAYS;
        let extended = combined.iter().flat_map(|chosen| {
            options
                .iter()
                .map(|option| [chosen, &[*option][..]].concat())
        });
        combined = extended.take(MOST_WAYS).collect();
    }
    (ways[at].parents, ways[at].incomplete) = (combined, incomplete);
}
