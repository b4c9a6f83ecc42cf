//! A dual simplex method for bounded variables, which looks for the prices with the lowest bound.
//!
//! Every column lies between 0 and 1, so any basis is dual feasible once each column outside it
//! stands at the end that its reduced profit prefers. There is no first phase, any basis can start
//! any node, and the prices give a true bound whenever the method is stopped.
//!
//! A row is *tight* if it is held on one of its edges, and otherwise *slack*. There are as many
//! tight rows as basic columns. One iteration has three steps:
//!
//! 1. [`leaving`] picks a basic column or a slack row that is outside its range.
//! 2. [`ratio_test`] moves the prices for as long as the bound falls, and names what enters.
//! 3. [`pivot`] makes that exchange in the [`kernel`] of the basis, and updates the levels.
//!
//! An iteration costs a pass over the rows whose price moves, and an update of the kernel's
//! inverse. That update is quadratic in the number of tight rows at worst, and usually far less.
//!
//! Nothing here is trusted, so its tolerances affect only speed and how tight the bound is.

mod accumulator;
mod basis;
mod inverse;
mod kernel;
mod leaving;
mod pivot;
mod ratio_test;

pub use basis::Basis;
use kernel::Kernel;
use leaving::LeavingChooser;
use ratio_test::{DualStep, RatioTest};

use super::model::LpModel;
use super::node::{BranchNode, Fix};
use super::row::RowKind;
use crate::select::clock::Clock;

/// How far a level or an activity may stray from its range.
const FEASIBILITY_TOLERANCE: f64 = 1e-7;
/// A value this near a whole number counts as whole.
pub const INTEGRALITY_TOLERANCE: f64 = 1e-6;
/// A reduced profit below this share of the largest profit or price counts as 0.
const OPTIMALITY_TOLERANCE: f64 = 1e-10;
/// A basis has drifted once a basic column's reduced profit is this many times that tolerance.
const PROFIT_DRIFT: f64 = 100.0;
/// A basis has also drifted once a tight row stays this far from its edge.
const ACTIVITY_DRIFT: f64 = 1e-6;

/// Work is counted in multiplications, roughly, so that it ends a solve alike on every machine.
const MOST_WORK: usize = 4_000_000_000;
const WORK_BETWEEN_CLOCK_CHECKS: usize = 200_000;
/// One solve makes at most this many pivots, and some more for each row. That also ends any cycle.
const MOST_PIVOTS: usize = 100;
const MOST_PIVOTS_PER_ROW: usize = 20;
/// The inverse is never refactored. After this many pivots, and some more for each row, the next
/// solve starts from the slack basis.
const BASIS_LIFE: usize = 20_000;
const BASIS_LIFE_PER_ROW: usize = 4;

/// A column's level or a row's activity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Column(usize),
    Row(usize),
}

/// A free column or a count whose value is not whole, and so can be branched on.
#[derive(Clone, Copy)]
pub struct Fractional {
    pub variable: Variable,
    pub value: f64,
}

/// A number for each way in which a fractional variable can be rounded.
#[derive(Clone, Copy, Default)]
pub struct DownUp {
    pub down: f64,
    pub up: f64,
}

impl Fractional {
    /// How far the value is from the whole numbers on either side.
    pub fn distances(self) -> DownUp {
        DownUp {
            down: self.value.fract(),
            up: 1.0 - self.value.fract(),
        }
    }
}

/// The state of the method on one model. It carries over from one node to the next.
pub struct Simplex<'a> {
    pub model: &'a LpModel,
    /// By column: how much of it is chosen.
    pub levels: Vec<f64>,
    /// By row.
    pub prices: Vec<f64>,
    /// By row.
    pub activities: Vec<f64>,
    kernel: Kernel,
    /// By column: its reduced profit.
    reduced: Vec<f64>,
    /// By column: whether it is free and outside the basis.
    can_enter: Vec<bool>,
    /// By row: the number of a slack row's segment, or of the edge at its upper end if it is tight.
    segments: Vec<i64>,
    /// By row: the lower end of a slack row's segment.
    lows: Vec<f64>,
    /// By row: the upper end of a slack row's segment, or the edge of a tight one.
    highs: Vec<f64>,
    node: BranchNode,
    /// Kept for its buffers.
    ratio_test: RatioTest,
    /// Scratch space: rows, and how far each is from its edge.
    residuals: Vec<(u32, f64)>,
    /// The pivots since this state was made.
    age: usize,
    /// Prices far along a dual ray, if the last node seemed to hold no point.
    ray_prices: Option<Vec<f64>>,
}

impl<'a> Simplex<'a> {
    /// Starts from the slack basis. `token_prices` are guesses, and may be missing.
    pub fn new(model: &'a LpModel, token_prices: &[f64]) -> Self {
        Self::from_basis(model, Basis::slack(model, token_prices))
    }

    /// Starts from a basis of this model.
    pub fn from_basis(model: &'a LpModel, basis: Basis) -> Self {
        let rows = model.rows.len();
        let columns = model.column_count();
        let mut lp = Self {
            model,
            levels: vec![0.0; columns],
            prices: basis.prices,
            activities: vec![0.0; rows],
            kernel: basis.kernel,
            reduced: Vec::new(),
            can_enter: vec![false; columns],
            segments: basis.segments,
            lows: vec![0.0; rows],
            highs: vec![0.0; rows],
            node: model.root.clone(),
            ratio_test: RatioTest::default(),
            residuals: Vec::new(),
            age: 0,
            ray_prices: None,
        };
        for row in 0..rows {
            lp.set_segment(row, lp.segments[row]);
        }
        lp
    }

    pub fn into_basis(self) -> Basis {
        Basis {
            kernel: self.kernel,
            segments: self.segments,
            prices: self.prices,
        }
    }

    /// By row: the prices with the lowest bound that the last solve found.
    pub fn bounding_prices(&self) -> &[f64] {
        self.ray_prices.as_deref().unwrap_or(&self.prices)
    }

    /// Writes what one unit of each token fetches at the current prices over `by_token`.
    pub fn write_token_prices(&self, by_token: &mut [f64]) {
        for (row, price) in self.model.rows.iter().zip(&self.prices) {
            if let RowKind::Token(token, _) = row.kind {
                by_token[token] = (-price).max(0.0) * row.scale;
            }
        }
    }

    /// The counts, then the free columns, that are within their ranges and not whole.
    pub fn fractional(&self) -> Vec<Fractional> {
        let mut fractional = Vec::new();
        let mut consider = |variable: Variable, value: f64| {
            if (INTEGRALITY_TOLERANCE..1.0 - INTEGRALITY_TOLERANCE).contains(&value.fract()) {
                fractional.push(Fractional { variable, value });
            }
        };

        for row in 0..self.model.count_rows() {
            let range = self.node.ranges[row];
            let activity = self.activities[row];
            if self.kernel.is_slack(row) && (range.low..range.high).contains(&activity) {
                consider(Variable::Row(row), activity);
            }
        }
        for &column in &self.kernel.columns {
            let column = column as usize;
            let level = self.levels[column];
            if self.node.is_free(column) && (0.0..1.0).contains(&level) {
                consider(Variable::Column(column), level);
            }
        }
        fractional
    }

    /// Strong branching, cut to one iteration: how far the first pivot would lower the bound if a
    /// variable were rounded each way. It costs two ratio tests, and leaves the basis as it is.
    pub fn probe(&mut self, fractional: Fractional) -> DownUp {
        let mut test = std::mem::take(&mut self.ratio_test);
        let mut fall_for = |excess: f64| {
            let step = test.run(self, fractional.variable, excess);
            match step.entering {
                Some(_) => step.fall,
                None => f64::INFINITY,
            }
        };

        let distances = fractional.distances();
        let falls = DownUp {
            down: fall_for(distances.down),
            up: fall_for(-distances.up),
        };
        self.ratio_test = test;
        falls
    }

    /// Looks for the best prices of a node, starting from the last ones. It may stop short of them,
    /// when the time or its own allowance of work runs out.
    pub fn solve(&mut self, node: &BranchNode, clock: Clock) {
        let rows = self.model.rows.len();
        self.ray_prices = None;
        let is_accurate = self.load(node);
        if !is_accurate || self.age > BASIS_LIFE + BASIS_LIFE_PER_ROW * rows {
            self.restart(node);
        }

        let mut test = std::mem::take(&mut self.ratio_test);
        let mut chooser = LeavingChooser::default();
        let mut work = 0;
        let mut next_check = WORK_BETWEEN_CLOCK_CHECKS;
        for _ in 0..MOST_PIVOTS + MOST_PIVOTS_PER_ROW * rows {
            let Some(leaving) = chooser.next(self) else {
                break;
            };
            let step = test.run(self, leaving.variable, leaving.excess);
            let Some(entering) = step.entering else {
                self.ray_prices = Some(self.far_along_ray(&test, &step));
                break;
            };
            self.pivot(&test, leaving, entering, step.length);

            work += self.work_of_iteration(&test);
            if work > next_check {
                next_check = work + WORK_BETWEEN_CLOCK_CHECKS;
                if work > MOST_WORK || clock.is_up() {
                    break;
                }
            }
        }
        self.ratio_test = test;
    }

    /// About how many multiplications the last iteration was worth.
    fn work_of_iteration(&self, test: &RatioTest) -> usize {
        let overhead = 256;
        let ratios = 8 * test.columns.len();
        let heap = 64 * test.breakpoints_reached;
        let update = (test.rows.len() + 8) * self.kernel.inverse.dense_lines();
        overhead + ratios + heap + update
    }

    /// Goes back to the slack basis, with each token on the tangent that it had reached.
    fn restart(&mut self, node: &BranchNode) {
        let mut basis = Basis::slack(self.model, &[]);
        for (row, segment) in basis.segments.iter_mut().enumerate() {
            if let RowKind::Token(..) = self.model.rows[row].kind {
                *segment = self.segments[row];
            }
        }
        *self = Self::from_basis(self.model, basis);
        self.load(node);
    }

    /// Takes on a node's decisions, and works out the reduced profits afresh. Returns false if that
    /// shows that the basis has drifted.
    fn load(&mut self, node: &BranchNode) -> bool {
        let model = self.model;
        self.node.fixes.copy_from_slice(&node.fixes);
        self.node.ranges = node.ranges;
        for row in 0..model.count_rows() {
            self.set_segment(row, self.segments[row]);
        }

        self.reduced.clone_from(&model.profits);
        for (row, &price) in self.prices.iter().enumerate() {
            if price != 0.0 {
                model.charge_row(row, price, &mut self.reduced);
            }
        }

        let amounts = model.profits.iter().chain(&self.prices);
        let largest = amounts.fold(1.0, |largest, amount| amount.abs().max(largest));
        let noise = OPTIMALITY_TOLERANCE * largest;
        let mut is_accurate = true;
        for column in 0..model.column_count() {
            let reduced = self.reduced[column];
            let is_basic = self.kernel.is_basic(column);
            self.can_enter[column] = !is_basic && node.is_free(column);
            match node.fixes[column] {
                _ if is_basic => is_accurate &= reduced.abs() <= PROFIT_DRIFT * noise,
                // Either end will do, and staying where it is saves pivots.
                Fix::Free if reduced.abs() <= noise => {}
                Fix::Free => self.set_level(column, f64::from(reduced > 0.0)),
                fix => self.set_level(column, f64::from(fix == Fix::In)),
            }
        }

        self.restore_all_tight_rows();
        let is_on_edge = |&row: &u32| {
            (self.highs[row as usize] - self.activities[row as usize]).abs() <= ACTIVITY_DRIFT
        };
        is_accurate && self.kernel.rows.iter().all(is_on_edge)
    }

    /// Prices so far along a ray that their bound is below anything that the model can earn.
    ///
    /// So a node that seems empty is pruned by its bound like any other, and a ray that rounding
    /// made up prunes nothing.
    fn far_along_ray(&self, test: &RatioTest, step: &DualStep) -> Vec<f64> {
        let profits = self.model.profits.iter().map(|profit| profit.abs());
        let priced_rows = self.model.rows.iter().zip(&self.prices);
        let charges = priced_rows.map(|(row, price)| price.abs() * row.norm);
        let magnitude: f64 = profits.chain(charges).sum();
        let length = step.length + 4.0 * (magnitude + 1.0) / step.slope;

        let mut prices = self.prices.clone();
        for moving in &test.rows {
            prices[moving.row] += length * moving.rate;
        }
        prices
    }

    /// The price of a row within one of its segments.
    fn price_of(&self, row: usize, segment: i64) -> f64 {
        match self.model.rows[row].kind {
            RowKind::Token(_, curve) => curve.price(segment),
            _ if segment == 0 => 0.0,
            _ => f64::INFINITY.copysign(segment as f64),
        }
    }

    /// The activity of a row on one of its edges.
    fn edge_of(&self, row: usize, edge: i64) -> f64 {
        match self.model.rows[row].kind {
            RowKind::Token(_, curve) => curve.edge(edge),
            RowKind::Count(_) if edge < 0 => self.node.ranges[row].low,
            RowKind::Count(_) => self.node.ranges[row].high,
            _ if edge < 0 => f64::NEG_INFINITY,
            _ => self.model.rows[row].high,
        }
    }

    /// Puts a slack row in a segment, or a tight one on the edge at that segment's upper end.
    fn set_segment(&mut self, row: usize, segment: i64) {
        self.segments[row] = segment;
        self.highs[row] = self.edge_of(row, segment);
        if self.kernel.is_slack(row) {
            self.lows[row] = self.edge_of(row, segment - 1);
            self.prices[row] = self.price_of(row, segment);
        }
    }

    /// Sets a column's level, and keeps the activities in step.
    fn set_level(&mut self, column: usize, level: f64) {
        let change = level - self.levels[column];
        self.levels[column] = level;
        if change != 0.0 {
            for &(row, entry) in self.model.by_column.get(column) {
                self.activities[row as usize] += change * entry;
            }
        }
    }
}
