//! The one sort and the one priority queue of this crate.
//!
//! The standard ones are compiled anew for each type and key, and every user waits for that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A stable sort.
pub fn sort_by_key<T: Copy>(items: &mut [T], key: impl Fn(T) -> usize) {
    let (old, mut keys) = (items.to_vec(), Vec::with_capacity(items.len()));
    for k in 0..old.len() {
        keys.push((key(old[k]) as u128) << 64 | k as u128);
    }
    keys.sort_unstable();
    for k in 0..old.len() {
        items[k] = old[keys[k] as u64 as usize];
    }
}

/// Gives out the numbers from 0 up once each: the one of least priority first, and then the lowest.
pub struct Queue {
    /// It also holds priorities that have since changed.
    heap: BinaryHeap<Reverse<([usize; 2], usize)>>,
    /// None for those that have been given out.
    priorities: Vec<Option<[usize; 2]>>,
}

impl Queue {
    pub fn new(count: usize, priority: &dyn Fn(usize) -> [usize; 2]) -> Self {
        let mut this = Self { heap: BinaryHeap::new(), priorities: vec![None; count] };
        (0..count).for_each(|item| this.set(item, priority(item)));
        this
    }

    pub fn priority(&self, item: usize) -> Option<[usize; 2]> {
        self.priorities[item]
    }

    pub fn set(&mut self, item: usize, priority: [usize; 2]) {
        if self.priorities[item].replace(priority) != Some(priority) {
            self.heap.push(Reverse((priority, item)));
        }
    }

    pub fn pop(&mut self) -> Option<([usize; 2], usize)> {
        loop {
            let Reverse((priority, item)) = self.heap.pop()?;
            if self.priorities[item] == Some(priority) {
                self.priorities[item] = None;
                return Some((priority, item));
            }
        }
    }
}
