//! Whether f has a pole between two states.

use num_traits::{Float, Zero};

use super::zeros;
use crate::algebra::{Live, Numeric};
use crate::model::{Context, Model};
use crate::number::{Broadcast, Interval, Number, Plain, all_finite};
use crate::storage::{Buffer, Vector};

pub fn changes_sign<T: Float>(a: T, b: T) -> bool {
    a > T::zero() && b <= T::zero() || a < T::zero() && b >= T::zero()
}

/// Whether states change sign between the two, and f is not finite where those are 0.
pub fn is_at_zero<M: Model>(
    cx: &mut Context<M>,
    t: M::Value,
    [from, to]: [&[M::Value]; 2],
) -> bool {
    let crosses = |i: usize| changes_sign(from[i], to[i]);
    (0..from.len()).any(crosses) && {
        let (mut y, mut f) = (zeros(cx), zeros(cx));
        (0..from.len()).for_each(|i| y[i] = if crosses(i) { Zero::zero() } else { from[i] });
        cx.rhs::<Plain>(t, &y, &mut f);
        !all_finite::<Plain, _>(&f)
    }
}

/// Whether interval arithmetic finds no bound on f in the box that the two states span.
pub fn may_be_between<M: Model>(
    cx: &Context<M>,
    t: M::Value,
    [from, to]: [&[M::Value]; 2],
) -> bool {
    let bounds = |to: &[M::Value]| {
        let mut y =
            <Vector<M::Size, Interval<M::Value>>>::filled(from.len(), Number::constant(0.0));
        let mut f = y.clone();
        (0..from.len()).for_each(|i| y[i] = Interval::between(from[i], to[i]));
        let algebra = &mut Numeric::<Plain, Interval<M::Value>, Broadcast>::new(Live);
        cx.equations.evaluate_in(algebra, Number::splat(t), &y, &mut f);
        f
    };
    let is_unbounded = |f: &Interval<M::Value>| f.low.is_infinite() || f.high.is_infinite();
    let between = bounds(to);
    // A row that has no bounds even at the start, as 1/(1 + K/x) has none at 0, tells nothing.
    between.iter().any(is_unbounded)
        && between.iter().zip(bounds(from).iter()).any(|(a, b)| is_unbounded(a) && !is_unbounded(b))
}
