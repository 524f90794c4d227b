//! The error of an interpolant between the ends of its step.
//!
//! The *defect* of a polynomial p is f(t, p) − M p′, and its error is about (shift·M − J)⁻¹ times
//! that, for stiff and algebraic states as for the others. See Shampine, Solving ODEs and DDEs with
//! residual control, Applied Numerical Mathematics 52 (2005).

use crate::methods::{LastStep, RESIDUAL_ROWS, Residual};
use crate::model::{Context, Rhs, Step, blend_all};
use crate::number::{Grouped, Isa, Mask, Precision};
use crate::storage::Workspace;

/// Fractions of a step that are near no node of a Radau method, where its defect is 0.
const PROBES: [f64; 2] = [0.44, 0.72];

pub const DEFECT_ROWS: usize = 4 + RESIDUAL_ROWS;

pub struct Defect<'a, V> {
    point: &'a mut [V],
    f: &'a mut [V],
    error: &'a mut [V],
    implied: &'a mut [V],
    residual: &'a mut [V],
}

impl<'a, V: Grouped> Defect<'a, V> {
    #[inline(always)]
    pub fn new(work: &mut Workspace<'a, V>) -> Self {
        Self {
            point: work.row(),
            f: work.row(),
            error: work.row(),
            implied: work.row(),
            residual: work.rows(RESIDUAL_ROWS),
        }
    }

    /// Vectors that hold nothing from one call to the next.
    pub fn spare(&mut self) -> Workspace<'_, V> {
        Workspace::new(self.residual, self.point.len())
    }

    /// Goes to `theta` on an interpolant, and returns the state there with its derivative by `theta`.
    #[inline(always)]
    pub fn locate(&mut self, theta: V, vectors: [&[V]; 3]) -> [&[V]; 2] {
        blend_all(theta, vectors, [self.point, self.error]);
        [self.point, self.error]
    }

    /// Evaluates the defect there, at the time `t` in a step of length `h`, and returns it with the state.
    #[inline(always)]
    pub fn evaluate(&mut self, cx: &mut Context<'_, V, impl Rhs<V>>, (t, h): (V, V)) -> [&[V]; 2] {
        let (n, per_step) = (cx.len, V::reciprocal(h));
        for derivative in &mut *self.error {
            *derivative = *derivative * per_step;
        }
        cx.mass_times(self.error, self.implied);
        cx.rhs(t, self.point, self.f);
        for i in 0..n {
            self.error[i] = self.f[i] - self.implied[i];
        }
        [self.error, self.point]
    }

    /// The mean square of the error that `weight` times the last defect implies, where 1 is the
    /// limit. It is infinite if f does not bear it out.
    #[inline(always)]
    pub fn mean_square<I: Isa>(
        &mut self,
        cx: &mut Context<'_, V, impl Rhs<V>>,
        last: &mut dyn LastStep<V>,
        (t, h): (V, V),
        weight: V,
    ) -> V {
        let Self { point, f, error, implied, residual } = self;
        for i in 0..cx.len {
            error[i] = weight * error[i];
            implied[i] = f[i] - error[i];
        }
        let shift = last.filter(h, error);
        // The ends of the step may be off by a tolerance, and a derivative magnifies rounding.
        let rounding = 1e3 * <V::Scalar as Precision>::RESOLUTION;
        let limit = f64::max(2.0, rounding / cx.tolerance.relative_accuracy());
        let size =
            cx.tolerance.mean_square::<I, V>(point, point, error) / V::constant(limit * limit);
        let wanted = V::less_equal(size, V::constant(1.0)) & Mask::uniform(limit < 10.0);
        let is_true =
            Residual { t, y: point, f, implied, shift }.is_small::<I>(cx, f, wanted, residual);
        V::select(V::is_number(size) & is_true, size, V::constant(f64::INFINITY))
    }

    /// The same for the whole of a step that has been interpolated.
    #[inline(always)]
    pub fn of_step<I: Isa>(
        &mut self,
        cx: &mut Context<'_, V, impl Rhs<V>>,
        last: &mut dyn LastStep<V>,
        step: &Step<V>,
        [y, next]: [&[V]; 2],
    ) -> V {
        let mut largest = V::constant(0.0);
        for theta in PROBES {
            let t = step.t + step.h * V::constant(theta);
            self.locate((t - step.t) / step.h, [y, next, last.coefficients(cx.len)]);
            self.evaluate(cx, (t, step.h));
            largest =
                V::larger(self.mean_square::<I>(cx, last, (t, step.h), V::constant(1.0)), largest);
        }
        largest
    }
}
