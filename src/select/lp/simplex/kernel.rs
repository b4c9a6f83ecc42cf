//! The kernel of the basis: the square matrix of the tight rows and the basic columns.
//!
//! The rest of the basis is the unit columns of the slack rows, and needs no inverse. So a model
//! may hold thousands of relations, and pay only for the few that are tight.
//!
//! Within the kernel, a tight row has a *slot* and a basic column has a *position*.

use super::accumulator::SparseAccumulator;
use super::inverse::Inverse;

/// The slot of a slack row, and the position of a column outside the basis.
pub const NO_INDEX: u32 = u32::MAX;

#[derive(Debug, Default)]
pub struct Kernel {
    /// By slot: the tight rows.
    pub rows: Vec<u32>,
    /// By position: the basic columns.
    pub columns: Vec<u32>,
    /// By row.
    slots: Vec<u32>,
    /// By column.
    pub positions: Vec<u32>,
    /// How the column at each position moves with the activity of the row in each slot.
    pub inverse: Inverse,
    /// The result of [`Self::solve`]: positions, and how far their columns move.
    pub solution: Vec<(u32, f64)>,
    // Scratch space for `solve`.
    by_slot: Vec<(u32, f64)>,
    by_position: SparseAccumulator,
}

impl Kernel {
    /// The empty kernel, for a model of this size.
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            slots: vec![NO_INDEX; rows],
            positions: vec![NO_INDEX; columns],
            ..Self::default()
        }
    }

    /// Fills an empty kernel from that of another model. `new_rows` and `new_columns` are by old
    /// index, and `rescaling` gives an old row's scale over its new one.
    pub fn adopt(
        &mut self,
        old: Self,
        new_rows: &[usize],
        new_columns: &[usize],
        rescaling: impl Fn(usize) -> f64,
    ) {
        let mut factors = Vec::new();
        for (slot, &old_row) in (0..).zip(&old.rows) {
            let row = new_rows[old_row as usize];
            self.slots[row] = slot;
            self.rows.push(row as u32);
            factors.push(rescaling(old_row as usize));
        }
        for (position, &old_column) in (0..).zip(&old.columns) {
            let column = new_columns[old_column as usize];
            self.positions[column] = position;
            self.columns.push(column as u32);
        }

        self.inverse = old.inverse;
        self.inverse.scale(&factors);
    }

    /// The number of tight rows, which is also that of basic columns.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn is_slack(&self, row: usize) -> bool {
        self.slots[row] == NO_INDEX
    }

    #[inline]
    pub fn is_basic(&self, column: usize) -> bool {
        self.positions[column] != NO_INDEX
    }

    /// Works out how the basic columns move when the activities of these rows change by these
    /// amounts. Slack rows are passed over.
    pub fn solve(&mut self, changes: &[(u32, f64)]) {
        self.by_slot.clear();
        for &(row, change) in changes {
            let slot = self.slots[row as usize];
            if slot != NO_INDEX {
                self.by_slot.push((slot, change));
            }
        }
        self.inverse
            .multiply(&self.by_slot, &mut self.by_position, &mut self.solution);
    }

    /// Makes a row tight, and returns a new position that the row's slack holds until the pivot
    /// eliminates it. `responses` say how that slack moves with each row.
    pub fn grow(&mut self, row: usize, responses: impl Iterator<Item = (usize, f64)>) -> usize {
        let position = self.len();
        self.slots[row] = position as u32;
        self.rows.push(row as u32);
        self.columns.push(NO_INDEX);

        let by_slot = responses.map(|(row, response)| (self.slots[row], response));
        self.inverse.grow(by_slot.collect());
        position
    }

    /// Pivots on a position, with the last solution as the entering column. The position is left
    /// vacant, for [`Self::assign`] or [`Self::shrink`].
    pub fn eliminate(&mut self, position: usize) {
        self.inverse.eliminate(position, &self.solution);
        let leaving = self.columns[position];
        if leaving != NO_INDEX {
            self.positions[leaving as usize] = NO_INDEX;
        }
    }

    /// Gives a vacant position to a column.
    pub fn assign(&mut self, position: usize, column: usize) {
        self.columns[position] = column as u32;
        self.positions[column] = position as u32;
    }

    /// Drops a vacant position, and a row that is slack again. The last of each fills the hole.
    pub fn shrink(&mut self, position: usize, row: usize) {
        let slot = self.slots[row] as usize;
        self.inverse.shrink(position, slot);

        self.rows.swap_remove(slot);
        self.slots[row] = NO_INDEX;
        if let Some(&moved) = self.rows.get(slot) {
            self.slots[moved as usize] = slot as u32;
        }

        self.columns.swap_remove(position);
        if let Some(&moved) = self.columns.get(position) {
            self.positions[moved as usize] = position as u32;
        }
    }
}
