//! How generated code reads the table that a long function runs over.
//!
//! A table is a series of runs, in words of `WIDTH` bytes with the lowest first. Each run is the
//! number of a shape, a count, a first target, and that many records. The macro writes a loop for each shape, and
//! only it knows what the words of a record mean.

use crate::number::Number;

/// Registers of more bytes than this go on the heap, if there is one. Getting them there takes far
/// less time than filling them.
#[cfg(feature = "alloc")]
const MAX_ON_STACK: usize = 64 * 1024;

pub struct Runs<const WIDTH: usize> {
    rest: &'static [[u8; WIDTH]],
    count: usize,
    target: usize,
}

impl<const WIDTH: usize> Runs<WIDTH> {
    #[inline(always)]
    pub fn new(table: &'static [u8]) -> Self {
        Self { rest: table.as_chunks().0, count: 0, target: 0 }
    }

    /// The shape of the next run. After the last, it is one that no table has.
    #[inline(always)]
    pub fn next_shape(&mut self) -> usize {
        let [shape, count, target, rest @ ..] = self.rest else { return usize::MAX };
        (self.rest, self.count, self.target) = (rest, word(*count), word(*target));
        word(*shape)
    }

    /// The first of the next `count` places that results go to.
    #[inline(always)]
    pub fn targets(&mut self, count: usize) -> usize {
        self.target += count;
        self.target - count
    }

    /// The records of the run, which have `N` words each.
    #[inline(always)]
    pub fn records<const N: usize>(&mut self) -> core::slice::Iter<'static, [[u8; WIDTH]; N]> {
        let run;
        (run, self.rest) = self.rest.split_at(N * self.count);
        run.as_chunks().0.iter()
    }
}

/// With shifts, since an unoptimised build would call `from_le_bytes`. Any other makes one load.
#[inline(always)]
pub fn word<const WIDTH: usize>(bytes: [u8; WIDTH]) -> usize {
    let low = bytes[0] as u32 | (bytes[1] as u32) << 8;
    if const { WIDTH == 2 } {
        return low as usize;
    }
    (low | (bytes[const { WIDTH - 2 }] as u32) << 16 | (bytes[const { WIDTH - 1 }] as u32) << 24)
        as usize
}

/// Runs `work` on `N` registers that all hold `first`.
#[inline(always)]
pub fn with_registers<V: Copy, const N: usize>(first: V, work: impl FnOnce(&mut [V; N])) {
    #[cfg(feature = "alloc")]
    if const { size_of::<V>() * N > MAX_ON_STACK } {
        return work(super::array_mut(&mut alloc::vec![first; N]));
    }
    work(&mut [first; N]);
}

#[inline(always)]
pub fn copy_in<V: Copy, const N: usize, const M: usize>(
    registers: &mut [V; N],
    first: usize,
    values: &[V; M],
) {
    registers[first..first + M].copy_from_slice(values);
}

/// Number `k` of a list in which each is the sum of two little-endian `f64`.
#[inline]
pub fn listed_number<C: Number>(list: &[u8], k: usize) -> C {
    let parts = list.as_chunks().0;
    C::exact((f64::from_le_bytes(parts[2 * k]), f64::from_le_bytes(parts[2 * k + 1])))
}
