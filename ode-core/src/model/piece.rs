//! One step of a solution, as a polynomial.

use crate::nonsmooth::Row;
use crate::number::{Bounds, Dual, Interval, Number, Real};

/// With θ running from 0 to 1, the state is
/// `start + θ (end − start) + θ (1 − θ) (c₀ + θ c₁ + θ² c₂ + …)`.
///
/// Every method's interpolant is put in this form, which meets both ends whatever the rounding.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub struct Piece<'a, T> {
    pub from: T,
    pub to: T,
    pub start: &'a [T],
    pub end: &'a [T],
    /// Vectors as long as the state, one after another.
    pub coefficients: &'a [T],
    /// The event that it stands for, in place of a step.
    pub event: Option<(&'static str, Row)>,
    /// Whether the state at its end is the last word on that time.
    pub is_final: bool,
}

/// The coefficients of state `i` of `n`, from the highest. To count the rows would take a division.
#[inline(always)]
fn falling<V: Copy>(coefficients: &[V], n: usize, i: usize) -> impl Iterator<Item = V> {
    let mut at = coefficients.len() + i;
    core::iter::from_fn(move || {
        at = at.wrapping_sub(n);
        coefficients.get(at).copied()
    })
}

/// One state at `theta`, from its values at the two ends and its [`falling`] coefficients.
#[inline(always)]
fn polynomial<V: Number>(theta: V, [start, end]: [V; 2], rows: impl Iterator<Item = V>) -> V {
    let inner = rows.fold(V::constant(0.0), |sum, c| sum * theta + c);
    start + theta * ((end - start) + (V::constant(1.0) - theta) * inner)
}

/// State `i` of `n` at `theta`, between its values at the two ends.
#[inline(always)]
pub fn blend<V: Number>(theta: V, ends: [V; 2], coefficients: &[V], n: usize, i: usize) -> V {
    polynomial(theta, ends, falling(coefficients, n, i))
}

/// The same, with its derivative by `theta`.
#[inline(always)]
pub fn blend_with_derivative<V: Number>(
    theta: V,
    [start, end]: [V; 2],
    coefficients: &[V],
    n: usize,
    i: usize,
) -> Dual<V> {
    let (mut inner, mut derivative) = (V::constant(0.0), V::constant(0.0));
    for coefficient in falling(coefficients, n, i) {
        (inner, derivative) = (inner * theta + coefficient, derivative * theta + inner);
    }
    let rest = V::constant(1.0) - theta;
    let chord = (end - start) + rest * inner;
    Dual { value: start + theta * chord, tangent: chord + theta * (rest * derivative - inner) }
}

/// Every state at `theta` and its derivative by `theta`, a row at a time, which is done in SIMD.
#[inline(always)]
pub fn blend_all<V: Number>(
    theta: V,
    [start, end, coefficients]: [&[V]; 3],
    [values, derivatives]: [&mut [V]; 2],
) {
    let n = start.len();
    let (end, values, derivatives) = (&end[..n], &mut values[..n], &mut derivatives[..n]);
    let mut rows = coefficients.rchunks_exact(n.max(1));
    match (rows.next(), rows.next()) {
        (Some(last), Some(row)) => {
            for i in 0..n {
                (values[i], derivatives[i]) = (last[i] * theta + row[i], last[i]);
            }
        }
        (last, _) => {
            derivatives.fill(V::constant(0.0));
            values.copy_from_slice(last.unwrap_or(derivatives));
        }
    }
    for row in rows {
        for i in 0..n {
            (values[i], derivatives[i]) =
                (values[i] * theta + row[i], derivatives[i] * theta + values[i]);
        }
    }
    let rest = V::constant(1.0) - theta;
    for i in 0..n {
        let (inner, chord) = (values[i], (end[i] - start[i]) + rest * values[i]);
        (values[i], derivatives[i]) =
            (start[i] + theta * chord, chord + theta * (rest * derivatives[i] - inner));
    }
}

/// Makes `end` and `coefficients` describe only the part of a piece up to `theta`.
#[inline(always)]
pub fn truncate<V: Number>(theta: V, start: &[V], end: &mut [V], coefficients: &mut [V]) {
    let n = start.len();
    for i in 0..n {
        end[i] = blend(theta, [start[i], end[i]], coefficients, n, i);
        // Row k becomes the sum of θ^(j + 2) (cⱼ − cⱼ₊₁) from j = k, by Horner's rule and a scaling.
        let (mut sum, mut above, mut power) = (V::constant(0.0), V::constant(0.0), theta);
        for row in coefficients.chunks_exact_mut(n).rev() {
            sum = sum * theta + (row[i] - above);
            (above, row[i]) = (row[i], sum);
        }
        for row in coefficients.chunks_exact_mut(n) {
            power = power * theta;
            row[i] = row[i] * power;
        }
    }
}

impl<'a, T: Real> Piece<'a, T> {
    #[inline(always)]
    pub fn of_step([from, to]: [T; 2], [start, end]: [&'a [T]; 2], coefficients: &'a [T]) -> Self {
        Self { from, to, start, end, coefficients, event: None, is_final: true }
    }

    /// Bounds on each state between two times, from its parabola there and a bound on the rest.
    pub fn bound(&self, times: [T; 2], bounds: &mut [Bounds<T>]) {
        let ([first, last], n) =
            (times.map(|t| (t - self.from) / (self.to - self.from)), self.end.len());
        let (radius, two, three) =
            ((last - first) * T::from_f64(0.5), T::from_f64(2.0), T::from_f64(3.0));
        for (i, bounds) in bounds.iter_mut().enumerate() {
            let (mut taylor, mut majorant, mut above) = ([T::zero(); 3], [T::zero(); 4], T::zero());
            let mut horner = |coefficient: T| {
                taylor = core::array::from_fn(|k| {
                    taylor[k] * (first + radius) + if k > 0 { taylor[k - 1] } else { coefficient }
                });
                majorant = core::array::from_fn(|k| {
                    majorant[k] * last + if k > 0 { majorant[k - 1] } else { coefficient.abs() }
                });
            };
            for coefficient in falling(self.coefficients, n, i) {
                horner(above - coefficient);
                above = coefficient;
            }
            horner(self.end[i] - self.start[i] + above);
            horner(self.start[i]);
            let [linear, square, rest] = [
                taylor[1] * radius,
                taylor[2].abs() * radius * radius,
                majorant[3] * radius * radius * radius,
            ];
            bounds.value = Interval::around(taylor[0], linear.abs() + square + rest);
            bounds.tangent = Interval::around(two * linear, two * (two * square + three * rest));
        }
    }

    /// State `i` at several fractions of the step.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn sample<V: Number<Scalar = T>>(&self, i: usize, theta: V) -> V {
        let rows = falling(self.coefficients, self.end.len(), i);
        polynomial(theta, [self.start[i], self.end[i]].map(V::splat), rows.map(V::splat))
    }

    /// The state at `t`, with its derivative by a time whose unit is `unit`.
    pub fn write_with_derivative(&self, t: T, unit: T, out: &mut [Dual<T>]) {
        let (length, n) = (self.to - self.from, self.end.len());
        for (i, out) in out.iter_mut().enumerate().take(n) {
            let ends = [self.start[i], self.end[i]];
            *out = blend_with_derivative((t - self.from) / length, ends, self.coefficients, n, i);
            out.tangent *= unit / length;
        }
    }

    /// The state at `t`.
    #[inline]
    pub fn write_at<'y>(&self, t: T, out: impl Iterator<Item = &'y mut T>) {
        let (theta, n) = ((t - self.from) / (self.to - self.from), self.end.len());
        for (i, (out, (&start, &end))) in out.zip(self.start.iter().zip(self.end)).enumerate() {
            *out = if t == self.to {
                end
            } else {
                blend(theta, [start, end], self.coefficients, n, i)
            };
        }
    }
}
