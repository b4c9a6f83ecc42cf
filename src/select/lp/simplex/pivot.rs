//! Carries out the step that a ratio test chose: new prices, a new basis, and new levels.

use super::leaving::Infeasibility;
use super::ratio_test::RatioTest;
use super::{Simplex, Variable};
use crate::select::lp::Fix;

/// A tight row this near its edge is left as it is.
const RESIDUAL_TOLERANCE: f64 = 1e-10;
/// Listing the rows that a pivot touched costs about this many times more for each than looking at
/// a tight row does.
const LISTING_COST: usize = 16;

impl Simplex<'_> {
    /// Moves the prices by `length` along the direction of `test`, which must be the last one run
    /// on this state, and exchanges the two variables.
    pub(super) fn pivot(
        &mut self,
        test: &RatioTest,
        leaving: Infeasibility,
        entering: Variable,
        length: f64,
    ) {
        self.age += 1;
        for moving in &test.rows {
            self.prices[moving.row] += length * moving.rate;
        }
        for &(column, rate) in &test.columns {
            self.reduced[column as usize] -= length * rate;
        }
        for &column in &test.flipped {
            self.set_level(column as usize, 1.0 - self.levels[column as usize]);
        }

        // A leaving column stops at the end of its range that it had passed.
        let sign = leaving.excess.signum();
        if let Variable::Column(column) = leaving.variable {
            let fix = self.node.fixes[column];
            let is_chosen = fix == Fix::In || (fix == Fix::Free && sign > 0.0);
            self.set_level(column, f64::from(is_chosen));
            self.reduced[column] = sign * length;
            self.can_enter[column] = fix == Fix::Free;
        }

        // A row that both leaves and enters has only moved to another segment.
        if leaving.variable != entering {
            self.exchange(test, leaving.variable, entering, sign);
        }
        for moving in &test.rows {
            let segment = if entering == Variable::Row(moving.row) {
                moving.next_segment()
            } else {
                moving.edge
            };
            self.set_segment(moving.row, segment);
        }

        self.restore_touched_rows(test, leaving.variable);
    }

    /// Updates the kernel. A row that leaves makes it grow, and one that enters makes it shrink.
    fn exchange(&mut self, test: &RatioTest, leaving: Variable, entering: Variable, sign: f64) {
        let position = match leaving {
            Variable::Column(column) => self.kernel.positions[column] as usize,
            Variable::Row(row) => {
                let moving_rows = test.rows.iter();
                let responses = moving_rows.map(|moving| (moving.row, -sign * moving.rate));
                self.kernel.grow(row, responses)
            }
        };

        match entering {
            Variable::Column(column) => {
                self.kernel.solve(self.model.by_column.get(column));
                self.kernel.eliminate(position);
                self.kernel.assign(position, column);
                self.can_enter[column] = false;
            }
            Variable::Row(row) => {
                self.kernel.solve(&[(row as u32, 1.0)]);
                self.kernel.eliminate(position);
                self.kernel.shrink(position, row);
            }
        }
    }

    /// Moves the basic columns so that every tight row is on its edge.
    pub(super) fn restore_all_tight_rows(&mut self) {
        self.residuals.clear();
        self.residuals
            .extend(self.kernel.rows.iter().map(|&row| (row, 0.0)));
        self.restore_listed_rows();
    }

    /// The same after a pivot, when only the rows that it touched can be off their edges.
    fn restore_touched_rows(&mut self, test: &RatioTest, leaving: Variable) {
        if LISTING_COST * (test.rows.len() + test.flipped.len()) > self.kernel.len() {
            self.restore_all_tight_rows();
            return;
        }

        let by_column = &self.model.by_column;
        self.residuals.clear();
        for &column in &test.flipped {
            self.residuals.extend(by_column.get(column as usize));
        }
        if let Variable::Column(column) = leaving {
            self.residuals.extend(by_column.get(column));
        }
        self.residuals
            .extend(test.rows.iter().map(|moving| (moving.row as u32, 0.0)));

        self.residuals.sort_unstable_by_key(|&(row, _)| row);
        self.residuals.dedup_by_key(|&mut (row, _)| row);
        self.restore_listed_rows();
    }

    /// Brings the tight rows in `residuals` to their edges. The amounts there are overwritten.
    fn restore_listed_rows(&mut self) {
        self.residuals.retain_mut(|(row, residual)| {
            *residual = self.highs[*row as usize] - self.activities[*row as usize];
            residual.abs() > RESIDUAL_TOLERANCE
        });

        self.kernel.solve(&self.residuals);
        for index in 0..self.kernel.solution.len() {
            let (position, change) = self.kernel.solution[index];
            let column = self.kernel.columns[position as usize] as usize;
            self.set_level(column, self.levels[column] + change);
        }
    }
}
