//! The length of the first step.

use crate::model::{Context, Rhs};
use crate::number::{Number, Plain, Real, closure};
use crate::storage::Workspace;

/// The vectors that [`first_step`] works in.
#[cfg(feature = "alloc")]
pub const FIRST_STEP_ROWS: usize = 2;

/// The length of a first step of at most `|reach|` from `(t, y)`, where the derivative is `f`.
///
/// This follows Hairer, Nørsett and Wanner (Solving ODEs I, section II.4), but uses only ratios of
/// like quantities, so that the unit of time does not matter.
#[inline(never)]
pub fn first_step<T: Real>(
    cx: &mut Context<'_, T, impl Rhs<T>>,
    at: (T, &[T], &[T]),
    reach: T,
    error_order: usize,
    work: Workspace<'_, T>,
) -> T {
    first_steps(cx, at, reach, error_order, work)
}

/// The same, in each lane.
#[inline(always)]
pub fn first_steps<V: Number>(
    cx: &mut Context<'_, V, impl Rhs<V>>,
    (t, y, f): (V, &[V], &[V]),
    reach: V,
    error_order: usize,
    mut work: Workspace<'_, V>,
) -> V {
    let (n, tolerance, zero, one) = (y.len(), cx.tolerance, V::constant(0.0), V::constant(1.0));
    let norm = closure(
        #[inline(always)]
        |values: &[V]| {
            let mut largest = zero;
            for i in 0..n {
                let scale = tolerance.scale::<Plain, V>(i, V::magnitude(y[i]));
                largest = V::larger(largest, V::magnitude(values[i] / scale));
            }
            largest
        },
    );
    let (size, speed, span) = (norm(y), norm(f), V::magnitude(reach));
    // An endless span sets no scale, so one unit of time stands in where nothing else does.
    let scale = V::select(V::finite(span), span, one);
    let to_move = V::constant(0.01) * V::larger(size, one) / speed;
    let to_move = V::smaller(to_move, V::constant(1e-3) * span);
    let trial = V::select(V::less(zero, speed), to_move, V::constant(1e-6) * scale);

    let (h, ahead, change) =
        (V::select(V::less(reach, zero), -trial, trial), work.row(), work.row());
    for i in 0..n {
        ahead[i] = y[i] + h * f[i];
    }
    cx.rhs(t + h, ahead, change);
    for i in 0..n {
        change[i] = change[i] - f[i];
    }
    let length = from_derivatives(speed, norm(change), trial, error_order);
    V::smaller(V::smaller(length, V::constant(100.0) * trial), span)
}

/// The step whose error is 1 if each derivative exceeds the last by the same factor. The `speed`
/// has changed by `gain` in the time `trial`.
#[inline(always)]
fn from_derivatives<V: Number>(speed: V, gain: V, trial: V, error_order: usize) -> V {
    let time_scale = speed / gain * trial;
    let change = speed * time_scale;
    let digits = V::rough_log2(change) / V::constant((error_order + 1) as f64);
    let digits = V::larger(V::smaller(digits, V::constant(99.0)), V::constant(0.0));
    let length = V::select(
        V::less(V::constant(1.0), change),
        time_scale * V::rough_exp2(-digits),
        V::root(trial) / V::root(gain),
    );
    let is_known = V::less(V::constant(0.0), gain) & V::finite(gain);
    V::select(is_known, length, V::constant(f64::INFINITY))
}
