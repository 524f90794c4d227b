//! Shares the long loops of one solve among threads, with the same bits for any number of them.
//!
//! A vector is cut into blocks of one length, whatever the threads, and what the blocks give is
//! combined in their order.

#[cfg(feature = "rayon")]
mod threads;

use core::cell::Cell;
use core::ops::Range;

use crate::number::Number;

/// A vector of up to so many values is never shared.
pub const BLOCK: usize = 2048;

/// The threads of a solve: the caller's, and any that help it.
#[derive(Clone, Copy, Default)]
pub struct Team {
    #[cfg(feature = "rayon")]
    helpers: Option<&'static rayon::ThreadPool>,
}

/// One thread's part of each outermost loop.
#[derive(Clone, Copy)]
pub struct Part {
    number: u32,
    count: u32,
}

impl Part {
    pub const WHOLE: Self = Self { number: 0, count: 1 };

    /// Whether it has the statements that are in no loop.
    #[inline(always)]
    pub fn is_first(self) -> bool {
        self.number == 0
    }

    /// Its bounds within `from..to`.
    #[inline(always)]
    pub fn of(self, from: i64, to: i64) -> [i64; 2] {
        if self.count == 1 {
            return [from, to];
        }
        let length = i128::from(to) - i128::from(from);
        let bound =
            |k: u32| i128::from(from) + length.max(0) * i128::from(k) / i128::from(self.count);
        [bound(self.number) as i64, bound(self.number + 1) as i64]
    }
}

/// Works on the states in a range, given those of each vector that it writes.
pub type Work<'a, V, const K: usize> = &'a (dyn Fn(Range<usize>, [&mut [V]; K]) -> [V; 2] + Sync);

impl Team {
    /// So many threads for `len` states, or with 0 one for each core.
    #[inline]
    #[cfg_attr(not(feature = "rayon"), allow(unused_variables))]
    pub fn new(threads: usize, len: usize) -> Self {
        Self {
            #[cfg(feature = "rayon")]
            helpers: if threads == 1 { None } else { threads::helpers(threads, len) },
        }
    }

    /// Runs `work` on each block of `len` states, and `combine`s what it gives, from 0.
    #[inline(never)]
    pub fn fold<V: Number, const K: usize>(
        self,
        len: usize,
        vectors: [&mut [V]; K],
        work: Work<'_, V, K>,
        combine: fn(V, V) -> V,
    ) -> [V; 2] {
        let mut total = [V::constant(0.0); 2];
        let mut add = |[a, b]: [V; 2]| total = [combine(total[0], a), combine(total[1], b)];
        #[cfg(feature = "rayon")]
        if let Some(helpers) = self.helpers {
            threads::map_blocks(helpers, len, vectors, work).into_iter().for_each(add);
            return total;
        }
        each_block(0..len, vectors, work, &mut add);
        total
    }

    /// The same, for two sums.
    #[inline(always)]
    pub fn sum<V: Number, const K: usize>(
        self,
        len: usize,
        vectors: [&mut [V]; K],
        work: Work<'_, V, K>,
    ) -> [V; 2] {
        self.fold(len, vectors, work, crate::number::math::add)
    }

    /// Has each thread write its part of `f`, by equations that are [`Divisible`].
    #[inline(always)]
    pub fn evaluate<V: Number>(self, f: &mut [V], equations: Divisible<'_, V>) {
        let f = Cell::from_mut(f).as_slice_of_cells();
        #[cfg(feature = "rayon")]
        if let Some(helpers) = self.helpers {
            return threads::evaluate(helpers, f, equations);
        }
        (equations.0)(f, Part::WHOLE);
    }

    /// Whether there is more than one thread.
    #[inline(always)]
    pub fn has_helpers(self) -> bool {
        #[cfg(feature = "rayon")]
        return self.helpers.is_some();
        #[cfg(not(feature = "rayon"))]
        false
    }
}

/// The equations of a generated system that has no `input`, and has passed its survey. So they read
/// nothing but numbers that do not change, and no two parts touch one value of `f`.
#[derive(Clone, Copy)]
pub struct Divisible<'a, V>(pub &'a dyn Fn(&[Cell<V>], Part));

/// `vectors` start where the `states` do.
fn each_block<V, const K: usize>(
    states: Range<usize>,
    mut vectors: [&mut [V]; K],
    work: Work<'_, V, K>,
    take: &mut dyn FnMut([V; 2]),
) {
    for start in states.clone().step_by(BLOCK) {
        let block = start..states.end.min(start + BLOCK);
        let parts = split_off(&mut vectors, block.len());
        take(work(block, parts));
    }
}

fn split_off<'a, V, const K: usize>(
    vectors: &mut [&'a mut [V]; K],
    len: usize,
) -> [&'a mut [V]; K] {
    vectors.each_mut().map(|vector| vector.split_off_mut(..len).unwrap_or_default())
}
