//! A cache whose bound is in bytes.

use std::hash::Hash;

use lru::LruCache;

/// Evicts the least recently used values once they cost more than the bound in all.
pub(crate) struct BoundedCache<K, V> {
    /// Each value with its cost.
    entries: LruCache<K, (V, u64)>,
    bytes: u64,
    max_bytes: u64,
}

impl<K: Hash + Eq, V> BoundedCache<K, V> {
    pub fn new(max_bytes: u64) -> Self {
        Self { entries: LruCache::unbounded(), bytes: 0, max_bytes }
    }

    /// Counts as a use.
    pub fn get(&mut self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(value, _)| value)
    }

    /// Replaces the value for `key`. One that alone costs more than the bound is not kept.
    pub fn insert(&mut self, key: K, value: V, cost: u64) {
        self.remove(&key);
        let Some(room_for_others) = self.max_bytes.checked_sub(cost) else { return };
        while self.bytes > room_for_others
            && let Some((_, (_, freed))) = self.entries.pop_lru()
        {
            self.bytes -= freed;
        }
        self.entries.put(key, (value, cost));
        self.bytes += cost;
    }

    pub fn remove(&mut self, key: &K) {
        self.bytes -= self.entries.pop(key).map_or(0, |(_, cost)| cost);
    }

    #[cfg(any(test, feature = "opendal"))]
    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.entries.iter().map(|(key, _)| key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(cache: &BoundedCache<char, ()>) -> String {
        cache.keys().collect()
    }

    #[test]
    fn least_recently_used_values_make_room() {
        let mut cache = BoundedCache::new(30);
        "abc".chars().for_each(|key| cache.insert(key, (), 10));
        assert!(cache.get(&'a').is_some());
        cache.insert('d', (), 20);
        assert_eq!((keys(&cache), cache.bytes), ("da".into(), 30));
    }

    #[test]
    fn value_above_the_bound_evicts_only_its_own_old_value() {
        let mut cache = BoundedCache::new(30);
        "ab".chars().for_each(|key| cache.insert(key, (), 10));
        cache.insert('a', (), 31);
        assert_eq!((keys(&cache), cache.bytes), ("b".into(), 10));
    }
}
