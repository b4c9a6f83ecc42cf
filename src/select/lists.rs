//! Many short lists in a few allocations, laid out as a compressed sparse row matrix is.

use std::ops::Range;

/// Lists by index. Any index may be read, and a list that was never set is empty.
#[derive(Clone, Debug)]
pub(super) struct Lists<T> {
    /// Where each list starts, then where the last one ends. Trailing empty lists are left out.
    starts: Vec<u32>,
    items: Vec<T>,
    /// The list of each item, so that a pass over all items needs no branches.
    owners: Vec<u32>,
    longest: usize,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            starts: Vec::new(),
            items: Vec::new(),
            owners: Vec::new(),
            longest: 0,
        }
    }
}

impl<T: Copy> Lists<T> {
    /// Sets list `index`, which must come after every list set so far.
    pub fn set(&mut self, index: usize, items: impl IntoIterator<Item = T>) {
        let start = self.items.len();
        self.items.extend(items);
        if self.items.len() > start {
            self.starts.resize(index + 1, start as u32);
            self.longest = self.longest.max(self.items.len() - start);
            self.owners.resize(self.items.len(), index as u32);
            self.starts.push(self.items.len() as u32);
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[T] {
        match self.starts.get(index..index + 2) {
            Some(span) => &self.items[span[0] as usize..span[1] as usize],
            None => &[],
        }
    }

    /// The length of the longest list.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// Every item with the index of its list.
    pub fn entries(&self) -> impl Iterator<Item = (usize, T)> {
        self.owners
            .iter()
            .zip(&self.items)
            .map(|(&owner, &item)| (owner as usize, item))
    }

    /// As [`Self::entries`], for some of the lists.
    pub fn entries_of(&self, lists: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let span = self.start_of(lists.start)..self.start_of(lists.end);
        self.owners[span.clone()]
            .iter()
            .zip(&self.items[span])
            .map(|(&owner, &item)| (owner as usize, item))
    }

    fn start_of(&self, list: usize) -> usize {
        match self.starts.get(list) {
            Some(&start) => start as usize,
            None => self.items.len(),
        }
    }

    /// The items of all lists, in order.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order. It is a counting sort,
    /// so it takes linear time and calls `entries` twice.
    pub fn grouped<I: Iterator<Item = (usize, T)>>(count: usize, entries: impl Fn() -> I) -> Self {
        // Lengths are stored two places late, so that summing leaves each start one place late.
        let mut starts = vec![0u32; count + 2];
        for (list, _) in entries() {
            starts[list + 2] += 1;
        }
        let longest = starts.iter().copied().max().unwrap_or(0) as usize;
        for list in 1..starts.len() {
            starts[list] += starts[list - 1];
        }

        // Each start serves as its list's cursor, and so ends up as the start of the next list.
        let total = starts[count + 1] as usize;
        let mut items = vec![T::default(); total];
        let mut owners = vec![0; total];
        for (list, item) in entries() {
            let cursor = starts[list + 1] as usize;
            items[cursor] = item;
            owners[cursor] = list as u32;
            starts[list + 1] += 1;
        }
        starts.pop();

        Self {
            starts,
            items,
            owners,
            longest,
        }
    }
}
