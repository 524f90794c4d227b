//! Backward differentiation formulas of orders 1 to 5, in the numerical form of Klopfenstein and
//! of Shampine and Reichelt (The MATLAB ODE Suite, 1997).

mod differences;

use core::marker::PhantomData;

use num_traits::{Float, One, Zero};

use super::kernel::{Abilities, Kernel};
use super::newton::{Convergence, Iteration};
use super::residual::Residual;
use crate::control::step_factor;
use crate::error::Cause;
use crate::linear::Linear;
use crate::model::{Context, Model, Step, VectorOf, Verdict};
use crate::number::{Grouped, Isa, Number, Precision, Real, each_group, under};
use crate::storage::{Buffer, Rows};
use differences::Differences;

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

pub struct BdfKernel<M: Model, I> {
    differences: Differences<M>,
    order: usize,
    order_used: usize,
    /// Steps since the step or the order changed.
    steady_steps: usize,
    jacobian: M::Jacobian,
    lu: <M::Jacobian as Linear<M::Value>>::Lu,
    /// The shift that `lu` is for, or 0.
    factored: M::Value,
    contraction: f64,
    predicted: VectorOf<M>,
    /// What the past contributes to the formula.
    past: VectorOf<M>,
    correction: VectorOf<M>,
    work: [VectorOf<M>; 3],
    /// f before the last correction, and the steps since it was last held against f after it.
    last_slope: VectorOf<M>,
    unverified_steps: usize,
    residual: Residual<M>,
    coefficients: Rows<M::Size, M::Value, { MAX_ORDER - 1 }>,
    isa: PhantomData<I>,
}

fn error_constant(order: usize) -> f64 {
    KAPPA[order] * HARMONIC[order] / 60.0 + 1.0 / (order + 1) as f64
}

impl<M: Model, I: Isa> BdfKernel<M, I> {
    #[inline(always)]
    pub fn new(equations: &M) -> Result<Self, Cause> {
        let (n, jacobian) = (equations.len(), equations.new_jacobian()?);
        let vector = |_| Buffer::filled(n, Zero::zero());
        Ok(Self {
            differences: Differences::new(n),
            order: 1,
            order_used: 1,
            steady_steps: 0,
            lu: jacobian.new_lu(),
            jacobian,
            factored: Zero::zero(),
            contraction: 1.0,
            predicted: vector(0),
            past: vector(0),
            correction: vector(0),
            work: core::array::from_fn(vector),
            last_slope: vector(0),
            unverified_steps: 0,
            residual: Residual::new(n),
            coefficients: Buffer::filled((MAX_ORDER - 1) * n, Zero::zero()),
            isa: PhantomData,
        })
    }

    #[inline(always)]
    fn factor(&mut self, cx: &mut Context<M>, shift: M::Value) -> bool {
        cx.stats.factorizations += 1;
        let is_regular = under!(I::outline, || self.jacobian.factor::<I>(shift, &mut self.lu));
        self.factored = if is_regular { shift } else { Zero::zero() };
        is_regular
    }

    #[inline(always)]
    fn restart(&mut self, cx: &mut Context<M>, step: &Step<M::Value>, y: &[M::Value]) {
        under!(I::outline, || {
            cx.linearize::<I>((step.t, y), step.h, &mut self.correction, &mut self.jacobian, None)
        });
        // A short linearly implicit step tells y′, which a mass matrix does not give directly.
        let (mut scale, parts) = (step.h, M::Value::from_f64(100.0));
        if const { M::HAS_MASS } && self.factor(cx, parts / step.h) {
            self.jacobian.solve::<I>(&mut self.lu, &mut self.correction);
            scale = parts;
        }
        self.correction.iter_mut().for_each(|change| *change *= scale);
        self.differences.start(step.h, &self.correction);
        (self.order, self.steady_steps, self.factored, self.contraction) =
            (1, 0, Zero::zero(), 1.0);
    }

    /// Sets `predicted` and `past`, and returns the shift of the formula.
    #[inline(always)]
    fn predict(&mut self, h: M::Value, y: &[M::Value], adaptive: bool) -> M::Value {
        let n = y.len();
        let (predicted, past) = (&mut self.predicted[..n], &mut self.past[..n]);
        let kappa = if adaptive { KAPPA[self.order] } else { 0.0 };
        let leading = M::Value::from_f64((1.0 - kappa) * HARMONIC[self.order]);
        let mut weights = [M::Value::zero(); MAX_ORDER + 1];
        for j in 1..=self.order {
            weights[j] = M::Value::from_f64(HARMONIC[j]) / leading;
        }
        each_group::<M::Value>(
            n,
            #[inline(always)]
            |at| {
                let [mut change, mut weighted] = [Number::constant(0.0); 2];
                for j in (1..self.order + 1).rev() {
                    let row = M::Value::gather::<I>(&self.differences.row(j, n)[at.clone()]);
                    (change, weighted) =
                        (change + row, I::fma(Number::splat(weights[j]), row, weighted));
                }
                let end = change + M::Value::gather::<I>(&y[at.clone()]);
                M::Value::scatter::<I>(end, &mut predicted[at.clone()]);
                M::Value::scatter::<I>(weighted, &mut past[at]);
            },
        );
        leading / (h * Real::from_f64(60.0))
    }

    /// Iterates from `next`, with the factors as they are.
    #[inline(always)]
    fn iterate(
        &mut self,
        cx: &mut Context<M>,
        t: M::Value,
        shift: M::Value,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Iteration {
        let (n, drift) = (y.len(), (shift / self.factored).as_f64());
        let noise = (4.0 * M::Value::RESOLUTION / cx.tolerance.relative_accuracy()).powi(2);
        let expected = self.contraction.max((0.5 * (drift - 1.0)).powi(2)).max(if M::HAS_MASS {
            1e-2
        } else {
            1e-4
        });
        let mut convergence = if cx.adaptive {
            Convergence::new(3e-3, noise, 4, expected)
        } else {
            Convergence::new(1e-8, noise, 10, 1.0)
        };
        // Half way between what the stiff and the slow components need of factors that are off.
        let damping = M::Value::from_f64(2.0 / (1.0 + drift));
        let [residual, sum, weighted] = self.work.each_mut().map(|vector| &mut vector[..n]);
        let (correction, past, predicted) =
            (&mut self.correction[..n], &self.past[..n], &self.predicted[..n]);
        let mut iteration = Iteration::Continuing;
        while iteration == Iteration::Continuing {
            let slope = &mut self.last_slope[..n];
            cx.rhs::<I>(t, next, slope);
            if const { M::HAS_MASS } {
                for i in 0..n {
                    sum[i] = past[i] + correction[i];
                }
                cx.equations.mass_times::<I>(sum, weighted);
            }
            for i in 0..n {
                let change =
                    if const { M::HAS_MASS } { weighted[i] } else { past[i] + correction[i] };
                residual[i] = damping * I::fma(-shift, change, slope[i]);
            }
            self.jacobian.solve::<I>(&mut self.lu, residual);
            iteration =
                convergence.record(cx.tolerance.mean_square::<I>(y, next, residual).as_f64());
            for i in 0..if iteration == Iteration::Diverging { 0 } else { n } {
                correction[i] += residual[i];
                next[i] = predicted[i] + correction[i];
            }
        }
        // A rate that was not measured is trusted less with each step.
        self.contraction =
            if convergence.iterations > 1 { convergence.contraction } else { 1.5 * expected };
        iteration
    }

    /// Whether f at `next` bears the iteration out.
    #[inline(always)]
    fn has_converged(
        &mut self,
        cx: &mut Context<M>,
        (t, next): (M::Value, &[M::Value]),
        shift: M::Value,
    ) -> bool {
        self.unverified_steps += 1;
        if M::IS_POLYNOMIAL && self.unverified_steps < VERIFY_EVERY {
            return true;
        }
        let n = next.len();
        let [f, derivative, _] = self.work.each_mut().map(|vector| &mut vector[..n]);
        let (past, correction, before) =
            (&self.past[..n], &self.correction[..n], &self.last_slope[..n]);
        for i in 0..n {
            derivative[i] = shift * (past[i] + correction[i]);
        }
        cx.equations.mass_times_or_copy::<I>(derivative, &mut self.residual.implied[..n]);
        under!(I::outline, || cx.rhs::<I>(t, next, f));
        let is_small = self.residual.is_small::<I>(cx, (t, next, f), shift, true, before);
        self.unverified_steps = if is_small { 0 } else { VERIFY_EVERY };
        is_small
    }

    /// Solves the formula, first with the Jacobian that there is and then with new ones.
    #[inline(always)]
    fn solve(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> bool {
        let shift = self.predict(step.h, y, cx.adaptive);
        let mut has_drifted =
            (shift / self.factored - One::one()).abs() > Real::from_f64(MAX_DRIFT);
        for attempt in 0..if cx.adaptive { 2 } else { 60 } {
            if attempt == 0 || cx.adaptive {
                next.copy_from_slice(&self.predicted[..y.len()]);
                self.correction.fill(Zero::zero());
            }
            let renews = attempt > 0 || has_drifted && M::EXACT_JACOBIAN;
            if renews {
                under!(I::outline, || {
                    cx.linearize::<I>(
                        (step.end, next),
                        -step.h,
                        &mut self.work[0],
                        &mut self.jacobian,
                        None,
                    )
                });
            }
            if (renews | core::mem::take(&mut has_drifted)) && !self.factor(cx, shift) {
                return false;
            }
            if self.iterate(cx, step.end, shift, y, next) == Iteration::Converged
                && self.has_converged(cx, (step.end, next), shift)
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
    fn reconsider(&mut self, cx: &Context<M>, y: &[M::Value], next: &[M::Value], own: f64) -> f64 {
        let (order, mut best) = (self.order, step_factor(own, self.order));
        if self.steady_steps <= order {
            return 1.0;
        }
        for other in
            [order - 1, order + 1].into_iter().filter(|other| (1..=MAX_ORDER).contains(other))
        {
            let row = self.differences.row(other + 1, y.len());
            let error = cx.tolerance.mean_square::<I>(y, next, row).as_f64();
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

impl<M: Model, I: Isa> Kernel<M> for BdfKernel<M, I> {
    const ABILITIES: Abilities = Abilities {
        is_polynomial: true,
        adaptive: true,
        interpolates: true,
        explicit: false,
        resolution: 0.0,
    };

    fn error_order(&self) -> usize {
        1
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let n = cx.equations.len();
        let (y, next, ratio) = (&y[..n], &mut next[..n], (step.h / self.differences.h).as_f64());
        // Stretching a grid far would blow up the rounding errors in its differences.
        if step.fresh || ratio > 20.0 {
            self.restart(cx, step, y);
        } else if step.h != self.differences.h {
            self.differences.respace::<I>(self.order, n, step.h);
            self.steady_steps = if (ratio - 1.0).abs() < 1e-3 { self.steady_steps } else { 0 };
        }
        self.order_used = self.order;
        if !self.solve(cx, step, y, next) {
            return Verdict { accepted: false, factor: Real::from_f64(0.3) };
        }
        let correction = &self.correction[..n];
        if !cx.adaptive {
            self.differences.advance(self.order, correction);
            self.order = MAX_FIXED_ORDER;
            return Verdict::fixed(true);
        }
        let error = cx.tolerance.mean_square::<I>(y, next, correction).as_f64()
            * error_constant(self.order).powi(2);
        if error <= 1.0 {
            self.differences.advance(self.order, correction);
            self.steady_steps += 1;
            return Verdict {
                accepted: true,
                factor: Real::from_f64(self.reconsider(cx, y, next, error)),
            };
        }
        let factor =
            (SAFETY * step_factor(error, self.order)).max(if step.fresh { 1e-3 } else { 0.2 });
        if !step.advanced && self.order > 1 {
            // Where the solution is smooth, a lower order only makes matters worse.
            let lower = cx.tolerance.mean_square::<I>(y, next, self.differences.row(self.order, n));
            let is_smooth = lower.as_f64() * error_constant(self.order - 1).powi(2) > 16.0 * error;
            self.order -= usize::from(!is_smooth);
        }
        Verdict { accepted: false, factor: Real::from_f64(factor) }
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        _: &Step<M::Value>,
        _: &[M::Value],
        _: &[M::Value],
    ) {
        self.differences.coefficients(self.order_used, cx.equations.len(), &mut self.coefficients);
    }

    /// A new start at the first order may need shorter steps than the time can resolve.
    #[inline(always)]
    fn withdraw(&mut self, n: usize) -> bool {
        self.differences.retreat(self.order_used, n);
        (self.order, self.steady_steps, self.factored, self.contraction) =
            (self.order_used, 0, Zero::zero(), 1.0);
        true
    }

    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut M::Jacobian, bool)> {
        Some((&mut self.jacobian, false))
    }

    #[inline(always)]
    fn filter(&mut self, _: M::Value, x: &mut [M::Value]) -> M::Value {
        self.jacobian.solve::<I>(&mut self.lu, x);
        self.factored
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        &mut self.coefficients[..(self.order_used - 1) * n]
    }
}
