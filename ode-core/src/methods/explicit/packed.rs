//! The stages of a system of a few states, kept in SIMD registers for their sums.
//!
//! As scalars, those sums are most of such a system's step. But f takes and gives scalars, and the way
//! into lanes and back is longer than f itself, so each sum adds its newest stage as scalars.

use crate::methods::weights::{MAX_STAGES, Row};
use crate::number::{Grouped, Isa, Number};

/// The sets of lanes for a stage. With more, f itself gains from the compiler's SIMD.
const GROUPS: usize = 2;

/// Whether it pays for `n` states. Only `f64` has lanes of its own.
pub const fn suits<V: Grouped>(n: usize) -> bool {
    2 <= n && n <= GROUPS * V::GROUP_LEN && V::GROUP_LEN > 1 && size_of::<V>() == size_of::<f64>()
}

pub struct Packed<I: Isa, V: Grouped>([[V::Group<I>; MAX_STAGES]; GROUPS]);

impl<I: Isa, V: Grouped> Packed<I, V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([[Number::constant(0.0); MAX_STAGES]; GROUPS])
    }

    #[inline(always)]
    pub fn set(&mut self, stage: usize, values: &mut [V]) {
        for x in &mut *values {
            *x = V::unpaired::<I>(*x);
        }
        for group in 0..values.len().div_ceil(V::GROUP_LEN) {
            self.0[group][stage] = V::gather::<I>(&values[group * V::GROUP_LEN..]);
        }
    }

    #[inline(always)]
    fn sum_of_first(&self, count: usize, weights: Row, group: usize) -> V::Group<I> {
        weights.partial_sum::<I, _>(
            (0, count),
            Number::constant(-0.0),
            #[inline(always)]
            |j| self.0[group][j],
        )
    }

    /// [`Row::sum`] for each state. The newest of the `stages` need not have been set.
    #[inline(always)]
    pub fn sum(&self, weights: Row, stages: &[V], out: &mut [V]) {
        let (n, newest) = (out.len(), weights.values.len() - 1);
        for group in 0..n.div_ceil(V::GROUP_LEN) {
            let sum = self.sum_of_first(newest, weights, group);
            V::scatter::<I>(sum, &mut out[group * V::GROUP_LEN..]);
        }
        for i in 0..n {
            out[i] = I::fma(weights.get(newest), stages[newest * n + i], out[i]);
        }
    }

    /// `scale` times [`Row::balanced_sum`], for each state.
    #[inline(always)]
    pub fn balanced_sum(&self, weights: Row, scale: V, out: &mut [V]) {
        for group in 0..out.len().div_ceil(V::GROUP_LEN) {
            let sum = weights.balanced_sum::<I, _>(
                #[inline(always)]
                |j| self.0[group][j],
            );
            V::scatter::<I>(V::spread::<I>(scale) * sum, &mut out[group * V::GROUP_LEN..]);
        }
    }

    /// [`Row::add_to`] for each state. Here the stage before the newest also has one operation to itself.
    #[inline(always)]
    pub fn add_to(&self, weights: Row, (base, scale): (&[V], V), stages: &[V], out: &mut [V]) {
        let (n, newest, spread) = (out.len(), weights.values.len() - 1, V::spread::<I>(scale));
        for group in 0..n.div_ceil(V::GROUP_LEN) {
            let mut sum = V::gather::<I>(&base[group * V::GROUP_LEN..]);
            if newest > 1 {
                sum = I::fma(spread, self.sum_of_first(newest - 1, weights, group), sum);
            }
            if newest > 0 && weights.values[newest - 1] != 0.0 {
                sum = I::fma(spread * weights.get(newest - 1), self.0[group][newest - 1], sum);
            }
            V::scatter::<I>(sum, &mut out[group * V::GROUP_LEN..]);
        }
        let weight = scale * weights.get(newest);
        for i in 0..n {
            out[i] = V::unpaired::<I>(I::fma(weight, stages[newest * n + i], out[i]));
        }
    }
}
