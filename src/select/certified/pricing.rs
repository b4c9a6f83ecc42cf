//! The reduced profit of a candidate outside the model, rounded upwards.
//!
//! Too high a reduced profit only loosens the bound, and keeps a candidate in doubt. Too low a one
//! would be false. So each term is moved upwards by a share of itself that is more than the
//! rounding of the candidate's whole sum: costs shrink, and incomes grow.
//!
//! That assumes that no price of a limit or a token is negative. A candidate costs a few
//! operations, and a few more for each token and budget that it names.

use crate::select::Problem;
use crate::select::lp::TokenLoss;
use crate::select::problem::{BUDGETS, RESERVE, SIZE};
use crate::select::solution::Duals;

/// [`quick_float`] is exact below this magnitude.
const QUICK_BELOW: u64 = 1 << 51;
/// More than the roundings of a reduced profit, apart from one for each token, use and count.
const FIXED_ROUNDINGS: usize = 24;

/// What a candidate pays for being included in a count. It may be negative.
#[derive(Clone, Copy)]
pub struct CountPrice {
    pub count: usize,
    pub price: f64,
}

/// One set of prices, arranged for a pass over the pool.
pub struct Pricing {
    /// By limit.
    limits: Vec<LimitPrice>,
    /// The counts other than those of the size and the reserve.
    other_counts: Vec<CountPrice>,
    /// By token.
    tokens: Vec<TokenIncome>,
    /// The share by which each term is moved upwards. The prices of limits and counts include it.
    margin: f64,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct LimitPrice {
    per_unit: f64,
    /// For the size and the reserve: the price of the count of those who take any of it.
    per_taker: f64,
}

impl LimitPrice {
    fn charge(self, amount: f64) -> f64 {
        let for_taking = if amount > 0.0 { self.per_taker } else { 0.0 };
        self.per_unit * amount + for_taking
    }
}

/// What an offer of one token can add to the bound.
struct TokenIncome {
    /// The slope of the tangent that the bound uses.
    slope: f64,
    /// What the bound deducts because no choice of the model's offers meets the tangent. An offer
    /// from outside might meet it, so each is credited with the whole loss.
    integrality_loss: f64,
    /// One over the depth, or 0 if the token does not diminish.
    inverse_depth: f64,
}

impl TokenIncome {
    /// No offer adds more than the tangent says. Nor does it add more than it would fetch alone,
    /// since the curve is concave, and so a huge face worth in a tiny market counts for little.
    fn of(&self, worth: f64) -> f64 {
        let along_tangent = self.slope * worth + self.integrality_loss;
        let alone = worth / (1.0 + worth * self.inverse_depth);
        // No worth in a market of no depth makes `alone` NaN, which this comparison passes over.
        if alone < along_tangent {
            alone
        } else {
            along_tangent
        }
    }
}

impl Pricing {
    /// Counts and tokens that are not listed have no price and no loss.
    pub fn new(
        problem: &Problem,
        duals: &Duals,
        count_prices: &[CountPrice],
        losses: &[TokenLoss],
    ) -> Self {
        let pool = &*problem.pool;
        let listed_terms = pool.tokens.longest() + pool.uses.longest() + count_prices.len();
        let margin = f64::EPSILON * (listed_terms + FIXED_ROUNDINGS) as f64;

        let limit_price = |price: &f64| LimitPrice {
            per_unit: price * (1.0 - margin),
            per_taker: 0.0,
        };
        let mut limits: Vec<LimitPrice> = duals.limits.iter().map(limit_price).collect();

        let mut other_counts = Vec::new();
        for &CountPrice { count, price } in count_prices {
            let price = price - margin * price.abs();
            match count {
                SIZE | RESERVE => limits[count].per_taker = price,
                _ => other_counts.push(CountPrice { count, price }),
            }
        }

        let token_income = |(&slope, &depth): (&f64, &Option<u64>)| TokenIncome {
            slope,
            integrality_loss: 0.0,
            inverse_depth: match depth {
                Some(depth) => 1.0 / depth as f64,
                None => 0.0,
            },
        };
        let markets = duals.tokens.iter().zip(&pool.depths);
        let mut tokens: Vec<TokenIncome> = markets.map(token_income).collect();
        for &TokenLoss { token, loss, .. } in losses {
            tokens[token].integrality_loss = loss;
        }

        Self {
            limits,
            other_counts,
            tokens,
            margin,
        }
    }

    /// Fills two slices of one length with the reduced profits and the sizes of the candidates from
    /// `first` on.
    pub fn price_run(
        &self,
        problem: &Problem,
        first: usize,
        reduced: &mut [f64],
        sizes: &mut [f64],
    ) {
        if problem.pool.largest_amount < QUICK_BELOW {
            let unsigned = |amount: u64| quick_float(amount as i64);
            self.price_with(problem, first, reduced, sizes, quick_float, unsigned);
        } else {
            let signed = |value: i64| value as f64;
            let unsigned = |amount: u64| amount as f64;
            self.price_with(problem, first, reduced, sizes, signed, unsigned);
        }
    }

    /// As [`Self::price_run`], with these conversions to floats. Each loop reads its arrays in
    /// order.
    fn price_with(
        &self,
        problem: &Problem,
        first: usize,
        reduced: &mut [f64],
        sizes: &mut [f64],
        signed: impl Fn(i64) -> f64,
        unsigned: impl Fn(u64) -> f64,
    ) {
        let pool = &*problem.pool;
        let candidates = first..first + reduced.len();
        let margin = self.margin;

        let size_price = self.limits[SIZE];
        let outputs = reduced.iter_mut().zip(sizes);
        let inputs = pool.value[first..].iter().zip(&pool.size[first..]);
        for ((reduced, size), (&value, &bytes)) in outputs.zip(inputs) {
            let value = signed(value);
            *size = unsigned(bytes);
            *reduced = value + margin * value.abs() - size_price.charge(*size);
        }

        let reserve_price = self.limits[RESERVE];
        if reserve_price != LimitPrice::default() {
            for (reduced, &liability) in reduced.iter_mut().zip(&pool.liability[first..]) {
                *reduced -= reserve_price.charge(unsigned(liability));
            }
        }

        for (candidate, (token, worth)) in pool.tokens.entries_of(candidates.clone()) {
            reduced[candidate - first] += (1.0 + margin) * self.tokens[token].of(unsigned(worth));
        }

        for (candidate, (budget, amount)) in pool.uses.entries_of(candidates.clone()) {
            reduced[candidate - first] -= self.limits[BUDGETS + budget].per_unit * unsigned(amount);
        }

        for &CountPrice { count, price } in &self.other_counts {
            for candidate in candidates.clone() {
                if problem.is_counted(candidate, count) {
                    reduced[candidate - first] -= price;
                }
            }
        }
    }
}

/// The same as `value as f64` below [`QUICK_BELOW`], in steps that every processor can vectorise.
fn quick_float(value: i64) -> f64 {
    // Around this number neighbouring floats differ by 1, so adding to its bits adds to its value.
    const CENTRE: f64 = (3 * QUICK_BELOW) as f64;
    f64::from_bits(CENTRE.to_bits().wrapping_add_signed(value)) - CENTRE
}
