//! A dual simplex method with long steps. Every column lies between 0 and 1, so any basis can start any node.

use super::basis::Basis;
use super::kernel::{Kernel, NOWHERE};
use super::model::{Fix, Model, Node};
use super::ratio::{Line, Step, Variable};
use super::row::Kind;
use super::violations::Violations;
use crate::select::clock::Clock;

/// How far a level or an activity may stray from its range.
pub const TOLERANCE: f64 = 1e-7;
/// Multiplications, roughly, between looks at the clock, and in one solve.
const WORK_BETWEEN_LOOKS: usize = 200_000;
const MOST_WORK: usize = 4_000_000_000;
/// The inverse is never refactored: after this many pivots and a few a row, or once it has drifted, the basis starts afresh.
const BASIS_LIFE: usize = 20_000;

pub struct Simplex<'a> {
    pub model: &'a Model,
    /// By column: how much of it is chosen.
    pub levels: Vec<f64>,
    /// By row.
    pub prices: Vec<f64>,
    pub activities: Vec<f64>,
    pub(super) kernel: Kernel,
    pub(super) reduced: Vec<f64>,
    /// By column: free, and outside the basis.
    pub(super) movable: Vec<bool>,
    /// By row: the edge of a tight row, the segment of a slack one.
    pub(super) steps: Vec<i64>,
    /// By row: the ends of a slack row's segment. The edge of a tight one is in `highs`.
    pub(super) lows: Vec<f64>,
    pub(super) highs: Vec<f64>,
    pub(super) node: Node,
    line: Line,
    misses: Vec<(u32, f64)>,
    age: usize,
    /// Prices that prove the last node empty, if it seemed so.
    ray: Option<Vec<f64>>,
}

impl<'a> Simplex<'a> {
    /// `token_prices` are guesses, and may be missing.
    pub fn new(model: &'a Model, token_prices: &[f64]) -> Self {
        Self::resumed(model, Basis::slack(model, token_prices))
    }

    pub fn resumed(
        model: &'a Model,
        Basis {
            kernel,
            steps,
            prices,
        }: Basis,
    ) -> Self {
        let (rows, columns) = (model.rows.len(), model.len());
        let mut lp = Self {
            model,
            levels: vec![0.0; columns],
            prices,
            activities: vec![0.0; rows],
            kernel,
            reduced: Vec::new(),
            movable: vec![false; columns],
            steps,
            lows: vec![0.0; rows],
            highs: vec![0.0; rows],
            node: model.root.clone(),
            line: Line::default(),
            misses: Vec::new(),
            age: 0,
            ray: None,
        };
        (0..rows).for_each(|row| lp.place_row(row, lp.steps[row]));
        lp
    }

    pub fn into_basis(self) -> Basis {
        Basis {
            kernel: self.kernel,
            steps: self.steps,
            prices: self.prices,
        }
    }

    /// The prices with the lowest bound that the last solve found.
    pub fn proof(&self) -> &[f64] {
        self.ray.as_deref().unwrap_or(&self.prices)
    }

    /// What one unit of each token fetches at the current prices, written over `by_token`.
    pub fn write_token_prices(&self, by_token: &mut [f64]) {
        for (row, price) in self.model.rows.iter().zip(&self.prices) {
            if let Kind::Token(token, _) = row.kind {
                by_token[token] = (-price).max(0.0) * row.scale;
            }
        }
    }

    /// The counts and the free columns that are not whole, with their values.
    pub fn fractional(&self) -> Vec<(Variable, f64)> {
        let counts = (0..self.model.count_rows())
            .filter(|&row| self.kernel.slots[row] == NOWHERE)
            .filter(|&row| {
                (self.node.ranges[row][0]..self.node.ranges[row][1]).contains(&self.activities[row])
            });
        let columns = self.kernel.columns.iter().map(|&column| column as usize);
        let columns = columns
            .filter(|&c| self.node.fixes[c] == Fix::Free && (0.0..1.0).contains(&self.levels[c]));
        let all = counts.map(|row| (Variable::Row(row), self.activities[row]));
        let all = all.chain(columns.map(|column| (Variable::Column(column), self.levels[column])));
        all.filter(|(_, value)| (1e-6..1.0 - 1e-6).contains(&value.fract()))
            .collect()
    }

    /// How far one pivot lowers the bound when a fractional variable is rounded down, and when it is rounded up.
    pub fn probe(&mut self, variable: Variable, value: f64) -> [f64; 2] {
        let mut line = std::mem::take(&mut self.line);
        let falls = [(1.0, value.fract()), (-1.0, 1.0 - value.fract())].map(|(sign, distance)| {
            line.aim(self, variable, sign);
            let step = line.search(self, distance);
            if step.entering.is_some() {
                step.fall
            } else {
                f64::INFINITY
            }
        });
        self.line = line;
        falls
    }

    /// Looks for the best prices of a node, starting from the last ones.
    pub fn solve(&mut self, node: &Node, clock: Clock) {
        self.ray = None;
        if !self.load(node) || self.age > BASIS_LIFE + 4 * self.model.rows.len() {
            let mut basis = Basis::slack(self.model, &[]);
            for (row, step) in basis.steps.iter_mut().enumerate() {
                if let Kind::Token(..) = self.model.rows[row].kind {
                    *step = self.steps[row];
                }
            }
            *self = Self::resumed(self.model, basis);
            self.load(node);
        }
        let mut line = std::mem::take(&mut self.line);
        let (mut work, mut next_look) = (0, WORK_BETWEEN_LOOKS);
        let mut violations = Violations::default();
        for _ in 0..100 + 20 * self.model.rows.len() {
            let Some((leaving, excess)) = violations.next(self) else {
                break;
            };
            line.aim(self, leaving, excess.signum());
            let step = line.search(self, excess.abs());
            let Some(entering) = step.entering else {
                self.ray = Some(self.far_along(&line, &step));
                break;
            };
            self.pivot(&line, leaving, entering, excess.signum(), step.length);
            work += 256
                + 8 * line.columns.len()
                + 64 * line.passed
                + (line.rows.len() + 8) * self.kernel.inverse.full_lines();
            if work > next_look {
                next_look = work + WORK_BETWEEN_LOOKS;
                if work > MOST_WORK || clock.is_up() {
                    break;
                }
            }
        }
        self.line = line;
    }

    pub(super) fn price_of(&self, row: usize, segment: i64) -> f64 {
        match self.model.rows[row].kind {
            Kind::Token(_, curve) => curve.price(segment),
            _ if segment == 0 => 0.0,
            _ => f64::INFINITY.copysign(segment as f64),
        }
    }

    pub(super) fn edge_of(&self, row: usize, edge: i64) -> f64 {
        match self.model.rows[row].kind {
            Kind::Token(_, curve) => curve.edge(edge),
            Kind::Count(_) => self.node.ranges[row][usize::from(edge >= 0)],
            _ if edge < 0 => f64::NEG_INFINITY,
            _ => self.model.rows[row].high,
        }
    }

    /// Puts a tight row on an edge, or a slack one in a segment.
    fn place_row(&mut self, row: usize, step: i64) {
        self.steps[row] = step;
        self.highs[row] = self.edge_of(row, step);
        if self.kernel.slots[row] == NOWHERE {
            self.lows[row] = self.edge_of(row, step - 1);
            self.prices[row] = self.price_of(row, step);
        }
    }

    fn set_level(&mut self, column: usize, level: f64) {
        let change = level - std::mem::replace(&mut self.levels[column], level);
        if change != 0.0 {
            let entries = self.model.by_column.get(column);
            entries
                .iter()
                .for_each(|&(row, value)| self.activities[row as usize] += change * value);
        }
    }

    /// Takes on a node's decisions. False if the basis has drifted.
    fn load(&mut self, node: &Node) -> bool {
        let model = self.model;
        self.node.fixes.copy_from_slice(&node.fixes);
        self.node.ranges = node.ranges;
        (0..model.count_rows()).for_each(|row| self.place_row(row, self.steps[row]));
        self.reduced.clone_from(&model.profits);
        for (row, &price) in self
            .prices
            .iter()
            .enumerate()
            .filter(|(_, price)| **price != 0.0)
        {
            model
                .by_row
                .get(row)
                .iter()
                .for_each(|&(column, value)| self.reduced[column as usize] -= price * value);
        }
        let noise = 1e-10
            * model
                .profits
                .iter()
                .chain(&self.prices)
                .fold(1.0, |most, p| p.abs().max(most));
        let mut sound = true;
        for column in 0..model.len() {
            let (reduced, basic) = (self.reduced[column], self.kernel.places[column] != NOWHERE);
            self.movable[column] = !basic && node.fixes[column] == Fix::Free;
            match node.fixes[column] {
                _ if basic => sound &= reduced.abs() <= 100.0 * noise,
                Fix::Free if reduced.abs() <= noise => {}
                Fix::Free => self.set_level(column, f64::from(reduced > 0.0)),
                fix => self.set_level(column, f64::from(fix == Fix::In)),
            }
        }
        self.settle_all();
        let is_tight =
            |&row: &u32| (self.highs[row as usize] - self.activities[row as usize]).abs() <= 1e-6;
        sound && self.kernel.rows.iter().all(is_tight)
    }

    /// Moves the basic columns so that every tight row is on its edge.
    fn settle_all(&mut self) {
        self.misses.clear();
        self.misses
            .extend(self.kernel.rows.iter().map(|&row| (row, 0.0)));
        self.settle();
    }

    /// As [`Self::settle_all`], where only the rows that this pivot touched can be off their edges.
    fn settle_after(&mut self, line: &Line, leaving: Variable) {
        if 16 * (line.rows.len() + line.flipped.len()) > self.kernel.len() {
            return self.settle_all();
        }
        let left = if let Variable::Column(column) = leaving {
            Some(column as u32)
        } else {
            None
        };
        let columns = line.flipped.iter().copied().chain(left);
        self.misses.clear();
        self.misses
            .extend(columns.flat_map(|column| self.model.by_column.get(column as usize)));
        self.misses
            .extend(line.rows.iter().map(|moving| (moving.row as u32, 0.0)));
        self.misses.sort_unstable_by_key(|&(row, _)| row);
        self.misses.dedup_by_key(|&mut (row, _)| row);
        self.settle();
    }

    /// Brings the tight rows among `misses` to their edges.
    fn settle(&mut self) {
        self.misses.retain_mut(|(row, miss)| {
            *miss = self.highs[*row as usize] - self.activities[*row as usize];
            miss.abs() > 1e-10
        });
        self.kernel.solve(&self.misses);
        for index in 0..self.kernel.moves.len() {
            let (place, distance) = self.kernel.moves[index];
            let column = self.kernel.columns[place as usize] as usize;
            self.set_level(column, self.levels[column] + distance);
        }
    }

    /// Prices so far along a line without an end that their bound is below anything that the model can earn.
    fn far_along(&self, line: &Line, step: &Step) -> Vec<f64> {
        let priced = self
            .model
            .rows
            .iter()
            .zip(&self.prices)
            .map(|(row, price)| price.abs() * row.mass);
        let span = self
            .model
            .profits
            .iter()
            .map(|profit| profit.abs())
            .chain(priced)
            .sum::<f64>();
        let length = step.length + 4.0 * (span + 1.0) / step.slope;
        let mut prices = self.prices.clone();
        line.rows
            .iter()
            .for_each(|moving| prices[moving.row] += length * moving.rate);
        prices
    }

    fn pivot(
        &mut self,
        line: &Line,
        leaving: Variable,
        entering: Variable,
        sign: f64,
        length: f64,
    ) {
        self.age += 1;
        line.rows
            .iter()
            .for_each(|moving| self.prices[moving.row] += length * moving.rate);
        line.columns
            .iter()
            .for_each(|&(column, rate)| self.reduced[column as usize] -= length * rate);
        for &column in &line.flipped {
            self.set_level(column as usize, 1.0 - self.levels[column as usize]);
        }
        if let Variable::Column(column) = leaving {
            let fix = self.node.fixes[column];
            self.set_level(
                column,
                f64::from(fix == Fix::In || (fix == Fix::Free && sign > 0.0)),
            );
            self.reduced[column] = sign * length;
            self.movable[column] = fix == Fix::Free;
        }
        if leaving != entering {
            self.exchange(line, leaving, entering, sign);
        }
        for moving in &line.rows {
            let released = entering == Variable::Row(moving.row);
            self.place_row(
                moving.row,
                if released {
                    moving.ahead()
                } else {
                    moving.edge
                },
            );
        }
        self.settle_after(line, leaving);
    }

    fn exchange(&mut self, line: &Line, leaving: Variable, entering: Variable, sign: f64) {
        let place = match leaving {
            Variable::Column(column) => self.kernel.places[column] as usize,
            Variable::Row(row) => self
                .kernel
                .grow(row, line.rows.iter().map(|m| (m.row, -sign * m.rate))),
        };
        match entering {
            Variable::Column(column) => self.kernel.solve(self.model.by_column.get(column)),
            Variable::Row(row) => self.kernel.solve(&[(row as u32, 1.0)]),
        }
        self.kernel.eliminate(place);
        match entering {
            Variable::Column(column) => {
                self.kernel.seat(place, column);
                self.movable[column] = false;
            }
            Variable::Row(row) => self.kernel.shrink(place, row),
        }
    }
}
