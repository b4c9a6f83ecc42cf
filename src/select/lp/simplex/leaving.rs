//! Chooses the variable that leaves the basis: one that is outside its range.
//!
//! The rule is the largest infeasibility, with multiple pricing for the *local* ones: broken
//! relations, and basic columns with a sparse line in the inverse. A pivot on one of those touches
//! few columns, and costs far less than a search of all rows. So one search shortlists several.

use super::{FEASIBILITY_TOLERANCE, Simplex, Variable};
use crate::select::lp::Fix;

/// Once the dense lines of the inverse hold this many entries (64 MB), no further row is made
/// tight. That loosens the bound, and keeps memory bounded.
const MOST_DENSE_ENTRIES: usize = 8_000_000;
/// A local infeasibility counts at least this many times more than another, being cheap to repair.
const LOCAL_WEIGHT: f64 = 10.0;
/// In a large model that weight is the number of rows divided by this.
const ROWS_PER_WEIGHT: usize = 4 * ROWS_PER_PIVOT;
/// Searching this many rows costs about as much as one local pivot.
const ROWS_PER_PIVOT: usize = 64;
/// Relations are many and seldom broken, so they are checked this many at a time, without a branch.
const RELATIONS_PER_CHUNK: usize = 32;

/// A basic column or a slack row that is outside its range.
#[derive(Clone, Copy)]
pub struct Infeasibility {
    pub variable: Variable,
    /// How far above its range it is, or below if negative.
    pub excess: f64,
}

#[derive(Default)]
pub struct LeavingChooser {
    /// The local infeasibilities that the last search found, the largest last.
    shortlist: Vec<Infeasibility>,
}

impl LeavingChooser {
    /// `None` if the basis is optimal, or as near as the memory allows.
    pub fn next(&mut self, lp: &Simplex) -> Option<Infeasibility> {
        if lp.kernel.inverse.dense_entries() >= MOST_DENSE_ENTRIES {
            self.shortlist.clear();
            return worst_basic_column(lp);
        }

        // The pivots since the last search may have repaired some of these.
        while let Some(Infeasibility { variable, .. }) = self.shortlist.pop() {
            let excess = excess(lp, variable);
            if excess != 0.0 {
                return Some(Infeasibility { variable, excess });
            }
        }
        self.search(lp)
    }

    /// Looks at every variable, and refills the shortlist.
    fn search(&mut self, lp: &Simplex) -> Option<Infeasibility> {
        let mut worst = WorstSoFar::default();
        for (position, &column) in lp.kernel.columns.iter().enumerate() {
            let variable = Variable::Column(column as usize);
            let excess = excess(lp, variable);
            if excess != 0.0 && lp.kernel.inverse.is_sparse(position) {
                self.shortlist.push(Infeasibility { variable, excess });
            } else {
                worst.consider(variable, excess);
            }
        }
        for variable in (0..lp.model.first_relation).map(Variable::Row) {
            worst.consider(variable, excess(lp, variable));
        }

        let rows = lp.model.rows.len();
        let weight = LOCAL_WEIGHT.max((rows / ROWS_PER_WEIGHT) as f64);
        let threshold = worst.magnitude / weight;
        self.shortlist
            .retain(|local| local.excess.abs() > threshold);
        self.list_broken_relations(lp, threshold.max(FEASIBILITY_TOLERANCE));

        self.shortlist
            .sort_unstable_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()));
        let wanted = (rows / ROWS_PER_PIVOT).max(1);
        let unwanted = self.shortlist.len().saturating_sub(wanted);
        self.shortlist.drain(..unwanted);
        self.shortlist.pop().or(worst.infeasibility)
    }

    /// Shortlists the slack relations that are broken by more than `threshold`.
    fn list_broken_relations(&mut self, lp: &Simplex, threshold: f64) {
        let first = lp.model.first_relation;
        let starts = (first..).step_by(RELATIONS_PER_CHUNK);
        let activities = lp.activities[first..].chunks(RELATIONS_PER_CHUNK);
        let highs = lp.highs[first..].chunks(RELATIONS_PER_CHUNK);

        for (start, (activities, highs)) in starts.zip(activities.zip(highs)) {
            let mut is_any_broken = false;
            for (activity, high) in activities.iter().zip(highs) {
                is_any_broken |= activity - high > threshold;
            }
            if !is_any_broken {
                continue;
            }

            for row in start..start + highs.len() {
                let excess = lp.activities[row] - lp.highs[row];
                if excess > threshold && lp.kernel.is_slack(row) {
                    let variable = Variable::Row(row);
                    self.shortlist.push(Infeasibility { variable, excess });
                }
            }
        }
    }
}

/// The first of the largest infeasibilities that it has been shown.
#[derive(Default)]
struct WorstSoFar {
    infeasibility: Option<Infeasibility>,
    magnitude: f64,
}

impl WorstSoFar {
    fn consider(&mut self, variable: Variable, excess: f64) {
        if excess.abs() > self.magnitude {
            self.infeasibility = Some(Infeasibility { variable, excess });
            self.magnitude = excess.abs();
        }
    }
}

/// The choice that never makes the kernel grow.
fn worst_basic_column(lp: &Simplex) -> Option<Infeasibility> {
    let mut worst = WorstSoFar::default();
    for &column in &lp.kernel.columns {
        let variable = Variable::Column(column as usize);
        worst.consider(variable, excess(lp, variable));
    }
    worst.infeasibility
}

/// How far a basic column or a slack row is above its range, or below if negative; otherwise 0.
fn excess(lp: &Simplex, variable: Variable) -> f64 {
    match variable {
        Variable::Column(column) if lp.kernel.is_basic(column) => {
            let fix = lp.node.fixes[column];
            let low = f64::from(fix == Fix::In);
            let high = f64::from(fix != Fix::Out);
            distance_outside(lp.levels[column], low, high)
        }
        Variable::Row(row) if lp.kernel.is_slack(row) => {
            distance_outside(lp.activities[row], lp.lows[row], lp.highs[row])
        }
        _ => 0.0,
    }
}

fn distance_outside(value: f64, low: f64, high: f64) -> f64 {
    let above = value - high;
    let below = low - value;
    if above > FEASIBILITY_TOLERANCE || below > FEASIBILITY_TOLERANCE {
        above.max(below).copysign(above)
    } else {
        0.0
    }
}
