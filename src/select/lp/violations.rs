//! Chooses what the next pivot repairs.

use super::kernel::NOWHERE;
use super::model::Fix;
use super::ratio::Variable;
use super::simplex::{Simplex, TOLERANCE};

/// With this many entries in the full lines of the inverse, further rows are ignored. That loosens the bound and
/// keeps memory bounded.
const MOST_BULK: usize = 8_000_000;
/// A local violation counts so much more than others, and more among many rows: its pivot touches few columns.
const LOCAL_WEIGHT: f64 = 10.0;
/// A search of this many rows pays for itself with one pivot.
const ROWS_PER_PIVOT: usize = 64;
/// Relations are many and seldom broken, so they are checked a run at a time.
const RUN: usize = 32;

/// One search for violations serves many pivots where they are local: broken relations, and the columns that only
/// relations hold in the basis.
#[derive(Default)]
pub struct Violations {
    local: Vec<(Variable, f64)>,
}

impl Violations {
    /// A variable outside its range, and how far above it (below, if negative).
    pub fn next(&mut self, lp: &Simplex) -> Option<(Variable, f64)> {
        let may_grow = lp.kernel.inverse.bulk() < MOST_BULK;
        while let Some((variable, _)) = self.local.pop().filter(|_| may_grow) {
            let excess = excess(lp, variable);
            if excess != 0.0 {
                return Some((variable, excess));
            }
        }
        self.local.clear();
        let (first, mut worst, mut most) = (lp.model.first_relation, None, 0.0);
        let columns = lp
            .kernel
            .columns
            .iter()
            .map(|&column| Variable::Column(column as usize));
        for (place, variable) in columns
            .chain((0..if may_grow { first } else { 0 }).map(Variable::Row))
            .enumerate()
        {
            let excess = excess(lp, variable);
            if excess != 0.0
                && may_grow
                && place < lp.kernel.len()
                && lp.kernel.inverse.is_listed(place)
            {
                self.local.push((variable, excess));
            } else if excess.abs() > most {
                (worst, most) = (Some((variable, excess)), excess.abs());
            }
        }
        let floor = most / LOCAL_WEIGHT.max((lp.model.rows.len() / (4 * ROWS_PER_PIVOT)) as f64);
        self.local.retain(|&(_, excess)| excess.abs() > floor);
        if may_grow {
            self.find_broken_relations(lp, floor.max(TOLERANCE));
        }
        self.local
            .sort_unstable_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let batch = (lp.model.rows.len() / ROWS_PER_PIVOT).max(1);
        self.local.drain(..self.local.len().saturating_sub(batch));
        self.local.pop().or(worst)
    }

    fn find_broken_relations(&mut self, lp: &Simplex, floor: f64) {
        let first = lp.model.first_relation;
        let runs = lp.activities[first..]
            .chunks(RUN)
            .zip(lp.highs[first..].chunks(RUN));
        for (start, (activities, highs)) in (first..).step_by(RUN).zip(runs) {
            if activities
                .iter()
                .zip(highs)
                .fold(false, |any, (activity, high)| {
                    any | (activity - high > floor)
                })
            {
                let rows = (start..start + highs.len())
                    .map(|row| (row, lp.activities[row] - lp.highs[row]));
                let broken =
                    rows.filter(|&(row, excess)| excess > floor && lp.kernel.slots[row] == NOWHERE);
                self.local
                    .extend(broken.map(|(row, excess)| (Variable::Row(row), excess)));
            }
        }
    }
}

/// How far a basic column or a slack row is above its range, or below if negative; otherwise 0.
fn excess(lp: &Simplex, variable: Variable) -> f64 {
    let (value, low, high) = match variable {
        Variable::Column(column) if lp.kernel.places[column] != NOWHERE => {
            let fix = lp.node.fixes[column];
            (
                lp.levels[column],
                f64::from(fix == Fix::In),
                f64::from(fix != Fix::Out),
            )
        }
        Variable::Row(row) if lp.kernel.slots[row] == NOWHERE => {
            (lp.activities[row], lp.lows[row], lp.highs[row])
        }
        _ => return 0.0,
    };
    let (above, below) = (value - high, low - value);
    if above > TOLERANCE || below > TOLERANCE {
        above.max(below).copysign(above)
    } else {
        0.0
    }
}
