//! The primal heuristic: turns an answer of the relaxation into a good block.
//!
//! [`packing`] rounds the answer. A rounded block loses mostly by the room that it leaves, so local
//! search follows: [`moves`] lists the cheapest ways to change the block, and [`exchange`] finds up
//! to four of them that together use that room.
//!
//! All of this is in floats, and none of it is trusted: the incumbent checks what it is offered.
//! It never touches the bound.
//!
//! Rounding costs a sort of the columns. Then come up to [`MOST_ROUNDS`] rounds of search, each of
//! which costs a pass over the columns and up to the cube of its *width*: the number of moves that
//! it pairs with each other.

mod exchange;
mod moves;
mod packing;

use moves::Neighbourhood;
use packing::Packing;

use super::incumbent::Incumbent;
use super::lp_solution::LpSolution;
use crate::select::lp::LpModel;

/// The width of the first round. It doubles after each round that finds nothing.
const FIRST_WIDTH: usize = 12;
/// The width that is worth trying before branching has gone far.
pub const NARROW_WIDTH: usize = 24;
/// The width that is worth trying in a long search.
pub const WIDE_WIDTH: usize = 48;

const MOST_ROUNDS: usize = 24;
/// A packing must pass its goal by this much, since its value does not round the curves down.
const GOAL_MARGIN: f64 = 64.0;

/// Offers the rounded solution, improved by exchanges among ever more moves, up to `most_width`.
pub fn round_and_improve(
    best: &mut Incumbent,
    model: &LpModel,
    solution: &LpSolution,
    most_width: usize,
) {
    // A packing of this value is certified by the solution's bound.
    let allowed_gap = best.epsilon.as_f64() * (solution.objective + model.constant as f64).abs();
    let goal = solution.objective - solution.integrality_loss - allowed_gap + model.fractions;

    let mut packing = Packing::rounded(model, solution);
    let mut width = FIRST_WIDTH;
    // The moves stay valid for as long as the packing stays the same.
    let mut known_moves = None;
    for round in 0..MOST_ROUNDS {
        // The first round is cheap, and worth having even where epsilon does not ask for it.
        let is_good_enough = round > 0 && packing.value > goal + GOAL_MARGIN;
        if is_good_enough || width > most_width || best.clock.is_up() {
            break;
        }

        let neighbourhood =
            known_moves.get_or_insert_with(|| Neighbourhood::new(&mut packing, solution));
        let flips = exchange::best_exchange(neighbourhood, &mut packing, solution, width);
        if !flips.is_empty() {
            packing.flip_all(&flips);
            known_moves = None;
        } else if width < neighbourhood.moves.len() {
            width *= 2;
        } else {
            break;
        }
    }

    let to_beat = best.utility().saturating_sub(model.constant) as f64;
    if packing.value + model.fractions >= to_beat {
        best.offer(model, packing.columns());
    }
}
