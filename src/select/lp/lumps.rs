//! What the bound overstates because offers are taken whole.
//!
//! A tangent meets its curve at one worth. A block that holds another falls short of the tangent, and a block that
//! comes nearer forfeits reduced profit. Each token loses at least the least sum of the two, whatever the others do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bound::Bound;
use super::model::{Fix, Model, Node};
use super::row::{Curve, Kind};

/// The most offers of one token that are combined, and the most combinations.
const MOST_OFFERS: usize = 32;
const MOST_COMBINATIONS: usize = 256;
/// The share of the allowance that goes unclaimed at most, all tokens together.
const NEGLIGIBLE_SHARE: f64 = 0.1;

#[derive(Default)]
pub struct Lumps {
    /// Tokens, each with the least that any block loses on it.
    pub losses: Vec<(usize, f64)>,
    /// Offers of those tokens, and whether the choice with the least loss takes them.
    pub choices: Vec<(usize, bool)>,
}

/// Going against one offer's reduced profit.
struct Flip {
    column: usize,
    /// Its share of the reduced profit: the tokens of one column split it evenly.
    forfeit: f64,
    shift: f64,
}

impl Lumps {
    /// Lowers `bound`, which these prices gave, by each token's loss, unless that is negligible beside the
    /// `allowance` of epsilon. The penalties of the token's offers shrink by as much, since the loss may be the same.
    pub fn deduct(
        model: &Model,
        node: &Node,
        prices: &[f64],
        allowance: f64,
        bound: &mut Bound,
    ) -> Self {
        let negligible = NEGLIGIBLE_SHARE * allowance.max(0.0) / model.first_relation as f64;
        let mut lumps = Self::default();
        let (mut flips, mut rows) = (Vec::new(), Vec::new());
        for (row, &price) in prices[..model.first_relation].iter().enumerate() {
            let Kind::Token(token, curve) = model.rows[row].kind else {
                continue;
            };
            let offers = model
                .by_row
                .get(row)
                .iter()
                .map(|&(column, amount)| (column as usize, amount));
            let is_taken = |c: usize| {
                node.fixes[c] == Fix::In || (node.fixes[c] == Fix::Free && bound.reduced[c] > 0.0)
            };
            let held: f64 = offers
                .clone()
                .map(|(column, amount)| f64::from(is_taken(column)) * amount)
                .sum();
            let slope = -price.min(0.0);
            let unflipped = shortfall(&curve, slope, held);
            if unflipped <= negligible {
                continue;
            }
            flips.clear();
            for (column, amount) in offers.filter(|&(column, _)| node.fixes[column] == Fix::Free) {
                let forfeit = bound.reduced[column].abs() / f64::from(model.curves_of[column]);
                if forfeit < unflipped {
                    flips.push(Flip {
                        column,
                        forfeit,
                        shift: if is_taken(column) { -amount } else { amount },
                    });
                }
            }
            let (loss, set) =
                least_loss(&mut flips, |shift| shortfall(&curve, slope, held + shift));
            // Rounding can move the worth by a share of the row's mass, and the curve is nowhere steeper than at 0.
            let entries = model.by_row.get(row).len() + 2 * MOST_OFFERS;
            let drift =
                f64::EPSILON * entries as f64 * model.rows[row].mass * curve.ceiling / curve.pooled;
            let loss = loss - 2.0 * (bound.margin + drift);
            if loss > negligible {
                lumps.losses.push((token, loss));
                rows.push(row);
                let flipped = flips
                    .iter()
                    .enumerate()
                    .map(|(place, flip)| (flip.column, set >> place & 1 == 1));
                lumps.choices.extend(
                    flipped.map(|(column, is_flipped)| (column, is_taken(column) != is_flipped)),
                );
            }
        }
        for (row, &(_, loss)) in rows.into_iter().zip(&lumps.losses) {
            bound.rest -= loss;
            for &(column, _) in model.by_row.get(row) {
                let reduced = &mut bound.reduced[column as usize];
                *reduced = (reduced.abs() - loss).max(0.0).copysign(*reduced);
            }
        }
        lumps
    }

    pub fn total(&self) -> f64 {
        self.losses.iter().map(|&(_, loss)| loss).sum()
    }
}

/// How far the curve lies under the tangent of this slope.
fn shortfall(curve: &Curve, slope: f64, activity: f64) -> f64 {
    let activity = activity.max(0.0);
    curve.intercept(slope) + slope * activity - curve.at(activity)
}

/// No more than the least forfeit plus shortfall of any set of flips, and the best set found, as bits of the sorted
/// `flips`. Sets are tried by rising forfeit, so the first one not tried bounds all the others.
fn least_loss(flips: &mut Vec<Flip>, shortfall: impl Fn(f64) -> f64) -> (f64, u32) {
    flips.sort_unstable_by(|a, b| a.forfeit.total_cmp(&b.forfeit));
    let beyond = flips
        .get(MOST_OFFERS)
        .map_or(f64::INFINITY, |flip| flip.forfeit);
    flips.truncate(MOST_OFFERS);
    let sum = |set: u32, amount: fn(&Flip) -> f64| {
        let rests = std::iter::successors(Some(set), |rest| {
            Some(rest & (rest - 1)).filter(|&rest| rest != 0)
        });
        rests
            .map(|rest| amount(&flips[rest.trailing_zeros() as usize]))
            .sum::<f64>()
    };
    // Floats that are not negative have the order of their bits.
    let entry = |set: u32| Reverse((sum(set, |flip| flip.forfeit).to_bits(), set));
    let mut waiting: BinaryHeap<_> = flips.first().map(|_| entry(1)).into_iter().collect();
    let (mut least, mut best, mut tried) = (shortfall(0.0), 0, 0);
    while let Some(Reverse((forfeit, set))) = waiting.pop() {
        let forfeit = f64::from_bits(forfeit);
        if forfeit >= least || tried == MOST_COMBINATIONS {
            return (least.min(forfeit).min(beyond), best);
        }
        tried += 1;
        let loss = forfeit + shortfall(sum(set, |flip| flip.shift));
        if loss < least {
            (least, best) = (loss, set);
        }
        let last = set.ilog2();
        if last as usize + 1 < flips.len() {
            waiting.extend([set | 2 << last, set ^ 3 << last].map(entry));
        }
    }
    (least.min(beyond), best)
}
