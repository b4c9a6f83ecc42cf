//! An answer of the relaxation, kept as a guide for rounding and exchanges.

use crate::select::lp::{Bound, Lumps, Simplex};

pub struct Point {
    /// By column.
    pub levels: Vec<f64>,
    pub reduced: Vec<f64>,
    /// By row.
    pub prices: Vec<f64>,
    pub activities: Vec<f64>,
    /// The bound, beside the model's constant.
    pub top: f64,
    /// How much of that no block reaches, because offers are taken whole.
    pub lost: f64,
    /// The whole offers that lose the least.
    pub lumps: Vec<usize>,
}

impl Point {
    pub fn new(lp: &Simplex, bound: &Bound) -> Self {
        let (levels, prices, activities) =
            (lp.levels.clone(), lp.prices.clone(), lp.activities.clone());
        Self {
            levels,
            reduced: bound.reduced.clone(),
            prices,
            activities,
            top: bound.rest,
            lost: 0.0,
            lumps: Vec::new(),
        }
    }

    /// Takes each token's best choice of whole offers in place of its fractions.
    pub fn heed(&mut self, lumps: &Lumps) {
        self.lost = lumps.total();
        for &(column, is_taken) in &lumps.choices {
            self.levels[column] = f64::from(is_taken);
            self.lumps.extend(is_taken.then_some(column));
        }
    }
}
