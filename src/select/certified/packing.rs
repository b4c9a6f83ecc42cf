//! A block of a model in floats, quick to change. It only guides: the incumbent checks what it is offered.

use super::point::Point;
use crate::select::lp::{Kind, Model};

/// A move that must flip more columns than this is left to branching.
const MOST_FLIPS: usize = 32;

pub struct Packing<'a> {
    pub model: &'a Model,
    pub chosen: Vec<bool>,
    /// By row.
    pub activities: Vec<f64>,
    /// Beside the model's constant.
    pub value: f64,
    /// By column. It stands in for the rows of parents, of which a setup has very many.
    chosen_children: Vec<i32>,
    broken_rows: i32,
}

impl<'a> Packing<'a> {
    /// Takes the whole columns of a relaxed answer, then the others for as long as they fit and pay.
    pub fn rounded(model: &'a Model, point: &Point) -> Self {
        let Point {
            levels,
            reduced,
            lumps,
            ..
        } = point;
        let activities = vec![0.0; model.rows.len()];
        let mut packing = Self {
            model,
            chosen: vec![false; model.len()],
            activities,
            value: 0.0,
            chosen_children: vec![0; model.len()],
            broken_rows: 0,
        };
        let mut whole: Vec<usize> = (0..model.len())
            .filter(|&column| levels[column] > 1.0 - 1e-6)
            .collect();
        if !lumps.is_empty() && model.first_relation == model.rows.len() {
            // Whole offers may pass a limit. What gives way is then the least profitable of the rest.
            whole.sort_unstable_by(|&a, &b| reduced[b].total_cmp(&reduced[a]));
            whole.splice(
                ..0,
                lumps.iter().copied().filter(|&column| levels[column] > 0.5),
            );
        }
        for column in whole {
            if packing.chosen[column] {
                continue;
            }
            packing.flip(column);
            if packing.broken_rows > 0 {
                packing.flip(column);
            }
        }
        let mut rest: Vec<usize> = (0..model.len())
            .filter(|&c| !packing.chosen[c] && packing.has_room(c))
            .collect();
        rest.sort_unstable_by(|&a, &b| {
            levels[b]
                .total_cmp(&levels[a])
                .then(reduced[b].total_cmp(&reduced[a]))
        });
        let mut flips = Vec::new();

        for column in rest {
            flips.clear();
            if packing.chosen[column] || !packing.has_room(column) {
                continue;
            }
            if packing.closure(column, &mut flips)
                && packing.trial(&flips).is_some_and(|gain| gain > 0.0)
            {
                flips.iter().for_each(|&column| packing.flip(column));
            }
        }
        packing
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        (0..self.chosen.len()).filter(|&column| self.chosen[column])
    }

    fn has_room(&self, column: usize) -> bool {
        let entries = self
            .model
            .by_column
            .get(column)
            .iter()
            .map(|&(row, value)| (row as usize, value));
        let mut entries = entries.take_while(|&(row, _)| row < self.model.first_relation);
        entries.all(|(row, value)| self.activities[row] + value <= self.model.rows[row].high)
    }

    pub fn flip(&mut self, column: usize) {
        let sign = if self.chosen[column] { -1.0 } else { 1.0 };
        self.chosen[column] ^= true;
        self.value += sign * self.model.profits[column];
        let (model, step) = (self.model, sign as i32);
        self.broken_rows -= step * self.chosen_children[column];
        for parent in model.parents(column) {
            self.chosen_children[parent] += step;
            self.broken_rows += step * i32::from(!self.chosen[parent]);
        }
        let amounts = model
            .by_column
            .get(column)
            .iter()
            .copied()
            .take_while(|entry| (entry.0 as usize) < model.first_relation);
        for (row, value) in amounts.chain(model.spends(column).map(|row| (row as u32, 1.0))) {
            let (before, row_data) = (
                self.activities[row as usize],
                &self.model.rows[row as usize],
            );
            let after = before + sign * value;
            self.activities[row as usize] = after;
            self.broken_rows +=
                i32::from(after > row_data.high) - i32::from(before > row_data.high);
            if let Kind::Token(_, curve) = &row_data.kind {
                self.value += curve.at(after) - curve.at(before);
            }
        }
    }

    /// What flipping these columns would gain, and whether the result is a block.
    pub fn peek(&mut self, flips: &[usize]) -> (f64, bool) {
        let before = self.value;
        flips.iter().for_each(|&column| self.flip(column));
        let outcome = (self.value - before, self.broken_rows == 0);
        flips.iter().for_each(|&column| self.flip(column));
        self.value = before;
        outcome
    }

    /// What flipping these columns would gain, if the result is a block.
    pub fn trial(&mut self, flips: &[usize]) -> Option<f64> {
        let (gain, is_block) = self.peek(flips);
        is_block.then_some(gain)
    }

    /// Appends the column and those that must flip with it. False if they are too many.
    pub fn closure(&self, column: usize, flips: &mut Vec<usize>) -> bool {
        let (model, start) = (self.model, flips.len());
        flips.push(column);
        let mut next = start;
        while let Some(&column) = flips.get(next) {
            let mut follow = |other: usize| {
                if !flips[start..].contains(&other) {
                    flips.push(other);
                }
                flips.len() - start <= MOST_FLIPS
            };
            let is_small = if self.chosen[column] {
                model
                    .children(column)
                    .filter(|&child| self.chosen[child])
                    .all(follow)
            } else {
                model
                    .parents(column)
                    .filter(|&parent| !self.chosen[parent])
                    .all(&mut follow)
                    && model
                        .rivals(column)
                        .take(8 * MOST_FLIPS)
                        .filter(|&rival| self.chosen[rival])
                        .all(follow)
            };
            if !is_small {
                return false;
            }
            next += 1;
        }
        true
    }
}
