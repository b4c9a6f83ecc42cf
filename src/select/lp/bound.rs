//! A true bound from any prices, by Lagrangian relaxation.
//!
//! # Why it holds
//!
//! Take any block of a node, and any price for each row.
//!
//! - The block keeps each limit and relation, so adding `price * (high - activity)` cannot lower
//!   its utility while the price is not negative. A count is priced against the end of its range
//!   that the sign of its price names.
//! - Each curve lies under its tangent, so replacing it by the tangent cannot lower it either.
//!
//! What is left is a constant for each row, plus the reduced profits of the block's columns. No
//! block gets more of those than the columns fixed in and the free ones with a positive reduced
//! profit. A block that goes against a free column's reduced profit gets less by its magnitude,
//! which is that column's *penalty*.
//!
//! # Why rounding cannot break it
//!
//! The sum is taken in floats. Each operation, and each conversion of an amount, errs by at most
//! half an `EPSILON` of its result. So a sum in which no term meets more than n roundings errs by
//! at most about `n * EPSILON / 2` times the sum of the terms' magnitudes. The bound is raised by
//! four times that, which also covers the error of any penalties that are taken off it later. Only
//! then is it rounded down, since utility is whole, and added to the model's exact constant.
//!
//! If the floats overflow, the bound is `i128::MAX`.

use super::model::LpModel;
use super::node::{BranchNode, Fix};
use super::row::RowKind;

/// More than the roundings that a term meets outside the long sums: those of its amounts, of its
/// product, and of an intercept.
const ROUNDINGS_WITHIN_A_TERM: usize = 16;
/// Keeps a threshold strictly above what it must pass, where the relative margin is 0.
const ABSOLUTE_MARGIN: f64 = 1e-9;

/// An upper bound on the utility of the blocks of a node, with the penalty of each column.
#[derive(Clone, Debug, Default)]
pub struct LagrangianBound {
    /// What the model's taken items earn.
    constant: i128,
    /// No block earns more than this beyond the constant. It includes the margin.
    pub above_constant: f64,
    /// More than rounding can have lost.
    pub(super) margin: f64,
    /// By column: its profit, less the price of what it takes.
    pub reduced: Vec<f64>,
}

impl LagrangianBound {
    /// Becomes the bound of a node at these prices, which are by row. One of the wrong sign counts
    /// as 0. The cost is one pass over the columns, and one over each row that has a price.
    pub fn evaluate(&mut self, model: &LpModel, node: &BranchNode, prices: &[f64]) {
        self.reduced.clone_from(&model.profits);
        let mut sum = model.fractions;
        let mut magnitude = sum + model.profits.iter().map(|profit| profit.abs()).sum::<f64>();

        for (index, (row, &price)) in model.rows.iter().zip(prices).enumerate() {
            let price = match row.kind {
                RowKind::Count(_) => price,
                RowKind::Token(..) => price.min(0.0),
                RowKind::Limit(_) | RowKind::Spend(_) => price.max(0.0),
                RowKind::Parent(edge) => {
                    // Once either end is fixed, so is whatever the relation asks of the other. A
                    // price would only blur the penalties.
                    if !(node.is_free(edge.child as usize) && node.is_free(edge.parent as usize)) {
                        continue;
                    }
                    price.max(0.0)
                }
            };
            let term = match row.kind {
                RowKind::Token(_, curve) => curve.intercept(-price),
                RowKind::Count(_) if price > 0.0 => price * node.ranges[index].high,
                RowKind::Count(_) => price * node.ranges[index].low,
                _ => price * row.high,
            };
            sum += term;
            magnitude += term.abs() + price.abs() * row.norm;

            if price != 0.0 {
                model.charge_row(index, price, &mut self.reduced);
            }
        }

        for (&reduced, &fix) in self.reduced.iter().zip(&node.fixes) {
            sum += if is_preferred(fix, reduced) {
                reduced
            } else {
                0.0
            };
        }

        let roundings = model.column_count()
            + model.rows.len()
            + model.by_column.longest()
            + ROUNDINGS_WITHIN_A_TERM;
        self.constant = model.constant;
        // Four times the error of half an `EPSILON` for each rounding.
        self.margin = 2.0 * f64::EPSILON * roundings as f64 * magnitude;
        self.above_constant = sum + self.margin;
    }

    /// Allows for items outside the model that add at most `excess`, and for this sum's rounding.
    pub fn raise(&mut self, excess: f64) {
        self.above_constant += excess + 4.0 * f64::EPSILON * (self.above_constant.abs() + excess);
    }

    /// No block of the node earns more.
    pub fn value(&self) -> i128 {
        self.with_penalty(0.0)
    }

    /// No block of the node whose penalties add up to at least this much earns more.
    pub fn with_penalty(&self, penalty: f64) -> i128 {
        // The next float up makes good the rounding of the subtraction.
        let above_constant = (self.above_constant - penalty).next_up();
        if above_constant.is_finite() {
            self.constant.saturating_add(above_constant.floor() as i128)
        } else {
            i128::MAX
        }
    }

    /// The gap down to `utility`, rounded up: a block whose penalties add up to at least this much
    /// earns no more than `utility`.
    pub fn gap_to(&self, utility: i128) -> f64 {
        let next_better = utility.saturating_sub(self.constant).saturating_add(1) as f64;
        let margin = 8.0 * f64::EPSILON * (self.above_constant.abs() + next_better.abs());
        let gap = self.above_constant - next_better + margin + ABSOLUTE_MARGIN;
        if gap.is_finite() { gap } else { f64::INFINITY }
    }
}

/// Whether the choice of columns that attains the bound holds this one.
pub(super) fn is_preferred(fix: Fix, reduced: f64) -> bool {
    fix == Fix::In || (fix == Fix::Free && reduced > 0.0)
}
