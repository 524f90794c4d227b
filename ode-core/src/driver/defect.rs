//! The error of an interpolant between the ends of its step.
//!
//! The *defect* of a polynomial p is f(t, p) − M p′, and its error is about (shift·M − J)⁻¹ times
//! that, for stiff and algebraic states as for the others. See Shampine, Solving ODEs and DDEs with
//! residual control, Applied Numerical Mathematics 52 (2005).

use crate::methods::{Interpolant, Residual};
use crate::model::{Context, Equations, ScalarOf, Step, VectorOf, blend_with_slope};
use crate::number::{Isa, Number, Precision};
use crate::storage::Buffer;

/// Fractions of a step that are near no node of a Radau method, where its defect is 0.
const PROBES: [f64; 2] = [0.44, 0.72];

pub struct Defect<E: Equations> {
    point: VectorOf<E>,
    f: VectorOf<E>,
    error: VectorOf<E>,
    residual: Residual<E>,
}

impl<E: Equations> Defect<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let vector = || Buffer::filled(n, Number::constant(0.0));
        Self { point: vector(), f: vector(), error: vector(), residual: Residual::new(n) }
    }

    /// Two vectors that hold nothing between the checks of two steps.
    #[inline(always)]
    pub fn scratch(&mut self) -> [&mut [E::Value]; 2] {
        [&mut self.point, &mut self.f]
    }

    /// Evaluates the defect at the time `t`, which is `theta` through `step`, and returns it with the state there.
    #[inline(always)]
    pub fn evaluate<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        [y, next, coefficients]: [&[E::Value]; 3],
        (t, theta): (E::Value, E::Value),
    ) -> [&[E::Value]; 2] {
        let n = cx.equations.len();
        let (point, error) = (&mut self.point[..n], &mut self.error[..n]);
        for i in 0..n {
            let state = blend_with_slope(theta, [y[i], next[i]], coefficients, n, i);
            (point[i], error[i]) = (state.value, state.slope / step.h);
        }
        cx.equations.mass_times_or_copy::<I>(error, &mut self.residual.implied[..n]);
        cx.rhs::<I>(t, point, &mut self.f[..n]);
        for i in 0..n {
            error[i] = self.f[i] - self.residual.implied[i];
        }
        [error, point]
    }

    /// The mean square of the error that `weight` times the last defect implies, where 1 is the
    /// limit. It is infinite if f does not bear it out.
    #[inline(always)]
    pub fn mean_square<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        kernel: &mut (impl Interpolant<E> + ?Sized),
        (t, h): (E::Value, E::Value),
        weight: E::Value,
    ) -> E::Value {
        let n = cx.equations.len();
        let (point, f, error) = (&self.point[..n], &self.f[..n], &mut self.error[..n]);
        for i in 0..n {
            error[i] = weight * error[i];
            self.residual.implied[i] = f[i] - error[i];
        }
        let shift = kernel.filtered(h, error);
        // The ends of the step may be off by a tolerance, and a derivative magnifies rounding.
        let rounding = 1e3 * <ScalarOf<E> as Precision>::RESOLUTION;
        let limit = f64::max(2.0, rounding / cx.tolerance.relative_accuracy());
        let size =
            cx.tolerance.mean_square::<I>(point, point, error) / Number::constant(limit * limit);
        let is_small = Number::less_equal(size, Number::constant(1.0));
        let wanted = is_small & crate::number::Mask::uniform(limit < 10.0);
        let is_true = self.residual.is_small::<I>(cx, (t, point, f), shift, wanted, f);
        let is_known = Number::is_number(size) & is_true;
        Number::select(is_known, size, Number::constant(f64::INFINITY))
    }

    /// The same for the whole of a step that `kernel` has interpolated.
    #[inline(always)]
    pub fn of_step<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        kernel: &mut (impl Interpolant<E> + ?Sized),
        step: &Step<E::Value>,
        [y, next]: [&[E::Value]; 2],
    ) -> E::Value {
        let (n, mut largest) = (cx.equations.len(), Number::constant(0.0));
        for theta in PROBES {
            let t = step.t + step.h * Number::constant(theta);
            let at = (t, (t - step.t) / step.h);
            self.evaluate::<I>(cx, step, [y, next, kernel.dense_output(n)], at);
            let size = self.mean_square::<I>(cx, kernel, (t, step.h), Number::constant(1.0));
            largest = Number::larger(size, largest);
        }
        largest
    }
}
