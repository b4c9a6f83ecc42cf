//! Better blocks by exchanging up to four packages at once.
//!
//! A rounded block loses mostly by the room that it leaves. The moves that forfeit the least reduced profit are
//! paired, and two pairs meet in the middle where together they take up that room.

use std::ops::Range;

use super::incumbent::Incumbent;
use super::packing::Packing;
use super::point::Point;
use crate::select::lp::{Kind, Model};

/// The most moves that are combined before branching starts.
pub const ROOT_WIDTH: usize = 24;
const FIRST_WIDTH: usize = 12;
/// This many limits are checked before a combination is tried in full.
const LANES: usize = 4;
const KINDS: usize = 8;
const MOST_OF_A_KIND: usize = 160;
const MOST_ROUNDS: usize = 24;

/// The effect of one or two moves.
#[derive(Clone, Copy, Default)]
struct Effect {
    gain: f64,
    /// The price of what it takes.
    cost: f64,
    takes: [f32; LANES],
    moves: [u16; 2],
}

impl Effect {
    fn surplus(&self) -> f64 {
        self.gain - self.cost
    }
}

struct Move {
    effect: Effect,
    flips: Range<usize>,
}

impl Move {
    /// Flips a column, with those that must follow. Only the rows before `priced` have a cost.
    fn new(
        packing: &mut Packing,
        point: &Point,
        column: usize,
        priced: usize,
        flips: &mut Vec<usize>,
    ) -> Option<Self> {
        let (model, start) = (packing.model, flips.len());
        if !packing.closure(column, flips) {
            flips.truncate(start);
            return None;
        }
        let mut effect = Effect {
            gain: packing.peek(&flips[start..]).0,
            ..Effect::default()
        };
        for &flip in &flips[start..] {
            for &(row, value) in model
                .by_column
                .get(flip)
                .iter()
                .take_while(|entry| (entry.0 as usize) < priced)
            {
                let taken = if packing.chosen[flip] { -value } else { value };
                effect.cost += point.prices[row as usize] * taken;
                if let Some(lane) = effect
                    .takes
                    .get_mut((row as usize).wrapping_sub(model.count_rows()))
                {
                    *lane += taken as f32;
                }
            }
        }
        Some(Self {
            effect,
            flips: start..flips.len(),
        })
    }
}

/// The columns that forfeit the least when flipped, with that amount. They come in kinds, by whether they are chosen
/// and by the limits that they take from: room in one limit is of use only to its takers.
fn promising(packing: &Packing, point: &Point, limits: Range<usize>) -> [Vec<(f64, usize)>; KINDS] {
    let mut kinds: [Vec<(f64, usize)>; KINDS] = Default::default();
    for (column, (&chosen, &reduced)) in packing.chosen.iter().zip(&point.reduced).enumerate() {
        let forfeit = if chosen { reduced } else { -reduced };
        if forfeit <= point.top - packing.value {
            let rows = packing
                .model
                .by_column
                .get(column)
                .iter()
                .map(|&(row, _)| row as usize);
            let rows = rows
                .filter(|&row| row > limits.start && row < limits.end && point.prices[row] > 0.0);
            kinds[rows.fold(usize::from(chosen), |kind, row| {
                kind | 1 << (row - limits.start).min(2)
            })]
            .push((forfeit, column));
        }
    }
    for kind in kinds.iter_mut().filter(|kind| kind.len() > MOST_OF_A_KIND) {
        kind.select_nth_unstable_by(MOST_OF_A_KIND, |a, b| a.0.total_cmp(&b.0));
        kind.truncate(MOST_OF_A_KIND);
    }
    kinds
}

/// Offers the rounded point, improved by exchanges among ever more moves, up to `most_width`.
pub fn round_and_improve(best: &mut Incumbent, model: &Model, point: &Point, most_width: usize) {
    let mut packing = Packing::rounded(model, point);
    let beside_constant = |utility: i128| utility.saturating_sub(model.constant) as f64;
    // A block this good is certified by the point's bound.
    let enough =
        point.top - point.lost - best.epsilon.as_f64() * (point.top + model.constant as f64).abs()
            + model.fractions;
    let mut width = FIRST_WIDTH;
    let mut neighbourhood = None;
    for round in 0..MOST_ROUNDS {
        // The first round is cheap, and worth having even where epsilon does not ask for it.
        if width > most_width || (round > 0 && packing.value > enough + 64.0) || best.clock.is_up()
        {
            break;
        }
        let around = neighbourhood.get_or_insert_with(|| Neighbourhood::new(&mut packing, point));
        let flips = around.best_exchange(&mut packing, point, width);
        flips.iter().for_each(|&column| packing.flip(column));
        if !flips.is_empty() {
            neighbourhood = None;
        } else if width < around.moves.len() {
            width *= 2;
        } else {
            break;
        }
    }
    if packing.value + model.fractions >= beside_constant(best.utility()) {
        best.offer(model, packing.columns());
    }
}

struct Neighbourhood {
    /// One of each kind in turn, each kind by falling surplus.
    moves: Vec<Move>,
    flips: Vec<usize>,
    room: [f32; LANES],
    /// The price of the room left.
    allowance: f64,
}

impl Neighbourhood {
    fn new(packing: &mut Packing, point: &Point) -> Self {
        let model = packing.model;
        let first_limit = model.count_rows();
        let priced = model
            .rows
            .iter()
            .take_while(|row| matches!(row.kind, Kind::Count(_) | Kind::Limit(_)))
            .count();
        let mut flips = Vec::new();
        let mut kinds = promising(packing, point, first_limit..priced).map(|columns| {
            let described = columns
                .into_iter()
                .filter_map(|(_, column)| Move::new(packing, point, column, priced, &mut flips));
            let mut moves: Vec<Move> = described.collect();
            moves.sort_unstable_by(|a, b| b.effect.surplus().total_cmp(&a.effect.surplus()));
            moves.into_iter()
        });
        let mut moves = Vec::new();
        while kinds.iter().any(|kind| kind.len() > 0) {
            moves.extend(kinds.iter_mut().filter_map(Iterator::next));
        }
        let mut room = [0.0; LANES];
        for (lane, row) in room.iter_mut().zip(first_limit..priced) {
            *lane = (model.rows[row].high - packing.activities[row]) as f32 + 1e-5;
        }
        let unused = (0..priced)
            .map(|row| point.prices[row] * (point.activities[row] - packing.activities[row]));
        Self {
            moves,
            flips,
            room,
            allowance: unused.sum::<f64>() + 1e-9 * point.top.abs(),
        }
    }

    /// No move, each move and each pair of the first `width`, by rising cost.
    fn halves(&self, width: usize, gap: f64) -> Vec<Effect> {
        const NONE: u16 = u16::MAX;
        let mut halves = vec![Effect {
            moves: [NONE; 2],
            ..Effect::default()
        }];
        // Single moves are few, so many more of them can be afforded.
        for (first, Move { effect: a, .. }) in (0..).zip(self.moves.iter().take(width * width / 4))
        {
            halves.push(Effect {
                moves: [first, NONE],
                ..*a
            });
            let partners = if usize::from(first) < width {
                &self.moves[..usize::from(first)]
            } else {
                &[]
            };
            for (second, Move { effect: b, .. }) in (0..).zip(partners) {
                if a.surplus() + b.surplus() > -gap {
                    let takes = std::array::from_fn(|lane| a.takes[lane] + b.takes[lane]);
                    halves.push(Effect {
                        gain: a.gain + b.gain,
                        cost: a.cost + b.cost,
                        takes,
                        moves: [first, second],
                    });
                }
            }
        }
        halves.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        halves
    }

    /// The flips of the best exchange found; none if nothing gains.
    fn best_exchange(&self, packing: &mut Packing, point: &Point, width: usize) -> Vec<usize> {
        let halves = self.halves(width, point.top - packing.value);
        let (mut best, mut most) = (Vec::new(), 1e-12 * point.top.abs() + 0.25);
        let (mut affordable, mut trials) = (halves.len(), 16 * width);
        let mut flips = Vec::new();
        for a in &halves {
            while affordable > 0 && a.cost + halves[affordable - 1].cost > self.allowance {
                affordable -= 1;
            }
            // Each combination is met from its half with the larger surplus.
            let least_cost = most - a.cost - 2.0 * a.surplus();
            for b in halves[..affordable]
                .iter()
                .rev()
                .take(8 * width)
                .take_while(|b| b.cost > least_cost)
            {
                let fits = (0..LANES).fold(true, |fits, lane| {
                    fits & (a.takes[lane] + b.takes[lane] <= self.room[lane])
                });
                if !(fits & (a.gain + b.gain > most)) {
                    continue;
                }
                flips.clear();
                let moves = a.moves.iter().chain(&b.moves).filter_map(|&index| {
                    self.moves
                        .get(usize::from(index))
                        .filter(|_| index != u16::MAX)
                });
                moves.for_each(|one| flips.extend_from_slice(&self.flips[one.flips.clone()]));
                if (1..flips.len()).any(|place| flips[..place].contains(&flips[place])) {
                    continue;
                }
                if let Some(gain) = packing.trial(&flips).filter(|&gain| gain > most) {
                    (best, most) = (flips.clone(), gain);
                }
                trials -= 1;
                if trials == 0 {
                    return best;
                }
            }
        }
        best
    }
}
