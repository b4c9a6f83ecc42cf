//! The inverse of the part of the basis that is not trivial: the tight rows against the basic columns.
//!
//! Slack rows cost nothing here, so a model may hold thousands of relations of which few matter.

use super::inverse::Inverse;
use super::sums::Sums;

pub const NOWHERE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub struct Kernel {
    /// The tight rows, by slot.
    pub rows: Vec<u32>,
    /// The basic columns, by place.
    pub columns: Vec<u32>,
    /// By row.
    pub slots: Vec<u32>,
    /// By column.
    pub places: Vec<u32>,
    /// How the column at each place moves with the activity of the row in each slot.
    pub inverse: Inverse,
    /// The result of [`Self::solve`]: places, and how far their columns move.
    pub moves: Vec<(u32, f64)>,
    by_slot: Vec<(u32, f64)>,
    sums: Sums,
}

impl Kernel {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            slots: vec![NOWHERE; rows],
            places: vec![NOWHERE; columns],
            ..Self::default()
        }
    }

    /// Fills an empty kernel from that of another model, given each row's new index and factor, and each column's index.
    pub fn adopt(&mut self, old: Self, row: impl Fn(usize) -> (usize, f64), columns: &[usize]) {
        let mut factors = Vec::new();
        for (slot, (&old_row, &old_column)) in old.rows.iter().zip(&old.columns).enumerate() {
            let ((row, factor), column) = (row(old_row as usize), columns[old_column as usize]);
            factors.push(factor);
            (self.slots[row], self.places[column]) = (slot as u32, slot as u32);
            self.rows.push(row as u32);
            self.columns.push(column as u32);
        }
        self.inverse = old.inverse;
        self.inverse.scale(&factors);
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// How the basic columns move when the activities of these rows change. Slack rows are passed over.
    pub fn solve(&mut self, changes: &[(u32, f64)]) {
        self.by_slot.clear();
        let by_slot = changes
            .iter()
            .map(|&(row, change)| (self.slots[row as usize], change));
        self.by_slot
            .extend(by_slot.filter(|&(slot, _)| slot != NOWHERE));
        self.inverse
            .multiply(&self.by_slot, &mut self.sums, &mut self.moves);
    }

    /// Makes a row tight, with its slack as a stand-in column that responds so to each row. Returns that place.
    pub fn grow(&mut self, row: usize, responses: impl Iterator<Item = (usize, f64)>) -> usize {
        let place = self.len();
        self.slots[row] = place as u32;
        self.rows.push(row as u32);
        self.columns.push(NOWHERE);
        self.inverse.grow(
            responses
                .map(|(row, response)| (self.slots[row], response))
                .collect(),
        );
        place
    }

    /// Pivots on `place` with the last solved column.
    pub fn eliminate(&mut self, place: usize) {
        self.inverse.eliminate(place, &self.moves);
        if let Some(left) = self.places.get_mut(self.columns[place] as usize) {
            *left = NOWHERE;
        }
    }

    /// Gives an eliminated place to a column.
    pub fn seat(&mut self, place: usize, column: usize) {
        self.columns[place] = column as u32;
        self.places[column] = place as u32;
    }

    /// Drops an eliminated place, and a row that is slack again.
    pub fn shrink(&mut self, place: usize, row: usize) {
        let slot = self.slots[row] as usize;
        self.inverse.shrink(place, slot);
        self.rows.swap_remove(slot);
        self.columns.swap_remove(place);
        self.slots[row] = NOWHERE;
        if let Some(&moved) = self.rows.get(slot) {
            self.slots[moved as usize] = slot as u32;
        }
        if let Some(&moved) = self.columns.get(place) {
            self.places[moved as usize] = place as u32;
        }
    }
}
