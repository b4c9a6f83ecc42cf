//! A square matrix whose lines are stored in full or as short lists, whichever suits each.
//!
//! It holds the inverse of a basis. A column that is pinned down by its own parents and rivals responds to those few
//! rows, and only the few columns that fill the limits respond to all.

use super::sums::Sums;

/// Entries below this are rounding noise.
pub const NOISE: f64 = 1e-11;
/// A line with more entries is stored in full. So is every line of a matrix no larger than this.
const LONGEST_LIST: usize = 48;

#[derive(Debug)]
enum Line {
    /// By slot.
    Full(Vec<f64>),
    Listed(Vec<(u32, f64)>),
}

/// Each place has a line, with an entry for each slot.
#[derive(Debug, Default)]
pub struct Inverse {
    lines: Vec<Line>,
    /// The places whose lines are stored in full.
    full: Vec<u32>,
    /// By slot: the places that list it.
    listers: Vec<Vec<u32>>,
}

impl Inverse {
    /// The entries stored in full lines.
    pub fn bulk(&self) -> usize {
        self.full.len() * self.lines.len()
    }

    pub fn full_lines(&self) -> usize {
        self.full.len()
    }

    pub fn is_listed(&self, place: usize) -> bool {
        matches!(self.lines[place], Line::Listed(_))
    }

    /// Adds `weight` times one line to `by_slot`.
    pub fn add_line(&self, place: usize, weight: f64, by_slot: &mut Sums) {
        match &self.lines[place] {
            Line::Full(line) => by_slot.add_all(line, weight),
            Line::Listed(line) => line
                .iter()
                .for_each(|&(slot, entry)| by_slot.add(slot, weight * entry)),
        }
    }

    /// Writes the product with a vector by slot over `product`, by place. `sums` is scratch.
    pub fn multiply(&self, vector: &[(u32, f64)], sums: &mut Sums, product: &mut Vec<(u32, f64)>) {
        product.clear();
        for &place in &self.full {
            if let Line::Full(line) = &self.lines[place as usize] {
                let sum: f64 = vector
                    .iter()
                    .map(|&(slot, value)| value * line[slot as usize])
                    .sum();
                product.extend((sum.abs() > 1e-14).then_some((place, sum)));
            }
        }
        for &(slot, value) in vector {
            for &place in &self.listers[slot as usize] {
                if let Line::Listed(line) = &self.lines[place as usize] {
                    line.iter()
                        .filter(|entry| entry.0 == slot)
                        .for_each(|entry| sums.add(place, value * entry.1));
                }
            }
        }
        sums.drain(1e-14, |place, sum| product.push((place, sum)));
    }

    /// Multiplies each entry by the factor of its slot.
    pub fn scale(&mut self, factors: &[f64]) {
        for line in &mut self.lines {
            match line {
                Line::Full(line) => line
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(entry, factor)| *entry *= factor),
                Line::Listed(line) => line
                    .iter_mut()
                    .for_each(|(slot, entry)| *entry *= factors[*slot as usize]),
            }
        }
    }

    /// Adds a slot of zeros, and a place with these entries.
    pub fn grow(&mut self, entries: Vec<(u32, f64)>) {
        for &place in &self.full {
            if let Line::Full(line) = &mut self.lines[place as usize] {
                line.push(0.0);
            }
        }
        self.listers.push(Vec::new());
        self.lines.push(Line::Listed(Vec::new()));
        self.store(self.lines.len() - 1, entries);
    }

    /// Divides the line at `pivot` by its entry of `column`, and takes from each other line its entry times that.
    pub fn eliminate(&mut self, pivot: usize, column: &[(u32, f64)]) {
        let divisor = column
            .iter()
            .find(|entry| entry.0 as usize == pivot)
            .map_or(1.0, |entry| entry.1);
        let mut source = std::mem::replace(&mut self.lines[pivot], Line::Listed(Vec::new()));
        match &mut source {
            Line::Full(line) => line.iter_mut().for_each(|entry| *entry /= divisor),
            Line::Listed(line) => line.iter_mut().for_each(|(_, entry)| *entry /= divisor),
        }
        for &(place, weight) in column.iter().filter(|entry| entry.0 as usize != pivot) {
            match &source {
                Line::Full(source) => self.subtract_full(place as usize, weight, source),
                Line::Listed(source) => self.subtract_listed(place as usize, weight, source),
            }
        }
        self.lines[pivot] = source;
        self.list_if_sparse(pivot);
    }

    fn subtract_full(&mut self, place: usize, weight: f64, source: &[f64]) {
        if self.is_listed(place) {
            let entries = self.take(place);
            self.store_full(place, &entries);
        }
        if let Line::Full(line) = &mut self.lines[place] {
            line.iter_mut()
                .zip(source)
                .for_each(|(entry, other)| *entry -= weight * other);
        }
        self.list_if_sparse(place);
    }

    fn subtract_listed(&mut self, place: usize, weight: f64, source: &[(u32, f64)]) {
        if let Line::Full(line) = &mut self.lines[place] {
            return source
                .iter()
                .for_each(|&(slot, other)| line[slot as usize] -= weight * other);
        }
        let mut entries = self.take(place);
        for &(slot, other) in source {
            match entries.iter_mut().find(|entry| entry.0 == slot) {
                Some(entry) => entry.1 -= weight * other,
                None => entries.push((slot, -weight * other)),
            }
        }
        entries.retain(|entry| entry.1.abs() > NOISE);
        self.store(place, entries);
    }

    fn list_if_sparse(&mut self, place: usize) {
        if let Line::Full(line) = &self.lines[place]
            && line.len() > LONGEST_LIST
        {
            let entries = || {
                (0..)
                    .zip(line.iter().copied())
                    .filter(|entry| entry.1.abs() > NOISE)
            };
            if entries().nth(LONGEST_LIST / 3).is_none() {
                let entries = entries().collect();
                forget(&mut self.full, place);
                self.store(place, entries);
            }
        }
    }

    /// Drops a place and a slot. The last of each takes its number.
    pub fn shrink(&mut self, place: usize, slot: usize) {
        let last = self.lines.len() - 1;
        self.take(place);
        if place != last {
            let rename = |places: &mut Vec<u32>| {
                places
                    .iter_mut()
                    .filter(|other| **other as usize == last)
                    .for_each(|other| *other = place as u32);
            };
            match &self.lines[last] {
                Line::Full(_) => rename(&mut self.full),
                Line::Listed(line) => line
                    .iter()
                    .for_each(|&(slot, _)| rename(&mut self.listers[slot as usize])),
            }
        }
        self.lines.swap_remove(place);
        for &place in &self.full {
            if let Line::Full(line) = &mut self.lines[place as usize] {
                line.swap_remove(slot);
            }
        }
        for place in self.listers.swap_remove(slot) {
            if let Line::Listed(line) = &mut self.lines[place as usize] {
                line.retain(|entry| entry.0 as usize != slot);
            }
        }
        for &place in self.listers.get(slot).into_iter().flatten() {
            if let Line::Listed(line) = &mut self.lines[place as usize] {
                line.iter_mut()
                    .filter(|entry| entry.0 as usize == last)
                    .for_each(|entry| entry.0 = slot as u32);
            }
        }
    }

    /// Empties a line, and returns its entries if they were listed.
    fn take(&mut self, place: usize) -> Vec<(u32, f64)> {
        match std::mem::replace(&mut self.lines[place], Line::Listed(Vec::new())) {
            Line::Full(_) => {
                forget(&mut self.full, place);
                Vec::new()
            }
            Line::Listed(entries) => {
                entries
                    .iter()
                    .for_each(|&(slot, _)| forget(&mut self.listers[slot as usize], place));
                entries
            }
        }
    }

    /// Fills an empty line.
    fn store(&mut self, place: usize, entries: Vec<(u32, f64)>) {
        if entries.len() > LONGEST_LIST || self.lines.len() <= LONGEST_LIST {
            return self.store_full(place, &entries);
        }
        entries
            .iter()
            .for_each(|&(slot, _)| self.listers[slot as usize].push(place as u32));
        self.lines[place] = Line::Listed(entries);
    }

    fn store_full(&mut self, place: usize, entries: &[(u32, f64)]) {
        let mut line = Vec::with_capacity(self.lines.len() + 16);
        line.resize(self.lines.len(), 0.0);
        entries
            .iter()
            .for_each(|&(slot, entry)| line[slot as usize] = entry);
        self.lines[place] = Line::Full(line);
        self.full.push(place as u32);
    }
}

fn forget(places: &mut Vec<u32>, place: usize) {
    if let Some(index) = places.iter().position(|&other| other as usize == place) {
        places.swap_remove(index);
    }
}
