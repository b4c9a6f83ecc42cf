//! Thins out a crowd of similar candidates.
//!
//! A plain candidate has a size and a value and needs nothing else. It dominates any childless candidate that is no
//! smaller and earns no more, since swapping the two keeps a block valid and loses nothing. So some best block takes a
//! candidate only after all that dominate it, and never one whose dominators fill the block by themselves.
//! The same holds among candidates that differ in nothing but size and value.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::fixing;
use crate::select::lists::Lists;
use crate::select::lp::{Fix, Model, Node, Region};
use crate::select::problem::SIZE;
use crate::select::{Problem, diminished};

/// Smaller regions are not worth the sort.
const FEWEST_ITEMS: usize = 256;

pub fn drop_dominated(problem: &Problem, region: &mut Region) {
    if region.free.len() < FEWEST_ITEMS {
        return;
    }
    let pool = &*problem.pool;
    let shared = region.shared(problem);
    let room = shared.room[SIZE];
    let candidates = region
        .free
        .iter()
        .copied()
        .filter(|&item| item < problem.len());
    let mut order: Vec<_> = candidates
        .map(|c| {
            (
                pool.size[c],
                Reverse(most_earned(problem, &shared.worth, c)),
                c,
            )
        })
        .collect();
    order.sort_unstable();
    // The most valuable plain candidates so far, no more of them than it takes to pass the room.
    let (mut leaders, mut bytes) = (BinaryHeap::new(), 0);
    let mut is_dominated = vec![false; problem.item_count()];
    for (size, Reverse(value), candidate) in order {
        let size = i128::from(size);
        is_dominated[candidate] = bytes + size > room
            && leaders
                .peek()
                .is_some_and(|&Reverse((least, _))| least >= value);
        if !is_dominated[candidate] && is_plain(problem, candidate) {
            leaders.push(Reverse((value, size)));
            bytes += size;
            while let Some(&Reverse((_, least))) = leaders
                .peek()
                .filter(|Reverse((_, least))| bytes - least > room)
            {
                leaders.pop();
                bytes -= least;
            }
        }
    }
    let mut needed: Vec<usize> = region
        .free
        .iter()
        .copied()
        .filter(|&item| !is_dominated[item])
        .collect();
    while let Some(item) = needed.pop() {
        needed.extend(
            pool.parents
                .get(item)
                .iter()
                .filter(|&&parent| std::mem::take(&mut is_dominated[parent])),
        );
    }
    region.free.retain(|&item| !is_dominated[item]);
}

/// The most that a candidate adds to a block that holds at least this worth of each token.
fn most_earned(problem: &Problem, held: &[u128], candidate: usize) -> i128 {
    let worth = problem
        .pool
        .tokens
        .get(candidate)
        .iter()
        .map(|&(token, worth)| {
            let fetched = |worth| diminished(worth, problem.depth(token)) as i128;
            // Rounding the curve down can make a later step one more than this one.
            fetched(held[token] + u128::from(worth)) - fetched(held[token]) + 1
        });
    i128::from(problem.pool.value[candidate]) + worth.sum::<i128>()
}

fn is_plain(problem: &Problem, index: usize) -> bool {
    let c = problem.candidate(index);
    c.liability == 0
        && c.tokens.len() + c.uses.len() + c.parents.len() + c.spends.len() + c.setups.len() == 0
}

/// The childless columns of a model, in classes that differ only in size and value.
pub struct Peers {
    /// By column: its class, and its size and value.
    traits: Vec<Option<(usize, u64, i64)>>,
    members: Lists<usize>,
}

impl Peers {
    pub fn new(problem: &Problem, model: &Model) -> Self {
        let mut classes = HashMap::new();
        let describe = |(column, &item): (usize, &usize)| {
            let c = (item < problem.len() && model.children(column).next().is_none())
                .then(|| problem.candidate(item))?;
            let fresh = classes.len() + 1;
            let key = (c.liability, c.tokens, c.uses, c.parents, c.spends, c.setups);
            Some((
                if is_plain(problem, item) {
                    0
                } else {
                    *classes.entry(key).or_insert(fresh)
                },
                c.size,
                c.value,
            ))
        };
        let traits: Vec<_> = model.region.free.iter().enumerate().map(describe).collect();
        let entries = || {
            traits
                .iter()
                .enumerate()
                .filter_map(|(column, traits)| Some((traits.as_ref()?.0, column)))
        };
        Self {
            members: Lists::grouped(classes.len() + 1, entries),
            traits,
        }
    }

    /// Takes a column with the peers that dominate it, or leaves it out with those that it dominates.
    pub fn decide(&self, model: &Model, node: &mut Node, column: usize, fix: Fix) -> Option<()> {
        let key = |column: usize| {
            self.traits[column]
                .map(|(_, size, value)| (size, Reverse(value), model.region.free[column]))
        };
        let dominates = |a, b| key(a).zip(key(b)).is_some_and(|(a, b)| a < b && a.1 <= b.1);
        let peers = self.traits[column]
            .map_or(&[][..], |(class, ..)| self.members.get(class))
            .iter()
            .copied();
        let followers = peers.filter(|&peer| {
            if fix == Fix::In {
                dominates(peer, column)
            } else {
                dominates(column, peer)
            }
        });
        followers
            .chain([column])
            .try_for_each(|follower| fixing::decide(model, node, follower, fix))
    }
}
