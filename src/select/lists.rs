//! Many short lists in a few allocations.

use std::ops::Range;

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
        let start = |list: usize| {
            self.starts
                .get(list)
                .map_or(self.items.len(), |&start| start as usize)
        };
        let span = start(lists.start)..start(lists.end);
        self.owners[span.clone()]
            .iter()
            .zip(&self.items[span])
            .map(|(&owner, &item)| (owner as usize, item))
    }

    /// The items of all lists, in order.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts items into `count` lists, keeping their order. `entries` is called twice.
    pub fn grouped<I: Iterator<Item = (usize, T)>>(count: usize, entries: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; count + 2];
        entries().for_each(|(list, _)| starts[list + 2] += 1);
        let longest = starts.iter().max().map_or(0, |&most| most as usize);
        (1..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let total = starts[count + 1] as usize;
        let (mut items, mut owners) = (vec![T::default(); total], vec![0; total]);
        entries().for_each(|(list, item)| {
            let place = starts[list + 1] as usize;
            (items[place], owners[place]) = (item, list as u32);
            starts[list + 1] += 1;
        });
        starts.pop();
        Self {
            starts,
            items,
            owners,
            longest,
        }
    }
}
