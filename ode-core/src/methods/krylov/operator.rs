//! I − γ J as products with vectors, which Newton's method solves with by iteration (Brown and
//! Hindmarsh, Reduced storage matrix methods in stiff ODE systems, 1989).

use alloc::{vec, vec::Vec};
use core::marker::PhantomData;

use super::{Preconditioner, bicgstab};
use crate::linear::{Accuracy, Factored, Point, Tolerance, Unconverged};
use crate::model::{Directional, Linearize, RealShift, Rhs};
use crate::number::{Dual, Isa, Number, Real, all_finite, irregular_signed};
use crate::storage::Workspace;

/// The mean square of the residual that a solve may leave, in tolerances. Newton's own aim is 3e-3.
const GOAL: f64 = 3e-4;

/// Each estimate of a positive diagonal entry is positive at least half the time.
const MAX_PROBES: usize = 32;

/// What lasts from one solve to the next.
pub struct Linearization<T> {
    t: T,
    /// The state, f there, and the reciprocals of the tolerances.
    point: Vec<T>,
    /// The vectors of the iteration, and one for differences.
    work: Vec<T>,
    duals: Vec<Dual<T>>,
    gamma: T,
    /// The γ that the preconditioner is set up for, or 0.
    pub prepared: T,
    pub products: usize,
    pub set_ups: usize,
    pub has_bad_preconditioner: bool,
}

impl<T: Real> Linearization<T> {
    #[inline]
    pub fn new(n: usize) -> Self {
        let zero = T::zero();
        Self {
            t: zero,
            point: vec![zero; 3 * n],
            work: vec![zero; (bicgstab::ROWS + 1) * n],
            duals: vec![Number::constant(0.0); 2 * n],
            gamma: zero,
            prepared: zero,
            products: 0,
            set_ups: 0,
            has_bad_preconditioner: false,
        }
    }
}

pub struct MatrixFree<'a, T, I> {
    pub model: &'a mut dyn Directional<T>,
    pub at: &'a mut Linearization<T>,
    pub tolerance: Tolerance<'a, T>,
    /// With the length of the blocks that it serves.
    pub preconditioner: Option<(&'a mut dyn Preconditioner<T>, usize)>,
    pub isa: PhantomData<I>,
}

/// `out = v − γ J v`: exactly if the model has tangents, and else by a difference. Entries of J v that
/// are not finite count as 0, as those of a Jacobian do.
#[inline(never)]
fn multiply<T: Real>(
    (model, tolerance): (&mut dyn Directional<T>, Tolerance<'_, T>),
    (t, [y, f, weights], gamma): (T, [&[T]; 3], T),
    (duals, probe): (&mut [Dual<T>], &mut [T]),
    v: &[T],
    out: &mut [T],
) {
    let (n, team, (point, result)) = (y.len(), tolerance.team, duals.split_at_mut(y.len()));
    let finite = |x: T| if T::finite(x) { x } else { T::zero() };
    team.sum(n, [&mut *point], &|at, [point]| {
        for (point, (&value, &tangent)) in point.iter_mut().zip(y[at.clone()].iter().zip(&v[at])) {
            *point = Dual { value, tangent };
        }
        [Dual::fixed(gamma); 2]
    });
    if model.rhs_with_tangents(t, point, result) {
        team.sum(n, [out], &|at, [out]| {
            for (out, (result, &v)) in out.iter_mut().zip(result[at.clone()].iter().zip(&v[at])) {
                *out = v - gamma * finite(result.tangent);
            }
            [gamma; 2]
        });
        return;
    }
    // No state moves by more than the root of the resolution, beside its own size or `atol`/`rtol`.
    let relative = T::from_f64(T::RESOLUTION).sqrt();
    let largest = (0..n).fold(T::zero(), |most, i| T::larger((v[i] * weights[i]).abs(), most));
    let nudge = relative / (tolerance.rtol.max(relative) * largest);
    (0..n).for_each(|i| probe[i] = y[i] + finite(nudge * v[i]));
    model.rhs(t, probe, out);
    (0..n).for_each(|i| out[i] = v[i] - gamma * finite((out[i] - f[i]) / nudge));
}

impl<T: Real, I> MatrixFree<'_, T, I> {
    /// Writes what may be the diagonal of shift − J: the largest of its estimates from irregular
    /// vectors, in which the rest of each row varies and the diagonal does not. Only its signs are
    /// needed, so it stops once all are positive.
    pub fn diagonal(&mut self, shift: T, out: &mut [T]) {
        let (Linearization { t, point, work, duals, products, .. }, n) = (&mut *self.at, out.len());
        let (mut point, mut work) = (Workspace::new(point, n), Workspace::new(work, n));
        let (point, [v, product, probe]) =
            ([(); 3].map(|()| &*point.row()), [(); 3].map(|()| work.row()));
        out.fill(T::neg_infinity());
        for probes in (0..MAX_PROBES).map(|k| k * n) {
            (0..n).for_each(|i| v[i] = irregular_signed::<T>(probes + i) / point[2][i]);
            multiply(
                (self.model, self.tolerance),
                (*t, point, shift.recip()),
                (duals, probe),
                v,
                product,
            );
            (0..n).for_each(|i| out[i] = out[i].max(product[i] / v[i]));
            *products += 1;
            if out.iter().all(|&entry| entry > T::zero()) {
                break;
            }
        }
        out.iter_mut().for_each(|entry| *entry *= shift);
    }
}

impl<T: Real, I> Rhs<T> for MatrixFree<'_, T, I> {
    fn rhs(&mut self, t: T, y: &[T], f: &mut [T]) {
        self.model.rhs(t, y, f);
    }

    fn mass_times(&self, x: &[T], product: &mut [T]) {
        product.copy_from_slice(x);
    }

    fn clear_discrete(&self, values: &mut [T]) {
        self.model.clear_discrete(values);
    }

    fn outlined(&mut self, work: &mut dyn FnMut(&mut dyn Rhs<T>)) {
        work(self.model);
    }
}

impl<T: Real, I> Linearize<T> for MatrixFree<'_, T, I> {
    fn linearize(&mut self, at: Point<'_, T>, f: &mut [T], _: Option<&mut [T]>) -> usize {
        let (tolerance, mut rows) = (self.tolerance, Workspace::new(&mut self.at.point, f.len()));
        self.model.rhs(at.t, at.y, f);
        tolerance.team.sum(f.len(), [rows.row(), rows.row(), rows.row()], &|states,
                                                                            [
            y,
            own_f,
            weights,
        ]| {
            y.copy_from_slice(&at.y[states.clone()]);
            own_f.copy_from_slice(&f[states.clone()]);
            for (weight, (y, &atol)) in
                weights.iter_mut().zip(y.iter().zip(&tolerance.atol[states]))
            {
                *weight = (tolerance.rtol * y.abs() + atol).recip();
            }
            [tolerance.rtol; 2]
        });
        self.at.t = at.t;
        1
    }

    fn is_costly(&self) -> bool {
        false
    }
}

impl<T: Real, I: Isa> RealShift<T> for MatrixFree<'_, T, I> {
    fn is_matrix_free(&self) -> bool {
        true
    }

    fn factor(&mut self, shift: T) -> Factored {
        let at = &mut *self.at;
        at.gamma = shift.recip();
        if let Some((preconditioner, len)) = &mut self.preconditioner
            && !(0.75..1.33).contains(&(at.prepared * shift).as_f64())
        {
            preconditioner.set_up(at.t, &at.point[..*len], at.gamma);
            (at.prepared, at.set_ups) = (at.gamma, at.set_ups + 1);
        }
        Ok(true)
    }

    fn solve(&mut self, x: &mut [T], _: Accuracy<'_, T>) -> Result<(), Unconverged> {
        let Linearization {
            t, point, work, duals, gamma, products, has_bad_preconditioner, ..
        } = &mut *self.at;
        let (mut point, mut work) = (Workspace::new(point, x.len()), Workspace::new(work, x.len()));
        let (point, probe) = ([(); 3].map(|()| &*point.row()), work.row());
        let operator = &mut |z: &mut [T], v: &[T], out: &mut [T]| {
            let mut argument = v;
            if let Some((preconditioner, len)) = &mut self.preconditioner {
                z.copy_from_slice(v);
                z.chunks_mut((*len).max(1)).for_each(|block| preconditioner.solve(*gamma, block));
                *has_bad_preconditioner |= !all_finite::<I, _>(z) && all_finite::<I, _>(v);
                argument = z;
            }
            multiply(
                (self.model, self.tolerance),
                (*t, point, *gamma),
                (duals, probe),
                argument,
                out,
            );
            *products += 1;
            self.preconditioner.is_some()
        };
        x.iter_mut().for_each(|x| *x *= *gamma);
        bicgstab::solve::<I, T>(
            self.tolerance.team,
            operator,
            x,
            (point[2], T::from_f64(GOAL)),
            work,
        )
    }
}
