//! The best exchange of up to four moves, by meeting in the middle.
//!
//! A *half* is no move, one, or two. An exchange is two halves whose costs together come as near to
//! the price of the room as they can. With the halves sorted by cost, the partners of each are one
//! short stretch of the list, so few of all the pairs are looked at.

use super::moves::{MoveEffect, Neighbourhood, QUICK_LIMITS};
use super::packing::Packing;
use crate::select::certified::lp_solution::LpSolution;

/// The most partners that a half looks at, for each unit of width.
const PARTNERS_PER_WIDTH: usize = 8;
/// The most exchanges that are tried in full, for each unit of width.
const TRIALS_PER_WIDTH: usize = 16;
/// An exchange must gain this much to be more than noise.
const LEAST_GAIN: f64 = 0.25;
/// The least gain is raised by this share of the objective, against rounding.
const LEAST_GAIN_SHARE: f64 = 1e-12;

const NO_MOVE: u16 = u16::MAX;

#[derive(Clone, Copy)]
struct Half {
    effect: MoveEffect,
    /// Indexes into the neighbourhood, or [`NO_MOVE`].
    moves: [u16; 2],
}

/// The columns that the best exchange found flips; none if nothing gains. The packing ends as it
/// began.
pub fn best_exchange(
    neighbourhood: &Neighbourhood,
    packing: &mut Packing,
    solution: &LpSolution,
    width: usize,
) -> Vec<usize> {
    let halves = list_halves(neighbourhood, width, solution.objective - packing.value);
    let mut best_flips = Vec::new();
    let mut best_gain = LEAST_GAIN_SHARE * solution.objective.abs() + LEAST_GAIN;
    let mut trials_left = TRIALS_PER_WIDTH * width;
    let mut flips = Vec::new();

    // The halves before this index are cheap enough to go with the one at hand.
    let mut affordable = halves.len();
    for half in &halves {
        let own = &half.effect;
        while affordable > 0
            && own.cost + halves[affordable - 1].effect.cost > neighbourhood.price_of_room
        {
            affordable -= 1;
        }

        // An exchange gains its cost plus its surplus. Each is met from its half with the larger
        // surplus, so a partner that costs no more than this cannot beat the best.
        let least_cost = best_gain - own.cost - 2.0 * own.surplus();
        let dearest_first = halves[..affordable].iter().rev();
        let partners = dearest_first
            .take(PARTNERS_PER_WIDTH * width)
            .take_while(|partner| partner.effect.cost > least_cost);

        for partner in partners {
            // `&` in place of `&&` keeps this, the innermost test, to one branch.
            let may_gain = own.gain + partner.effect.gain > best_gain;
            if !(may_fit(own, &partner.effect, &neighbourhood.room) & may_gain) {
                continue;
            }

            flips.clear();
            half.append_flips(neighbourhood, &mut flips);
            partner.append_flips(neighbourhood, &mut flips);
            if has_repeat(&flips) {
                continue;
            }

            let preview = packing.preview(&flips);
            if preview.is_feasible && preview.gain > best_gain {
                best_gain = preview.gain;
                best_flips.clone_from(&flips);
            }
            trials_left -= 1;
            if trials_left == 0 {
                return best_flips;
            }
        }
    }
    best_flips
}

/// No move, single moves, and the pairs among the first `width`, by rising cost. A pair whose
/// penalties pass `gap` is left out, since it cannot be part of a better packing.
fn list_halves(neighbourhood: &Neighbourhood, width: usize, gap: f64) -> Vec<Half> {
    let moves = &neighbourhood.moves;
    let mut halves = vec![Half {
        effect: MoveEffect::default(),
        moves: [NO_MOVE; 2],
    }];

    // A single move adds only one half, so many more of them can be afforded.
    let singles = width * width / 4;
    for (index, one) in (0..).zip(moves.iter().take(singles)) {
        halves.push(Half {
            effect: one.effect,
            moves: [index, NO_MOVE],
        });
        if usize::from(index) >= width {
            continue;
        }
        for (other_index, other) in (0..).zip(&moves[..usize::from(index)]) {
            if one.effect.surplus() + other.effect.surplus() > -gap {
                halves.push(Half {
                    effect: one.effect.plus(&other.effect),
                    moves: [index, other_index],
                });
            }
        }
    }

    halves.sort_unstable_by(|a, b| a.effect.cost.total_cmp(&b.effect.cost));
    halves
}

impl Half {
    fn append_flips(&self, neighbourhood: &Neighbourhood, flips: &mut Vec<usize>) {
        for index in self.moves {
            if index != NO_MOVE {
                flips.extend_from_slice(neighbourhood.flips_of(index.into()));
            }
        }
    }
}

/// Whether two effects together are within the room of the first limits.
fn may_fit(one: &MoveEffect, other: &MoveEffect, room: &[f32; QUICK_LIMITS]) -> bool {
    let fits = |limit: usize| one.takes[limit] + other.takes[limit] <= room[limit];
    (0..QUICK_LIMITS).fold(true, |all, limit| all & fits(limit))
}

fn has_repeat(columns: &[usize]) -> bool {
    (1..columns.len()).any(|index| columns[..index].contains(&columns[index]))
}
