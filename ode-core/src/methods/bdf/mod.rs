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
use crate::model::{Context, RealShift, Step, Verdict};
use crate::number::{Grouped, Isa, Number, Real, each_group};
use crate::storage::Workspace;
use differences::{Differences, each_degree};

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
pub const BDF_ROWS: usize = MAX_ORDER - 1 + MAX_ORDER + 6 + RESIDUAL_ROWS;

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
            differences: Differences(work.rows(MAX_ORDER)),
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

    /// Sets `past`, and `next` without its correction.
    #[inline(always)]
    fn predict<I: Isa>(&self, v: &mut Vectors<'_, T>, leading: T, y: &[T], next: &mut [T]) {
        let (n, order) = (y.len(), self.order);
        let (next, past) = (&mut next[..n], &mut v.past[..n]);
        let rows: [_; MAX_ORDER] = core::array::from_fn(|j| v.differences.row(j + 1, n));
        let mut weights = [T::zero(); MAX_ORDER + 1];
        for j in 1..=order {
            weights[j] = T::from_f64(HARMONIC[j]) / leading;
        }
        each_group::<T>(
            n,
            #[inline(always)]
            |at| {
                let [mut change, mut weighted] = [Number::constant(0.0); 2];
                each_degree(
                    #[inline(always)]
                    |j| {
                        if j <= order {
                            let row = T::gather::<I>(&rows[j - 1][at.clone()]);
                            change = change + row;
                            weighted = I::fma(Number::splat(weights[j]), row, weighted);
                        }
                    },
                );
                let end = change + T::gather::<I>(&y[at.clone()]);
                T::scatter::<I>(end, &mut next[at.clone()]);
                T::scatter::<I>(weighted, &mut past[at]);
            },
        );
    }

    /// Iterates from `next`, which has a correction already unless it `is_predicted`, with the factors
    /// as they are. If that converges, returns the mean square of the whole correction.
    #[inline(always)]
    fn iterate<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        (t, shift): (T, T),
        y: &[T],
        next: &mut [T],
        is_predicted: bool,
    ) -> Option<f64> {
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
        let [residual, weighted, _] = &mut v.scratch;
        let (correction, past) = (&mut v.correction[..n], &v.past[..n]);
        let mut iteration = Iteration::Continuing;
        while iteration == Iteration::Continuing {
            let f = &mut v.last_f[..n];
            cx.rhs(t, next, f);
            // Most steps need no second update, so the first is made in the place of their sum.
            let is_first = is_predicted && convergence.iterations == 0;
            let (update, mut change) = (&mut residual[..n], past);
            if !is_first {
                (0..n).for_each(|i| update[i] = past[i] + correction[i]);
            }
            if cx.properties.has_mass {
                cx.model.mass_times(if is_first { past } else { update }, weighted);
                change = &weighted[..n];
            }
            let is_in_place = !is_first && !cx.properties.has_mass;
            let update = if is_first { &mut *correction } else { update };
            for i in 0..n {
                let change = if is_in_place { update[i] } else { change[i] };
                update[i] = damping * I::fma(-shift, change, f[i]);
            }
            cx.solve(update, y);
            iteration =
                convergence.record(cx.tolerance.mean_square::<I, T>(y, next, update).as_f64());
            match (iteration, is_first) {
                (Iteration::Diverging, true) => correction.fill(T::zero()),
                (Iteration::Diverging, false) => {}
                (_, true) => (0..n).for_each(|i| next[i] += correction[i]),
                (_, false) => {
                    for i in 0..n {
                        correction[i] += residual[i];
                        next[i] += residual[i];
                    }
                }
            }
        }
        // A rate that was not measured is trusted less with each step.
        self.contraction =
            if convergence.iterations > 1 { convergence.contraction } else { 1.5 * expected };
        match (iteration, convergence.iterations) {
            (Iteration::Converged, 1) if is_predicted => Some(convergence.last_size()),
            (Iteration::Converged, _) => {
                Some(cx.tolerance.mean_square::<I, T>(y, next, correction).as_f64())
            }
            _ => None,
        }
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

    /// Solves the formula, first with the Jacobian that there is and then with new ones. Returns the
    /// mean square of the correction.
    #[inline(always)]
    fn solve<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl RealShift<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Option<f64> {
        let leading = self.leading(cx.adaptive);
        let shift = leading / (step.h * Real::from_f64(60.0));
        let mut has_drifted = (shift / self.factored - T::one()).abs() > Real::from_f64(MAX_DRIFT);
        let is_free = cx.model.is_matrix_free();
        for attempt in 0..if cx.adaptive { 2 } else { 60 } {
            let is_predicted = attempt == 0 || cx.adaptive;
            if is_predicted {
                self.predict::<I>(v, leading, y, next);
            }
            let renews = attempt > 0 || is_free || has_drifted && cx.properties.has_exact_jacobian;
            if renews {
                cx.linearize((step.end, next), -step.h, v.scratch[0], None);
            }
            if (renews | core::mem::take(&mut has_drifted)) && !self.factor(cx, shift) {
                return None;
            }
            let size = self.iterate::<I>(cx, v, (step.end, shift), y, next, is_predicted);
            if size.is_some() && self.has_converged::<I>(cx, v, (step.end, next), shift) {
                return size;
            }
            self.contraction = 1.0;
            if renews && cx.adaptive {
                break;
            }
        }
        None
    }

    /// The next order and step, once enough equal steps allow them to be compared. `others` are what
    /// [`Differences::advance`] returns.
    #[inline(always)]
    fn reconsider(&mut self, own: f64, others: [f64; 2]) -> f64 {
        let (order, mut best) = (self.order, step_factor(own, self.order));
        if self.steady_steps <= order {
            return 1.0;
        }
        for (other, error) in [(order - 1, others[0]), (order + 1, others[1])] {
            if !(1..=MAX_ORDER).contains(&other) {
                continue;
            }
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
        let Some(size) = self.solve::<I>(cx, v, step, y, next) else {
            return Verdict { accepted: false, factor: Real::from_f64(0.3) };
        };
        let error = size * error_constant(self.order).powi(2);
        if error <= 1.0 || !cx.adaptive {
            let others =
                v.differences.advance::<I>(self.order, &v.correction[..n], cx.tolerance, [y, next]);
            if !cx.adaptive {
                self.order = MAX_FIXED_ORDER;
                return Verdict::fixed(true);
            }
            self.steady_steps += 1;
            return Verdict {
                accepted: true,
                factor: Real::from_f64(self.reconsider(error, others)),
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
        v.differences.retreat(self.order_used, v.correction);
        (self.order, self.steady_steps, self.factored, self.contraction) =
            (self.order_used, 0, T::zero(), 1.0);
        true
    }
}
