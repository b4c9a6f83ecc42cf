//! The rows of a model.
//!
//! A row's price rises in steps with its activity. Segment `k` has one price and reaches from edge `k - 1` to edge
//! `k`; on an edge, the price is anywhere between those of its two segments. A limit has the one segment 0, which is
//! free. A token has a segment for each tangent to its curve, and negative prices, since it earns.

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// How many chosen candidates this count includes. Only branching narrows it.
    Count(usize),
    Limit(usize),
    Token(usize, Curve),
    /// `child - parent <= 0`, by column.
    Parent {
        child: u32,
        parent: u32,
    },
    Spend(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub kind: Kind,
    /// The most activity allowed.
    pub high: f64,
    /// The power of two by which amounts are multiplied, to bring them near 1 without rounding.
    pub scale: f64,
    /// The sum of the entries' magnitudes.
    pub mass: f64,
}

/// What more of a token fetches: `ceiling * a / (pooled + a)` at activity `a`.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub ceiling: f64,
    pub pooled: f64,
    /// The tangents' slopes have evenly spaced square roots, which makes each equally far from the curve at worst.
    pub segments: i64,
}

impl Curve {
    pub fn at(&self, activity: f64) -> f64 {
        self.ceiling * activity / (self.pooled + activity)
    }

    fn root(&self, segment: f64) -> f64 {
        1.0 - segment / self.segments as f64
    }

    /// The square root of this slope as a share of the steepest.
    fn root_of(&self, slope: f64) -> f64 {
        (slope * self.pooled / self.ceiling).sqrt()
    }

    pub fn price(&self, segment: i64) -> f64 {
        -self.ceiling / self.pooled * self.root(segment as f64).powi(2)
    }

    pub fn edge(&self, edge: i64) -> f64 {
        match edge {
            ..0 => f64::NEG_INFINITY,
            _ if edge >= self.segments => f64::INFINITY,
            _ => self.pooled * (edge as f64 + 0.5) / (self.segments as f64 - edge as f64 - 0.5),
        }
    }

    pub fn segment_near(&self, slope: f64) -> i64 {
        (((1.0 - self.root_of(slope)) * self.segments as f64).round() as i64)
            .clamp(0, self.segments)
    }

    /// The most that the curve rises above the line of this slope through 0, with the cancellation rounded upwards.
    pub fn intercept(&self, slope: f64) -> f64 {
        let distance = (1.0 - self.root_of(slope) + 16.0 * f64::EPSILON).max(0.0);
        self.ceiling * distance * distance
    }
}
