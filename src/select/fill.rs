//! Uses up the room that a certified block leaves.

use super::Problem;
use super::block::Block;
use super::clock::Clock;
use super::greedy::Packages;
use super::problem::{RESERVE, SIZE};

/// This many candidates are tried even when time is up.
const TRIES_BETWEEN_LOOKS: usize = 1024;

/// Adds whatever still fits and adds value, the most per byte first. What adds nothing is taken too if it leaves the
/// reserve alone, since a fuller block serves more people.
pub(super) fn fill(problem: &Problem, block: &mut Block, clock: Clock) {
    let pool = &*problem.pool;
    let room = |block: &Block, limit: usize| problem.limits[limit] - block.used[limit] as u64;
    let fits = |block: &Block, candidate: usize| {
        pool.size[candidate] <= room(block, SIZE)
            && pool.liability[candidate] <= room(block, RESERVE)
            && !block.contains(candidate)
    };
    let bytes = room(block, SIZE);
    let small = pool
        .size
        .iter()
        .enumerate()
        .filter(|&(_, &size)| size <= bytes)
        .map(|(candidate, _)| candidate);
    let mut order: Vec<(f64, usize)> = small
        .filter(|&candidate| fits(block, candidate))
        .map(|candidate| {
            (
                block.gain(problem, candidate) / pool.size[candidate].max(1) as f64,
                candidate,
            )
        })
        .filter(|&(density, _)| density >= 0.0)
        .collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut packages = Packages::new(problem);
    for (tried, (_, candidate)) in (1..).zip(order) {
        if tried % TRIES_BETWEEN_LOOKS == 0 && clock.is_up() {
            return;
        }
        let (len, utility, reserve) = (block.selected.len(), block.utility, block.used[RESERVE]);
        if fits(block, candidate)
            && packages.push(block, candidate)
            && (block.utility < utility
                || (block.utility == utility && block.used[RESERVE] > reserve))
        {
            block.truncate(problem, len);
        }
    }
}
