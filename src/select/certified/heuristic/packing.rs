//! A choice of a model's columns, in floats and quick to change.
//!
//! It may break rules for a while, and counts how many. Flipping a column costs time in that
//! column's entries, and not in its children.

use crate::select::certified::lp_solution::LpSolution;
use crate::select::lp::{INTEGRALITY_TOLERANCE, LpModel, RowKind};

/// A move that must flip more columns than this is left to branching.
const MOST_FLIPS: usize = 32;
/// No more rivals of one column than this are looked at.
const MOST_RIVALS: usize = 8 * MOST_FLIPS;

pub struct Packing<'a> {
    pub model: &'a LpModel,
    /// By column.
    pub chosen: Vec<bool>,
    /// By row. Those of precedences are not kept.
    pub activities: Vec<f64>,
    /// What it earns beyond the model's constant.
    pub value: f64,
    /// By column. It stands in for the rows of precedences, of which a setup has very many.
    chosen_children: Vec<i32>,
    /// How many limits, spends and precedences it breaks.
    broken_rows: i32,
}

/// What flipping some columns would do.
pub struct FlipPreview {
    pub gain: f64,
    pub is_feasible: bool,
}

impl<'a> Packing<'a> {
    /// Takes the whole columns of a relaxed answer, then others for as long as they fit and pay.
    pub fn rounded(model: &'a LpModel, solution: &LpSolution) -> Self {
        let mut packing = Self {
            model,
            chosen: vec![false; model.column_count()],
            activities: vec![0.0; model.rows.len()],
            value: 0.0,
            chosen_children: vec![0; model.column_count()],
            broken_rows: 0,
        };
        packing.take_whole_columns(solution);
        packing.complete_greedily(solution);
        packing
    }

    fn take_whole_columns(&mut self, solution: &LpSolution) {
        let LpSolution {
            levels,
            reduced,
            whole_offers,
            ..
        } = solution;
        let mut order: Vec<usize> = (0..self.model.column_count())
            .filter(|&column| levels[column] > 1.0 - INTEGRALITY_TOLERANCE)
            .collect();

        // Whole offers may pass a limit. They go first, so that the least profitable of the rest
        // give way. With relations, the order of the columns must stay parents first.
        if !whole_offers.is_empty() && !self.model.has_relations() {
            order.sort_unstable_by(|&a, &b| reduced[b].total_cmp(&reduced[a]));
            let offers = whole_offers.iter().copied();
            order.splice(..0, offers.filter(|&column| levels[column] > 0.5));
        }

        for column in order {
            if self.chosen[column] {
                continue;
            }
            self.flip(column);
            if self.broken_rows > 0 {
                self.flip(column);
            }
        }
    }

    /// Tries the other columns, by falling level and then by falling reduced profit.
    fn complete_greedily(&mut self, solution: &LpSolution) {
        let LpSolution {
            levels, reduced, ..
        } = solution;
        let mut order: Vec<usize> = (0..self.model.column_count())
            .filter(|&column| self.may_add(column))
            .collect();
        order.sort_unstable_by(|&a, &b| {
            let by_level = levels[b].total_cmp(&levels[a]);
            by_level.then(reduced[b].total_cmp(&reduced[a]))
        });

        let mut flips = Vec::new();
        for column in order {
            if !self.may_add(column) {
                continue;
            }
            flips.clear();
            let is_small = self.append_closure(column, &mut flips);
            if !is_small {
                continue;
            }
            let preview = self.preview(&flips);
            if preview.is_feasible && preview.gain > 0.0 {
                self.flip_all(&flips);
            }
        }
    }

    /// The chosen columns.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        (0..self.chosen.len()).filter(|&column| self.chosen[column])
    }

    /// Whether a column is not chosen, and is within the limits without its relatives.
    fn may_add(&self, column: usize) -> bool {
        if self.chosen[column] {
            return false;
        }
        let model = self.model;
        let mut entries = model.entries_before(column, model.first_relation);
        entries.all(|(row, entry)| self.activities[row] + entry <= model.rows[row].high)
    }

    pub fn flip_all(&mut self, columns: &[usize]) {
        for &column in columns {
            self.flip(column);
        }
    }

    /// Takes a column that is not chosen, or drops one that is.
    fn flip(&mut self, column: usize) {
        let model = self.model;
        let step: i32 = if self.chosen[column] { -1 } else { 1 };
        let sign = f64::from(step);
        self.chosen[column] = !self.chosen[column];
        self.value += sign * model.profits[column];

        // A precedence is broken while its child is chosen and its parent is not.
        self.broken_rows -= step * self.chosen_children[column];
        for parent in model.parents(column) {
            self.chosen_children[parent] += step;
            self.broken_rows += step * i32::from(!self.chosen[parent]);
        }

        for (row, entry) in model.entries_before(column, model.first_relation) {
            self.shift_activity(row, sign * entry);
        }
        for row in model.spend_rows(column) {
            self.shift_activity(row, sign);
        }
    }

    #[inline]
    fn shift_activity(&mut self, index: usize, change: f64) {
        let row = &self.model.rows[index];
        let before = self.activities[index];
        let after = before + change;
        self.activities[index] = after;
        self.broken_rows += i32::from(after > row.high) - i32::from(before > row.high);
        if let RowKind::Token(_, curve) = &row.kind {
            self.value += curve.income(after) - curve.income(before);
        }
    }

    /// Flips these columns, and flips them back.
    pub fn preview(&mut self, flips: &[usize]) -> FlipPreview {
        let value_before = self.value;
        self.flip_all(flips);
        let preview = FlipPreview {
            gain: self.value - value_before,
            is_feasible: self.broken_rows == 0,
        };
        self.flip_all(flips);
        // Restoring the value keeps rounding errors from adding up.
        self.value = value_before;
        preview
    }

    /// Appends a column and all that must flip with it. One that goes takes its chosen children
    /// along. One that comes brings its missing parents, and displaces its chosen rivals. Returns
    /// false, with the list unfinished, if they are too many.
    pub fn append_closure(&self, column: usize, flips: &mut Vec<usize>) -> bool {
        let model = self.model;
        let start = flips.len();
        flips.push(column);

        let is_chosen = |&column: &usize| self.chosen[column];
        let mut next = start;
        while let Some(&column) = flips.get(next) {
            let is_small = if self.chosen[column] {
                append_new(flips, start, model.children(column).filter(is_chosen))
            } else {
                let parents = model.parents(column).filter(|parent| !is_chosen(parent));
                let rivals = model.rivals(column).take(MOST_RIVALS).filter(is_chosen);
                append_new(flips, start, parents.chain(rivals))
            };
            if !is_small {
                return false;
            }
            next += 1;
        }
        true
    }
}

/// Appends the columns that `flips[start..]` lacks. Returns false as soon as that is too long.
fn append_new(flips: &mut Vec<usize>, start: usize, columns: impl Iterator<Item = usize>) -> bool {
    for column in columns {
        if !flips[start..].contains(&column) {
            flips.push(column);
        }
        if flips.len() - start > MOST_FLIPS {
            return false;
        }
    }
    true
}
