//! Turns "needs this transaction" into "needs this candidate", and finds an order for the block.
//!
//! A pending transaction can enter a block bare or inside a published batch, so several entries can
//! provide it. The problem knows only plain parents. A child therefore becomes one candidate for
//! each way to have its parents, and those candidates are rivals, since they spend the same inputs.
//!
//! Entries are named by their index throughout.

use std::collections::HashMap;
use std::sync::Arc;

use super::order::{places, readers_of};
use crate::asset::TxId;
use crate::mempool::{Entry, Mempool};

/// The ways multiply along a chain, so only this many are kept for one entry.
const MOST_WAYS: usize = 16;

/// How one entry depends on the others.
#[derive(Clone, Debug, Default)]
pub(super) struct Ancestry {
    /// Each way chooses a provider for every parent. With no way at all, a parent cannot be had.
    pub ways: Vec<Vec<ParentWay>>,
    /// Whether the problem leaves out some blocks that hold this entry or one of its ancestors.
    pub is_incomplete: bool,
    /// Chosen entries stand in this order.
    pub place: usize,
    /// It cannot stand beside another entry that has one of these numbers, because the reader of an
    /// output would follow its spender.
    pub clashes: Vec<usize>,
}

/// An entry that provides a parent, and which of that entry's own ways is meant.
#[derive(Clone, Copy, Debug)]
pub(super) struct ParentWay {
    pub entry: usize,
    pub way: usize,
}

/// For each transaction that some entry needs, the eligible entries that hold it.
type Providers = HashMap<TxId, Vec<usize>>;

/// The ancestry of each entry. One that is not eligible gets no way, and provides nothing.
pub(super) fn ancestries(
    pool: &Mempool,
    entries: &[&Arc<Entry>],
    is_eligible: &[bool],
) -> Vec<Ancestry> {
    let needs: Vec<Vec<TxId>> = entries
        .iter()
        .map(|entry| pending_parents(pool, entry))
        .collect();
    let mut eligible: Vec<usize> = (0..entries.len())
        .filter(|entry| is_eligible[*entry])
        .collect();
    let providers = providers_of(&needs, entries, &eligible);

    let parents: Vec<Vec<usize>> = needs
        .iter()
        .map(|ids| ids.iter().flat_map(|id| &providers[id]).copied().collect())
        .collect();
    let readers = readers_of(entries);
    let mut ancestries: Vec<Ancestry> = places(&parents, &readers)
        .into_iter()
        .map(|place| Ancestry {
            place,
            ..Ancestry::default()
        })
        .collect();
    mark_clashes(&mut ancestries, &parents, &readers);

    // An entry's ways are made from those of its parents, so the parents go first.
    eligible.sort_by_key(|entry| ancestries[*entry].place);
    for entry in eligible {
        find_ways(entry, &needs[entry], &providers, &mut ancestries);
    }
    ancestries
}

/// The pending transactions outside `entry` whose outputs it spends or reads.
fn pending_parents(pool: &Mempool, entry: &Entry) -> Vec<TxId> {
    let mut parents: Vec<TxId> = entry
        .txs
        .iter()
        .flat_map(|tx| tx.inputs().iter().chain(&tx.references))
        .filter_map(|output| pool.maker_of(&output.tx))
        .filter(|id| !entry.holds(*id))
        .collect();
    parents.sort_unstable();
    parents.dedup();
    parents
}

fn providers_of(needs: &[Vec<TxId>], entries: &[&Arc<Entry>], eligible: &[usize]) -> Providers {
    let mut providers: Providers = needs.iter().flatten().map(|id| (*id, Vec::new())).collect();
    for &entry in eligible {
        for tx in &entries[entry].txs {
            if let Some(holders) = providers.get_mut(&tx.id()) {
                holders.push(entry);
            }
        }
    }
    providers
}

/// Numbers each pair of a spender and a reader that the order puts the wrong way round.
fn mark_clashes(ancestries: &mut [Ancestry], parents: &[Vec<usize>], readers: &[Vec<usize>]) {
    let mut next_clash = 0;
    for (spender, its_readers) in readers.iter().enumerate() {
        for &reader in its_readers {
            if ancestries[reader].place <= ancestries[spender].place {
                continue;
            }
            ancestries[reader].clashes.push(next_clash);
            ancestries[spender].clashes.push(next_clash);
            next_clash += 1;

            // If each of the two must precede the other, no block holds both. In a longer cycle,
            // some other order might have.
            let is_mutual =
                parents[reader].contains(&spender) || readers[reader].contains(&spender);
            if !is_mutual {
                ancestries[reader].is_incomplete = true;
            }
        }
    }
}

/// Sets the ways of `entry`: every combination of one option for each transaction that it `needs`.
fn find_ways(entry: usize, needs: &[TxId], providers: &Providers, ancestries: &mut [Ancestry]) {
    let place = ancestries[entry].place;
    let mut is_incomplete = ancestries[entry].is_incomplete;
    let mut ways = vec![Vec::new()];

    for need in needs {
        let mut options = Vec::new();
        for &provider in &providers[need] {
            let ancestry = &ancestries[provider];
            // A provider that is placed later is a batch that needs this entry in turn.
            if ancestry.place >= place {
                is_incomplete = true;
                continue;
            }
            is_incomplete |= ancestry.is_incomplete;
            options.extend((0..ancestry.ways.len()).map(|way| ParentWay {
                entry: provider,
                way,
            }));
        }
        is_incomplete |= ways.len() * options.len() > MOST_WAYS;
        ways = extend_each(&ways, &options);
    }

    ancestries[entry].ways = ways;
    ancestries[entry].is_incomplete = is_incomplete;
}

/// Each of `ways` with each of `options` added, as far as [`MOST_WAYS`] allows.
fn extend_each(ways: &[Vec<ParentWay>], options: &[ParentWay]) -> Vec<Vec<ParentWay>> {
    let mut extended = Vec::new();
    for way in ways {
        for option in options {
            if extended.len() == MOST_WAYS {
                return extended;
            }
            extended.push([way, std::slice::from_ref(option)].concat());
        }
    }
    extended
}
