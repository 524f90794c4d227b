//! A loop, in stretches along which no condition on its index changes and no array ends.
//!
//! Within one, elements are read from slices without checks, so the compiler can use SIMD.

use core::cell::Cell;

use super::{Extent, Integer};
use crate::algebra::Algebra;

/// The longest stretch over elements that do not exist, which a spare array stands in for.
const SPARE: usize = 8;

/// The shortest stretch that pays for its slices.
const MIN_SLICE: usize = 4;

/// The longest stretch whose terms wait in a [`Pending`].
const PENDING: usize = 64;

/// Terms to be added once a stretch is done. Adding them as they come, to elements that the next
/// index adds to as well, would rule out SIMD. So would a call, whose arguments wait in the same way.
type Pending<V> = [V; PENDING];

pub struct Stretch {
    start: Integer,
    end: Integer,
    pub len: usize,
}

impl Stretch {
    #[inline(always)]
    pub fn over(from: Integer, to: Integer) -> Self {
        Self { start: from, end: to, len: 0 }
    }

    /// The first index of the next stretch, which runs to the end until it is shortened.
    #[inline(always)]
    pub fn advance(&mut self) -> Option<Integer> {
        self.start = self.start.wrapping_add(self.len as Integer);
        self.len = usize::MAX;
        self.keep_below(self.start, self.end);
        (self.start < self.end).then_some(self.start)
    }

    /// Ends before `rising`, which goes up with the index, reaches `limit`.
    #[inline(always)]
    pub fn keep_below(&mut self, rising: Integer, limit: Integer) {
        let room = if rising < limit { limit.abs_diff(rising) } else { 1 };
        self.len = self.len.min(room.try_into().unwrap_or(usize::MAX));
    }

    /// Ends before `rising` compares differently with `fixed`.
    #[inline(always)]
    pub fn keep_order(&mut self, rising: Integer, fixed: Integer) {
        if rising <= fixed {
            self.keep_below(rising, fixed);
        }
    }

    /// Ends before an element, whose last index is `rising`, comes into `values` or leaves them.
    #[inline(always)]
    pub fn keep_within<V>(&mut self, values: &[V], address: usize, of: &Extent, rising: Integer) {
        let [from, to] = of.last_bounds();
        if address < values.len() {
            self.keep_below(rising, to);
            self.len = self.len.min(values.len() - address);
        } else {
            self.len = self.len.min(SPARE);
            self.keep_order(rising, from);
        }
    }

    /// Whether it is done sooner without slices, in which case it is cut to its first index.
    #[inline(always)]
    pub fn goes_singly(&mut self) -> bool {
        let is_short = self.len < MIN_SLICE;
        self.len = if is_short { 1 } else { self.len };
        is_short
    }

    #[inline(always)]
    pub fn keep_pending(&mut self) {
        self.len = self.len.min(PENDING);
    }

    #[inline(always)]
    pub fn of<'v, V>(&self, values: &'v [V], address: usize, spare: &'v [V; SPARE]) -> &'v [V] {
        &values.get(address..).filter(|rest| !rest.is_empty()).unwrap_or(spare)[..self.len]
    }
}

#[inline(always)]
pub fn spare<V: Copy>(value: V) -> [V; SPARE] {
    [value; SPARE]
}

#[inline(always)]
pub fn spare_cells<V: Copy>(value: V) -> [Cell<V>; SPARE] {
    spare(value).map(Cell::new)
}

#[inline(always)]
pub fn pending<V: Copy>(zero: V) -> Pending<V> {
    [zero; PENDING]
}

#[inline(always)]
pub fn add_pending<A: Algebra>(values: &[Cell<A::Value>], terms: &Pending<A::Value>) {
    for (value, &term) in values.iter().zip(terms) {
        value.set(A::add(value.get(), term));
    }
}

/// The sum of the terms of a stretch, as four that do not wait for each other.
#[inline(always)]
pub fn total<A: Algebra>(terms: &[A::Value]) -> A::Value {
    let ((groups, rest), mut sums) = (terms.as_chunks::<4>(), [A::number(0.0); 4]);
    for group in groups {
        for k in 0..4 {
            sums[k] = A::add(sums[k], group[k]);
        }
    }
    let mut sum = A::add(A::add(sums[0], sums[2]), A::add(sums[1], sums[3]));
    for &term in rest {
        sum = A::add(sum, term);
    }
    sum
}

/// Lets several stretches of one vector be written at once.
#[inline(always)]
pub fn cells<V>(values: &mut [V]) -> &[Cell<V>] {
    Cell::from_mut(values).as_slice_of_cells()
}
