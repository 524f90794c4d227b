//! A hash map that keeps its keys in the order that they came.
//!
//! Macros run unoptimised, where the standard map takes several times as long as this one.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};

/// Fibonacci hashing: a product with 2⁶⁴/φ, whose high bits are the well-mixed ones.
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, mut bytes: &[u8]) {
        while let [byte, rest @ ..] = bytes {
            self.write_u64(*byte as u64);
            bytes = rest;
        }
    }
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word as u64);
    }
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }
    fn write_u64(&mut self, word: u64) {
        self.0 =
            ((self.0 >> 29) ^ self.0 ^ word ^ (word >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    fn finish(&self) -> u64 {
        self.0 >> 32
    }
}

pub fn hash_of<K: Hash + ?Sized>(key: &K) -> u32 {
    let mut mixer = Mixer(0);
    key.hash(&mut mixer);
    mixer.finish() as u32
}

/// Finds places in a list that its owner keeps, by linear probing.
#[derive(Clone, Default)]
pub struct HashIndex {
    /// A hash and its place plus one, or two zeros. At most half are in use.
    slots: Box<[[u32; 2]]>,
    count: usize,
}

impl HashIndex {
    fn home(&self, hash: u32) -> usize {
        ((hash as u64 * self.slots.len() as u64) >> 32) as usize
    }

    pub fn find(&self, hash: u32, is_wanted: &dyn Fn(usize) -> bool) -> Option<usize> {
        let (slots, mut k) = (&*self.slots, self.home(hash));
        if self.count == 0 {
            return None;
        }
        loop {
            match slots[k & (slots.len() - 1)] {
                [_, 0] => return None,
                [own, place] if own == hash && is_wanted(place as usize - 1) => {
                    return Some(place as usize - 1);
                }
                _ => k += 1,
            }
        }
    }

    /// Notes the hash of the item that comes next in the list.
    pub fn push(&mut self, hash: u32) {
        self.count += 1;
        if 2 * self.count > self.slots.len() {
            let larger = vec![[0; 2]; (4 * self.slots.len()).max(8)].into_boxed_slice();
            let mut old = &*std::mem::replace(&mut self.slots, larger);
            while let [slot, rest @ ..] = old {
                if slot[1] != 0 {
                    self.put(*slot);
                }
                old = rest;
            }
        }
        self.put([hash, self.count as u32]);
    }

    fn put(&mut self, slot: [u32; 2]) {
        let (mask, mut k) = (self.slots.len() - 1, self.home(slot[0]));
        while self.slots[k & mask][1] != 0 {
            k += 1;
        }
        self.slots[k & mask] = slot;
    }
}

#[derive(Clone)]
pub struct Map<K, V> {
    entries: Vec<(K, V)>,
    index: HashIndex,
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new(), index: HashIndex::default() }
    }
}

impl<K: Hash + Eq, V> Map<K, V> {
    pub fn entries(&self) -> &[(K, V)] {
        &self.entries
    }

    /// Where a key is among the entries.
    pub fn position<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<usize>
    where
        K: Borrow<Q>,
    {
        self.index.find(hash_of(key), &|k| self.entries[k].0.borrow() == key)
    }

    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.entries[self.position(key)?].1)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let k = self.position(key)?;
        Some(&mut self.entries[k].1)
    }

    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.position(key).is_some()
    }

    /// The position of a key, which gets `value` if it is new.
    pub fn intern(&mut self, key: K, value: V) -> usize {
        let hash = hash_of(&key);
        self.index.find(hash, &|k| self.entries[k].0 == key).unwrap_or_else(|| {
            self.index.push(hash);
            self.entries.push((key, value));
            self.entries.len() - 1
        })
    }

    pub fn or_insert(&mut self, key: K, value: V) -> &mut V {
        let k = self.intern(key, value);
        &mut self.entries[k].1
    }

    pub fn insert(&mut self, key: K, value: V)
    where
        V: Copy,
    {
        *self.or_insert(key, value) = value;
    }
}

impl<K: Hash + Eq, V> std::ops::Index<&K> for Map<K, V> {
    type Output = V;

    fn index(&self, key: &K) -> &V {
        self.get(key).expect("a pass looks up only what it has entered")
    }
}

pub type Set<K> = Map<K, ()>;

impl<K: Hash + Eq> Set<K> {
    /// Says whether the key is new.
    pub fn add(&mut self, key: K) -> bool {
        self.entries.len() == self.intern(key, ())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    #[test]
    fn it_agrees_with_the_standard_map() {
        let (mut ours, mut standard) = (super::Map::default(), BTreeMap::new());
        for k in 0..5000_u64 {
            let key = (k * k % 1999) << (k % 3 * 20);
            assert_eq!(ours.get(&key), standard.get(&key));
            ours.insert(key, k);
            standard.insert(key, k);
        }
        assert_eq!(ours.entries().iter().copied().collect::<BTreeMap<_, _>>(), standard);
    }
}
