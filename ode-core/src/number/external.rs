//! Functions of the user's Rust code, and those of their derivatives that the user has not given.

use super::Real;

/// Gives a derivative of a function of `N` arguments, if it is known. The function itself is
/// number 0, and the derivative of number `d` by argument `k` is number `d · N + k + 1`.
pub trait Known<T, const N: usize>: Fn(usize, [T; N]) -> Option<T> {}

impl<T, const N: usize, F: Fn(usize, [T; N]) -> Option<T>> Known<T, N> for F {}

#[inline(always)]
pub fn evaluate<T: Real, const N: usize>(
    derivative: usize,
    x: [T; N],
    known: &impl Known<T, N>,
) -> T {
    known(derivative, x).unwrap_or_else(|| difference(derivative, x, known))
}

#[inline(never)]
fn difference<T: Real, const N: usize>(
    derivative: usize,
    x: [T; N],
    known: &dyn Fn(usize, [T; N]) -> Option<T>,
) -> T {
    let (parent, k) = ((derivative - 1) / N, (derivative - 1) % N);
    let at = |value: T| {
        let mut moved = x;
        moved[k] = value;
        known(parent, moved).unwrap_or_else(|| difference(parent, moved, known))
    };
    let (resolution, growth) = (T::from_f64(T::RESOLUTION), T::from_f64(1e3));
    let relative = resolution.cbrt();
    let widest = relative * x[k].abs().max(T::one());
    let mut step = (relative * x[k].abs()).max(resolution * resolution);
    loop {
        let (mut ends, mut values) =
            ([x[k] - step, x[k] + step], [at(x[k] - step), at(x[k] + step)]);
        // At the edge of the function's domain, one side has to do.
        if let Some(side) = values.iter().position(|value| !value.is_finite()) {
            (ends[side], values[side]) = (x[k], at(x[k]));
        }
        // An argument near 0 says nothing of the scale on which the function changes.
        let is_lost_in_rounding =
            (values[1] - values[0]).abs() <= values[0].abs() * resolution.sqrt();
        if !(is_lost_in_rounding && step < widest) {
            return (values[1] - values[0]) / (ends[1] - ends[0]);
        }
        step = (step * growth).min(widest);
    }
}
