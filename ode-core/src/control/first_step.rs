//! The length of the first step.

use crate::model::{Context, Rhs};
use crate::number::{Number, Real};
use crate::storage::Workspace;

/// The vectors that [`first_step`] works in.
#[cfg(feature = "alloc")]
pub const FIRST_STEP_ROWS: usize = 2;

/// A first step of at most `|reach|` from `(t, y)`, where the derivative is `f`.
///
/// This follows Hairer, Nørsett and Wanner (Solving ODEs I, section II.4), but uses only ratios of
/// like quantities, so that the unit of time does not matter.
#[inline(never)]
pub fn first_step<T: Real>(
    cx: &mut Context<'_, T, impl Rhs<T>>,
    (t, y, f): (T, &[T], &[T]),
    reach: T,
    error_order: usize,
    mut work: Workspace<'_, T>,
) -> f64 {
    let (n, tolerance) = (y.len(), cx.tolerance);
    let norm = |value: &dyn Fn(usize) -> T| {
        (0..n).fold(0.0, |largest, i| {
            f64::larger(largest, (value(i) / tolerance.at(y, i)).as_f64().abs())
        })
    };
    let (size, speed) = (norm(&|i| y[i]), norm(&|i| f[i]));
    let span = reach.as_f64().abs();
    // An endless span sets no scale, so one unit of time stands in where nothing else does.
    let scale = if span.is_finite() { span } else { 1.0 };
    let trial =
        if speed > 0.0 { (0.01 * size.max(1.0) / speed).min(1e-3 * span) } else { 1e-6 * scale };

    let (h, ahead, f_ahead) = (T::from_f64(trial.copysign(reach.as_f64())), work.row(), work.row());
    (0..n).for_each(|i| ahead[i] = y[i] + h * f[i]);
    cx.rhs(t + h, ahead, f_ahead);
    let acceleration = norm(&|i| f_ahead[i] - f[i]) / trial;
    from_derivatives(speed, acceleration, error_order).min(100.0 * trial).min(span)
}

/// The step whose error is 1 if each derivative exceeds the last by the same factor.
fn from_derivatives(speed: f64, acceleration: f64, error_order: usize) -> f64 {
    if acceleration == 0.0 || !acceleration.is_finite() {
        return f64::INFINITY;
    }
    let time_scale = speed / acceleration;
    let change = speed * time_scale;
    if change > 1.0 {
        let digits = f64::rough_log2(change) / (error_order + 1) as f64;
        time_scale * f64::rough_exp2(-digits.min(99.0))
    } else {
        f64::root(acceleration.recip())
    }
}
