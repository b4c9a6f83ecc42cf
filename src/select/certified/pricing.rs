//! What a candidate outside the model could add to the bound at given prices, rounded upwards.

use crate::select::Problem;
use crate::select::problem::{BUDGETS, RESERVE, SIZE};
use crate::select::solution::Duals;

const QUICK_BELOW: u64 = 1 << 51;

pub struct Pricing {
    /// By limit: the cost of one unit, and for size and reserve a toll for taking anything.
    limits: Vec<(f64, f64)>,
    /// The tolls of the other counts.
    tolls: Vec<(usize, f64)>,
    tokens: Vec<Market>,
    /// Each term is moved upwards by this share, which is more than the rounding of its candidate's whole sum.
    nudge: f64,
}

struct Market {
    price: f64,
    /// What the bound deducts because no choice of the model's offers meets the tangent. Any other offer might.
    deduction: f64,
    /// One over the depth.
    shallowness: f64,
}

impl Market {
    /// No offer adds more than the tangent says, nor more than it would fetch alone.
    fn income(&self, worth: f64) -> f64 {
        let along_tangent = self.price * worth + self.deduction;
        let alone = worth / (1.0 + worth * self.shallowness);
        if alone < along_tangent {
            alone
        } else {
            along_tangent
        }
    }
}

impl Pricing {
    /// `tolls` are by count and `deductions` by token; both may leave some out.
    pub fn new(
        problem: &Problem,
        duals: &Duals,
        tolls: &[(usize, f64)],
        deductions: &[(usize, f64)],
    ) -> Self {
        let pool = &*problem.pool;
        let nudge =
            f64::EPSILON * (pool.tokens.longest() + pool.uses.longest() + tolls.len() + 24) as f64;
        let mut limits: Vec<_> = duals
            .limits
            .iter()
            .map(|cost| (cost * (1.0 - nudge), 0.0))
            .collect();
        let nudged = tolls
            .iter()
            .map(|&(count, toll)| (count, toll - nudge * toll.abs()));
        let (first, tolls): (Vec<_>, Vec<_>) = nudged.partition(|&(count, _)| count < BUDGETS);
        first
            .into_iter()
            .for_each(|(limit, toll)| limits[limit].1 = toll);
        let market = |(&price, depth): (&f64, &Option<u64>)| Market {
            price,
            deduction: 0.0,
            shallowness: depth.map_or(0.0, |depth| 1.0 / depth as f64),
        };
        let mut tokens: Vec<_> = duals.tokens.iter().zip(&pool.depths).map(market).collect();
        deductions
            .iter()
            .for_each(|&(token, deduction)| tokens[token].deduction = deduction);
        Self {
            limits,
            tolls,
            tokens,
            nudge,
        }
    }

    /// Writes the reduced profits of the candidates from `first` on, and their sizes.
    pub fn price_run(&self, problem: &Problem, first: usize, run: &mut [f64], sizes: &mut [f64]) {
        if problem.pool.largest_amount < QUICK_BELOW {
            self.price_with(problem, first, run, sizes, quick_float, |amount| {
                quick_float(amount as i64)
            });
        } else {
            self.price_with(
                problem,
                first,
                run,
                sizes,
                |value| value as f64,
                |amount| amount as f64,
            );
        }
    }

    fn price_with(
        &self,
        problem: &Problem,
        first: usize,
        run: &mut [f64],
        sizes: &mut [f64],
        signed: impl Fn(i64) -> f64,
        float: impl Fn(u64) -> f64,
    ) {
        let (pool, span) = (&*problem.pool, first..first + run.len());
        let charge = |(cost, toll): (f64, f64), amount: f64| {
            cost * amount + if amount > 0.0 { toll } else { 0.0 }
        };
        let (nudge, bytes, reserve) = (self.nudge, self.limits[SIZE], self.limits[RESERVE]);
        let given = pool.value[first..].iter().zip(&pool.size[first..]);
        for ((reduced, size), (&value, &whole_size)) in run.iter_mut().zip(sizes).zip(given) {
            *size = float(whole_size);
            *reduced = signed(value) + nudge * signed(value).abs() - charge(bytes, *size);
        }
        if reserve != (0.0, 0.0) {
            for (reduced, &liability) in run.iter_mut().zip(&pool.liability[first..]) {
                *reduced -= charge(reserve, float(liability));
            }
        }
        for (candidate, (token, worth)) in pool.tokens.entries_of(span.clone()) {
            run[candidate - first] += (1.0 + self.nudge) * self.tokens[token].income(float(worth));
        }
        for (candidate, (budget, amount)) in pool.uses.entries_of(span.clone()) {
            run[candidate - first] -= self.limits[BUDGETS + budget].0 * float(amount);
        }
        for &(count, toll) in &self.tolls {
            let takers = span
                .clone()
                .filter(|&candidate| problem.is_counted(candidate, count));
            takers.for_each(|candidate| run[candidate - first] -= toll);
        }
    }
}

/// The same as `value as f64` below [`QUICK_BELOW`], in steps that every processor can take for several at once.
fn quick_float(value: i64) -> f64 {
    // Around this number, neighbouring floats differ by 1.
    const CENTRE: f64 = (3 * QUICK_BELOW) as f64;
    f64::from_bits(CENTRE.to_bits().wrapping_add_signed(value)) - CENTRE
}
