//! Backward differentiation formulas of orders 1 to 5, in the numerical form of Klopfenstein and
//! of Shampine and Reichelt (The MATLAB ODE Suite, 1997).

mod differences;

use core::ops::Range;

#[cfg(not(feature = "std"))]
use num_traits::Float;

use super::kernel::JacobianAge;
use super::newton::{Convergence, Iteration};
use super::residual::{RESIDUAL_ROWS, Residual};
use super::scheme::{ImplicitScheme, Scheme};
use super::weights::Tabulated;
use crate::control::step_factor;
use crate::linear::Tolerance;
use crate::model::{Context, RealShift, Step, Verdict};
use crate::number::{Grouped, Isa, Number, Real, each_group};
use crate::storage::Workspace;
use differences::{DIFFERENCE_ROWS, Differences};

const MAX_ORDER: usize = 5;
/// With fixed steps, nothing would notice the instability of a higher order.
const MAX_FIXED_ORDER: usize = 2;
/// What the numerical formulas add to each order, to lengthen its steps.
const KAPPA: [f64; MAX_ORDER + 1] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];
/// 60 times the sums of 1/j.
const HARMONIC: [f64; MAX_ORDER + 1] = [0.0, 60.0, 90.0, 110.0, 125.0, 137.0];
/// How far the shift may drift from the one that was factored.
const MAX_DRIFT: f64 = 0.3;
/// A step changes only by more than this, since a change may cost a factorisation.
const MIN_GROWTH: f64 = 1.25;
/// The errors of a multistep method add up over many steps, so it aims well below the tolerance.
const SAFETY: f64 = 0.85;
/// The Jacobian of a polynomial cannot go far astray within this many steps.
const VERIFY_EVERY: usize = 4;

/// The vectors that it works in: the interpolant, and then the [`Vectors`].
pub const BDF_ROWS: usize = MAX_ORDER - 1 + DIFFERENCE_ROWS + 6 + RESIDUAL_ROWS;

pub struct BdfScheme<T> {
    /// The spacing of the grid of the differences.
    spacing: T,
    order: usize,
    order_used: usize,
    /// Steps since the step or the order changed.
    steady_steps: usize,
    /// The shift that the factors are for, or 0.
    factored: T,
    contraction: f64,
    /// Steps since f after the last correction was last held against f before it.
    unverified_steps: usize,
}

struct Vectors<'a, T> {
    differences: Differences<'a, T>,
    /// What the past contributes to the formula.
    past: &'a mut [T],
    correction: &'a mut [T],
    /// f before the last correction.
    last_f: &'a mut [T],
    scratch: [&'a mut [T]; 3],
    residual: &'a mut [T],
}

impl<'a, T> Vectors<'a, T> {
    /// With the rows of the interpolant.
    #[inline(always)]
    fn new(work: &mut Workspace<'a, T>) -> (&'a mut [T], Self) {
        let coefficients = work.rows(MAX_ORDER - 1);
        let vectors = Self {
            differences: Differences(work.rows(DIFFERENCE_ROWS)),
            past: work.row(),
            correction: work.row(),
            last_f: work.row(),
            scratch: [work.row(), work.row(), work.row()],
            residual: work.rows(RESIDUAL_ROWS),
        };
        (coefficients, vectors)
    }
}

fn error_constant(order: usize) -> f64 {
    KAPPA[order] * HARMONIC[order] / 60.0 + 1.0 / (order + 1) as f64
}

impl<T: Real> BdfScheme<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            spacing: T::zero(),
            order: 1,
            order_used: 1,
            steady_steps: 0,
            factored: T::zero(),
            contraction: 1.0,
            unverified_steps: 0,
        }
    }

    #[inline(always)]
    fn factor(&mut self, cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>, shift: T) -> bool {
        let is_regular = cx.factor(shift);
        self.factored = if is_regular { shift } else { T::zero() };
        is_regular
    }

    #[inline(always)]
    fn restart(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        step: &Step<T>,
        y: &[T],
    ) {
        cx.linearize((step.t, y), step.h, v.correction, None);
        // A short linearly implicit step tells y′, which a mass matrix does not give directly.
        let (mut scale, parts) = (step.h, T::from_f64(100.0));
        if cx.properties.has_mass && self.factor(cx, parts / step.h) {
            cx.solve(v.correction, y);
            scale = parts;
        }
        v.correction.iter_mut().for_each(|change| *change *= scale);
        v.differences.start(v.correction);
        (self.order, self.steady_steps, self.factored, self.contraction) = (1, 0, T::zero(), 1.0);
    }

    /// 60 times the leading coefficient of the formula.
    #[inline(always)]
    fn leading(&self, adaptive: bool) -> T {
        let kappa = if adaptive { KAPPA[self.order] } else { 0.0 };
        T::from_f64((1.0 - kappa) * HARMONIC[self.order])
    }

    /// Sets `past`, and starts `next` with no correction.
    #[inline(always)]
    fn predict<I: Isa>(&self, v: &mut Vectors<'_, T>, leading: T, y: &[T], next: &mut [T]) {
        let n = y.len();
        let (next, past, correction) = (&mut next[..n], &mut v.past[..n], &mut v.correction[..n]);
        let mut weights = [T::zero(); MAX_ORDER + 1];
        for j in 1..=self.order {
            weights[j] = T::from_f64(HARMONIC[j]) / leading;
        }
        each_group::<T>(
            n,
            #[inline(always)]
            |at| {
                let [mut change, mut weighted] = [Number::constant(0.0); 2];
                for j in (1..self.order + 1).rev() {
                    let row = T::gather::<I>(&v.differences.row(j, n)[at.clone()]);
                    (change, weighted) =
                        (change + row, I::fma(Number::splat(weights[j]), row, weighted));
                }
                let end = change + T::gather::<I>(&y[at.clone()]);
                T::scatter::<I>(end, &mut next[at.clone()]);
                T::scatter::<I>(Number::constant(0.0), &mut correction[at.clone()]);
                T::scatter::<I>(weighted, &mut past[at]);
            },
        );
    }

    /// Iterates from `next`, with the factors as they are.
    #[inline(always)]
    fn iterate<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        t: T,
        shift: T,
        y: &[T],
        next: &mut [T],
    ) -> Iteration {
        let (n, drift) = (y.len(), (shift / self.factored).as_f64());
        let noise = (4.0 * T::RESOLUTION / cx.tolerance.relative_accuracy()).powi(2);
        let expected = self
            .contraction
            .max((0.5 * (drift - 1.0)).powi(2))
            .max(if cx.properties.has_mass { 1e-2 } else { 1e-4 });
        let mut convergence = if cx.adaptive {
            Convergence::new(3e-3, noise, 4, expected)
        } else {
            Convergence::new(1e-8, noise, 10, 1.0)
        };
        // Half way between what the stiff and the slow components need of factors that are off.
        let damping = T::from_f64(2.0 / (1.0 + drift));
        let [residual, sum, weighted] = &mut v.scratch;
        let (correction, past) = (&mut v.correction[..n], &v.past[..n]);
        let mut iteration = Iteration::Continuing;
        while iteration == Iteration::Continuing {
            let f = &mut v.last_f[..n];
            cx.rhs(t, next, f);
            if cx.properties.has_mass {
                for i in 0..n {
                    sum[i] = past[i] + correction[i];
                }
                cx.model.mass_times(sum, weighted);
            }
            for i in 0..n {
                let change =
                    if cx.properties.has_mass { weighted[i] } else { past[i] + correction[i] };
                residual[i] = damping * I::fma(-shift, change, f[i]);
            }
            cx.solve(residual, y);
            iteration =
                convergence.record(cx.tolerance.mean_square::<I, T>(y, next, residual).as_f64());
            for i in 0..if iteration == Iteration::Diverging { 0 } else { n } {
                correction[i] += residual[i];
                next[i] += residual[i];
            }
        }
        // A rate that was not measured is trusted less with each step.
        self.contraction =
            if convergence.iterations > 1 { convergence.contraction } else { 1.5 * expected };
        iteration
    }

    /// Whether f at `next` bears the iteration out.
    #[inline(always)]
    fn has_converged<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        (t, next): (T, &[T]),
        shift: T,
    ) -> bool {
        self.unverified_steps += 1;
        if cx.properties.is_polynomial && self.unverified_steps < VERIFY_EVERY {
            return true;
        }
        let n = next.len();
        let [f, derivative, implied] = &mut v.scratch;
        for i in 0..n {
            derivative[i] = shift * (v.past[i] + v.correction[i]);
        }
        cx.mass_times(derivative, implied);
        cx.rhs(t, next, f);
        let is_small = Residual { t, y: next, f, implied, shift }
            .is_small::<I>(cx, v.last_f, true, v.residual);
        self.unverified_steps = if is_small { 0 } else { VERIFY_EVERY };
        is_small
    }

    /// Solves the formula, first with the Jacobian that there is and then with new ones.
    #[inline(always)]
    fn solve<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> bool {
        let leading = self.leading(cx.adaptive);
        let shift = leading / (step.h * Real::from_f64(60.0));
        let mut has_drifted = (shift / self.factored - T::one()).abs() > Real::from_f64(MAX_DRIFT);
        let is_free = cx.model.is_matrix_free();
        for attempt in 0..if cx.adaptive { 2 } else { 60 } {
            if attempt == 0 || cx.adaptive {
                self.predict::<I>(v, leading, y, next);
            }
            let renews = attempt > 0 || is_free || has_drifted && cx.properties.has_exact_jacobian;
            if renews {
                cx.linearize((step.end, next), -step.h, v.scratch[0], None);
            }
            if (renews | core::mem::take(&mut has_drifted)) && !self.factor(cx, shift) {
                return false;
            }
            if self.iterate::<I>(cx, v, step.end, shift, y, next) == Iteration::Converged
                && self.has_converged::<I>(cx, v, (step.end, next), shift)
            {
                return true;
            }
            self.contraction = 1.0;
            if renews && cx.adaptive {
                break;
            }
        }
        false
    }

    /// The next order and step, once enough equal steps allow them to be compared.
    #[inline(always)]
    fn reconsider<I: Isa>(
        &mut self,
        tolerance: Tolerance<'_, T>,
        v: &Vectors<'_, T>,
        [y, next]: [&[T]; 2],
        own: f64,
    ) -> f64 {
        let (order, mut best) = (self.order, step_factor(own, self.order));
        if self.steady_steps <= order {
            return 1.0;
        }
        for other in
            [order - 1, order + 1].into_iter().filter(|other| (1..=MAX_ORDER).contains(other))
        {
            let row = v.differences.row(other + 1, y.len());
            let error = tolerance.mean_square::<I, T>(y, next, row).as_f64();
            let factor = step_factor(error * error_constant(other).powi(2), other) * 0.95;
            if factor > best {
                (best, self.order) = (factor, other);
            }
        }
        let factor = (SAFETY * best).min(10.0);
        if self.order == order && (SAFETY..MIN_GROWTH).contains(&factor) {
            self.steady_steps -= 1;
            return 1.0;
        }
        self.steady_steps = 0;
        factor
    }
}

impl<T: Real> Scheme<T> for BdfScheme<T> {
    type Table = ();

    fn rows(&self) -> usize {
        BDF_ROWS
    }

    fn coefficient_rows(&self) -> Range<usize> {
        0..self.order_used - 1
    }

    fn error_order(&self) -> usize {
        1
    }

    fn needs_defect_control(&self) -> bool {
        false
    }
}

impl<T: Real> ImplicitScheme<T> for BdfScheme<T> {
    const JACOBIAN: JacobianAge = JacobianAge::Old;

    fn shift(&self) -> T {
        self.factored
    }

    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let v = &mut Vectors::new(&mut work).1;
        let n = cx.len;
        let (y, next, ratio) = (&y[..n], &mut next[..n], (step.h / self.spacing).as_f64());
        // Stretching a grid far would blow up the rounding errors in its differences.
        if step.fresh || ratio > 20.0 {
            self.restart(cx, v, step, y);
        } else if step.h != self.spacing {
            v.differences.respace::<I>(self.order, n, step.h / self.spacing);
            self.steady_steps = if (ratio - 1.0).abs() < 1e-3 { self.steady_steps } else { 0 };
        }
        (self.order_used, self.spacing) = (self.order, step.h);
        if !self.solve::<I>(cx, v, step, y, next) {
            return Verdict { accepted: false, factor: Real::from_f64(0.3) };
        }
        let correction = &v.correction[..n];
        if !cx.adaptive {
            v.differences.advance(self.order, correction);
            self.order = MAX_FIXED_ORDER;
            return Verdict::fixed(true);
        }
        let error = cx.tolerance.mean_square::<I, T>(y, next, correction).as_f64()
            * error_constant(self.order).powi(2);
        if error <= 1.0 {
            v.differences.advance(self.order, correction);
            self.steady_steps += 1;
            return Verdict {
                accepted: true,
                factor: Real::from_f64(self.reconsider::<I>(cx.tolerance, v, [y, next], error)),
            };
        }
        let factor =
            (SAFETY * step_factor(error, self.order)).max(if step.fresh { 1e-3 } else { 0.2 });
        if !step.advanced && self.order > 1 {
            // Where the solution is smooth, a lower order only makes matters worse.
            let lower = cx.tolerance.mean_square::<I, T>(y, next, v.differences.row(self.order, n));
            let is_smooth = lower.as_f64() * error_constant(self.order - 1).powi(2) > 16.0 * error;
            self.order -= usize::from(!is_smooth);
        }
        Verdict { accepted: false, factor: Real::from_f64(factor) }
    }

    #[inline(always)]
    fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        _: &Step<T>,
        _: &[T],
        _: &[T],
    ) {
        let (coefficients, v) = Vectors::new(&mut work);
        v.differences.coefficients(self.order_used, cx.len, coefficients);
    }

    /// A new start at the first order may need shorter steps than the time can resolve.
    fn withdraw(&mut self, mut work: Workspace<'_, T>) -> bool {
        let mut v = Vectors::new(&mut work).1;
        v.differences.retreat(self.order_used, v.past.len());
        (self.order, self.steady_steps, self.factored, self.contraction) =
            (self.order_used, 0, T::zero(), 1.0);
        true
    }
}
