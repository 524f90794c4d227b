//! Derivatives by finite differences.

use super::Structure;
use crate::number::{Number, Real};

/// Where to linearize, and the scales that a difference quotient needs there.
pub struct Point<'a, V: Number> {
    pub t: V,
    pub y: &'a [V],
    /// A signed length of time from `t` that stays within the step.
    pub reach: V,
    pub rtol: V::Scalar,
    pub atol: &'a [V::Scalar],
    /// If not, its vector is scratch.
    pub wants_f: bool,
}

/// ∂f/∂t to second order, from one side. Returns the evaluations that it took.
pub fn difference_time<T: Real>(
    at: &Point<'_, T>,
    f: &[T],
    by_time: &mut [T],
    probe: &mut [T],
    mut rhs: impl FnMut(T, &mut [T]),
) -> usize {
    let (n, half) = (f.len(), T::from_f64(0.5));
    // The step is a fair guess of the time scale; rounding in t itself has to be outgrown too.
    let fraction =
        (T::from_f64(T::RESOLUTION) * (at.t / at.reach).abs().max(T::one())).cbrt().min(half);
    let near = (at.t + fraction * at.reach) - at.t;
    rhs(at.t + near, probe);
    (0..n).for_each(|i| by_time[i] = (probe[i] - f[i]) / near);
    if probe[..n] == *f {
        return 1;
    }
    let far = (at.t + (near + near)) - at.t;
    rhs(at.t + far, probe);
    (0..n).for_each(|i| {
        by_time[i] = (by_time[i] * far - (probe[i] - f[i]) / far * near) / (far - near)
    });
    2
}

/// ∂f/∂y, with one evaluation for each group of columns that share no row. Returns their number.
pub fn difference_states<T: Real>(
    at: &Point<'_, T>,
    f: &[T],
    (structure, entries): (&Structure, &mut [T]),
    [moved, probe]: [&mut [T]; 2],
    mut rhs: impl FnMut(&[T], &mut [T]),
) -> usize {
    let relative = T::from_f64(T::RESOLUTION).sqrt();
    moved.copy_from_slice(at.y);
    for group in 0..structure.group_count() {
        structure.each_column_in(group, |column| {
            let y = at.y[column];
            let negligible = at.atol[column] / at.rtol.max(relative);
            let scale = y
                .abs()
                .max((at.reach * f[column]).abs().min(negligible.max(y.abs()) / relative))
                .max(negligible);
            // Away from zero, where the domains of most functions end.
            moved[column] = y + (relative * scale).max(T::from_f64(T::TINY)).copysign(y);
        });
        rhs(moved, probe);
        structure.each_entry_in(group, |k, row, column| {
            entries[k] = (probe[row] - f[row]) / (moved[column] - at.y[column])
        });
        structure.each_column_in(group, |column| moved[column] = at.y[column]);
    }
    structure.group_count()
}
