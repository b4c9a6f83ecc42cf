//! Algorithms 1 and 2 of the babel fees paper.
//!
//! Algorithm 1 is dynamic programming over a list of undominated tuples ([`table`]). Algorithm 2 is
//! the same on rounded values ([`scaling`]), which keeps the list short. Their guarantees assume
//! that the reserve is slack and that no token diminishes, since a tuple is judged by its size and
//! value alone.
//!
//! Two things differ from the printed text. Line 7 tests that the reserve left stays at or above 0,
//! and Algorithm 2 takes its scale from the most valuable candidate that fits. The paper has no
//! parents, rivals, budgets or setups: here a parent is tried before its children, and a tuple
//! grows only into a valid block.

mod scaling;
mod table;

use scaling::ValueScale;
use table::TupleTable;

use super::block::PartialBlock;
use super::clock::Clock;
use super::{Epsilon, Problem, SolveError, diminished};

/// The size by which a candidate without bytes is ranked.
const LEAST_SIZE: f64 = 0.5;

/// Extends the pinned block by Algorithm 2, which at an epsilon of 0 is Algorithm 1.
pub(super) fn select(
    problem: &Problem,
    block: &mut PartialBlock,
    epsilon: Epsilon,
    clock: Clock,
) -> Result<(), SolveError> {
    let values: Vec<i128> = (0..problem.len())
        .map(|candidate| initial_value(problem, candidate))
        .collect();

    let mut empty = PartialBlock::new(problem);
    let mut order = by_density(problem, &values);
    order.retain(|&candidate| {
        !block.contains(candidate)
            && !problem.is_banned(candidate)
            && empty.fits_alone(problem, candidate)
    });

    let fitting_values = order.iter().map(|&candidate| values[candidate]);
    let scale = ValueScale::new(epsilon, fitting_values, problem.len());
    let mut table = TupleTable::new(problem, block, scale);
    for &candidate in &order {
        if clock.is_up() {
            break;
        }
        table.extend(candidate, values[candidate])?;
    }

    order.retain(|&candidate| table.best_holds(candidate));
    for candidate in order {
        let pushed = block.push(problem, candidate);
        debug_assert_eq!(pushed, Ok(()), "a tuple is a valid block");
    }
    Ok(())
}

/// The paper's `v_io`: what a candidate earns in an empty block.
fn initial_value(problem: &Problem, candidate: usize) -> i128 {
    let mut value = i128::from(problem.pool.value[candidate]);
    for &(token, worth) in problem.pool.tokens.get(candidate) {
        value += diminished(worth.into(), problem.depth(token)) as i128;
    }
    value
}

/// Line 1: the most value per byte first, with each parent moved up to just before its first child.
fn by_density(problem: &Problem, values: &[i128]) -> Vec<usize> {
    let pool = &*problem.pool;
    let density =
        |candidate: usize| values[candidate] as f64 / (pool.size[candidate] as f64).max(LEAST_SIZE);
    let mut sorted: Vec<(f64, usize)> = (0..problem.len())
        .map(|candidate| (density(candidate), candidate))
        .collect();
    sorted.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut order = Vec::new();
    let mut is_placed = vec![false; problem.len()];
    for (_, candidate) in sorted {
        if is_placed[candidate] {
            continue;
        }
        let start = order.len();
        is_placed[candidate] = true;
        order.push(candidate);

        // Append its missing ancestors, then put the whole package in a parents-first order.
        let mut next = start;
        while let Some(&member) = order.get(next) {
            for &parent in pool.parents.get(member) {
                if !is_placed[parent] {
                    is_placed[parent] = true;
                    order.push(parent);
                }
            }
            next += 1;
        }
        order[start..].sort_by_key(|&member| pool.rank(member));
    }
    order
}
