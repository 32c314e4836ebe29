//! Keeps the most recently used values that fit in a number of bytes.

use std::hash::Hash;
use std::sync::Mutex;

use hashlink::LinkedHashMap;

use super::lock;

pub struct Cache<K, V> {
    capacity: usize,
    contents: Mutex<Contents<K, V>>,
}

struct Contents<K, V> {
    oldest_first: LinkedHashMap<K, (V, usize)>,
    bytes: usize,
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, contents: Mutex::new(Contents { oldest_first: LinkedHashMap::new(), bytes: 0 }) }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        lock(&self.contents).oldest_first.to_back(key).map(|(value, _)| value.clone())
    }

    /// A value larger than the whole cache is not kept, and pushes nothing out.
    pub fn insert(&self, key: K, value: V, bytes: usize) {
        let mut contents = lock(&self.contents);
        contents.remove(&key);
        if bytes <= self.capacity {
            contents.oldest_first.insert(key, (value, bytes));
            contents.bytes += bytes;
        }
        while contents.bytes > self.capacity && contents.evict() {}
    }

    pub fn remove(&self, key: &K) {
        lock(&self.contents).remove(key);
    }

    /// Drops the least recently used value. False if there is none.
    pub fn evict(&self) -> bool {
        lock(&self.contents).evict()
    }

    pub fn bytes(&self) -> usize {
        lock(&self.contents).bytes
    }
}

impl<K: Hash + Eq, V> Contents<K, V> {
    fn evict(&mut self) -> bool {
        self.oldest_first.pop_front().inspect(|(_, (_, freed))| self.bytes -= freed).is_some()
    }

    fn remove(&mut self, key: &K) {
        self.bytes -= self.oldest_first.remove(key).map_or(0, |(_, bytes)| bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_the_least_recently_used() {
        let cache = Cache::new(10);
        cache.insert("a", 1, 4);
        cache.insert("b", 2, 4);
        assert_eq!(cache.get(&"a"), Some(1));
        cache.insert("c", 3, 4);
        cache.insert("too large", 4, 11);
        assert_eq!(["a", "b", "c", "too large"].map(|key| cache.get(&key)), [Some(1), None, Some(3), None]);
        cache.insert("c", 5, 2);
        assert_eq!(cache.bytes(), 6);
    }
}
