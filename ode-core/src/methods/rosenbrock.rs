//! Rosenbrock methods, from their tables.

use core::marker::PhantomData;

use super::kernel::{Abilities, Kernel, copy_where};
use super::residual::Residual;
use super::weights::{Row, each_stage, row};
use crate::control::{Controller, Law};
use crate::error::Cause;
use crate::linear::Linear;
use crate::model::{Context, Equations, Step, VectorOf, Verdict};
use crate::number::{Isa, Mask, Number, all_finite};
use crate::storage::{Buffer, Rows};

pub struct RosenbrockTable {
    pub error_order: usize,
    /// The stages of a step. Any after them serve the interpolant.
    pub stages: usize,
    pub arguments: &'static [Argument],
    /// How `m` relates to the argument of the last stage.
    pub result: Argument,
    pub values: RosenbrockWeights,
    pub tails: Option<RosenbrockWeights>,
}

/// A shorter way to the point that a row of `a` describes.
#[derive(Clone, Copy)]
pub enum Argument {
    Start,
    /// The point and time of the stage before.
    Same,
    /// The point of the stage before, plus that stage.
    Extended,
    Sum,
}

/// In the notation of Hairer and Wanner, Solving ODEs II, (IV.7.25).
pub struct RosenbrockWeights {
    pub gamma: f64,
    pub c: &'static [f64],
    /// The weights of ∂f/∂t.
    pub d: &'static [f64],
    pub a: &'static [&'static [f64]],
    /// Their C.
    pub coupling: &'static [&'static [f64]],
    pub m: &'static [f64],
    pub error: &'static [f64],
    /// One row for each coefficient of the interpolant.
    pub dense: &'static [&'static [f64]],
}

impl RosenbrockTable {
    /// The vectors that a kernel needs.
    pub const fn rows(&self) -> usize {
        self.arguments.len() + self.values.dense.len()
    }
}

pub trait HasRosenbrockTable {
    const TABLE: &'static RosenbrockTable;
}

pub struct Rosenbrock<E: Equations, I, T, const ROWS: usize> {
    /// The stages, and then the coefficients.
    rows: Rows<E::Size, E::Value, ROWS>,
    argument: VectorOf<E>,
    slope: VectorOf<E>,
    /// The mass matrix times the sum of the earlier stages.
    coupled: VectorOf<E>,
    /// f and its derivatives where the next attempt starts, if `linearized`.
    start_slope: VectorOf<E>,
    jacobian: E::Jacobian,
    by_time: VectorOf<E>,
    linearized: bool,
    /// h · ∂f/∂t for the step in hand.
    drift: VectorOf<E>,
    lu: <E::Jacobian as Linear<E::Value>>::Lu,
    shift: E::Value,
    residual: Residual<E>,
    controller: Controller<E::Value>,
    method: PhantomData<(I, T)>,
}

impl<E: Equations, I: Isa, T: HasRosenbrockTable, const ROWS: usize> Rosenbrock<E, I, T, ROWS> {
    #[inline(always)]
    pub fn new(equations: &E) -> Result<Self, Cause> {
        let (n, zero) = (equations.len(), Number::constant(0.0));
        let jacobian = equations.new_jacobian()?;
        Ok(Self {
            rows: Buffer::filled(T::TABLE.rows() * n, zero),
            argument: Buffer::filled(n, zero),
            slope: Buffer::filled(n, zero),
            coupled: Buffer::filled(n, zero),
            start_slope: Buffer::filled(n, zero),
            by_time: Buffer::filled(n, zero),
            linearized: false,
            drift: Buffer::filled(n, zero),
            lu: jacobian.new_lu(),
            jacobian,
            shift: zero,
            residual: Residual::new(n),
            controller: Controller::new(),
            method: PhantomData,
        })
    }

    /// Linearizes at `self.argument`.
    #[inline(always)]
    fn linearize(&mut self, cx: &mut Context<E>, t: E::Value, reach: E::Value) {
        let n = cx.equations.len();
        let by_time = if E::AUTONOMOUS { None } else { Some(&mut self.by_time[..n]) };
        let at = (t, &self.argument[..n]);
        cx.linearize::<I>(at, reach, &mut self.start_slope[..n], &mut self.jacobian, by_time);
        self.linearized = true;
    }

    #[inline(always)]
    fn stage(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        per_step: E::Value,
        y: &[E::Value],
        stage: usize,
    ) {
        let n = y.len();
        let (earlier, rest) = self.rows.split_at_mut(stage * n);
        let (argument, slope) = (&mut self.argument[..n], &mut self.slope[..n]);
        let shortcut = T::TABLE.arguments[stage];
        move_argument::<I, _>(shortcut, row!(T::TABLE, a[stage]), earlier, y, argument);
        match shortcut {
            Argument::Start => slope.copy_from_slice(&self.start_slope[..n]),
            Argument::Same => {}
            Argument::Extended | Argument::Sum => {
                let c = row!(T::TABLE, c);
                cx.rhs::<I>(step.time_at::<I>(c.get(stage), c.values[stage]), argument, slope);
            }
        }
        let (unknown, drift) = (&mut rest[..n], &self.drift[..n]);
        let (coupling, d) = (row!(T::TABLE, coupling[stage]), row!(T::TABLE, d));
        let coupled = &mut self.coupled[..n];
        if const { E::HAS_MASS } && !coupling.values.is_empty() {
            for i in 0..n {
                unknown[i] = coupling.sum::<I, _>(earlier, n, i);
            }
            cx.equations.mass_times::<I>(unknown, coupled);
        }
        for i in 0..n {
            let mut known = slope[i];
            if !E::AUTONOMOUS && d.values[stage] != 0.0 {
                known = I::fma(d.get(stage), drift[i], known);
            }
            if !coupling.values.is_empty() {
                let sum = if const { E::HAS_MASS } {
                    coupled[i]
                } else {
                    coupling.sum::<I, _>(earlier, n, i)
                };
                known = I::fma(per_step, sum, known);
            }
            unknown[i] = known;
        }
        if stage + 1 == T::TABLE.stages {
            self.residual.implied[..n].copy_from_slice(unknown);
        }
        self.jacobian.solve::<I>(&mut self.lu, unknown);
    }

    /// The last stage, k, is a Newton step towards `next`, after which f should be f + J k. This says
    /// where it is, given `start_slope` there.
    #[inline(always)]
    fn has_converged(
        &mut self,
        cx: &mut Context<E>,
        (t, next): (E::Value, &[E::Value]),
        wanted: <E::Value as Number>::Mask,
    ) -> <E::Value as Number>::Mask {
        let n = next.len();
        let (mut last, before) = (&self.rows[(T::TABLE.stages - 1) * n..][..n], &self.slope[..n]);
        if const { E::HAS_MASS } {
            cx.equations.mass_times::<I>(last, &mut self.coupled[..n]);
            last = &self.coupled[..n];
        }
        let implied = &mut self.residual.implied[..n];
        for i in 0..n {
            implied[i] = I::fma(self.shift, last[i], before[i] - implied[i]);
        }
        self.residual.is_small::<I>(
            cx,
            (t, next, &self.start_slope[..n]),
            self.shift,
            wanted,
            before,
        )
    }
}

#[inline(always)]
fn move_argument<I: Isa, V: Number>(
    shortcut: Argument,
    weights: Row,
    stages: &[V],
    y: &[V],
    argument: &mut [V],
) {
    let (n, all) = (y.len(), (0, weights.values.len()));
    for i in 0..n {
        argument[i] = match shortcut {
            Argument::Start => y[i],
            Argument::Same => argument[i],
            Argument::Extended => argument[i] + stages[stages.len() - n + i],
            Argument::Sum => weights.partial_sum::<I, V>(
                all,
                y[i],
                #[inline(always)]
                |j| stages[j * n + i],
            ),
        };
    }
}

impl<E: Equations, I: Isa, T: HasRosenbrockTable, const ROWS: usize> Kernel<E>
    for Rosenbrock<E, I, T, ROWS>
{
    const ABILITIES: Abilities = Abilities {
        is_polynomial: false,
        adaptive: true,
        interpolates: true,
        explicit: false,
        resolution: if T::TABLE.tails.is_some() { 0.0 } else { f64::EPSILON },
    };

    fn evaluations_per_step(&self) -> usize {
        T::TABLE.stages
    }

    fn error_order(&self) -> usize {
        T::TABLE.error_order
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        let n = cx.equations.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        if step.fresh.any() || !self.linearized {
            self.controller.forget(step.fresh);
            self.argument[..n].copy_from_slice(y);
            self.linearize(cx, step.t, step.h);
        }
        if !E::AUTONOMOUS {
            for i in 0..n {
                self.drift[i] = step.h * self.by_time[i];
            }
        }
        let tail = T::TABLE.tails.as_ref().map_or(0.0, |tails| tails.gamma);
        let one = E::Value::constant(1.0);
        let per_step = one / step.h;
        self.shift = per_step * (one / Number::exact((T::TABLE.values.gamma, tail)));
        cx.stats.factorizations += 1;
        let regular = self.jacobian.factor::<I>(self.shift, &mut self.lu);
        if !regular.any() {
            next.copy_from_slice(y);
            return self.controller.overrule(Verdict::fixed(regular), !regular);
        }
        each_stage!(I, 0, T::TABLE.stages, |stage| { self.stage(cx, step, per_step, y, stage) });
        let stages = &self.rows[..T::TABLE.stages * n];
        next.copy_from_slice(&self.argument[..n]);
        move_argument::<I, _>(T::TABLE.result, row!(T::TABLE, m), stages, y, next);
        if !cx.adaptive {
            self.linearized = false;
            return Verdict::fixed(regular);
        }

        let error = &mut self.coupled[..n];
        for i in 0..n {
            error[i] = row!(T::TABLE, error).sum::<I, _>(stages, n, i);
        }
        let error = cx.tolerance.mean_square::<I>(y, next, error);
        let error = Number::select(regular, error, Number::constant(f64::NAN));
        let verdict =
            self.controller.judge::<I>(Law::Predictive, T::TABLE.error_order, step, error);
        let mut failed = !regular;
        if verdict.accepted.any() {
            // A step that ends outside the domain of f would leave no way on.
            self.argument[..n].copy_from_slice(y);
            copy_where(verdict.accepted, &mut self.argument[..n], next);
            let t = Number::select(verdict.accepted, step.end, step.t);
            self.linearize(cx, t, Number::select(verdict.accepted, -step.h, step.h));
            failed = failed | !all_finite::<I, _>(&self.start_slope[..n]);
            failed = failed | !self.has_converged(cx, (t, next), verdict.accepted & !failed);
        }
        if failed.any() {
            self.linearized = false;
            return self.controller.overrule(verdict, failed);
        }
        verdict
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        _: &[E::Value],
    ) {
        let n = cx.equations.len();
        let per_step = E::Value::constant(1.0) / step.h;
        each_stage!(I, T::TABLE.stages, T::TABLE.arguments.len(), |stage| {
            self.stage(cx, step, per_step, &y[..n], stage)
        });
        let (stages, coefficients) = self.rows.split_at_mut(T::TABLE.arguments.len() * n);
        each_stage!(I, 0, T::TABLE.values.dense.len(), |power| {
            for i in 0..n {
                coefficients[power * n + i] =
                    row!(T::TABLE, dense[power]).sum::<I, _>(stages, n, i);
            }
        });
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        true
    }

    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut E::Jacobian, bool)> {
        Some((&mut self.jacobian, true))
    }

    #[inline(always)]
    fn filter(&mut self, _: E::Value, x: &mut [E::Value]) -> E::Value {
        self.jacobian.solve::<I>(&mut self.lu, x);
        self.shift
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [E::Value] {
        &mut self.rows[T::TABLE.arguments.len() * n..T::TABLE.rows() * n]
    }
}
