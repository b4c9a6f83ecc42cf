//! Uses up the room that a certified block leaves.
//!
//! The search stops as soon as its block is within epsilon, which may leave room. Filling never
//! lowers the utility, so the certificate stands. It costs one pass over the sizes of the pool, and
//! a sort of the few candidates that still fit.

use super::Problem;
use super::block::PartialBlock;
use super::clock::Clock;
use super::greedy::Packages;
use super::problem::{RESERVE, SIZE};

/// This many candidates are tried even when time is up.
const TRIES_BETWEEN_CLOCK_CHECKS: usize = 1024;

/// Adds whatever still fits and adds value, the most per byte first. What adds nothing is taken too
/// if it leaves the reserve alone, since a fuller block serves more people.
pub(super) fn fill(problem: &Problem, block: &mut PartialBlock, clock: Clock) {
    let order = fitting_by_density(problem, block);
    let mut packages = Packages::new(problem);
    for (tries, (_, candidate)) in (1..).zip(order) {
        if tries % TRIES_BETWEEN_CLOCK_CHECKS == 0 && clock.is_up() {
            return;
        }
        if !may_fit(problem, block, candidate) {
            continue;
        }

        let len_before = block.selected.len();
        let utility_before = block.utility;
        let reserve_before = block.used[RESERVE];
        packages.push_if_fits(block, candidate);

        let gain = block.utility - utility_before;
        let takes_reserve = block.used[RESERVE] > reserve_before;
        if gain < 0 || (gain == 0 && takes_reserve) {
            block.truncate(problem, len_before);
        }
    }
}

/// The candidates that may fit and lose nothing, each after its gain per byte, the highest first.
fn fitting_by_density(problem: &Problem, block: &PartialBlock) -> Vec<(f64, usize)> {
    let bytes_left = block.room(problem, SIZE);
    let mut order = Vec::new();
    for (candidate, &size) in problem.pool.size.iter().enumerate() {
        // The size alone rules out nearly all, without a read of anything else.
        if size > bytes_left || !may_fit(problem, block, candidate) {
            continue;
        }
        let density = block.gain(problem, candidate) / size.max(1) as f64;
        if density >= 0.0 {
            order.push((density, candidate));
        }
    }
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    order
}

/// A quick test that leaves out budgets, setups and relations.
fn may_fit(problem: &Problem, block: &PartialBlock, candidate: usize) -> bool {
    problem.pool.size[candidate] <= block.room(problem, SIZE)
        && problem.pool.liability[candidate] <= block.room(problem, RESERVE)
        && !block.contains(candidate)
}
