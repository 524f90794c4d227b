//! Radau IIA methods, of one order or of a range.

mod order;
mod stages;

use num_traits::Float;

use super::kernel::{Abilities, Kernel};
use super::newton::{Convergence, Iteration};
use super::residual::Residual;
use super::tables::{radau1, radau5, radau9, radau13};
use super::weights::row;
use crate::control::{Controller, Law};
use crate::error::Cause;
use crate::linear::{Bundle, Linear, Pencil};
use crate::model::{Context, Model, Step, VectorOf, Verdict};
use crate::number::{
    Complex, Field, Isa, Number, Precision, Real, Simd, accumulate, all_finite, under,
};
use crate::storage::{Buffer, Rows};
use order::Order;
use stages::{Lus, Stages, lanes};

pub struct RadauTable {
    pub values: RadauWeights,
    pub tails: Option<RadauWeights>,
}

pub struct RadauWeights {
    pub c: &'static [f64],
    /// The eigenvalues of A⁻¹, as four real parts and four imaginary ones. The first is real.
    pub shifts: &'static [f64],
    /// What each stage gives to the modes, which are laid out like `shifts`.
    pub to_modes: &'static [&'static [f64]],
    /// What each mode gives to the stages: the real one, then real and imaginary parts in turn.
    pub to_stages: &'static [&'static [f64]],
    pub error: &'static [f64],
    /// The leading coefficient of each stage's Lagrange polynomial.
    pub leading: &'static [f64],
    /// One row for each coefficient of the collocation polynomial.
    pub dense: &'static [&'static [f64]],
}

const fn table(stages: usize) -> &'static RadauTable {
    match stages {
        1 => &radau1::TABLE,
        3 => &radau5::TABLE,
        5 => &radau9::TABLE,
        _ => &radau13::TABLE,
    }
}

/// Below this contraction, a Jacobian that is costly to replace is kept.
const KEEP_JACOBIAN: f64 = 1e-4;
/// The contraction that steps are kept short enough to reach.
const EASY_CONTRACTION: f64 = 0.02;
/// How often a fixed step may start again from a new Jacobian.
const MAX_RESTARTS: usize = 60;

/// Radau IIA with `FEWEST` to `MOST` stages.
pub struct Collocation<M: Model, I: Isa, const FEWEST: usize, const MOST: usize> {
    stages: Stages<M, I>,
    order: Order,
    jacobian: M::Jacobian,
    keeps_jacobian: bool,
    lus: Lus<M, I>,
    /// The step that `lus` is good for, or 0.
    factored_step: M::Value,
    /// The length of the last accepted step, or 0.
    previous_step: M::Value,
    contraction: f64,
    /// Whether to start the iteration from a straight line.
    is_cautious: bool,
    /// Whether the last attempt failed, or there was none.
    wary: bool,
    /// f at the start of the step, if `knows_slope`.
    slope: VectorOf<M>,
    knows_slope: bool,
    weights: VectorOf<M>,
    scratch: [VectorOf<M>; 2],
    coefficients: Rows<M::Size, M::Value, 6>,
    /// The stages of the step that `coefficients` is for.
    stages_used: usize,
    residual: Residual<M>,
    controller: Controller<M::Value>,
}

impl<M: Model, I: Isa, const FEWEST: usize, const MOST: usize> Collocation<M, I, FEWEST, MOST> {
    #[inline(always)]
    pub fn new(cx: &Context<M>) -> Result<Self, Cause> {
        let (n, zero) = (cx.equations.len(), M::Value::from_f64(0.0));
        let jacobian = cx.equations.new_jacobian()?;
        Ok(Self {
            stages: Stages::new(n),
            order: Order::new(cx.tolerance.relative_accuracy(), FEWEST, MOST),
            lus: jacobian.new_lus::<I>(),
            jacobian,
            keeps_jacobian: false,
            factored_step: zero,
            previous_step: zero,
            contraction: 1.0,
            is_cautious: false,
            wary: true,
            slope: Buffer::filled(n, zero),
            knows_slope: false,
            weights: Buffer::filled(n, zero),
            scratch: [Buffer::filled(n, zero), Buffer::filled(n, zero)],
            coefficients: Buffer::filled((MOST - 1) * n, zero),
            stages_used: FEWEST,
            residual: Residual::new(n),
            controller: Controller::new(),
        })
    }

    /// Sets the weights of the Newton corrections, and the size that they have to reach.
    #[inline(always)]
    fn convergence<const S: usize>(&mut self, cx: &Context<M>, y: &[M::Value]) -> Convergence {
        let digits = accumulate(
            y.len(),
            #[inline(always)]
            |sum, i| {
                self.weights[i] = cx.tolerance.scale::<I>(i, y[i].abs()).recip();
                I::fma(y[i] * self.weights[i], y[i] * self.weights[i], sum)
            },
        );
        let digits = digits.as_f64() / y.len().max(1) as f64;
        let noise = digits * (M::Value::RESOLUTION * M::Value::RESOLUTION * 16.0);
        if !cx.adaptive {
            return Convergence::new(0.0, noise, 20, 1.0);
        }
        // The error estimate is of lower order than the method, so the true error is a power of
        // the tolerance, and the iteration must not be what limits it.
        let goal = 0.01 * f64::rough_exp2(-0.4 * f64::rough_log2(digits).clamp(8.0, 240.0));
        let expected = f64::rough_exp2(0.7 * f64::rough_log2(self.contraction).max(-60.0));
        Convergence::new(goal, noise, S + 6, expected)
    }

    /// Linearizes in the middle of the step, which suits all its stages best.
    #[inline(always)]
    fn linearize<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) {
        let n = y.len();
        let [point, slope] = &mut self.scratch;
        for i in 0..n {
            point[i] = y[i] + self.stages.increment(n, i, S / 2);
        }
        let c = row!(const { table(S) }, c);
        let t = step.time_at::<I>(c.get(S / 2), c.values[S / 2]);
        cx.linearize::<I>((t, &point[..n]), step.h, &mut slope[..n], &mut self.jacobian, None);
        self.factored_step = Real::from_f64(0.0);
    }

    #[inline(always)]
    fn shifts<const S: usize>(h: M::Value) -> Bundle<M::Value, I> {
        let eigenvalues = row!(const { table(S) }, shifts);
        let eigenvalues = Complex { re: lanes(eigenvalues, 0), im: lanes(eigenvalues, 1) };
        Complex::scaled(eigenvalues, Number::splat(h.recip()))
    }

    /// Evaluates f at the end of the step into `slope`, and says whether it bears the iteration out.
    #[inline(always)]
    fn has_converged<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        next: &[M::Value],
    ) -> bool {
        let (n, shifts) = (next.len(), Self::shifts::<S>(step.h));
        cx.rhs::<I>(step.end, next, &mut self.slope[..n]);
        let implied = &mut self.residual.implied[..n];
        if const { M::HAS_MASS } {
            self.stages.end_derivative::<S>(shifts, &mut self.scratch[0][..n]);
            cx.equations.mass_times::<I>(&self.scratch[0][..n], implied);
        } else {
            self.stages.end_derivative::<S>(shifts, implied);
        }
        let before = &self.stages.end_slope[..n];
        // A step that ends outside the domain of f would leave no way on.
        all_finite::<I, _>(&self.slope[..n])
            && self.residual.is_small::<I>(
                cx,
                (step.end, next, &self.slope[..n]),
                shifts.re.lanes()[0],
                true,
                before,
            )
    }

    /// Solves for the stages, and says whether that succeeded.
    #[inline(always)]
    fn solve_stages<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> Option<Convergence> {
        let shifts = Self::shifts::<S>(step.h);
        for _ in 0..MAX_RESTARTS {
            if !core::mem::take(&mut self.keeps_jacobian) {
                self.linearize::<S>(cx, step, y);
            }
            if (self.factored_step - step.h).abs() > step.h.abs() * Real::from_f64(1e-3) {
                cx.stats.factorizations += 1;
                if !self.jacobian.factor_all::<I>(shifts, S / 2, &mut self.lus) {
                    return None;
                }
                self.factored_step = step.h;
            }
            let mut convergence = self.convergence::<S>(cx, y);
            let mut iteration = Iteration::Continuing;
            while iteration == Iteration::Continuing {
                let factors = (&self.jacobian, &mut self.lus);
                let size = self.stages.iterate::<S>(cx, (step, y), shifts, factors, &self.weights);
                iteration = convergence.record(size.as_f64());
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
                self.stages.retract::<S>(y.len());
            }
        }
        None
    }

    #[inline(always)]
    fn mean_square_error<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) -> M::Value {
        let (n, per_step) = (y.len(), step.h.recip());
        let [error, point] = &mut self.scratch;
        let error = &mut error[..n];
        error.copy_from_slice(&self.slope[..n]);
        let mut may_refine = self.wary;
        loop {
            let (sums, weighted) = (&mut point[..n], &mut self.weights[..n]);
            for i in 0..n {
                sums[i] = self.stages.sum(row!(const { table(S) }, error), n, i);
            }
            let sums = if const { M::HAS_MASS } {
                cx.equations.mass_times::<I>(sums, weighted);
                weighted
            } else {
                sums
            };
            for i in 0..n {
                error[i] = I::fma(per_step, sums[i], error[i]);
            }
            self.jacobian.solve_real::<I>(&mut self.lus, error);
            let mean_square = cx.tolerance.mean_square::<I>(y, next, error);
            if !(core::mem::take(&mut may_refine) && mean_square > Real::from_f64(1.0)) {
                return mean_square;
            }
            // Very stiff components need a second damping, or no step is short enough.
            for i in 0..n {
                point[i] = y[i] + error[i];
            }
            cx.rhs::<I>(step.t, &point[..n], error);
        }
    }

    #[inline(always)]
    fn attempt_with<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let n = cx.equations.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        if cx.adaptive && !self.knows_slope {
            cx.rhs::<I>(step.t, y, &mut self.slope[..n]);
            self.knows_slope = true;
        }
        let ratio = step.h / self.previous_step;
        if cx.adaptive && ratio.abs() < Real::from_f64(10.0) {
            self.stages.predict::<S>(n, ratio, self.is_cautious);
        } else {
            self.stages.clear();
        }
        let convergence = self.solve_stages::<S>(cx, step, y);
        for i in 0..n {
            next[i] = y[i] + self.stages.increment(n, i, S - 1);
        }
        self.stages_used = S;
        let Some(convergence) = convergence else {
            (self.contraction, self.factored_step) = (1.0, Real::from_f64(0.0));
            self.is_cautious = true;
            self.order.record_failure();
            return self.controller.overrule(Verdict::fixed(false), true);
        };
        self.contraction = convergence.contraction;
        self.is_cautious = self.stages.was_line_better::<S>(&self.weights[..n]);
        let is_costly = self.jacobian.is_costly();
        self.keeps_jacobian = (is_costly || !M::EXACT_JACOBIAN) && self.contraction < KEEP_JACOBIAN;
        if !cx.adaptive {
            return Verdict::fixed(self.has_converged::<S>(cx, step, next));
        }

        let error = self.mean_square_error::<S>(cx, step, y, next);
        let mut verdict = self.controller.judge::<I>(Law::Predictive, S, step, error);
        if !verdict.accepted {
            return verdict;
        }
        if !self.has_converged::<S>(cx, step, next) {
            (self.knows_slope, self.keeps_jacobian) = (false, false);
            (self.contraction, self.is_cautious) = (1.0, true);
            return self.controller.overrule(verdict, true);
        }
        self.stages.remember::<S>(n);
        self.previous_step = step.h;
        let room = 0.25 * (f64::rough_log2(EASY_CONTRACTION) - f64::rough_log2(self.contraction));
        let mut factor = verdict.factor.as_f64();
        if convergence.iterations > 1 {
            factor = f64::smaller(factor, f64::rough_exp2(room.clamp(-1.0, 8.0)));
        }
        if FEWEST < MOST {
            self.order.record_success(self.contraction, factor);
        }
        if is_costly && self.keeps_jacobian && (0.95..1.25).contains(&factor) {
            factor = 1.0;
        }
        verdict.factor = Real::from_f64(factor);
        verdict
    }

    #[inline(always)]
    fn coefficients_with<const S: usize>(&mut self, n: usize) {
        for power in 0..S - 1 {
            for i in 0..n {
                self.coefficients[power * n + i] =
                    self.stages.sum(row!(const { table(S) }, dense[power]), n, i);
            }
        }
    }
}

/// Calls a method with the number of stages as a constant. Orders out of range are not compiled.
macro_rules! with_stages {
    ($stages:expr, $kernel:ident.$method:ident$arguments:tt, $passed:tt) => {
        with_stages!($stages, $kernel.$method$arguments, $passed, 1 3 5 7)
    };
    ($stages:expr, $kernel:ident.$method:ident$arguments:tt, $passed:tt, $($count:literal)+) => {
        'found: {
            $(if const { FEWEST == $count && MOST == $count } {
                break 'found $kernel.$method::<$count>$arguments;
            } else if const { FEWEST <= $count && $count <= MOST } {
                if $stages == $count {
                    break 'found under!(I::outline, $passed, $kernel.$method::<$count>$arguments);
                }
            })+
            unreachable!("the order stays within its range")
        }
    };
}

impl<M: Model, I: Isa, const FEWEST: usize, const MOST: usize> Kernel<M>
    for Collocation<M, I, FEWEST, MOST>
{
    const ABILITIES: Abilities = Abilities {
        is_polynomial: false,
        adaptive: true,
        interpolates: true,
        explicit: false,
        resolution: 0.0,
    };

    fn error_order(&self) -> usize {
        self.order.stages()
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if step.fresh {
            self.controller.forget(true);
            (self.knows_slope, self.keeps_jacobian) = (false, false);
            (self.previous_step, self.contraction) = (Real::from_f64(0.0), 1.0);
        }
        self.wary = step.fresh || !step.advanced;
        let stages = if FEWEST < MOST { self.order.stages() } else { MOST };
        if FEWEST < MOST && stages != self.stages_used {
            self.stages.resample(cx.equations.len(), table(self.stages_used), table(stages));
            self.factored_step = Real::from_f64(0.0);
            self.controller.forget_errors();
        }
        let kernel = self;
        with_stages!(stages, kernel.attempt_with(cx, step, y, next), [kernel, cx, y, next])
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        _: &Step<M::Value>,
        _: &[M::Value],
        _: &[M::Value],
    ) {
        let (n, kernel) = (cx.equations.len(), self);
        with_stages!(kernel.stages_used, kernel.coefficients_with(n), [kernel]);
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        true
    }

    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut M::Jacobian, bool)> {
        Some((&mut self.jacobian, false))
    }

    #[inline(always)]
    fn filter(&mut self, h: M::Value, x: &mut [M::Value]) -> M::Value {
        self.jacobian.solve_real::<I>(&mut self.lus, x);
        M::Value::from_f64(table(self.stages_used).values.shifts[0]) / h
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        &mut self.coefficients[..(self.stages_used - 1) * n]
    }
}
