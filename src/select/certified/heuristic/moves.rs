//! The neighbourhood of a packing: the single changes that the prices make look cheapest.
//!
//! A *move* flips one column, with those that must follow it. Listing the moves costs a pass over
//! the columns, and a trial of a bounded number of them.

use std::ops::Range;

use super::packing::Packing;
use crate::select::certified::lp_solution::LpSolution;

/// This many limits are checked, at once, before a combination of moves is tried in full.
pub const QUICK_LIMITS: usize = 4;
/// That check is in single precision, so the room is raised by this much.
const ROOM_MARGIN: f32 = 1e-5;
/// The price of the room is raised by this share of the objective, against rounding.
const PRICE_MARGIN: f64 = 1e-9;

/// The bits of a move's kind: one for whether its column is chosen, one for whether it takes from
/// the second limit, and one for any later limit.
const KIND_BITS: usize = 3;
const KINDS: usize = 1 << KIND_BITS;
const MOST_OF_A_KIND: usize = 160;

/// What a move does to a packing. The effects of several add up, roughly.
#[derive(Clone, Copy, Default)]
pub struct MoveEffect {
    pub gain: f64,
    /// The price of what it takes.
    pub cost: f64,
    /// What it takes from the first limits.
    pub takes: [f32; QUICK_LIMITS],
}

impl MoveEffect {
    /// Its reduced profit.
    pub fn surplus(&self) -> f64 {
        self.gain - self.cost
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            gain: self.gain + other.gain,
            cost: self.cost + other.cost,
            takes: std::array::from_fn(|limit| self.takes[limit] + other.takes[limit]),
        }
    }
}

pub struct Move {
    pub effect: MoveEffect,
    /// Where its columns are in the neighbourhood's list.
    flips: Range<usize>,
}

pub struct Neighbourhood {
    /// One of each kind in turn, and each kind by falling surplus.
    pub moves: Vec<Move>,
    /// The columns of all moves.
    flips: Vec<usize>,
    /// What the packing leaves of the first limits.
    pub room: [f32; QUICK_LIMITS],
    /// The price of all that the packing leaves unused. No exchange that fits can cost more.
    pub price_of_room: f64,
}

impl Neighbourhood {
    /// The packing ends as it began.
    pub fn new(packing: &mut Packing, solution: &LpSolution) -> Self {
        let model = packing.model;
        let limits = model.limit_rows();

        let mut flips = Vec::new();
        let mut by_kind = cheapest_columns(packing, solution, &limits).map(|columns| {
            let mut moves = Vec::with_capacity(columns.len());
            for (_, column) in columns {
                let found = Move::new(packing, solution, &limits, column, &mut flips);
                moves.extend(found);
            }
            moves.sort_unstable_by(|a, b| b.effect.surplus().total_cmp(&a.effect.surplus()));
            moves.into_iter()
        });
        let mut moves = Vec::new();
        while by_kind.iter().any(|kind| kind.len() > 0) {
            for kind in &mut by_kind {
                if let Some(best_of_kind) = kind.next() {
                    moves.push(best_of_kind);
                }
            }
        }

        let mut room = [0.0; QUICK_LIMITS];
        for (room, row) in room.iter_mut().zip(limits.clone()) {
            *room = (model.rows[row].high - packing.activities[row]) as f32 + ROOM_MARGIN;
        }
        let price_of_unused = |row: usize| {
            solution.prices[row] * (solution.activities[row] - packing.activities[row])
        };
        let price_of_room: f64 = (0..limits.end).map(price_of_unused).sum();

        Self {
            moves,
            flips,
            room,
            price_of_room: price_of_room + PRICE_MARGIN * solution.objective.abs(),
        }
    }

    /// The columns that the move of this index flips.
    pub fn flips_of(&self, index: usize) -> &[usize] {
        &self.flips[self.moves[index].flips.clone()]
    }
}

impl Move {
    /// The move that starts at a column, unless it flips too many. It appends them to `all_flips`.
    fn new(
        packing: &mut Packing,
        solution: &LpSolution,
        limits: &Range<usize>,
        column: usize,
        all_flips: &mut Vec<usize>,
    ) -> Option<Self> {
        let start = all_flips.len();
        let is_small = packing.append_closure(column, all_flips);
        if !is_small {
            all_flips.truncate(start);
            return None;
        }
        let flips = &all_flips[start..];

        let mut effect = MoveEffect {
            gain: packing.preview(flips).gain,
            ..MoveEffect::default()
        };
        // Only counts and limits have a cost. What tokens bring is part of the gain.
        for &flip in flips {
            for (row, entry) in packing.model.entries_before(flip, limits.end) {
                let taken = if packing.chosen[flip] { -entry } else { entry };
                effect.cost += solution.prices[row] * taken;
                if let Some(limit) = row.checked_sub(limits.start)
                    && limit < QUICK_LIMITS
                {
                    effect.takes[limit] += taken as f32;
                }
            }
        }

        Some(Self {
            effect,
            flips: start..all_flips.len(),
        })
    }
}

/// By kind: the columns whose flip has the least penalty, each after that penalty.
///
/// Room in one limit is of use only to those who take from it, so each kind gets its own share.
fn cheapest_columns(
    packing: &Packing,
    solution: &LpSolution,
    limits: &Range<usize>,
) -> [Vec<(f64, usize)>; KINDS] {
    let gap = solution.objective - packing.value;
    let mut by_kind: [Vec<(f64, usize)>; KINDS] = Default::default();
    let columns = packing.chosen.iter().zip(&solution.reduced).enumerate();
    for (column, (&is_chosen, &reduced)) in columns {
        let penalty = if is_chosen { reduced } else { -reduced };
        if penalty <= gap {
            by_kind[kind_of(packing, solution, limits, column)].push((penalty, column));
        }
    }

    for columns in &mut by_kind {
        if columns.len() > MOST_OF_A_KIND {
            columns.select_nth_unstable_by(MOST_OF_A_KIND, |a, b| a.0.total_cmp(&b.0));
            columns.truncate(MOST_OF_A_KIND);
        }
    }
    by_kind
}

/// Limits without a price are left out, and so is the first, from which nearly all columns take.
fn kind_of(
    packing: &Packing,
    solution: &LpSolution,
    limits: &Range<usize>,
    column: usize,
) -> usize {
    let mut kind = usize::from(packing.chosen[column]);
    for (row, _) in packing.model.entries_before(column, limits.end) {
        if row > limits.start && solution.prices[row] > 0.0 {
            kind |= 1 << (row - limits.start).min(KIND_BITS - 1);
        }
    }
    kind
}
