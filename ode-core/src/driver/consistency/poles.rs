//! Whether f has a pole between two states.

use super::DaeContext;
use crate::number::{Interval, Number, Plain, Real, all_finite};
use crate::storage::Workspace;

pub fn changes_sign<T: Real>(a: T, b: T) -> bool {
    a > T::zero() && b <= T::zero() || a < T::zero() && b >= T::zero()
}

/// Whether states change sign between the two, and f is not finite where those are 0.
pub fn is_at_zero<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    t: T,
    [from, to]: [&[T]; 2],
    mut work: Workspace<'_, T>,
) -> bool {
    let crosses = |i: usize| changes_sign(from[i], to[i]);
    (0..from.len()).any(crosses) && {
        let (y, f) = (work.row(), work.row());
        (0..from.len()).for_each(|i| y[i] = if crosses(i) { T::zero() } else { from[i] });
        cx.rhs(t, y, f);
        !all_finite::<Plain, _>(f)
    }
}

/// Whether interval arithmetic finds no bound on f in the box that the two states span.
pub fn may_be_between<T: Real>(
    cx: &DaeContext<'_, '_, T>,
    t: T,
    [from, to]: [&[T]; 2],
    intervals: &mut [Interval<T>],
) -> bool {
    let mut work = Workspace::new(intervals, from.len());
    let y = work.row();
    let mut bounds = |to: &[T]| {
        let f = work.row();
        (0..from.len()).for_each(|i| y[i] = Interval::between(from[i], to[i]));
        cx.model.parts().enclose(Number::splat(t), y, f);
        f
    };
    let is_unbounded = |f: &Interval<T>| f.low.is_infinite() || f.high.is_infinite();
    let between = bounds(to);
    // A row that has no bounds even at the start, as 1/(1 + K/x) has none at 0, tells nothing.
    between.iter().any(is_unbounded)
        && between.iter().zip(bounds(from).iter()).any(|(a, b)| is_unbounded(a) && !is_unbounded(b))
}
