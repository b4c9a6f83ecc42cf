//! The two ways in which nodes fill blocks today: the oldest first, and the most value per byte first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Problem;
use super::block::{Block, Infeasible};
use super::clock::Clock;
use super::lists::Lists;
use super::problem::SIZE;

/// A candidate with more missing ancestors than this waits until some are chosen.
const MOST_ANCESTORS: usize = 128;
const STEPS_BETWEEN_LOOKS: usize = 1024;

/// Takes candidates in the order of arrival, up to the first that passes a limit. One that is banned, or that a node
/// would not have admitted (a rival of an earlier one, a child of one left out, one over a limit by itself), is skipped.
pub(super) fn fifo(problem: &Problem, block: &mut Block) {
    let mut order: Vec<usize> = (0..problem.len()).collect();
    order.sort_by_key(|&candidate| problem.pool.rank(candidate));
    let mut empty = Block::new(problem);
    for candidate in order
        .into_iter()
        .filter(|&candidate| !problem.is_banned(candidate))
    {
        if let Err(Infeasible::Over(_)) = block.push(problem, candidate)
            && empty.holds_alone(problem, candidate)
        {
            return;
        }
    }
}

/// Takes the package with the most value per byte, again and again. A package is a candidate with its missing
/// ancestors and setups, valued after the tokens already taken.
pub(super) fn greedy(problem: &Problem, block: &mut Block, clock: Clock) {
    let pool = &*problem.pool;
    let children = Lists::grouped(problem.len(), || {
        pool.parents
            .entries()
            .map(|(child, parent)| (parent, child))
    });
    let members = Lists::grouped(problem.setups.len(), || {
        pool.setups.entries().map(|(member, setup)| (setup, member))
    });
    let mut packages = Packages::new(problem);
    // Positive floats order as their bits do. A key may be stale, but never too low: whatever raises a package's
    // density queues it again.
    let mut queue: BinaryHeap<(u64, Reverse<usize>)> = BinaryHeap::new();
    let mut changed: Vec<usize> = (0..problem.len()).collect();
    let mut queued_at = vec![0; problem.len()];
    for step in 1.. {
        if step % STEPS_BETWEEN_LOOKS == 0 && clock.is_up() {
            return;
        }
        if let Some(candidate) = changed.pop() {
            queue.extend(
                packages
                    .density(block, candidate)
                    .map(|key| (key, Reverse(candidate))),
            );
            continue;
        }
        let Some((key, Reverse(candidate))) = queue.pop() else {
            return;
        };
        let Some(current) = packages.density(block, candidate) else {
            continue;
        };
        if current < key {
            queue.push((current, Reverse(candidate)));
            continue;
        }
        let (start, unopened) = (
            block.selected.len(),
            block.members.iter().map(|&n| n == 0).collect::<Vec<_>>(),
        );
        packages.push(block, candidate);
        let mut requeue = |relative: usize, changed: &mut Vec<usize>| {
            if !block.contains(relative)
                && std::mem::replace(&mut queued_at[relative], step) != step
            {
                changed.push(relative);
            }
        };
        for &taken in &block.selected[start..] {
            let opened = pool
                .setups
                .get(taken)
                .iter()
                .filter(|&&setup| unopened[setup]);
            let relatives = children
                .get(taken)
                .iter()
                .chain(opened.flat_map(|&setup| members.get(setup)));
            relatives.for_each(|&relative| requeue(relative, &mut changed));
        }
        let (mut next, most) = (0, changed.len() + MOST_ANCESTORS);
        while let Some(&relative) = changed.get(next).filter(|_| changed.len() < most) {
            children
                .get(relative)
                .iter()
                .for_each(|&child| requeue(child, &mut changed));
            next += 1;
        }
    }
}

/// Adds candidates with their missing ancestors, at a bounded cost for each.
pub(super) struct Packages<'a> {
    problem: &'a Problem,
    members: Vec<usize>,
}

impl<'a> Packages<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            members: Vec::new(),
        }
    }

    /// False, with the block as it was, if the package does not fit or is too long.
    pub fn push(&mut self, block: &mut Block, candidate: usize) -> bool {
        block.missing_ancestry(self.problem, candidate, MOST_ANCESTORS, &mut self.members)
            && block.push_package(self.problem, candidate).is_ok()
    }

    /// The bits of the package's gain per byte, if it fits and gains.
    fn density(&mut self, block: &mut Block, candidate: usize) -> Option<u64> {
        let (len, utility, size) = (block.selected.len(), block.utility, block.used[SIZE]);
        self.push(block, candidate);
        let (gain, bytes) = (block.utility - utility, block.used[SIZE] - size);
        block.truncate(self.problem, len);
        (gain > 0).then(|| (gain as f64 / bytes as f64).to_bits())
    }
}
