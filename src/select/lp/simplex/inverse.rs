//! The explicit inverse of the kernel: a square matrix, updated by Gauss-Jordan elimination.
//!
//! It has a *line* for each position, with an entry for each slot. (The word "row" is kept for the
//! model's.) Each line is stored dense or sparse, whichever suits it. A column that its own parents
//! and rivals hold in place responds to those few rows, and only the few columns that fill the
//! limits respond to all. So a pivot usually costs far less than the square of the kernel's size.

use super::accumulator::SparseAccumulator;

/// Entries below this are rounding noise.
pub const DROP_TOLERANCE: f64 = 1e-11;
/// The same for the entries of a product.
const PRODUCT_TOLERANCE: f64 = 1e-14;
/// A line with more entries is stored dense. So is every line of a matrix no larger than this.
const MOST_SPARSE_ENTRIES: usize = 48;
/// A dense line turns sparse only with this few entries, so that it does not soon turn back.
const FEW_ENTRIES: usize = MOST_SPARSE_ENTRIES / 3;
/// A dense line has room for this many more slots before it must be reallocated.
const SPARE_SLOTS: usize = 16;

#[derive(Debug)]
enum InverseLine {
    /// By slot.
    Dense(Vec<f64>),
    /// Slots with their entries, in no order.
    Sparse(Vec<(u32, f64)>),
}

impl InverseLine {
    const EMPTY: Self = Self::Sparse(Vec::new());

    fn divide(&mut self, divisor: f64) {
        match self {
            Self::Dense(line) => {
                for entry in line {
                    *entry /= divisor;
                }
            }
            Self::Sparse(line) => {
                for (_, entry) in line {
                    *entry /= divisor;
                }
            }
        }
    }
}

#[derive(Debug, Default)]
pub struct Inverse {
    /// By position.
    lines: Vec<InverseLine>,
    /// The positions whose lines are dense.
    dense: Vec<u32>,
    /// By slot: the positions whose sparse lines have an entry for it.
    sparse_by_slot: Vec<Vec<u32>>,
}

impl Inverse {
    pub fn dense_lines(&self) -> usize {
        self.dense.len()
    }

    pub fn dense_entries(&self) -> usize {
        self.dense.len() * self.lines.len()
    }

    pub fn is_sparse(&self, position: usize) -> bool {
        matches!(self.lines[position], InverseLine::Sparse(_))
    }

    /// Adds `weight` times one line to `by_slot`.
    pub fn add_line(&self, position: usize, weight: f64, by_slot: &mut SparseAccumulator) {
        match &self.lines[position] {
            InverseLine::Dense(line) => by_slot.add_dense(line, weight),
            InverseLine::Sparse(line) => {
                for &(slot, entry) in line {
                    by_slot.add(slot, weight * entry);
                }
            }
        }
    }

    /// Multiplies a sparse vector by slot, and writes the sparse result by position over `product`.
    pub fn multiply(
        &self,
        vector: &[(u32, f64)],
        scratch: &mut SparseAccumulator,
        product: &mut Vec<(u32, f64)>,
    ) {
        product.clear();
        for &position in &self.dense {
            if let InverseLine::Dense(line) = &self.lines[position as usize] {
                let term = |&(slot, value): &(u32, f64)| value * line[slot as usize];
                let sum: f64 = vector.iter().map(term).sum();
                if sum.abs() > PRODUCT_TOLERANCE {
                    product.push((position, sum));
                }
            }
        }

        for &(slot, value) in vector {
            for &position in &self.sparse_by_slot[slot as usize] {
                if let InverseLine::Sparse(line) = &self.lines[position as usize]
                    && let Some(&(_, entry)) = line.iter().find(|&&(other, _)| other == slot)
                {
                    scratch.add(position, value * entry);
                }
            }
        }
        scratch.drain(PRODUCT_TOLERANCE, |position, sum| {
            product.push((position, sum));
        });
    }

    /// Multiplies each entry by the factor of its slot.
    pub fn scale(&mut self, factors: &[f64]) {
        for line in &mut self.lines {
            match line {
                InverseLine::Dense(line) => {
                    for (entry, factor) in line.iter_mut().zip(factors) {
                        *entry *= factor;
                    }
                }
                InverseLine::Sparse(line) => {
                    for (slot, entry) in line {
                        *entry *= factors[*slot as usize];
                    }
                }
            }
        }
    }

    /// Adds a slot of zeros, and a position whose line has these entries.
    pub fn grow(&mut self, entries: Vec<(u32, f64)>) {
        for &position in &self.dense {
            if let InverseLine::Dense(line) = &mut self.lines[position as usize] {
                line.push(0.0);
            }
        }
        self.sparse_by_slot.push(Vec::new());
        self.lines.push(InverseLine::EMPTY);
        self.store(self.lines.len() - 1, entries);
    }

    /// The line operations that turn `column`, which is by position, into the unit vector of the
    /// position `pivot`.
    pub fn eliminate(&mut self, pivot: usize, column: &[(u32, f64)]) {
        let mut pivot_line = std::mem::replace(&mut self.lines[pivot], InverseLine::EMPTY);
        // Only a basis that has drifted lacks this entry, and the next solve replaces such a basis.
        let pivot_entry = column.iter().find(|&&(other, _)| other as usize == pivot);
        if let Some(&(_, divisor)) = pivot_entry {
            pivot_line.divide(divisor);
        }

        for &(position, weight) in column {
            let position = position as usize;
            if position == pivot {
                continue;
            }
            match &pivot_line {
                InverseLine::Dense(source) => self.subtract_dense(position, weight, source),
                InverseLine::Sparse(source) => self.subtract_sparse(position, weight, source),
            }
        }

        self.lines[pivot] = pivot_line;
        self.compress_if_sparse(pivot);
    }

    /// Takes `weight` times a dense line from the line at `position`.
    fn subtract_dense(&mut self, position: usize, weight: f64, source: &[f64]) {
        if self.is_sparse(position) {
            let entries = self.clear_line(position);
            self.store_dense(position, &entries);
        }
        if let InverseLine::Dense(line) = &mut self.lines[position] {
            for (entry, other) in line.iter_mut().zip(source) {
                *entry -= weight * other;
            }
        }
        self.compress_if_sparse(position);
    }

    /// Takes `weight` times a sparse line from the line at `position`.
    fn subtract_sparse(&mut self, position: usize, weight: f64, source: &[(u32, f64)]) {
        if let InverseLine::Dense(line) = &mut self.lines[position] {
            for &(slot, other) in source {
                line[slot as usize] -= weight * other;
            }
            return;
        }

        let mut entries = self.clear_line(position);
        for &(slot, other) in source {
            match entries.iter_mut().find(|(own_slot, _)| *own_slot == slot) {
                Some((_, entry)) => *entry -= weight * other,
                None => entries.push((slot, -weight * other)),
            }
        }
        entries.retain(|(_, entry)| entry.abs() > DROP_TOLERANCE);
        self.store(position, entries);
    }

    /// Stores a dense line as a sparse one, if few of its entries are left.
    fn compress_if_sparse(&mut self, position: usize) {
        let InverseLine::Dense(line) = &self.lines[position] else {
            return;
        };
        if line.len() <= MOST_SPARSE_ENTRIES {
            return;
        }

        let nonzero = || {
            let entries = (0..).zip(line.iter().copied());
            entries.filter(|(_, entry)| entry.abs() > DROP_TOLERANCE)
        };
        let has_few = nonzero().nth(FEW_ENTRIES).is_none();
        if has_few {
            let entries = nonzero().collect();
            remove_position(&mut self.dense, position);
            self.store(position, entries);
        }
    }

    /// Drops a position and a slot. The last of each takes its number.
    pub fn shrink(&mut self, position: usize, slot: usize) {
        self.drop_line(position);
        self.drop_slot(slot);
    }

    fn drop_line(&mut self, position: usize) {
        let last = self.lines.len() - 1;
        self.clear_line(position);
        if position != last {
            match &self.lines[last] {
                InverseLine::Dense(_) => renumber(&mut self.dense, last, position),
                InverseLine::Sparse(line) => {
                    for &(slot, _) in line {
                        renumber(&mut self.sparse_by_slot[slot as usize], last, position);
                    }
                }
            }
        }
        self.lines.swap_remove(position);
    }

    fn drop_slot(&mut self, slot: usize) {
        let last = self.sparse_by_slot.len() - 1;
        for &position in &self.dense {
            if let InverseLine::Dense(line) = &mut self.lines[position as usize] {
                line.swap_remove(slot);
            }
        }
        for position in self.sparse_by_slot.swap_remove(slot) {
            if let InverseLine::Sparse(line) = &mut self.lines[position as usize] {
                line.retain(|&(other, _)| other as usize != slot);
            }
        }
        if slot == last {
            return;
        }

        for &position in &self.sparse_by_slot[slot] {
            if let InverseLine::Sparse(line) = &mut self.lines[position as usize]
                && let Some((moved, _)) = line.iter_mut().find(|(other, _)| *other as usize == last)
            {
                *moved = slot as u32;
            }
        }
    }

    /// Empties a line, and returns its entries if it was sparse.
    fn clear_line(&mut self, position: usize) -> Vec<(u32, f64)> {
        let line = std::mem::replace(&mut self.lines[position], InverseLine::EMPTY);
        match line {
            InverseLine::Dense(_) => {
                remove_position(&mut self.dense, position);
                Vec::new()
            }
            InverseLine::Sparse(entries) => {
                for &(slot, _) in &entries {
                    remove_position(&mut self.sparse_by_slot[slot as usize], position);
                }
                entries
            }
        }
    }

    /// Fills an empty line, in the form that suits these entries.
    fn store(&mut self, position: usize, entries: Vec<(u32, f64)>) {
        if entries.len() > MOST_SPARSE_ENTRIES || self.lines.len() <= MOST_SPARSE_ENTRIES {
            self.store_dense(position, &entries);
            return;
        }
        for &(slot, _) in &entries {
            self.sparse_by_slot[slot as usize].push(position as u32);
        }
        self.lines[position] = InverseLine::Sparse(entries);
    }

    fn store_dense(&mut self, position: usize, entries: &[(u32, f64)]) {
        let mut line = Vec::with_capacity(self.lines.len() + SPARE_SLOTS);
        line.resize(self.lines.len(), 0.0);
        for &(slot, entry) in entries {
            line[slot as usize] = entry;
        }
        self.lines[position] = InverseLine::Dense(line);
        self.dense.push(position as u32);
    }
}

fn remove_position(positions: &mut Vec<u32>, position: usize) {
    let found = positions
        .iter()
        .position(|&other| other as usize == position);
    if let Some(index) = found {
        positions.swap_remove(index);
    }
}

fn renumber(positions: &mut [u32], from: usize, to: usize) {
    for position in positions {
        if *position as usize == from {
            *position = to as u32;
        }
    }
}
