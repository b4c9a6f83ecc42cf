//! The rows of a model.
//!
//! Each row is a convex, piecewise linear cost of its activity, so one simplex method serves limits
//! and curves alike. Segment `k` has one price and reaches from edge `k - 1` to edge `k`. On an
//! edge, the price is anywhere between those of its two segments.
//!
//! A limit has only segment 0, whose price is 0, and costs without end beyond it. A token has a
//! segment for each tangent to its curve, and negative prices, since it earns.

use super::presolve::Precedence;

/// More than rounding can move `1 - sqrt(slope * pooled / ceiling)`, the rounding of a curve's own
/// fields included. Only roots up to about 1 matter, so the error is a few `EPSILON` at most.
const ROOT_MARGIN: f64 = 16.0 * f64::EPSILON;

/// What a row stands for.
#[derive(Clone, Copy, Debug)]
pub enum RowKind {
    /// How many chosen candidates this count includes. Only branching narrows its range.
    Count(usize),
    /// What the chosen items take from this limit.
    Limit(usize),
    /// The face worth of the chosen offers of this token.
    Token(usize, TokenCurve),
    /// `child - parent <= 0`.
    Parent(Precedence),
    /// At most one chosen column names this spend.
    Spend(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct LpRow {
    pub kind: RowKind,
    /// The most activity allowed. It is infinite for tokens, and for counts, whose node holds their
    /// range.
    pub high: f64,
    /// The power of two by which amounts are multiplied, to bring them near 1 without rounding.
    pub scale: f64,
    /// The sum of the entries' magnitudes.
    pub norm: f64,
}

/// What more of a token fetches: `ceiling * a / (pooled + a)` at activity `a`.
#[derive(Clone, Copy, Debug)]
pub struct TokenCurve {
    /// What is left in the market after the taken items, which no worth can fetch in full.
    pub ceiling: f64,
    /// The depth plus the worth of the taken items, in the row's scale.
    pub pooled: f64,
    /// The last segment, whose tangent is flat. The slopes have evenly spaced square roots, which
    /// makes each tangent equally far from the curve at worst.
    pub segments: i64,
}

impl TokenCurve {
    /// What this activity fetches.
    pub fn income(&self, activity: f64) -> f64 {
        self.ceiling * activity / (self.pooled + activity)
    }

    /// The price within a segment: minus the slope of its tangent.
    pub fn price(&self, segment: i64) -> f64 {
        let root = 1.0 - segment as f64 / self.segments as f64;
        -self.ceiling / self.pooled * root.powi(2)
    }

    /// The activity at which the segment of this number gives way to the next.
    pub fn edge(&self, edge: i64) -> f64 {
        if edge < 0 {
            f64::NEG_INFINITY
        } else if edge >= self.segments {
            f64::INFINITY
        } else {
            self.pooled * (edge as f64 + 0.5) / (self.segments as f64 - edge as f64 - 0.5)
        }
    }

    /// The segment whose tangent has about this slope.
    pub fn segment_near(&self, slope: f64) -> i64 {
        let segment = (1.0 - self.relative_root(slope)) * self.segments as f64;
        (segment.round() as i64).clamp(0, self.segments)
    }

    /// The most that the curve rises above the line of this slope through 0, so that
    /// `income(a) <= intercept(slope) + slope * a` for every `a >= 0`.
    ///
    /// The subtraction cancels when the slope is near the steepest, and a relative margin would not
    /// cover that. So it gets an absolute margin of its own.
    pub fn intercept(&self, slope: f64) -> f64 {
        let distance = (1.0 - self.relative_root(slope) + ROOT_MARGIN).max(0.0);
        self.ceiling * distance * distance
    }

    /// The square root of this slope as a share of the steepest, which is that at 0.
    fn relative_root(&self, slope: f64) -> f64 {
        (slope * self.pooled / self.ceiling).sqrt()
    }
}
