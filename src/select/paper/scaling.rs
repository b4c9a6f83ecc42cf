//! The rounding of values in Algorithm 2.
//!
//! Each value is divided by μ = ε·v_max/n and rounded down. A block of at most n candidates then
//! loses at most ε·v_max, and the best block earns at least v_max. A smaller μ keeps that promise.

use crate::select::Epsilon;

/// Keeps a μ that is worked out in floats below the true one.
const ROUNDING_GUARD: f64 = 0.999;

/// `1 / μ`, as a fraction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ValueScale {
    numerator: i128,
    denominator: i128,
}

impl ValueScale {
    const EXACT: Self = Self {
        numerator: 1,
        denominator: 1,
    };

    /// The scale for a pool of `count` candidates, of which those that fit have these `values`.
    pub fn new(epsilon: Epsilon, values: impl Iterator<Item = i128> + Clone, count: usize) -> Self {
        let highest = values.clone().max().unwrap_or(0);
        let largest_magnitude = values.map(i128::abs).max().unwrap_or(0);
        if epsilon == Epsilon::ZERO || highest <= 0 {
            return Self::EXACT;
        }

        let count = count as i128;
        let numerator = count * i128::from(epsilon.denominator());
        let largest_sum = numerator
            .checked_mul(largest_magnitude)
            .and_then(|scaled| scaled.checked_mul(2 * count));
        if largest_sum.is_some()
            && let Some(denominator) = highest.checked_mul(epsilon.numerator().into())
        {
            return Self {
                numerator,
                denominator,
            };
        }

        // The exact fraction could overflow, so μ is rounded down to a whole number.
        let allowed_loss = (highest as f64 * epsilon.as_f64() * ROUNDING_GUARD) as i128;
        Self {
            numerator: 1,
            denominator: (allowed_loss / count).max(1),
        }
    }

    /// `floor(value / μ)`.
    pub fn round(self, value: i128) -> i128 {
        if self == Self::EXACT {
            return value;
        }
        value
            .saturating_mul(self.numerator)
            .div_euclid(self.denominator)
    }
}
