//! One step of a Radau IIA method, after RADAU5 (Hairer and Wanner, Solving ODEs II, section IV.8).

use super::RadauTable;
use super::order::Order;
use super::stages::{GROUPS, MAX_STAGES, STAGE_ROWS, Stages, resample, weights_in_lanes};
use crate::control::{Controller, Law};
use crate::methods::newton::{Convergence, Iteration};
use crate::methods::residual::{RESIDUAL_ROWS, Residual};
use crate::methods::weights::row;
use crate::model::{Context, StageShifts, Step, Verdict};
use crate::number::{
    Complex, Field, Isa, Lanes, Number, Real, WIDTH, accumulate, all_finite, under,
};
use crate::storage::Workspace;

/// Below this contraction, a Jacobian that is costly to replace is kept.
const KEEP_JACOBIAN: f64 = 1e-4;
/// The contraction that steps are kept short enough to reach.
const EASY_CONTRACTION: f64 = 0.02;
/// How often a fixed step may start again from a new Jacobian.
const MAX_RESTARTS: usize = 60;

/// The real vectors that it works in: the interpolant, and then the [`Vectors`].
pub const REAL_ROWS: usize = MAX_STAGES - 1 + STAGE_ROWS + 4 + RESIDUAL_ROWS;

pub struct Memory<'a, T, L> {
    pub reals: &'a mut [T],
    pub lanes: &'a mut [L],
    pub modes: &'a mut [Complex<L>],
}

pub struct Collocation<T: Real> {
    pub order: Order,
    /// Those of the last attempt.
    pub stages: usize,
    keeps_jacobian: bool,
    /// The step that the factors are good for, or 0.
    factored_step: T,
    /// The length of the last accepted step, or 0.
    previous_step: T,
    contraction: f64,
    /// Whether to start the iteration from a straight line.
    is_cautious: bool,
    /// Whether `f` is that at the start of the step.
    knows_f: bool,
    controller: Controller<T>,
}

struct Vectors<'a, T, L> {
    stages: Stages<'a, T, L>,
    f: &'a mut [T],
    weights: &'a mut [T],
    scratch: [&'a mut [T]; 2],
    residual: &'a mut [T],
}

impl<T: Real> Collocation<T> {
    #[inline]
    pub fn new(accuracy: f64, fewest: usize, most: usize) -> Self {
        let order = Order::new(accuracy, fewest, most);
        Self {
            stages: order.stages(),
            order,
            keeps_jacobian: false,
            factored_step: T::zero(),
            previous_step: T::zero(),
            contraction: 1.0,
            is_cautious: false,
            knows_f: false,
            controller: Controller::new(),
        }
    }

    #[inline(always)]
    pub fn table(&self) -> &'static RadauTable {
        RadauTable::with_stages(self.stages)
    }

    #[inline(always)]
    pub fn is_changing_order(&self) -> bool {
        self.stages != self.order.stages()
    }

    #[cold]
    #[inline(never)]
    pub fn change_order<L: Lanes<Scalar = T>>(&mut self, mut lanes: Workspace<'_, L>) {
        let (from, _) = (self.table(), lanes.rows(GROUPS));
        (self.stages, self.factored_step) = (self.order.stages(), T::zero());
        resample(lanes.rows(GROUPS), from, self.table());
        self.controller.forget_errors();
    }

    /// Sets the `weights` of the Newton corrections, and the size that those have to reach.
    #[inline(always)]
    fn convergence<I: Isa>(
        &self,
        cx: &Context<'_, T, impl ?Sized>,
        stages: usize,
        y: &[T],
        weights: &mut [T],
    ) -> Convergence {
        let digits = accumulate(
            y.len(),
            #[inline(always)]
            |sum, i| {
                weights[i] = cx.tolerance.scale::<I, T>(i, y[i].abs()).recip();
                I::fma(y[i] * weights[i], y[i] * weights[i], sum)
            },
        );
        let digits = digits.as_f64() / y.len().max(1) as f64;
        let noise = digits * (T::RESOLUTION * T::RESOLUTION * 16.0);
        if !cx.adaptive {
            return Convergence::new(0.0, noise, 20, 1.0);
        }
        // The error estimate is of lower order than the method, so the true error is a power of
        // the tolerance, and the iteration must not be what limits it: it aims at 0.1 rtol^0.4.
        let goal = 0.01 * f64::rough_exp2(-0.4 * f64::rough_log2(digits).clamp(8.0, 240.0));
        let expected = f64::rough_exp2(0.7 * f64::rough_log2(self.contraction).max(-60.0));
        Convergence::new(goal, noise, stages + 6, expected)
    }

    /// Solves for the stages, and says whether that succeeded.
    #[inline(always)]
    fn solve_stages<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<T::Lanes<I>> + ?Sized>,
        v: &mut Vectors<'_, T, T::Lanes<I>>,
        (step, y): (&Step<T>, &[T]),
        shifts: Complex<T::Lanes<I>>,
    ) -> Option<Convergence> {
        let (stages, c) = (v.stages.table.stages(), row!(v.stages.table, c));
        for _ in 0..MAX_RESTARTS {
            if !core::mem::take(&mut self.keeps_jacobian) {
                // The Jacobian in the middle of the step suits all its stages best.
                let ([point, f], middle) = (&mut v.scratch, stages / 2);
                for i in 0..y.len() {
                    point[i] = y[i] + v.stages.increment(i, middle);
                }
                cx.linearize(
                    (step.time_at::<I>(c.get(middle), c.values[middle]), point),
                    step.h,
                    f,
                    None,
                );
                self.factored_step = T::zero();
            }
            if (self.factored_step - step.h).abs() > step.h.abs() * T::from_f64(1e-3) {
                let factored = cx.model.factor_all(&{ shifts }, stages / 2);
                if !cx.record(factored) {
                    return None;
                }
                self.factored_step = step.h;
            }
            let mut convergence = self.convergence::<I>(cx, stages, y, v.weights);
            let mut iteration = Iteration::Continuing;
            while iteration == Iteration::Continuing {
                iteration = convergence
                    .record(v.stages.iterate::<I>(cx, (step, y), shifts, v.weights).as_f64());
            }
            // A fixed step aims at rounding level, and is content if it stalls not far above.
            let stalled =
                !cx.adaptive && iteration == Iteration::Diverging && convergence.last_size() < 1e-4;
            if iteration == Iteration::Converged || stalled {
                return Some(convergence);
            }
            if cx.adaptive || !convergence.last_size().is_finite() {
                break;
            }
            if iteration == Iteration::Diverging {
                v.stages.retract::<I>();
            }
        }
        None
    }

    /// See [`Kernel::attempt`](crate::methods::Kernel::attempt). `table` has its `stages`.
    #[inline(always)]
    pub fn attempt<I: Isa>(
        &mut self,
        table: &'static RadauTable,
        cx: &mut Context<'_, T, impl StageShifts<T::Lanes<I>> + ?Sized>,
        memory: Memory<'_, T, T::Lanes<I>>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let (n, stages) = (cx.len, table.stages());
        let (y, next, v) = (&y[..n], &mut next[..n], &mut Vectors::new(table, n, memory));
        if step.fresh {
            self.controller.forget(true);
            (self.knows_f, self.keeps_jacobian) = (false, false);
            (self.previous_step, self.contraction) = (T::zero(), 1.0);
        }
        if cx.adaptive && !self.knows_f {
            cx.rhs(step.t, y, v.f);
            self.knows_f = true;
        }
        let ratio = step.h / self.previous_step;
        if cx.adaptive && ratio.abs() < T::from_f64(10.0) {
            v.stages.predict::<I>(ratio, self.is_cautious);
        } else {
            v.stages.clear();
        }
        let eigenvalues = Complex {
            re: weights_in_lanes(row!(table, shifts), 0),
            im: weights_in_lanes(row!(table, shifts), 1),
        };
        let shifts = Complex::scaled(eigenvalues, Number::splat(step.h.recip()));
        let convergence = self.solve_stages::<I>(cx, v, (step, y), shifts);
        for i in 0..n {
            next[i] = y[i] + v.stages.increment(i, stages - 1);
        }
        let Some(convergence) = convergence else {
            (self.contraction, self.factored_step, self.is_cautious) = (1.0, T::zero(), true);
            self.order.record_failure();
            return self.controller.overrule(Verdict::fixed(false), true);
        };
        self.contraction = convergence.contraction;
        self.is_cautious = v.stages.was_line_better::<I>(v.weights);
        let is_costly = cx.model.is_costly();
        self.keeps_jacobian =
            (is_costly || !cx.properties.has_exact_jacobian) && self.contraction < KEEP_JACOBIAN;
        let mut verdict = Verdict::fixed(true);
        if cx.adaptive {
            let error = v.mean_square_error::<I>(cx, step, y, next);
            verdict = self.controller.judge::<I>(Law::Predictive, stages, step, error);
        }
        if !verdict.accepted {
            return verdict;
        }
        let has_converged = v.has_converged::<I>(cx, (step.end, next), shifts);
        if !cx.adaptive {
            return Verdict::fixed(has_converged);
        } else if !has_converged {
            (self.knows_f, self.keeps_jacobian) = (false, false);
            (self.contraction, self.is_cautious) = (1.0, true);
            return self.controller.overrule(verdict, true);
        }
        v.stages.remember();
        self.previous_step = step.h;
        // The contraction is a square of a rate that grows about as h² does.
        let room = 0.25 * (f64::rough_log2(EASY_CONTRACTION) - f64::rough_log2(self.contraction));
        let mut factor = verdict.factor.as_f64();
        if convergence.iterations > 1 {
            factor = f64::smaller(factor, f64::rough_exp2(room.clamp(-1.0, 8.0)));
        }
        self.order.record_success(self.contraction, factor);
        if is_costly && self.keeps_jacobian && (0.95..1.25).contains(&factor) {
            factor = 1.0;
        }
        Verdict { accepted: true, factor: T::from_f64(factor) }
    }

    /// Writes the coefficients of the collocation polynomial into the first of `reals`.
    #[inline(never)]
    pub fn interpolate<I: Isa>(&self, n: usize, lanes: &[T::Lanes<I>], reals: &mut [T]) {
        under!(I::enter, [lanes, reals], {
            let (table, groups) = (self.table(), self.stages.div_ceil(WIDTH));
            for (power, row) in reals.chunks_exact_mut(n.max(1)).enumerate().take(self.stages - 1) {
                let weights = row!(table, dense[power]);
                let [low, high]: [T::Lanes<I>; 2] =
                    [weights_in_lanes(weights, 0), weights_in_lanes(weights, 1)];
                for i in 0..n {
                    let sum = lanes[i] * low;
                    row[i] = if groups > 1 { I::fma(lanes[n + i], high, sum) } else { sum }.total();
                }
            }
        });
    }
}

impl<'a, T: Real, L: Lanes<Scalar = T>> Vectors<'a, T, L> {
    #[inline(always)]
    fn new(table: &'static RadauTable, n: usize, memory: Memory<'a, T, L>) -> Self {
        let mut reals = Workspace::new(memory.reals, n);
        reals.rows(MAX_STAGES - 1);
        Self {
            stages: Stages::new(
                table,
                &mut reals,
                Workspace::new(memory.lanes, n),
                Workspace::new(memory.modes, n),
            ),
            f: reals.row(),
            weights: reals.row(),
            scratch: [reals.row(), reals.row()],
            residual: reals.rows(RESIDUAL_ROWS),
        }
    }

    /// Evaluates `f` at the end of the step, and says whether it bears the iteration out.
    #[inline(always)]
    fn has_converged<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<L> + ?Sized>,
        (t, next): (T, &[T]),
        shifts: Complex<L>,
    ) -> bool {
        cx.rhs(t, next, self.f);
        let [derivative, weighted] = &mut self.scratch;
        self.stages.end_derivative::<I>(shifts, derivative);
        let implied = if cx.properties.has_mass {
            cx.model.mass_times(derivative, weighted);
            weighted
        } else {
            derivative
        };
        let residual = Residual { t, y: next, f: self.f, implied, shift: shifts.re.lanes()[0] };
        // A step that ends outside the domain of f would leave no way on.
        all_finite::<I, _>(self.f)
            && residual.is_small::<I>(cx, self.stages.end_f, true, self.residual)
    }

    /// Hairer and Wanner's estimate (IV.8.19), and after a rejection their second one (IV.8.20).
    #[inline(always)]
    fn mean_square_error<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<L> + ?Sized>,
        step: &Step<T>,
        y: &[T],
        next: &[T],
    ) -> T {
        let (n, per_step, [error, point]) = (y.len(), step.h.recip(), &mut self.scratch);
        let mut may_refine = step.fresh || !step.advanced;
        let mut f = &*self.f;
        loop {
            for i in 0..n {
                point[i] = self.stages.sum::<I>(row!(self.stages.table, error), i);
            }
            let sums = if cx.properties.has_mass {
                cx.model.mass_times(point, self.weights);
                &*self.weights
            } else {
                &**point
            };
            for i in 0..n {
                error[i] = I::fma(per_step, sums[i], f[i]);
            }
            cx.model.solve_real(error);
            let mean_square = cx.tolerance.mean_square::<I, T>(y, next, error);
            if !(core::mem::take(&mut may_refine) && mean_square > T::one()) {
                return mean_square;
            }
            // Very stiff components need a second damping, or no step is short enough.
            for i in 0..n {
                point[i] = y[i] + error[i];
            }
            cx.rhs(step.t, point, &mut self.residual[..n]);
            f = &self.residual[..n];
        }
    }
}
