//! A list of numbers that needs no heap while it is short.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::cmp::Ordering;

#[derive(Clone, Debug)]
pub enum List<T, const INLINE: usize> {
    Empty,
    Short([T; INLINE], usize),
    #[cfg(feature = "alloc")]
    Long(Vec<T>),
    /// More than fit, in a build without a heap.
    #[cfg(not(feature = "alloc"))]
    Overflowed,
}

impl<T: Copy, const INLINE: usize> List<T, INLINE> {
    pub fn push(&mut self, value: T) {
        match self {
            Self::Empty => *self = Self::Short([value; INLINE], 1),
            Self::Short(values, len) if *len < INLINE => {
                values[*len] = value;
                *len += 1;
            }
            #[cfg(feature = "alloc")]
            Self::Short(values, _) => *self = Self::Long([&values[..], &[value]].concat()),
            #[cfg(feature = "alloc")]
            Self::Long(values) => values.push(value),
            #[cfg(not(feature = "alloc"))]
            _ => *self = Self::Overflowed,
        }
    }

    pub fn has_overflowed(&self) -> bool {
        !matches!(self, Self::Empty) && self.as_slice().is_empty()
    }

    pub fn sort_by(&mut self, compare: impl Fn(&T, &T) -> Option<Ordering>) {
        let values = match self {
            Self::Short(values, len) => &mut values[..*len],
            #[cfg(feature = "alloc")]
            Self::Long(values) => values,
            _ => return,
        };
        values.sort_unstable_by(|a, b| compare(a, b).unwrap_or(Ordering::Equal));
    }

    #[inline]
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::Short(values, len) => &values[..*len],
            #[cfg(feature = "alloc")]
            Self::Long(values) => values,
            _ => &[],
        }
    }
}
