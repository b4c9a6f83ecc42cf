//! One line search of the dual simplex method: move the prices for as long as the bound falls.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::inverse::NOISE;
use super::kernel::NOWHERE;
use super::simplex::{Simplex, TOLERANCE};
use super::sums::Sums;

/// A step ends early after this many segments: a deep market has up to a billion.
const MOST_SEGMENTS: usize = 1024;

/// A column's level or a row's activity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Column(usize),
    Row(usize),
}

/// A row whose price moves.
#[derive(Clone, Copy, Debug)]
pub struct Moving {
    pub row: usize,
    pub rate: f64,
    /// The edge on which the row stands, so far along the line.
    pub edge: i64,
}

impl Moving {
    /// The segment that it comes to next.
    pub fn ahead(&self) -> i64 {
        self.edge + i64::from(self.rate > 0.0)
    }

    /// How far along the line its price is that of the segment ahead.
    fn distance(&self, lp: &Simplex) -> f64 {
        (lp.price_of(self.row, self.ahead()) - lp.prices[self.row]) / self.rate
    }

    /// How much less steeply the bound falls once the row has crossed that segment.
    fn flattening(&self, lp: &Simplex) -> f64 {
        self.rate.abs()
            * (lp.edge_of(self.row, self.ahead()) - lp.edge_of(self.row, self.ahead() - 1))
    }
}

/// A direction for the prices, and what changes along it.
#[derive(Debug, Default)]
pub struct Line {
    pub rows: Vec<Moving>,
    /// How fast the reduced profit of each free column outside the basis falls.
    pub columns: Vec<(u32, f64)>,
    /// The columns whose reduced profit changed sign.
    pub flipped: Vec<u32>,
    /// How many breakpoints the search came to.
    pub passed: usize,
    by_slot: Sums,
    /// All zero between searches.
    by_column: Vec<f64>,
    /// Each packs a distance, a rate (the larger first, for a steady pivot) and an index into `columns`, then `rows`.
    breakpoints: Vec<Reverse<u128>>,
}

/// Where a line search ends.
pub struct Step {
    pub length: f64,
    /// How far the bound has fallen.
    pub fall: f64,
    /// What turns the bound upwards again. Without one the node holds no block.
    pub entering: Option<Variable>,
    /// How fast the bound was falling last.
    pub slope: f64,
}

fn breakpoint(distance: f64, rate: f64, index: usize) -> Reverse<u128> {
    let distance = if distance > 0.0 {
        distance.to_bits()
    } else {
        0
    };
    Reverse(
        u128::from(distance) << 64
            | u128::from(!(rate.abs() as f32).to_bits()) << 32
            | index as u128,
    )
}

impl Line {
    /// The direction that pushes `leaving` down (`sign` 1) or up (-1) and keeps the other basic columns at no profit.
    pub fn aim(&mut self, lp: &Simplex, leaving: Variable, sign: f64) {
        let kernel = &lp.kernel;

        self.rows.clear();
        match leaving {
            Variable::Column(column) => {
                kernel
                    .inverse
                    .add_line(kernel.places[column] as usize, -sign, &mut self.by_slot)
            }
            Variable::Row(row) => {
                for &(column, value) in lp.model.by_row.get(row) {
                    let place = kernel.places[column as usize];
                    if place != NOWHERE {
                        kernel
                            .inverse
                            .add_line(place as usize, -sign * value, &mut self.by_slot);
                    }
                }
                self.rows.push(Moving {
                    row,
                    rate: sign,
                    edge: lp.steps[row] - i64::from(sign < 0.0),
                });
            }
        }
        self.by_slot.drain(NOISE, |slot, rate| {
            let row = kernel.rows[slot as usize] as usize;
            self.rows.push(Moving {
                row,
                rate,
                edge: lp.steps[row],
            });
        });
        self.gather(lp);
    }

    fn gather(&mut self, lp: &Simplex) {
        self.by_column.resize(lp.model.len(), 0.0);
        let mut touched = 0;
        for moving in &self.rows {
            let entries = lp.model.by_row.get(moving.row);
            entries.iter().for_each(|&(column, value)| {
                self.by_column[column as usize] += moving.rate * value
            });
            touched += entries.len();
        }
        self.columns
            .resize(touched.min(lp.model.len()) + 1, (0, 0.0));
        let mut kept = 0;
        let mut take = |column: u32| {
            let rate = std::mem::take(&mut self.by_column[column as usize]);
            self.columns[kept] = (column, rate);
            kept += usize::from(lp.movable[column as usize] & (rate.abs() > NOISE));
        };
        if touched > lp.model.len() {
            (0..lp.model.len() as u32).for_each(take);
        } else {
            self.rows
                .iter()
                .flat_map(|moving| lp.model.by_row.get(moving.row))
                .for_each(|&(column, _)| take(column));
        }
        self.columns.truncate(kept);
    }

    /// Walks along the line, on which the bound starts to fall at `slope`.
    pub fn search(&mut self, lp: &Simplex, slope: f64) -> Step {
        let first_row = self.columns.len();
        let mut breakpoints = std::mem::take(&mut self.breakpoints);
        breakpoints.clear();
        // The search cannot pass a breakpoint that flattens the whole slope, so those beyond it need no sorting.
        let mut horizon = f64::MAX;
        for (index, moving) in self.rows.iter().enumerate() {
            let distance = moving.distance(lp);
            if distance <= horizon {
                breakpoints.push(breakpoint(distance, moving.rate, first_row + index));
                horizon = if moving.flattening(lp) >= slope {
                    distance.max(0.0)
                } else {
                    horizon
                };
            }
        }
        for (index, &(column, rate)) in self.columns.iter().enumerate() {
            let (reduced, pace) = (lp.reduced[column as usize], rate.abs());
            if (reduced.abs() <= horizon * pace)
                & ((lp.levels[column as usize] > 0.5) == (rate > 0.0))
            {
                breakpoints.push(breakpoint(reduced / rate, rate, index));
                horizon = if pace >= slope {
                    reduced.abs() / pace
                } else {
                    horizon
                };
            }
        }
        let mut heap = BinaryHeap::from(breakpoints);
        let mut step = Step {
            length: 0.0,
            fall: 0.0,
            entering: None,
            slope,
        };
        self.flipped.clear();
        self.passed = 0;
        while let Some(Reverse(key)) = heap.pop() {
            let (distance, index) = (f64::from_bits((key >> 64) as u64), key as u32 as usize);
            step.fall += step.slope * (distance - step.length);
            step.length = distance;
            let (variable, flattening) = match self.columns.get(index) {
                Some(&(column, rate)) => (Variable::Column(column as usize), rate.abs()),
                None => {
                    let moving = &self.rows[index - first_row];
                    (Variable::Row(moving.row), moving.flattening(lp))
                }
            };
            self.passed += 1;
            if step.slope - flattening <= TOLERANCE / 2.0 || self.passed > first_row + MOST_SEGMENTS
            {
                step.entering = Some(variable);
                break;
            }
            step.slope -= flattening;
            if let Variable::Column(column) = variable {
                self.flipped.push(column as u32);
            } else {
                let moving = &mut self.rows[index - first_row];
                moving.edge += moving.rate.signum() as i64;
                let distance = moving.distance(lp);
                heap.extend(
                    (distance <= horizon).then(|| breakpoint(distance, moving.rate, index)),
                );
            }
        }
        self.breakpoints = heap.into_vec();
        step
    }
}
