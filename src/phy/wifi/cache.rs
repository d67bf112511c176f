//! A bounded store of what is costly to prepare.

/// Keeps the values of the keys that were used last, so that no input can make memory grow.
pub(super) struct Cache<K, V> {
    /// The most recently used first.
    entries: Vec<(K, V)>,
    capacity: usize,
}

impl<K: PartialEq, V> Cache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: Vec::with_capacity(capacity), capacity }
    }

    /// The value of `key`, which `make` supplies if it is not kept.
    pub fn get(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        match self.entries.iter().position(|(known, _)| *known == key) {
            Some(index) => self.entries[..=index].rotate_right(1),
            None => {
                self.entries.truncate(self.capacity - 1);
                self.entries.insert(0, (key, make()));
            }
        }
        &mut self.entries[0].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_unused_for_longest_is_dropped() {
        let mut cache = Cache::new(2);
        let calls = [('a', 1), ('b', 2), ('a', 3), ('c', 4), ('a', 5), ('b', 6)];
        assert_eq!(calls.map(|(key, value)| *cache.get(key, || value)), [1, 2, 1, 4, 1, 6]);
    }
}
