//! A map that forgets its oldest keys.

use std::collections::{BTreeMap, VecDeque};

#[derive(Clone, Debug)]
pub(super) struct Recent<K, V> {
    /// A hash table that is always full would still double once, from the marks that removals leave.
    values: BTreeMap<K, V>,
    order: VecDeque<K>,
    capacity: usize,
}

impl<K: Copy + Ord, V> Recent<K, V> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            values: BTreeMap::new(),
            order: VecDeque::new(),
            capacity,
        }
    }

    pub(super) fn insert(&mut self, key: K, value: V) {
        if self.values.insert(key, value).is_some() {
            return;
        }
        if self.order.len() == self.capacity
            && let Some(oldest) = self.order.pop_front()
        {
            self.values.remove(&oldest);
        }
        self.order.push_back(key);
    }

    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.values.get(key)
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(&V) -> bool) {
        self.values.retain(|_, value| keep(value));
        self.order.retain(|key| self.values.contains_key(key));
    }
}
