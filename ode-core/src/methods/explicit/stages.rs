//! The stages of one step, and the way of summing them that suits the method and the system.

use core::marker::PhantomData;

use super::ExplicitTable;
use super::packed::{self, Packed};
use crate::methods::sums::{Offsets, share_sum};
use crate::methods::weights::{Row, Tabulated, row};
use crate::model::{Context, Rhs, Step};
use crate::number::{Grouped, Isa};
use crate::team::Team;

/// Whether the method `U` keeps its stages [`Packed`]. Those with no estimate have too few to gain.
pub const fn is_packed<V: Grouped, U: Tabulated<ExplicitTable>>() -> bool {
    matches!((U::TABLE, U::LEN), (Some(table), Some(n)) if table.error_order > 0 && packed::suits::<V>(n))
}

/// The sums are loops if the table of `U` is known only at run time, and else unrolled.
pub struct Stages<'a, I: Isa, U, V: Grouped> {
    /// One after another.
    pub values: &'a mut [V],
    packed: Option<Packed<I, V>>,
    team: Team,
    table: PhantomData<U>,
}

impl<'a, I: Isa, U: Tabulated<ExplicitTable>, V: Grouped> Stages<'a, I, U, V> {
    const IS_PACKED: bool = is_packed::<V, U>();

    #[inline(always)]
    pub fn new(values: &'a mut [V], team: Team) -> Self {
        let packed = if const { Self::IS_PACKED } { Some(Packed::new()) } else { None };
        Self { values, packed, team, table: PhantomData }
    }

    /// Takes note of a `stage`, of `n` states, that is among the values already.
    #[inline(always)]
    pub fn include(&mut self, stage: usize, n: usize) {
        if const { Self::IS_PACKED }
            && let Some(packed) = &mut self.packed
        {
            packed.set(stage, &mut self.values[stage * n..][..n]);
        }
    }

    /// Evaluates a `stage` from those before it. It overwrites `argument`.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        (table, stage): (&ExplicitTable, usize),
        cx: &mut Context<'_, V, impl Rhs<V> + ?Sized>,
        (step, y): (&Step<V>, &[V]),
        argument: &mut [V],
    ) {
        let (n, weights, c) = (y.len(), row!(table, a[stage]), row!(table, c));
        let (earlier, rest) = self.values.split_at_mut(stage * n);
        if const { U::TABLE.is_none() } {
            let out = &mut argument[..cx.read_len];
            share_sum::<I, V>(self.team, weights, (earlier, n), step.h, Offsets::onto(y), out);
        } else if const { !Self::IS_PACKED } {
            for i in 0..cx.read_len.min(n) {
                argument[i] = weights.add_to::<I, _>(y[i], step.h, earlier, n, i);
            }
        } else if let Some(packed) = &self.packed {
            packed.add_to(weights, (y, step.h), earlier, argument);
        }
        cx.rhs(step.time_at::<I>(c.get(stage), c.values[stage]), argument, &mut rest[..n]);
        self.include(stage, n);
    }

    /// `out = base + h · Σ wⱼ kⱼ`, where an empty `base` is 0.
    #[inline(always)]
    pub fn sum(&self, weights: Row, (base, h): (&[V], V), out: &mut [V]) {
        let (n, stages) = (out.len(), &*self.values);
        if const { U::TABLE.is_none() } {
            return share_sum::<I, V>(self.team, weights, (stages, n), h, Offsets::onto(base), out);
        }
        if const { Self::IS_PACKED }
            && let Some(packed) = &self.packed
        {
            packed.sum(weights, stages, out);
        }
        for i in 0..n {
            out[i] = if const { matches!(U::TABLE, Some(table) if table.error_order == 0) } {
                // This rounds once more, but waits less, which only the cheapest steps notice.
                weights.add_to::<I, _>(base[i], h, stages, n, i)
            } else {
                let sum = if const { Self::IS_PACKED } {
                    out[i]
                } else {
                    weights.sum::<I, _>(stages, n, i)
                };
                if base.is_empty() { h * sum } else { I::fma(h, sum, base[i]) }
            };
        }
    }

    /// `out = h · Σ wⱼ kⱼ`, for the large weights of an interpolant. They sum to 0, so differences of the
    /// stages round less.
    #[inline(always)]
    pub fn balanced_sum(&self, weights: Row, h: V, out: &mut [V]) {
        let (n, stages) = (out.len(), &*self.values);
        if const { U::TABLE.is_none() } {
            let offsets = Offsets { base: &[], origin: &stages[..n] };
            share_sum::<I, V>(self.team, weights, (stages, n), h, offsets, out);
        } else if const { !Self::IS_PACKED } {
            for i in 0..n {
                out[i] = h * weights.balanced_sum::<I, _>(
                    #[inline(always)]
                    |j| stages[j * n + i],
                );
            }
        } else if let Some(packed) = &self.packed {
            packed.balanced_sum(weights, h, out);
        }
    }
}
