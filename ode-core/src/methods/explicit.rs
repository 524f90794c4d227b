//! Explicit Runge-Kutta methods, from their tables.

use core::marker::PhantomData;

use super::kernel::{Abilities, Kernel, copy_where, hermite};
use super::weights::{Row, each_stage, row};
use crate::control::{Controller, Law};
use crate::model::{Context, Equations, Step, VectorOf, Verdict};
use crate::number::{Isa, Mask, Number, all_finite};
use crate::storage::{Buffer, Rows};

pub struct ExplicitTable {
    pub order: usize,
    /// 0 if there is no estimate.
    pub error_order: usize,
    /// The stages of a step. Any after them serve the interpolant.
    pub stages: usize,
    /// The stage that is f at the end of the step, and so the first stage of the next.
    pub endpoint: usize,
    pub values: ExplicitWeights,
    pub tails: Option<ExplicitWeights>,
}

/// Rows may leave out their trailing zeros.
pub struct ExplicitWeights {
    pub c: &'static [f64],
    pub a: &'static [&'static [f64]],
    pub b: &'static [f64],
    /// The solution less the embedded one.
    pub error: &'static [f64],
    /// Estimates A and B of falling order, from which A²/√(A² + B²) is one of higher order.
    pub extrapolated: &'static [&'static [f64]],
    /// One row for each coefficient of the interpolant. With none, it is a cubic.
    pub dense: &'static [&'static [f64]],
}

impl ExplicitTable {
    const fn stored_stages(&self) -> usize {
        if self.values.c.len() > self.endpoint { self.values.c.len() } else { self.endpoint + 1 }
    }

    const fn coefficient_count(&self) -> usize {
        if self.values.dense.is_empty() { 2 } else { self.values.dense.len() }
    }

    /// The vectors that a kernel needs.
    pub const fn rows(&self) -> usize {
        self.stored_stages() + self.coefficient_count()
    }
}

pub trait HasExplicitTable {
    const TABLE: &'static ExplicitTable;
}

pub struct Explicit<E: Equations, I, T, const ROWS: usize> {
    /// The stages, and then the coefficients.
    rows: Rows<E::Size, E::Value, ROWS>,
    argument: VectorOf<E>,
    knows_endpoint: bool,
    controller: Controller<E::Value>,
    method: PhantomData<(I, T)>,
}

impl<E: Equations, I: Isa, T: HasExplicitTable, const ROWS: usize> Explicit<E, I, T, ROWS> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let zero = Number::constant(0.0);
        Self {
            rows: Buffer::filled(T::TABLE.rows() * n, zero),
            argument: Buffer::filled(n, zero),
            knows_endpoint: false,
            controller: Controller::new(),
            method: PhantomData,
        }
    }

    #[inline(always)]
    fn first_stage(&mut self, cx: &mut Context<E>, step: &Step<E::Value>, y: &[E::Value]) {
        let n = y.len();
        let (first, later) = self.rows.split_at_mut(n);
        if step.fresh.any() {
            self.controller.forget(step.fresh);
        }
        if step.fresh.any() || !self.knows_endpoint && step.advanced.any() {
            cx.rhs::<I>(step.t, y, first);
        } else {
            copy_where(step.advanced, first, &later[(T::TABLE.endpoint - 1) * n..][..n]);
        }
        self.knows_endpoint = false;
    }

    #[inline(always)]
    fn stage(&mut self, cx: &mut Context<E>, step: &Step<E::Value>, y: &[E::Value], stage: usize) {
        let n = y.len();
        let (earlier, rest) = self.rows.split_at_mut(stage * n);
        let argument = &mut self.argument[..n];
        let (weights, read) = (row!(T::TABLE, a[stage]), cx.equations.read_len().min(n));
        for i in 0..read {
            argument[i] = weights.add_to::<I, _>(y[i], step.h, earlier, n, i);
        }
        let c = row!(T::TABLE, c);
        cx.rhs::<I>(step.time_at::<I>(c.get(stage), c.values[stage]), argument, &mut rest[..n]);
    }

    #[inline(always)]
    fn endpoint(&mut self, cx: &mut Context<E>, end: E::Value, next: &[E::Value]) -> &[E::Value] {
        let slope = &mut self.rows[T::TABLE.endpoint * next.len()..][..next.len()];
        cx.rhs::<I>(end, next, slope);
        self.knows_endpoint = true;
        slope
    }

    #[inline(always)]
    fn mean_square_error(
        &mut self,
        cx: &Context<E>,
        h: E::Value,
        y: &[E::Value],
        next: &[E::Value],
    ) -> E::Value {
        let n = y.len();
        let stages = &self.rows[..T::TABLE.stages * n];
        let (error, next) = (&mut self.argument[..n], &next[..n]);
        let mut norm = crate::number::closure(
            #[inline(always)]
            |weights: Row| {
                for i in 0..n {
                    error[i] = h * weights.sum::<I, _>(stages, n, i);
                }
                cx.tolerance.mean_square::<I>(y, next, error)
            },
        );
        let mut total = Number::constant(-0.0);
        if const { !T::TABLE.values.error.is_empty() } {
            total = norm(row!(T::TABLE, error));
        }
        if const { !T::TABLE.values.extrapolated.is_empty() } {
            let (a, b) =
                (norm(row!(T::TABLE, extrapolated[0])), norm(row!(T::TABLE, extrapolated[1])));
            let zero = Number::constant(0.0);
            total = total + Number::select(Number::equal(a, zero), zero, a * (a / (a + b)));
        }
        total
    }
}

impl<E: Equations, I: Isa, T: HasExplicitTable, const ROWS: usize> Kernel<E>
    for Explicit<E, I, T, ROWS>
{
    const ABILITIES: Abilities = Abilities {
        is_polynomial: false,
        adaptive: T::TABLE.error_order > 0,
        // A cubic's error in one step is of the order of a fourth-order method's over all steps.
        interpolates: !T::TABLE.values.dense.is_empty() || T::TABLE.order <= 4,
        explicit: true,
        resolution: if T::TABLE.tails.is_some() { 0.0 } else { f64::EPSILON },
    };

    fn evaluations_per_step(&self) -> usize {
        T::TABLE.endpoint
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
        self.first_stage(cx, step, y);
        each_stage!(I, 1, T::TABLE.endpoint, |stage| { self.stage(cx, step, y, stage) });
        let stages = &self.rows[..T::TABLE.endpoint * n];
        let weights = row!(T::TABLE, b);
        for i in 0..n {
            // The first rounds once more, but waits less, which only the cheapest steps notice.
            next[i] = if const { T::TABLE.error_order == 0 } {
                weights.add_to::<I, _>(y[i], step.h, stages, n, i)
            } else {
                I::fma(step.h, weights.sum::<I, _>(stages, n, i), y[i])
            };
        }
        if const { T::TABLE.error_order == 0 } || !cx.adaptive {
            return Verdict::fixed(Mask::uniform(true));
        }

        if const { T::TABLE.endpoint < T::TABLE.stages } {
            self.endpoint(cx, step.end, next);
        }
        let error = self.mean_square_error(cx, step.h, y, next);
        let verdict = self.controller.judge::<I>(Law::Smoothing, T::TABLE.error_order, step, error);
        if const { T::TABLE.endpoint >= T::TABLE.stages } && verdict.accepted.any() {
            // A step that ends outside the domain of f would leave no way on.
            let stranded =
                verdict.accepted & !all_finite::<I, _>(self.endpoint(cx, step.end, next));
            if stranded.any() {
                return self.controller.overrule(verdict, stranded);
            }
        }
        verdict
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    ) {
        let n = cx.equations.len();
        let (y, next) = (&y[..n], &next[..n]);
        if !self.knows_endpoint {
            self.endpoint(cx, step.end, next);
        }
        each_stage!(I, T::TABLE.endpoint + 1, T::TABLE.stored_stages(), |stage| {
            self.stage(cx, step, y, stage)
        });
        let (stages, coefficients) = self.rows.split_at_mut(T::TABLE.stored_stages() * n);
        if const { T::TABLE.values.dense.is_empty() } {
            hermite(step.h, [y, next], [stages, &stages[T::TABLE.endpoint * n..]], coefficients);
        }
        each_stage!(I, 0, T::TABLE.values.dense.len(), |power| {
            let weights = row!(T::TABLE, dense[power]);
            for i in 0..n {
                // The weights are large and sum to 0, so differences of stages round less.
                let sum = weights.partial_sum::<I, _>(
                    (1, weights.values.len()),
                    Number::constant(-0.0),
                    #[inline(always)]
                    |j| stages[j * n + i] - stages[i],
                );
                coefficients[power * n + i] = step.h * sum;
            }
        });
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        !<Self as Kernel<E>>::ABILITIES.interpolates
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [E::Value] {
        &mut self.rows[T::TABLE.stored_stages() * n..T::TABLE.rows() * n]
    }
}
