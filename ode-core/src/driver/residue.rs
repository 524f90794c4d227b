//! Tells a pole from a 0/0 at the zero of a divisor: near a pole, f times the distance is steady.
//!
//! A step that starts far off sees that as it [approaches](Approach). Error control may also creep up on
//! a weak pole in steps that are too short to show it, and the last of those has to [look back](has_residue).

use crate::methods::LastStep;
use crate::model::DynContext;
use crate::number::{Dual, Real};
use crate::storage::Workspace;

/// How many strides in a row have to look like the approach to a pole.
const STRIDES: usize = 5;
/// A pole with less of a residue, in tolerances, may pass for a 0/0.
const NEGLIGIBLE: f64 = 1e-3;
/// What each stride back leaves of the distance. A power of 2 would repeat the rounding errors.
const SHRINKAGE: f64 = 0.2433;

fn is_about(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < 0.1
}

/// Each stride towards the zero of a divisor leaves about a quarter of the way, so at a pole the defect
/// changes by one steady factor of over 3 each time, however small its residue. At a 0/0 it
/// settles, until it turns into noise.
#[derive(Default)]
pub struct Approach {
    stride: f64,
    change: f64,
    growth: f64,
    steady_strides: usize,
    /// Whether that stride was much shorter or longer than the one before, and showed no pole.
    is_calm: bool,
}

impl Approach {
    pub fn is_pole(&mut self, stride: f64, change: f64) -> bool {
        let growth = change / self.change;
        // Over strides that grow, so does the change of any smooth defect.
        let is_steady = stride < self.stride && growth >= 3.0 && is_about(growth, self.growth);
        self.steady_strides = if is_steady { self.steady_strides + 1 } else { 0 };
        let is_geometric = self.stride > 0.0 && !(0.5..2.0).contains(&(stride / self.stride));
        self.is_calm = is_geometric && (stride > self.stride || growth.is_nan() || growth < 2.0);
        (self.stride, self.change, self.growth) = (stride, change, growth);
        self.steady_strides >= STRIDES
    }

    /// Whether a zero of a divisor within this `time` is that of a 0/0. A pole there would have shown
    /// in the last change.
    pub fn rules_out_pole(&self, time: f64) -> bool {
        self.is_calm && self.change * time <= NEGLIGIBLE
    }
}

/// Whether f has a pole at `t`, where the `point` has its derivative by the fraction of a step `h`.
/// It goes back along that tangent by `distance` steps, and comes nearer again.
pub fn has_residue<T: Real>(
    (cx, last): (&mut DynContext<'_, T>, &mut dyn LastStep<T>),
    (t, h, point): (T, T, &[Dual<T>]),
    mut distance: f64,
    mut work: Workspace<'_, T>,
) -> bool {
    let (y, f, change, residues) = (work.row(), work.row(), work.row(), work.row());
    for k in 0..STRIDES {
        let back = T::from_f64(distance);
        y.iter_mut().zip(point).for_each(|(y, point)| *y = point.value - back * point.tangent);
        cx.rhs(t - back * h, y, f);
        change.iter_mut().zip(&*f).for_each(|(change, &f)| *change -= f);
        // With a mass matrix, f is not yet a rate of the states.
        let scale = if cx.properties.has_mass { last.filter(h, change) } else { T::one() };
        // Each state is judged alone, since the smooth change of one may exceed the pole of another.
        for (residue, &change) in residues.iter_mut().zip(&*change) {
            let new = change * scale * back * h;
            let is_steady = k < 2 || is_about(new.as_f64(), residue.as_f64());
            *residue = if is_steady { new } else { T::zero() };
        }
        if k > 1 && residues.iter().all(T::is_zero) {
            return false;
        }
        change.copy_from_slice(f);
        distance *= SHRINKAGE;
    }
    y.iter_mut().zip(point).for_each(|(y, point)| *y = point.value);
    cx.tolerance.largest(y, residues).as_f64() > 0.5 * NEGLIGIBLE
}
