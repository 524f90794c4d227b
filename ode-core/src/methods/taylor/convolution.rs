//! The convolutions of all the slots of a series, side by side in SIMD.
//!
//! A *row* is the factors of one order: the left ones of all slots, and then the right ones.

use crate::number::{Grouped, Isa, Number, closure};

/// Copies in whole groups, since a processor cannot hand several small writes to one wide read.
#[inline(always)]
pub fn copy_groups<I: Isa, V: Grouped>(from: &[V], to: &mut [V]) {
    for group in 0..from.len() / V::GROUP_LEN {
        let at = group * V::GROUP_LEN;
        V::scatter::<I>(V::gather::<I>(&from[at..]), &mut to[at..]);
    }
}

/// For each slot, the sum of its left factors times its right factors in reverse. The rows are those
/// in `older`, and then `newest`.
#[inline(always)]
pub fn convolve<I: Isa, V: Grouped>(older: &[V], newest: &[V], sums: &mut [V]) {
    let mut done = 0;
    if const { I::TUNED && V::GROUP_LEN > 1 } {
        done = convolve_blocks::<I, V, 4>(older, newest, sums, done);
    }
    if const { I::TUNED } {
        done = convolve_blocks::<I, V, 2>(older, newest, sums, done);
    }
    convolve_blocks::<I, V, 1>(older, newest, sums, done);
}

#[inline(always)]
fn convolve_blocks<I: Isa, V: Grouped, const GROUPS: usize>(
    older: &[V],
    newest: &[V],
    sums: &mut [V],
    mut from: usize,
) -> usize {
    let (width, stride) = (newest.len(), newest.len() / 2);
    while from + GROUPS * V::GROUP_LEN <= sums.len().min(stride) {
        let add = closure(
            #[inline(always)]
            |totals: &mut [V::Group<I>; GROUPS], a: &[V], b: &[V]| {
                for (group, total) in totals.iter_mut().enumerate() {
                    let at = from + group * V::GROUP_LEN;
                    let left = V::gather::<I>(&a[at..][..V::GROUP_LEN]);
                    *total =
                        I::fma(left, V::gather::<I>(&b[stride + at..][..V::GROUP_LEN]), *total);
                }
            },
        );
        let [mut totals, mut others] = [[Number::constant(-0.0); GROUPS]; 2];
        if let Some((oldest, mut inner)) = older.split_at_checked(width) {
            while inner.len() >= 2 * width {
                let (old, rest) = inner.split_at(width);
                let new;
                (inner, new) = rest.split_at(rest.len() - width);
                add(&mut totals, old, new);
                add(&mut others, new, old);
            }
            if inner.len() >= width {
                add(&mut totals, &inner[..width], &inner[..width]);
            }
            for group in 0..GROUPS {
                totals[group] = totals[group] + others[group];
            }
            // Only these two wait for the newest factors.
            add(&mut totals, oldest, newest);
            add(&mut totals, newest, oldest);
        } else {
            add(&mut totals, newest, newest);
        }
        for (group, &total) in totals.iter().enumerate() {
            V::scatter::<I>(total, &mut sums[from + group * V::GROUP_LEN..][..V::GROUP_LEN]);
        }
        from += GROUPS * V::GROUP_LEN;
    }
    from
}
