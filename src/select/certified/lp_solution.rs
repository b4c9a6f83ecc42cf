//! An answer of the relaxation, kept as a guide for the heuristic. No proof rests on it.

use crate::select::lp::{IntegralityLosses, LagrangianBound, Simplex};

pub struct LpSolution {
    /// By column.
    pub levels: Vec<f64>,
    /// By column: its reduced profit.
    pub reduced: Vec<f64>,
    /// By row.
    pub prices: Vec<f64>,
    /// By row.
    pub activities: Vec<f64>,
    /// What the relaxation earns beyond the model's constant.
    pub objective: f64,
    /// How much of that no block reaches, because offers are taken whole.
    pub integrality_loss: f64,
    /// The columns of the whole offers that lose the least.
    pub whole_offers: Vec<usize>,
}

impl LpSolution {
    /// Copies the last solve. `bound` is its bound, before any losses are deducted.
    pub fn new(lp: &Simplex, bound: &LagrangianBound) -> Self {
        Self {
            levels: lp.levels.clone(),
            reduced: bound.reduced.clone(),
            prices: lp.prices.clone(),
            activities: lp.activities.clone(),
            objective: bound.above_constant,
            integrality_loss: 0.0,
            whole_offers: Vec::new(),
        }
    }

    /// Takes each token's best choice of whole offers in place of its fractions.
    pub fn take_whole_offers(&mut self, losses: &IntegralityLosses) {
        self.integrality_loss = losses.total();
        for choice in &losses.choices {
            self.levels[choice.column] = f64::from(choice.is_taken);
            if choice.is_taken {
                self.whole_offers.push(choice.column);
            }
        }
    }
}
