//! One step of a Radau IIA method, after RADAU5 (Hairer and Wanner, Solving ODEs II, section IV.8).

use super::order::Order;
use super::predictor::Extrapolation;
use super::stages::{self, STAGE_ROWS, Stages};
use super::table::{MAX_STAGES, PaddedTable};
use crate::control::{Controller, Law};
use crate::linear::Bundle;
use crate::methods::newton::{Convergence, Iteration};
use crate::methods::residual::{RESIDUAL_ROWS, Residual};
use crate::methods::scheme::is_shared;
use crate::model::{Context, Rhs, StageShifts, Step, Verdict};
use crate::number::{ComplexLanes, Field, Isa, Number, Plain, Real, irregular_signed, under};
use crate::storage::Workspace;

/// Below this contraction, a Jacobian that is costly to replace is kept.
const KEEP_JACOBIAN: f64 = 1e-4;
/// The contraction that steps are kept short enough to reach.
const EASY_CONTRACTION: f64 = 0.02;
/// The last step is no guide to one that is this many times as long.
const MAX_REACH: f64 = 100.0;
/// An iteration that fails below this mean square may have stalled on rounding. Corrections of up to so many
/// times what rounding makes then end one, and each step takes a part off that.
const MAX_NOISE: f64 = 1e-2;
const NOISE_MARGIN: f64 = 16.0;
const NOISE_DECAY: f64 = 0.8;
/// How often a fixed step may start again from a new Jacobian.
const MAX_RESTARTS: usize = 60;

/// The real vectors that it works in: the interpolant, and then the [`Vectors`].
pub const REAL_ROWS: usize = MAX_STAGES - 1 + STAGE_ROWS + 5 + RESIDUAL_ROWS;

pub struct Memory<'a, T: Real, I: Isa> {
    pub reals: &'a mut [T],
    pub lanes: &'a mut [T::Widest<I>],
    pub modes: &'a mut [Bundle<T, I>],
}

pub struct Collocation<T: Real> {
    pub order: Order,
    /// Those of the last attempt.
    pub stages: usize,
    keeps_jacobian: bool,
    /// The step that the factors are good for, or 0.
    factored_step: T,
    /// The reciprocal of the last accepted step, or 0, and its table.
    per_previous_step: T,
    previous_table: &'static PaddedTable,
    contraction: f64,
    /// The size of correction that rounding in f has lately been found to make, with a margin.
    noise: f64,
    /// Whether `f` is that at the start of the step.
    knows_f: bool,
    controller: Controller<T>,
}

struct Vectors<'a, T> {
    /// f at the start of the step, and then at its end.
    f: &'a mut [T],
    /// The derivative of the collocation polynomial at the end.
    derivative: &'a mut [T],
    /// What the stages give to the error estimate.
    sums: &'a mut [T],
    scratch: [&'a mut [T]; 2],
    residual: &'a mut [T],
}

impl<T: Real> Collocation<T> {
    #[inline]
    pub fn new(accuracy: f64, fewest: usize, most: usize) -> Self {
        let order = Order::new(accuracy, fewest, most);
        Self {
            stages: order.stages(),
            previous_table: PaddedTable::with_stages(order.stages()),
            order,
            keeps_jacobian: false,
            factored_step: T::zero(),
            per_previous_step: T::zero(),
            contraction: 1.0,
            noise: 0.0,
            knows_f: false,
            controller: Controller::new(),
        }
    }

    #[inline(always)]
    pub fn table(&self) -> &'static PaddedTable {
        PaddedTable::with_stages(self.stages)
    }

    /// Takes the number of stages that has been chosen for the next attempt.
    #[inline(always)]
    pub fn follow_order(&mut self) {
        if self.stages != self.order.stages() {
            (self.stages, self.factored_step) = (self.order.stages(), T::zero());
            self.controller.forget_errors();
        }
    }

    /// The size that the corrections have to reach, for a state whose mean square is `digits`.
    #[inline(always)]
    fn convergence(&self, adaptive: bool, digits: f64) -> Convergence {
        let noise = digits * (T::RESOLUTION * T::RESOLUTION * 16.0);
        if !adaptive {
            return Convergence::new(0.0, noise, 20, 1.0);
        }
        // The error estimate is of lower order than the method, so the true error is a power of
        // the tolerance, and the iteration must not be what limits it: it aims at 0.1 √rtol.
        let goal = 0.01 * f64::rough_exp2(-0.5 * f64::rough_log2(digits).clamp(8.0, 240.0));
        let expected = f64::rough_exp2(0.6 * f64::rough_log2(self.contraction).max(-60.0));
        Convergence::new(goal, f64::larger(noise, self.noise), self.stages + 6, expected)
    }

    /// Solves for the stages, or gives the size of the correction at which that has failed.
    #[inline(always)]
    fn solve_stages<I: Isa, const S: usize>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<T, I> + ?Sized>,
        stages: &mut Stages<'_, T, I, S>,
        [middle, f]: &mut [&mut [T]; 2],
        (step, y): (&Step<T>, &[T]),
        shifts: Bundle<T, I>,
    ) -> Result<Convergence, f64> {
        let ratio = step.h * self.per_previous_step;
        let ratio =
            if cx.adaptive && ratio.abs() < T::from_f64(MAX_REACH) { ratio } else { T::zero() };
        let guess = Extrapolation::new(self.previous_table, ratio);
        let (digits, half) = (stages.predict(cx.tolerance, y, guess, middle), stages.count() / 2);
        for _ in 0..MAX_RESTARTS {
            if !core::mem::take(&mut self.keeps_jacobian) {
                // The Jacobian in the middle of the step suits all its stages best.
                let c = &stages.table().c;
                cx.update_jacobian(
                    (step.time_at::<I>(c.get(half), c.get(half)), middle),
                    step.h,
                    f,
                );
                self.factored_step = T::zero();
            }
            if (self.factored_step - step.h).abs() > step.h.abs() * T::from_f64(1e-3) {
                let factored = cx.model.factor_all(&{ shifts }, half);
                if !cx.record(factored) {
                    return Err(f64::INFINITY);
                }
                self.factored_step = step.h;
            }
            let (mut convergence, mut iteration) =
                (self.convergence(cx.adaptive, digits), Iteration::Continuing);
            while iteration == Iteration::Continuing {
                iteration = convergence.record(stages.iterate(cx, (step, y), shifts).as_f64());
            }
            // A fixed step aims at rounding level, and is content if it stalls not far above.
            let stalled =
                !cx.adaptive && iteration == Iteration::Diverging && convergence.last_size() < 1e-4;
            if iteration == Iteration::Converged || stalled {
                return Ok(convergence);
            }
            if cx.adaptive || !convergence.last_size().is_finite() {
                return Err(convergence.last_size());
            }
            stages.restart(y, iteration == Iteration::Diverging, middle);
        }
        Err(f64::INFINITY)
    }

    /// See [`Kernel::attempt`](crate::methods::Kernel::attempt). `S` is its `stages`, or
    /// [`ANY`](stages::ANY).
    #[inline(always)]
    pub fn attempt<I: Isa, F: StageShifts<T, I> + ?Sized, const S: usize>(
        &mut self,
        cx: &mut Context<'_, T, F>,
        memory: Memory<'_, T, I>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let n = cx.len;
        let (y, next, mut reals) = (&y[..n], &mut next[..n], Workspace::new(memory.reals, n));
        reals.rows(MAX_STAGES - 1);
        let (lanes, modes) = (Workspace::new(memory.lanes, n), Workspace::new(memory.modes, n));
        let stages = &mut Stages::<_, _, S>::new(self.table(), &mut reals, lanes, modes);
        let v = &mut Vectors::new(reals);
        if step.fresh {
            self.controller.forget(true);
            (self.knows_f, self.keeps_jacobian) = (false, false);
            (self.per_previous_step, self.contraction) = (T::zero(), 1.0);
        }
        if cx.adaptive && !self.knows_f {
            cx.rhs(step.t, y, v.f);
            self.knows_f = true;
        }
        let shifts: Bundle<T, I> =
            Field::scaled(stages.table().shifts.complex(), Number::splat(step.h.recip()));
        let convergence = self.solve_stages::<I, S>(cx, stages, &mut v.scratch, (step, y), shifts);
        stages.conclude(shifts, [next, v.derivative, v.sums]);
        let Ok(convergence) = convergence else {
            if convergence.is_err_and(|size| size < MAX_NOISE) {
                let noise = NOISE_MARGIN * v.mean_square_rounding::<I, F>(cx, (step.t, y));
                self.noise = f64::smaller(f64::larger(noise, self.noise), MAX_NOISE);
            }
            (self.contraction, self.factored_step) = (1.0, T::zero());
            self.order.record_failure();
            return self.controller.overrule(Verdict::fixed(false), true);
        };
        let step = Solved { step, y, next, end_f: stages.end_f, shift: shifts.at(0) };
        let verdict = if const { is_shared::<F>() } {
            self.judge_apart::<I, F>(cx, v, &step, &convergence)
        } else {
            self.judge::<I, F>(cx, v, &step, &convergence)
        };
        if verdict.accepted {
            stages.remember();
            self.previous_table = stages.table();
        }
        verdict
    }

    /// Nothing here depends on the number of stages, so shared code has it once.
    #[inline(never)]
    fn judge_apart<I: Isa, F: StageShifts<T, I> + ?Sized>(
        &mut self,
        cx: &mut Context<'_, T, F>,
        v: &mut Vectors<'_, T>,
        step: &Solved<'_, T>,
        convergence: &Convergence,
    ) -> Verdict<T> {
        under!(I::enter, [this = self, cx, v], this.judge::<I, F>(cx, v, step, convergence))
    }

    #[inline(always)]
    fn judge<I: Isa, F: StageShifts<T, I> + ?Sized>(
        &mut self,
        cx: &mut Context<'_, T, F>,
        v: &mut Vectors<'_, T>,
        solved: &Solved<'_, T>,
        convergence: &Convergence,
    ) -> Verdict<T> {
        let (is_costly, mut verdict) = (cx.model.is_costly(), Verdict::fixed(true));
        self.contraction = convergence.contraction;
        self.keeps_jacobian =
            (is_costly || !cx.properties.has_exact_jacobian) && self.contraction < KEEP_JACOBIAN;
        if cx.adaptive {
            let error = v.mean_square_error::<I>(cx, solved);
            verdict = self.controller.judge::<I>(Law::Predictive, self.stages, solved.step, error);
        }
        if !verdict.accepted {
            return verdict;
        }
        let has_converged = v.has_converged::<I>(cx, solved);
        if !cx.adaptive {
            return Verdict::fixed(has_converged);
        } else if !has_converged {
            (self.knows_f, self.keeps_jacobian, self.contraction) = (false, false, 1.0);
            return self.controller.overrule(verdict, true);
        }
        (self.per_previous_step, self.noise) = (solved.step.h.recip(), NOISE_DECAY * self.noise);
        // The contraction is the square of a rate that grows about as h² does.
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
    pub fn interpolate<I: Isa>(&self, n: usize, lanes: &[T::Widest<I>], reals: &mut [T]) {
        under!(
            I::enter,
            [lanes, reals],
            stages::interpolate::<I, _>(self.table(), n, lanes, reals)
        );
    }
}

/// A step whose stages have been solved for.
struct Solved<'a, T: Real> {
    step: &'a Step<T>,
    y: &'a [T],
    next: &'a [T],
    /// f at the last stage, before the last correction.
    end_f: &'a [T],
    /// The real one.
    shift: T,
}

impl<'a, T: Real> Vectors<'a, T> {
    #[inline(always)]
    fn new(mut reals: Workspace<'a, T>) -> Self {
        Self {
            f: reals.row(),
            derivative: reals.row(),
            sums: reals.row(),
            scratch: [reals.row(), reals.row()],
            residual: reals.rows(RESIDUAL_ROWS),
        }
    }

    /// Evaluates `f` at the end of the step, and says whether it bears the iteration out.
    #[inline(always)]
    fn has_converged<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        solved: &Solved<'_, T>,
    ) -> bool {
        let (t, y, mut implied) = (solved.step.end, solved.next, &*self.derivative);
        cx.rhs(t, y, self.f);
        if cx.properties.has_mass {
            cx.model.mass_times(implied, self.scratch[0]);
            implied = self.scratch[0];
        }
        Residual { t, y, f: self.f, implied, shift: solved.shift }.is_small::<I>(
            cx,
            solved.end_f,
            true,
            self.residual,
        )
    }

    /// The correction that errors in the last digits of `y` would call for. Where terms of f cancel, as in a
    /// net flux, that is far more than those digits, and a shorter step only makes it larger.
    #[cold]
    #[inline(never)]
    fn mean_square_rounding<I: Isa, F: StageShifts<T, I> + ?Sized>(
        &mut self,
        cx: &mut Context<'_, T, F>,
        (t, y): (T, &[T]),
    ) -> f64 {
        let ([moved, change], first) = (&mut self.scratch, cx.ledger.stats.evaluations);
        for (i, (moved, &y)) in moved.iter_mut().zip(y).enumerate() {
            *moved = y * irregular_signed(first + i) * T::from_f64(T::RESOLUTION);
        }
        cx.outlined(&mut |cx| {
            cx.model.clear_discrete(moved);
            moved.iter_mut().zip(y).for_each(|(moved, &y)| *moved += y);
            cx.rhs(t, moved, change);
        });
        change.iter_mut().zip(&*self.f).for_each(|(change, &f)| *change -= f);
        under!(I::enter, [cx = &mut *cx, change = &mut **change], cx.model.solve_real(change));
        cx.tolerance.mean_square::<Plain, T>(y, y, change).as_f64()
    }

    /// Hairer and Wanner's estimate (IV.8.19), and after a rejection their second one (IV.8.20).
    #[inline(always)]
    fn mean_square_error<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<T, I> + ?Sized>,
        solved: &Solved<'_, T>,
    ) -> T {
        let (&Solved { step, y, next, .. }, [error, weighted]) = (solved, &mut self.scratch);
        let (n, per_step, mut sums, mut f) = (cx.len, step.h.recip(), &*self.sums, &*self.f);
        if cx.properties.has_mass {
            cx.model.mass_times(sums, weighted);
            sums = weighted;
        }
        let mut may_refine = step.fresh || !step.advanced;
        loop {
            for ((error, &sum), &f) in error.iter_mut().zip(sums).zip(f) {
                *error = I::fma(per_step, sum, f);
            }
            cx.model.solve_real(error);
            let mean_square = cx.tolerance.mean_square::<I, T>(y, next, error);
            if !(core::mem::take(&mut may_refine) && mean_square > T::one()) {
                return mean_square;
            }
            // Very stiff components need a second damping, or no step is short enough.
            for i in 0..n {
                error[i] += y[i];
            }
            cx.rhs(step.t, error, &mut self.residual[..n]);
            f = &self.residual[..n];
        }
    }
}
