//! Where the elements of a variable are, and the arithmetic of indices.

use core::ops::Range;

use crate::error::Label;
use crate::number::Number;

pub type Integer = i64;

use crate::storage::MAX_RANK;
pub use crate::storage::MAX_VALUES;

/// The address of an element that does not exist. Reading it gives NaN.
const NOWHERE: usize = usize::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    offset: usize,
    rank: usize,
    from: [Integer; MAX_RANK],
    lengths: [usize; MAX_RANK],
}

impl Extent {
    pub const EMPTY: Self =
        Self { offset: 0, rank: 1, from: [0; MAX_RANK], lengths: [0; MAX_RANK] };

    #[inline(always)]
    pub fn new<const RANK: usize>(offset: usize, ranges: [[Integer; 2]; RANK]) -> Self {
        let mut extent = Self { offset, rank: RANK, from: [0; MAX_RANK], lengths: [1; MAX_RANK] };
        for (k, [from, to]) in ranges.into_iter().enumerate() {
            extent.from[k] = from;
            extent.lengths[k] = to.saturating_sub(from).max(0).try_into().unwrap_or(usize::MAX);
        }
        extent
    }

    /// That of variable `k`, whose kind starts at variable `first`.
    #[inline(always)]
    pub fn of(extents: &[Self], first: usize, k: usize) -> Self {
        if extents.is_empty() { Self::new(k, []) } else { extents[first + k] }
    }

    /// At another offset, and with no elements if it is an array.
    #[cfg(feature = "alloc")]
    pub(super) fn emptied(self, offset: usize) -> Self {
        Self { offset, lengths: [usize::from(self.rank == 0); MAX_RANK], ..self }
    }

    #[inline(always)]
    pub fn is_array(&self) -> bool {
        self.rank > 0
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.lengths[0].saturating_mul(self.lengths[1]).saturating_mul(self.lengths[2])
    }

    #[inline(always)]
    pub fn end(&self) -> usize {
        self.offset.saturating_add(self.count())
    }

    #[inline(always)]
    pub fn addresses(&self) -> Range<usize> {
        self.offset..self.end()
    }

    #[inline(always)]
    pub fn address<const RANK: usize>(&self, indices: [Integer; RANK]) -> usize {
        let mut place = 0_usize;
        for (k, index) in indices.into_iter().enumerate() {
            let along = index.wrapping_sub(self.from[k]) as u64;
            if along >= self.lengths[k] as u64 {
                return NOWHERE;
            }
            place = place.wrapping_mul(self.lengths[k]).wrapping_add(along as usize);
        }
        self.offset.wrapping_add(place)
    }

    pub(super) fn contains<const RANK: usize>(&self, indices: [Integer; RANK]) -> bool {
        self.address(indices) != NOWHERE
    }

    #[inline(always)]
    fn bounds_of(&self, k: usize) -> [Integer; 2] {
        [self.from[k], self.from[k].saturating_add(integer(self.lengths[k]))]
    }

    #[inline(always)]
    pub(super) fn last_bounds(&self) -> [Integer; 2] {
        self.bounds_of(self.rank.saturating_sub(1))
    }

    /// From and to, for each index.
    pub(super) fn bounds(&self) -> [[Integer; 2]; MAX_RANK] {
        core::array::from_fn(|k| self.bounds_of(k))
    }

    /// From and to, for each index that it has.
    #[cfg(feature = "serde")]
    pub(crate) fn ranges(&self) -> alloc::vec::Vec<[Integer; 2]> {
        self.bounds()[..self.rank].to_vec()
    }

    /// The address of one value, given as many indices as it takes.
    #[cfg(feature = "alloc")]
    pub(crate) fn find(&self, indices: &[Integer]) -> Option<usize> {
        let mut all = self.from;
        all[..self.rank].copy_from_slice(Some(indices).filter(|given| given.len() == self.rank)?);
        Some(self.address(all)).filter(|&address| address != NOWHERE)
    }

    fn label(&self, name: &'static str, address: usize) -> Label {
        let index = |k: usize| {
            let stride: usize = self.lengths[k + 1..].iter().product();
            self.from[k] + integer((address - self.offset) / stride % self.lengths[k])
        };
        Label::of(name, &[0, 1, 2].map(index)[..self.rank])
    }
}

/// The variables of one kind.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    pub names: &'static [&'static str],
    /// Those of every variable, or none if there is no array.
    pub extents: &'a [Extent],
    pub first: usize,
}

impl Variables<'_> {
    #[inline(always)]
    pub fn extent(&self, k: usize) -> Extent {
        Extent::of(self.extents, self.first, k)
    }

    #[inline(always)]
    pub fn value_count(&self) -> usize {
        self.names.len().checked_sub(1).map_or(0, |last| self.extent(last).end())
    }

    /// Those of all its values. There are none past the limit on sizes.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn labels(&self) -> alloc::vec::Vec<Label> {
        let mut labels = alloc::vec::Vec::new();
        for (k, &name) in self.names.iter().enumerate().filter(|_| self.value_count() <= MAX_VALUES)
        {
            let extent = self.extent(k);
            labels.extend(extent.addresses().map(|address| extent.label(name, address)));
        }
        labels
    }

    pub fn label(&self, address: usize) -> Label {
        let holder = (0..self.names.len()).find(|&k| self.extent(k).addresses().contains(&address));
        holder.map_or(Label::Element("y", integer(address)), |k| {
            self.extent(k).label(self.names[k], address)
        })
    }
}

/// How many values some arrays hold, which lie one after another.
#[inline(always)]
pub fn end_of(extents: &[Extent]) -> usize {
    extents.last().map_or(0, Extent::end)
}

#[inline(always)]
pub fn integer(count: usize) -> Integer {
    count.try_into().unwrap_or(Integer::MAX)
}

#[inline(always)]
pub fn from_integer<C: Number>(value: Integer) -> C {
    C::constant(value as f64)
}

/// `a % b`, from 0 up. With a `b` of 0, it is an index that no array has.
#[inline(always)]
pub fn wrapped(a: Integer, b: Integer) -> Integer {
    if 0 <= a && a < b { a } else { a.checked_rem_euclid(b).unwrap_or(Integer::MIN) }
}

#[inline(always)]
pub fn rounded_down(a: Integer, b: Integer) -> Integer {
    a.checked_div_euclid(b).unwrap_or(Integer::MIN)
}
