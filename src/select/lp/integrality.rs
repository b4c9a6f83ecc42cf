//! Lowers a bound by what it overstates because offers are taken whole.
//!
//! The bound values a token along a tangent, which meets the curve at one worth. The relaxation
//! reaches that worth with a fraction of an offer. A block cannot, and in a shallow market that
//! makes most of the gap.
//!
//! # Why it holds
//!
//! Start from the offers that the bound prefers. A block that flips some of them pays their
//! penalties, and then still lies some way under the tangent. The least sum of the two, over all
//! sets of flips, is lost by every block. The losses of different tokens add up, because a column
//! with several offers gives each only an equal share of its penalty.
//!
//! # Cost
//!
//! Each token takes a pass over its offers. One that may lose much also takes a sort, and up to
//! [`MOST_SETS`] steps of a best-first search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bound::{LagrangianBound, is_preferred};
use super::model::LpModel;
use super::node::BranchNode;
use super::row::{RowKind, TokenCurve};

/// The most offers of one token that are combined. A set of them is the bits of a `u32`.
const MOST_FLIPS: usize = 32;
/// The most sets of flips that are tried for one token.
const MOST_SETS: usize = 256;
/// The losses too small to bother with add up to at most this share of the gap that matters.
const NEGLIGIBLE_SHARE: f64 = 0.1;

/// What has been taken off a bound.
#[derive(Default)]
pub struct IntegralityLosses {
    pub tokens: Vec<TokenLoss>,
    /// The offers of those tokens that were in doubt.
    pub choices: Vec<OfferChoice>,
}

/// The least that any block loses on one token.
pub struct TokenLoss {
    pub token: usize,
    pub loss: f64,
    row: usize,
}

/// Whether the set of a token's offers with the least loss holds a column.
pub struct OfferChoice {
    pub column: usize,
    pub is_taken: bool,
}

/// Going against one offer's reduced profit.
struct Flip {
    column: usize,
    /// This offer's share of the column's penalty.
    penalty: f64,
    /// How it changes the row's activity.
    shift: f64,
}

/// The outcome of the search for one token.
struct LeastLoss {
    /// No set of flips loses less.
    loss: f64,
    /// The best set that was tried, with a bit for each flip.
    best_set: u32,
}

impl IntegralityLosses {
    /// Lowers `bound`, which must be fresh from this node and these prices. A loss that is
    /// negligible beside `gap` is passed over.
    pub fn deduct(
        model: &LpModel,
        node: &BranchNode,
        prices: &[f64],
        gap: f64,
        bound: &mut LagrangianBound,
    ) -> Self {
        let mut search = LossSearch {
            model,
            node,
            bound,
            negligible: NEGLIGIBLE_SHARE * gap.max(0.0) / model.first_relation as f64,
            flips: Vec::new(),
            found: Self::default(),
        };
        for (row, &price) in prices[..model.first_relation].iter().enumerate() {
            if let RowKind::Token(token, curve) = model.rows[row].kind {
                let slope = -(price.min(0.0));
                search.examine(row, token, &curve, slope);
            }
        }
        let losses = search.found;

        for &TokenLoss { row, loss, .. } in &losses.tokens {
            bound.above_constant -= loss;
            // The loss may consist of an offer's penalty, which must not be taken off twice.
            for &(column, _) in model.by_row.get(row) {
                let reduced = &mut bound.reduced[column as usize];
                *reduced = (reduced.abs() - loss).max(0.0).copysign(*reduced);
            }
        }
        losses
    }

    pub fn total(&self) -> f64 {
        self.tokens.iter().map(|token| token.loss).sum()
    }
}

/// Works out the losses one token at a time, while the bound stays as it is.
struct LossSearch<'a> {
    model: &'a LpModel,
    node: &'a BranchNode,
    bound: &'a LagrangianBound,
    negligible: f64,
    /// Those of the token at hand.
    flips: Vec<Flip>,
    found: IntegralityLosses,
}

impl LossSearch<'_> {
    fn is_preferred(&self, column: usize) -> bool {
        is_preferred(self.node.fixes[column], self.bound.reduced[column])
    }

    /// Notes the loss of the token in this row, whose tangent has this slope.
    fn examine(&mut self, row: usize, token: usize, curve: &TokenCurve, slope: f64) {
        let offers = self.model.by_row.get(row);
        let activity: f64 = offers
            .iter()
            .map(|&(column, amount)| f64::from(self.is_preferred(column as usize)) * amount)
            .sum();
        let loss_without_flips = distance_to_tangent(curve, slope, activity);
        if loss_without_flips <= self.negligible {
            return;
        }

        self.list_flips(offers, loss_without_flips);
        let least = least_loss(&mut self.flips, |shift| {
            distance_to_tangent(curve, slope, activity + shift)
        });

        // Rounding can move the activity by a share of the row's norm, and the curve is nowhere
        // steeper than at 0. The bound's own margin covers the penalties and the tangent.
        let roundings = (offers.len() + 2 * MOST_FLIPS) as f64;
        let activity_error = f64::EPSILON * roundings * self.model.rows[row].norm;
        let income_error = activity_error * curve.ceiling / curve.pooled;
        let loss = least.loss - 2.0 * (self.bound.margin + income_error);

        if loss > self.negligible {
            self.found.tokens.push(TokenLoss { token, loss, row });
            for (bit, flip) in self.flips.iter().enumerate() {
                let is_flipped = (least.best_set >> bit) & 1 == 1;
                self.found.choices.push(OfferChoice {
                    column: flip.column,
                    is_taken: self.is_preferred(flip.column) != is_flipped,
                });
            }
        }
    }

    /// Lists the free offers whose penalty is below `to_beat`. No better set holds any other.
    fn list_flips(&mut self, offers: &[(u32, f64)], to_beat: f64) {
        self.flips.clear();
        for &(column, amount) in offers {
            let column = column as usize;
            if !self.node.is_free(column) {
                continue;
            }
            let shares = f64::from(self.model.token_entries[column]);
            let penalty = self.bound.reduced[column].abs() / shares;
            if penalty < to_beat {
                let shift = if self.is_preferred(column) {
                    -amount
                } else {
                    amount
                };
                self.flips.push(Flip {
                    column,
                    penalty,
                    shift,
                });
            }
        }
    }
}

/// How far the curve lies under the tangent of this slope.
fn distance_to_tangent(curve: &TokenCurve, slope: f64, activity: f64) -> f64 {
    let activity = activity.max(0.0);
    curve.intercept(slope) + slope * activity - curve.income(activity)
}

/// Searches the sets of `flips` for the least sum of penalties and distance to the tangent.
/// `distance` takes a set's shift. The flips are left sorted and cut to those that were combined.
///
/// Sets are tried by rising penalty, and no distance is negative. So wherever the search stops, the
/// penalty of the next set is a lower bound on all that were not tried.
fn least_loss(flips: &mut Vec<Flip>, distance: impl Fn(f64) -> f64) -> LeastLoss {
    flips.sort_unstable_by(|a, b| a.penalty.total_cmp(&b.penalty));
    let mut least_untried = match flips.get(MOST_FLIPS) {
        Some(first_left_out) => first_left_out.penalty,
        None => f64::INFINITY,
    };
    flips.truncate(MOST_FLIPS);

    // Floats that are not negative have the order of their bits.
    let queue_entry =
        |set: u32| Reverse((sum_over(flips, set, |flip| flip.penalty).to_bits(), set));
    let mut queue = BinaryHeap::new();
    if !flips.is_empty() {
        queue.push(queue_entry(1));
    }

    let mut least = distance(0.0);
    let mut best_set = 0;
    let mut tried = 0;
    while let Some(Reverse((penalty, set))) = queue.pop() {
        let penalty = f64::from_bits(penalty);
        if penalty >= least || tried == MOST_SETS {
            least_untried = least_untried.min(penalty);
            break;
        }
        tried += 1;

        let loss = penalty + distance(sum_over(flips, set, |flip| flip.shift));
        if loss < least {
            least = loss;
            best_set = set;
        }

        // These two steps reach every set exactly once, and neither lowers the penalty.
        let last = set.ilog2();
        if last as usize + 1 < flips.len() {
            let with_next = set | (1 << (last + 1));
            let next_instead_of_last = with_next ^ (1 << last);
            queue.push(queue_entry(with_next));
            queue.push(queue_entry(next_instead_of_last));
        }
    }

    LeastLoss {
        loss: least.min(least_untried),
        best_set,
    }
}

/// The sum of an amount over the flips whose bits are set.
fn sum_over(flips: &[Flip], mut set: u32, amount: impl Fn(&Flip) -> f64) -> f64 {
    let mut sum = 0.0;
    while set != 0 {
        sum += amount(&flips[set.trailing_zeros() as usize]);
        set &= set - 1;
    }
    sum
}
