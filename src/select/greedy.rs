//! The two ways in which nodes fill blocks: the oldest first, and the most value per byte first.
//!
//! Neither promises anything about its utility. They are here to be compared with.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Problem;
use super::block::{Infeasible, PartialBlock};
use super::clock::Clock;
use super::lists::Lists;
use super::problem::SIZE;

/// A candidate with more missing ancestors than this waits until some are chosen.
const MOST_ANCESTORS: usize = 128;
const STEPS_BETWEEN_CLOCK_CHECKS: usize = 1024;

/// Takes candidates in the order of arrival, up to the first that passes a limit.
///
/// It skips one that is banned, or that a node would not have admitted: a rival of an earlier one,
/// a child of one left out, or one that is over a limit by itself.
pub(super) fn fifo(problem: &Problem, block: &mut PartialBlock) {
    let mut order: Vec<usize> = (0..problem.len()).collect();
    order.sort_by_key(|&candidate| problem.pool.rank(candidate));

    let mut empty = PartialBlock::new(problem);
    for candidate in order {
        if problem.is_banned(candidate) {
            continue;
        }
        let pushed = block.push(problem, candidate);
        if matches!(pushed, Err(Infeasible::Over(_))) && empty.fits_alone(problem, candidate) {
            return;
        }
    }
}

/// Takes the package with the most value per byte, again and again. A package is a candidate with
/// its missing ancestors and setups, valued after the tokens already taken.
///
/// Densities are evaluated lazily. Taking a token only lowers those of its other offers, so a
/// package is valued again when it reaches the top of the queue. Taking an ancestor or paying a
/// setup can raise a density, so those packages are queued again at once.
pub(super) fn greedy(problem: &Problem, block: &mut PartialBlock, clock: Clock) {
    let mut packages = Packages::new(problem);
    let mut stale = StalePackages::all(problem);
    // Among equal densities, the oldest candidate comes first.
    let mut queue: BinaryHeap<(Density, Reverse<usize>)> = BinaryHeap::new();

    for step in 1.. {
        if step % STEPS_BETWEEN_CLOCK_CHECKS == 0 && clock.is_up() {
            return;
        }
        if let Some(candidate) = stale.candidates.pop() {
            if let Some(density) = packages.density(block, candidate) {
                queue.push((density, Reverse(candidate)));
            }
            continue;
        }

        let Some((queued, Reverse(candidate))) = queue.pop() else {
            return;
        };
        let Some(current) = packages.density(block, candidate) else {
            continue;
        };
        if current < queued {
            queue.push((current, Reverse(candidate)));
            continue;
        }

        let len_before = block.selected.len();
        let was_unpaid: Vec<bool> = block.members.iter().map(|&count| count == 0).collect();
        packages.push_if_fits(block, candidate);
        stale.mark_relatives(block, &block.selected[len_before..], &was_unpaid);
    }
}

/// A positive gain per byte, as the bits of a float. Positive floats order as their bits do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Density(u64);

/// The candidates whose density may be higher than the queue says.
struct StalePackages<'a> {
    problem: &'a Problem,
    candidates: Vec<usize>,
    /// By candidate.
    children: Lists<usize>,
    /// By setup.
    members: Lists<usize>,
    /// How many packages have been taken.
    round: usize,
    /// By candidate: the last round that marked it.
    marked_in: Vec<usize>,
}

impl<'a> StalePackages<'a> {
    fn all(problem: &'a Problem) -> Self {
        let pool = &*problem.pool;
        let by_parent = || {
            pool.parents
                .entries()
                .map(|(child, parent)| (parent, child))
        };
        let by_setup = || pool.setups.entries().map(|(member, setup)| (setup, member));
        Self {
            problem,
            candidates: (0..problem.len()).collect(),
            children: Lists::grouped(problem.len(), by_parent),
            members: Lists::grouped(problem.setups.len(), by_setup),
            round: 0,
            marked_in: vec![0; problem.len()],
        }
    }

    /// Marks the candidates whose packages shrank when `taken` joined the block. `was_unpaid` is by
    /// setup, from before that.
    fn mark_relatives(&mut self, block: &PartialBlock, taken: &[usize], was_unpaid: &[bool]) {
        self.round += 1;
        let mut mark = |relatives: &[usize], stale: &mut Vec<usize>| {
            for &relative in relatives {
                if !block.contains(relative) && self.marked_in[relative] != self.round {
                    self.marked_in[relative] = self.round;
                    stale.push(relative);
                }
            }
        };

        for &candidate in taken {
            mark(self.children.get(candidate), &mut self.candidates);
            for &setup in self.problem.pool.setups.get(candidate) {
                if was_unpaid[setup] {
                    mark(self.members.get(setup), &mut self.candidates);
                }
            }
        }

        // Further descendants follow, the nearest first, up to a number that bounds the cost.
        let most = self.candidates.len() + MOST_ANCESTORS;
        let mut next = 0;
        while next < self.candidates.len() && self.candidates.len() < most {
            mark(
                self.children.get(self.candidates[next]),
                &mut self.candidates,
            );
            next += 1;
        }
    }
}

/// Adds candidates with their missing ancestors, at a bounded cost for each.
pub(super) struct Packages<'a> {
    problem: &'a Problem,
    /// Scratch space for the package at hand.
    members: Vec<usize>,
}

impl<'a> Packages<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            members: Vec::new(),
        }
    }

    /// Leaves the block as it was if the package breaks a rule or is too long.
    pub fn push_if_fits(&mut self, block: &mut PartialBlock, candidate: usize) {
        let is_short =
            block.list_package(self.problem, candidate, MOST_ANCESTORS, &mut self.members);
        if is_short {
            // A refusal changes nothing, and no caller needs its reason.
            let _ = block.push_package(self.problem, candidate);
        }
    }

    /// The package's gain per byte, if it fits and gains. The block ends as it began.
    fn density(&mut self, block: &mut PartialBlock, candidate: usize) -> Option<Density> {
        let len_before = block.selected.len();
        let utility_before = block.utility;
        let size_before = block.used[SIZE];

        self.push_if_fits(block, candidate);
        let gain = block.utility - utility_before;
        let bytes = block.used[SIZE] - size_before;
        block.truncate(self.problem, len_before);

        (gain > 0).then(|| Density((gain as f64 / bytes as f64).to_bits()))
    }
}
