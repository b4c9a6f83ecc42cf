//! A true bound from any prices.
//!
//! Every block of a node earns at most the price of the limits, plus the tangents' intercepts, plus the reduced
//! profits of its items. That sum is taken in floats, and raised by more than their rounding can have lost.

use super::model::{Fix, Model, Node};
use super::row::Kind;

#[derive(Clone, Debug, Default)]
pub struct Bound {
    constant: i128,
    /// The rest of the bound, margin included.
    pub rest: f64,
    /// More than rounding can have lost.
    pub(super) margin: f64,
    /// Each column's profit less the price of what it takes.
    pub reduced: Vec<f64>,
}

impl Bound {
    pub fn evaluate(&mut self, model: &Model, node: &Node, prices: &[f64]) {
        self.reduced.clone_from(&model.profits);
        let mut sum = model.fractions;
        let mut magnitude = sum + model.profits.iter().map(|profit| profit.abs()).sum::<f64>();
        let is_free = |column: u32| node.fixes[column as usize] == Fix::Free;
        for (index, (row, &price)) in model.rows.iter().zip(prices).enumerate() {
            let (price, term) = match row.kind {
                Kind::Token(_, curve) => (price.min(0.0), curve.intercept(-price.min(0.0))),
                Kind::Count(_) => (price, price * node.ranges[index][usize::from(price > 0.0)]),
                // A settled relation holds by itself, and its price would only blur the reduced profits.
                Kind::Parent { child, parent } if !(is_free(child) && is_free(parent)) => continue,
                _ => (price.max(0.0), price.max(0.0) * row.high),
            };
            sum += term;
            magnitude += term.abs() + price.abs() * row.mass;
            if price != 0.0 {
                model
                    .by_row
                    .get(index)
                    .iter()
                    .for_each(|&(c, value)| self.reduced[c as usize] -= price * value);
            }
        }
        for (&reduced, &fix) in self.reduced.iter().zip(&node.fixes) {
            let counts = fix == Fix::In || (fix == Fix::Free && reduced > 0.0);
            sum += if counts { reduced } else { 0.0 };
        }
        // No term passes through more roundings than this, each of at most half an EPSILON of `magnitude`.
        // The spare factor of four covers the penalties that `less` takes off.
        let roundings = model.len() + model.rows.len() + model.by_column.longest() + 16;
        self.constant = model.constant;
        self.margin = 2.0 * f64::EPSILON * roundings as f64 * magnitude;
        self.rest = sum + self.margin;
    }

    /// Allows for items outside the model that add at most `excess`.
    pub fn widen(&mut self, excess: f64) {
        self.rest += excess + 4.0 * f64::EPSILON * (self.rest.abs() + excess);
    }

    pub fn value(&self) -> i128 {
        self.less(0.0)
    }

    /// The bound on blocks that go against reduced profits of this total size.
    pub fn less(&self, penalty: f64) -> i128 {
        let rest = (self.rest - penalty).next_up();
        if rest.is_finite() {
            self.constant.saturating_add(rest.floor() as i128)
        } else {
            i128::MAX
        }
    }

    /// A penalty from which on [`Self::less`] is at most `cutoff`.
    pub fn fatal_penalty(&self, cutoff: i128) -> f64 {
        let allowed = cutoff.saturating_sub(self.constant).saturating_add(1) as f64;
        let penalty =
            self.rest - allowed + 8.0 * f64::EPSILON * (self.rest.abs() + allowed.abs()) + 1e-9;
        if penalty.is_finite() {
            penalty
        } else {
            f64::INFINITY
        }
    }
}
