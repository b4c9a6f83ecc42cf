//! The bound-flipping ratio test, also called the long-step rule.
//!
//! The leaving variable gives the prices a direction in which the bound falls. Along it the bound
//! is convex and piecewise linear. It has a breakpoint wherever a column's reduced profit changes
//! sign, and wherever a row's price reaches that of its next segment. The test passes breakpoints
//! for as long as the bound still falls, and the variable at which it stops enters the basis.
//!
//! So one iteration can flip thousands of columns, and a knapsack with one limit needs only one.
//! The cost is a pass over the rows whose price moves, and a heap operation for each breakpoint.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::accumulator::SparseAccumulator;
use super::inverse::DROP_TOLERANCE;
use super::kernel::NO_INDEX;
use super::{FEASIBILITY_TOLERANCE, Simplex, Variable};

/// A step ends early after this many segments: a deep market has up to a billion.
const MOST_SEGMENTS: usize = 1024;

/// A row whose price moves.
#[derive(Clone, Copy, Debug)]
pub struct MovingRow {
    pub row: usize,
    /// How fast its price rises along the direction.
    pub rate: f64,
    /// The edge on which the row stands, after the breakpoints passed so far.
    pub edge: i64,
}

impl MovingRow {
    /// The segment that it comes to next.
    pub fn next_segment(&self) -> i64 {
        self.edge + i64::from(self.rate > 0.0)
    }

    /// The length of step at which its price is that of the next segment.
    fn distance(&self, lp: &Simplex) -> f64 {
        (lp.price_of(self.row, self.next_segment()) - lp.prices[self.row]) / self.rate
    }

    /// How much less steeply the bound falls once the row has crossed that segment.
    fn flattening(&self, lp: &Simplex) -> f64 {
        let segment = self.next_segment();
        let width = lp.edge_of(self.row, segment) - lp.edge_of(self.row, segment - 1);
        self.rate.abs() * width
    }
}

/// A point where the slope of the bound changes, packed so that one comparison orders two.
///
/// From the top, it holds the distance, the rate with its bits inverted, and an index. So the
/// nearest comes first, and among equals the one with the largest rate, which makes a stable pivot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Breakpoint(u128);

impl Breakpoint {
    /// `index` counts through the test's columns, and on through its rows.
    fn new(distance: f64, rate: f64, index: usize) -> Self {
        // Floats that are not negative have the order of their bits.
        let distance = if distance > 0.0 {
            distance.to_bits()
        } else {
            0
        };
        let rate = !(rate.abs() as f32).to_bits();
        Self((u128::from(distance) << 64) | (u128::from(rate) << 32) | index as u128)
    }

    fn distance(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

/// A direction for the prices, and what changed along it in the last run.
#[derive(Debug, Default)]
pub struct RatioTest {
    pub rows: Vec<MovingRow>,
    /// The pivot row: the columns that can enter, and how fast the reduced profit of each falls.
    pub columns: Vec<(u32, f64)>,
    /// The columns whose reduced profit changed sign.
    pub flipped: Vec<u32>,
    pub breakpoints_reached: usize,
    by_slot: SparseAccumulator,
    /// All zero between runs.
    by_column: Vec<f64>,
    /// Kept for its allocation.
    breakpoints: Vec<Reverse<Breakpoint>>,
}

/// Where a ratio test ends.
pub struct DualStep {
    pub length: f64,
    /// How far the bound has fallen.
    pub fall: f64,
    /// What turns the bound upwards again. Without one it falls for ever, and the node is empty.
    pub entering: Option<Variable>,
    /// How fast the bound was falling last.
    pub slope: f64,
}

impl RatioTest {
    /// Finds the step for a variable that is `excess` above its range, or below it if negative.
    pub fn run(&mut self, lp: &Simplex, leaving: Variable, excess: f64) -> DualStep {
        self.find_direction(lp, leaving, excess.signum());
        self.find_pivot_row(lp);
        self.walk(lp, excess.abs())
    }

    /// Fills `rows` with the direction that pushes `leaving` down (`sign` 1) or up (-1), and keeps
    /// the reduced profits of the other basic columns at 0.
    fn find_direction(&mut self, lp: &Simplex, leaving: Variable, sign: f64) {
        let kernel = &lp.kernel;
        let inverse = &kernel.inverse;

        self.rows.clear();
        match leaving {
            Variable::Column(column) => {
                inverse.add_line(kernel.positions[column] as usize, -sign, &mut self.by_slot);
            }
            Variable::Row(row) => {
                for &(column, entry) in lp.model.by_row.get(row) {
                    let position = kernel.positions[column as usize];
                    if position != NO_INDEX {
                        inverse.add_line(position as usize, -sign * entry, &mut self.by_slot);
                    }
                }
                // The row itself becomes tight, on the end of its segment that it has passed.
                self.rows.push(MovingRow {
                    row,
                    rate: sign,
                    edge: lp.segments[row] - i64::from(sign < 0.0),
                });
            }
        }

        self.by_slot.drain(DROP_TOLERANCE, |slot, rate| {
            let row = kernel.rows[slot as usize] as usize;
            self.rows.push(MovingRow {
                row,
                rate,
                edge: lp.segments[row],
            });
        });
    }

    /// Fills `columns` from `rows`.
    fn find_pivot_row(&mut self, lp: &Simplex) {
        let column_count = lp.model.column_count();
        self.by_column.resize(column_count, 0.0);
        let mut touched = 0;
        for moving in &self.rows {
            let entries = lp.model.by_row.get(moving.row);
            for &(column, entry) in entries {
                self.by_column[column as usize] += moving.rate * entry;
            }
            touched += entries.len();
        }

        // Each column is written, and kept only by moving past it, since a branch here would be
        // mispredicted often. That needs one spare entry.
        self.columns.resize(touched.min(column_count) + 1, (0, 0.0));
        let mut kept = 0;
        let mut collect = |column: u32| {
            let rate = std::mem::take(&mut self.by_column[column as usize]);
            self.columns[kept] = (column, rate);
            kept += usize::from(lp.can_enter[column as usize] & (rate.abs() > DROP_TOLERANCE));
        };
        if touched > column_count {
            for column in 0..column_count as u32 {
                collect(column);
            }
        } else {
            for moving in &self.rows {
                for &(column, _) in lp.model.by_row.get(moving.row) {
                    collect(column);
                }
            }
        }
        self.columns.truncate(kept);
    }

    /// Fills `breakpoints` with at least those that a walk can reach, and returns a distance that
    /// it cannot pass. No walk gets past a breakpoint that flattens the whole `slope` by itself.
    fn list_breakpoints(
        &self,
        lp: &Simplex,
        slope: f64,
        breakpoints: &mut Vec<Reverse<Breakpoint>>,
    ) -> f64 {
        breakpoints.clear();
        let mut horizon = f64::MAX;

        for (index, moving) in (self.columns.len()..).zip(&self.rows) {
            let distance = moving.distance(lp);
            if distance <= horizon {
                breakpoints.push(Reverse(Breakpoint::new(distance, moving.rate, index)));
                if moving.flattening(lp) >= slope {
                    horizon = distance.max(0.0);
                }
            }
        }

        for (index, &(column, rate)) in self.columns.iter().enumerate() {
            let reduced = lp.reduced[column as usize];
            let speed = rate.abs();
            let is_near = reduced.abs() <= horizon * speed;
            let heads_for_zero = (lp.levels[column as usize] > 0.5) == (rate > 0.0);
            if is_near & heads_for_zero {
                breakpoints.push(Reverse(Breakpoint::new(reduced / rate, rate, index)));
                if speed >= slope {
                    horizon = reduced.abs() / speed;
                }
            }
        }
        horizon
    }

    /// Passes breakpoints, the nearest first, until the bound stops falling. It starts at `slope`.
    fn walk(&mut self, lp: &Simplex, slope: f64) -> DualStep {
        let mut breakpoints = std::mem::take(&mut self.breakpoints);
        let horizon = self.list_breakpoints(lp, slope, &mut breakpoints);
        let mut heap = BinaryHeap::from(breakpoints);

        let first_row = self.columns.len();
        let mut step = DualStep {
            length: 0.0,
            fall: 0.0,
            entering: None,
            slope,
        };
        self.flipped.clear();
        self.breakpoints_reached = 0;

        while let Some(Reverse(breakpoint)) = heap.pop() {
            step.fall += step.slope * (breakpoint.distance() - step.length);
            step.length = breakpoint.distance();
            self.breakpoints_reached += 1;

            let index = breakpoint.index();
            let (variable, flattening) = match self.columns.get(index) {
                Some(&(column, rate)) => (Variable::Column(column as usize), rate.abs()),
                None => {
                    let moving = &self.rows[index - first_row];
                    (Variable::Row(moving.row), moving.flattening(lp))
                }
            };
            let stops_falling = step.slope - flattening <= FEASIBILITY_TOLERANCE / 2.0;
            if stops_falling || self.breakpoints_reached > first_row + MOST_SEGMENTS {
                step.entering = Some(variable);
                break;
            }

            step.slope -= flattening;
            if let Variable::Column(column) = variable {
                self.flipped.push(column as u32);
            } else {
                // The row crosses a segment, and has another breakpoint at the one after.
                let moving = &mut self.rows[index - first_row];
                moving.edge += moving.rate.signum() as i64;
                let distance = moving.distance(lp);
                if distance <= horizon {
                    heap.push(Reverse(Breakpoint::new(distance, moving.rate, index)));
                }
            }
        }

        self.breakpoints = heap.into_vec();
        step
    }
}
