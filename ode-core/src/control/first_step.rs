//! The length of the first step.

use crate::model::{Context, Model};
use crate::number::{Number, Plain, Real};
use crate::storage::Buffer;

/// A first step of at most `|reach|` from `(t, y)`, where the derivative is `slope`.
///
/// This follows Hairer, Nørsett and Wanner (Solving ODEs I, section II.4), but uses only ratios of
/// like quantities, so that the unit of time does not matter.
#[inline(never)]
pub fn first_step<M: Model>(
    cx: &mut Context<M>,
    (t, y): (M::Value, &[M::Value]),
    slope: &[M::Value],
    reach: M::Value,
    error_order: usize,
) -> f64 {
    let n = cx.equations.len();
    let norm = |cx: &Context<M>, value: &dyn Fn(usize) -> M::Value| {
        let scaled = |i| value(i) / cx.tolerance.scale::<Plain>(i, Number::magnitude(y[i]));
        (0..n).fold(0.0, |largest, i| f64::larger(largest, scaled(i).as_f64().abs()))
    };
    let (size, speed) = (norm(cx, &|i| y[i]), norm(cx, &|i| slope[i]));
    let span = reach.as_f64().abs();
    // An endless span sets no scale, so one unit of time stands in where nothing else does.
    let scale = if span.is_finite() { span } else { 1.0 };
    let trial =
        if speed > 0.0 { (0.01 * size.max(1.0) / speed).min(1e-3 * span) } else { 1e-6 * scale };

    let h = M::Value::from_f64(trial.copysign(reach.as_f64()));
    let mut ahead = crate::model::VectorOf::<M>::filled(n, h);
    let mut slope_ahead = ahead.clone();
    (0..n).for_each(|i| ahead[i] = y[i] + h * slope[i]);
    cx.rhs::<Plain>(t + h, &ahead[..n], &mut slope_ahead[..n]);
    let acceleration = norm(cx, &|i| slope_ahead[i] - slope[i]) / trial;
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
