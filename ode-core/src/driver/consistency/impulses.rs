//! The ways in which the algebraic states of a DAE can move the others in no time.

use alloc::{vec, vec::Vec};

use super::projection::Projection;
use super::{DaeContext, solve};
use crate::methods::Site;
use crate::number::Real;
use crate::storage::Workspace;

/// For each constraint, the direction in which an impulse in its residual takes the differential states.
/// That is their part of (σM − J)⁻¹ times a unit vector, for a σ far above every rate.
#[inline(never)]
pub fn impulses<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    (at, reach): Site<'_, T>,
    work: &mut [T],
) -> Vec<Vec<T>> {
    let (n, mut work) = (cx.len, Workspace::new(work, cx.len));
    cx.linearize(at, reach, work.row(), None);
    let mut projection = Projection::new(cx, reach, work);
    if !(projection.factor(cx) && projection.is_vast()) {
        return Vec::new();
    }
    let is_algebraic = |i: &usize| projection.masses[*i].is_zero();
    let direction = |row: usize| {
        let mut x = vec![T::zero(); n];
        x[row] = T::one();
        solve(cx, &mut x);
        (0..n).filter(is_algebraic).for_each(|i| x[i] = T::zero());
        x
    };
    (0..n).filter(is_algebraic).map(direction).collect()
}
