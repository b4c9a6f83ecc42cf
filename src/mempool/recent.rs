//! A map that forgets its oldest keys.

use std::hash::Hash;
use std::sync::Arc;

use hashlink::LinkedHashMap;

#[derive(Clone, Debug)]
pub(super) struct Recent<K, V> {
    /// Oldest first. Most clones of a pool only read it, so they share it until one writes.
    values: Arc<LinkedHashMap<K, V>>,
    capacity: usize,
}

impl<K: Clone + Eq + Hash, V: Clone> Recent<K, V> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            values: Arc::default(),
            capacity,
        }
    }

    /// A key that is there already keeps its age.
    pub(super) fn insert(&mut self, key: K, value: V) {
        let values = Arc::make_mut(&mut self.values);
        values.replace(key, value);
        if values.len() > self.capacity {
            values.pop_front();
        }
    }

    pub(super) fn remove(&mut self, key: &K) {
        Arc::make_mut(&mut self.values).remove(key);
    }

    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.values.get(key)
    }

    pub(super) fn contains(&self, key: &K) -> bool {
        self.values.contains_key(key)
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&V) -> bool) {
        Arc::make_mut(&mut self.values).retain(|_, value| keep(value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_key_goes_first_even_if_it_was_set_again() {
        let mut recent = Recent::new(2);
        recent.insert('a', 1);
        recent.insert('b', 2);
        recent.insert('a', 3);
        let before = recent.clone();
        recent.insert('c', 4);

        assert_eq!(before.get(&'a'), Some(&3));
        assert!(!before.contains(&'c'));
        assert!(!recent.contains(&'a'));
        assert_eq!(recent.get(&'b'), Some(&2));
        assert_eq!(recent.get(&'c'), Some(&4));
    }
}
