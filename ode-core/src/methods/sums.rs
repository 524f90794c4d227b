//! Weighted sums of the stages, for a table that is known only at run time.

use super::weights::Row;
use crate::number::{Grouped, Isa, Number, under};
use crate::team::Team;

/// What a sum is added to, and what is taken from each stage first. Either may be empty, for 0.
#[derive(Clone, Copy)]
pub struct Offsets<'a, V> {
    pub base: &'a [V],
    pub origin: &'a [V],
}

impl<'a, V> Offsets<'a, V> {
    #[inline(always)]
    pub fn onto(base: &'a [V]) -> Self {
        Self { base, origin: &[] }
    }
}

/// `out = base + scale · Σ wⱼ (kⱼ − origin)`, where the `stages` kⱼ are `n` apart.
#[inline(always)]
pub fn share_sum<I: Isa, V: Grouped>(
    team: Team,
    weights: Row,
    (stages, n): (&[V], usize),
    scale: V,
    offsets: Offsets<'_, V>,
    out: &mut [V],
) {
    if !team.has_helpers() {
        return sum_stages::<I, V>(weights, (stages, n), scale, offsets, out);
    }
    team.sum(out.len(), [out], &|at, [out]| {
        let [stages, base, origin] = [stages, offsets.base, offsets.origin]
            .map(|all| all.get(at.start..).unwrap_or_default());
        sum_stages::<I, V>(weights, (stages, n), scale, Offsets { base, origin }, out);
        [scale; 2]
    });
}

/// The same, in one thread.
#[inline(never)]
pub fn sum_stages<I: Isa, V: Grouped>(
    weights: Row,
    (stages, n): (&[V], usize),
    scale: V,
    offsets: Offsets<'_, V>,
    out: &mut [V],
) {
    under!(I::enter, [stages, out], {
        if const { I::TUNED } && out.len() >= 4 * V::GROUP_LEN {
            return sum_blocks::<I, V, 4>(weights, (stages, n), scale, offsets, out);
        } else if const { I::TUNED } && out.len() >= V::GROUP_LEN {
            return sum_blocks::<I, V, 1>(weights, (stages, n), scale, offsets, out);
        }
        for i in 0..out.len() {
            let origin =
                if offsets.origin.is_empty() { V::constant(0.0) } else { offsets.origin[i] };
            let all = (0, weights.values.len());
            let sum = weights.partial_sum::<I, V>(
                all,
                V::constant(-0.0),
                #[inline(always)]
                |j| stages[j * n + i] - origin,
            );
            out[i] = if offsets.base.is_empty() {
                scale * sum
            } else {
                I::fma(scale, sum, offsets.base[i])
            };
        }
    });
}

/// The same in blocks of `GROUPS` sets of lanes, whose sums stay in registers. The last overlaps the one
/// before, since a shorter one would wait as long for its sums.
#[inline(always)]
fn sum_blocks<I: Isa, V: Grouped, const GROUPS: usize>(
    weights: Row,
    (stages, n): (&[V], usize),
    scale: V,
    offsets: Offsets<'_, V>,
    out: &mut [V],
) {
    let len = GROUPS * V::GROUP_LEN;
    let load = crate::number::closure(
        #[inline(always)]
        |values: &[V], at: usize| {
            let (block, mut groups) = (&values[at..][..len], [Number::constant(0.0); GROUPS]);
            for k in 0..GROUPS {
                groups[k] = V::gather::<I>(&block[k * V::GROUP_LEN..][..V::GROUP_LEN]);
            }
            groups
        },
    );
    for block in 0..out.len().div_ceil(len) {
        let from = usize::min(block * len, out.len() - len);
        let [mut sums, mut origin, mut base] = [[<V::Group<I>>::constant(0.0); GROUPS]; 3];
        if !offsets.origin.is_empty() {
            origin = load(offsets.origin, from);
        }
        for j in 0..weights.values.len() {
            if weights.values[j] != 0.0 {
                let (weight, stage) = (weights.get(j), load(stages, j * n + from));
                for k in 0..GROUPS {
                    sums[k] = I::fma(weight, stage[k] - origin[k], sums[k]);
                }
            }
        }
        if !offsets.base.is_empty() {
            base = load(offsets.base, from);
        }
        for k in 0..GROUPS {
            V::scatter::<I>(
                I::fma(V::spread::<I>(scale), sums[k], base[k]),
                &mut out[from + k * V::GROUP_LEN..][..V::GROUP_LEN],
            );
        }
    }
}
