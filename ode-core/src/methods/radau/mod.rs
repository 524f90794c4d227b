//! Radau IIA methods, of one order or of two.

mod collocation;
mod order;
mod predictor;
mod stages;
mod table;

use super::kernel::{JacobianAge, Kernel, LastStep, Site};
use super::scheme::{diagonal, is_specialized};
use crate::error::Cause;
use crate::linear::{Bundle, Pencil};
use crate::model::{
    Context, LanesOf, LusOf, Model, Problem, StageShifts, Step, Verdict, outlined_solve_real,
};
use crate::number::{Field, Isa, Number, Real, under};
use crate::storage::{Buffer, Rows};
use collocation::{Collocation, Memory, REAL_ROWS};
use order::fixed_stages;
use stages::{ANY, LANE_ROWS, MODE_ROWS};
pub use table::{RadauTable, RadauWeights};

/// Radau IIA with `FEWEST` or `MOST` stages, compiled for the model up to `MAX` states.
///
/// With fixed steps, one of two orders that the user has `NAMED` takes [`fixed_stages`] instead.
/// `Auto`'s does not, which spares most programs that code.
pub struct RadauKernel<
    M: Model,
    I: Isa,
    const FEWEST: usize,
    const MOST: usize,
    const MAX: usize,
    const NAMED: bool,
> {
    scheme: Collocation<M::Value>,
    reals: Rows<M::Size, M::Value, REAL_ROWS>,
    lanes: Rows<M::Size, LanesOf<M, I>, LANE_ROWS>,
    modes: Rows<M::Size, Bundle<M::Value, I>, MODE_ROWS>,
    jacobian: M::Jacobian,
    lus: LusOf<M, I>,
}

/// The copy that models share, for `S` stages.
#[inline(never)]
fn shared_attempt<T: Real, I: Isa, const S: usize>(
    scheme: &mut Collocation<T>,
    cx: &mut Context<'_, T, dyn StageShifts<T, I> + '_>,
    memory: Memory<'_, T, I>,
    step: &Step<T>,
    y: &[T],
    next: &mut [T],
) -> Verdict<T> {
    let Memory { reals, lanes, modes } = memory;
    under!(I::enter, [cx, reals, lanes, modes], {
        scheme.attempt::<I, _, S>(cx, Memory { reals, lanes, modes }, step, y, next)
    })
}

impl<M: Model, I: Isa, const FEWEST: usize, const MOST: usize, const MAX: usize, const NAMED: bool>
    RadauKernel<M, I, FEWEST, MOST, MAX, NAMED>
{
    #[inline(always)]
    pub fn new(problem: &Problem<M>) -> Result<Self, Cause> {
        Ok(Self::with_jacobian(problem, problem.equations.new_jacobian()?))
    }

    #[inline(always)]
    pub fn with_jacobian(problem: &Problem<M>, jacobian: M::Jacobian) -> Self {
        let (n, zero) = (problem.equations.len(), LanesOf::<M, I>::constant(0.0));
        let accuracy = problem.tolerance().relative_accuracy();
        let [fewest, most] = if NAMED && FEWEST < MOST && !problem.adaptive {
            [fixed_stages(accuracy); 2]
        } else {
            [FEWEST, MOST]
        };
        Self {
            scheme: Collocation::new(accuracy, fewest, most),
            reals: Buffer::filled(REAL_ROWS * n, Number::constant(0.0)),
            lanes: Buffer::filled(LANE_ROWS * n, zero),
            modes: Buffer::filled(MODE_ROWS * n, Field::lift(Number::constant(0.0))),
            lus: jacobian.new_lus::<I>(),
            jacobian,
        }
    }

    #[inline(always)]
    fn attempt_with<const S: usize>(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let memory =
            Memory { reals: &mut self.reals, lanes: &mut self.lanes, modes: &mut self.modes };
        let linear = (&mut self.jacobian, &mut self.lus);
        if const { S != ANY && is_specialized::<M, I>(MAX) } {
            let cx = &mut problem.context::<I, _, true>(linear);
            self.scheme.attempt::<I, _, S>(cx, memory, step, y, next)
        } else {
            shared_attempt::<_, I, S>(
                &mut self.scheme,
                &mut problem.context::<I, _, false>(linear),
                memory,
                step,
                y,
                next,
            )
        }
    }
}

impl<M: Model, I: Isa, const FEWEST: usize, const MOST: usize, const MAX: usize, const NAMED: bool>
    Kernel<M> for RadauKernel<M, I, FEWEST, MOST, MAX, NAMED>
{
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if const { FEWEST < MOST } {
            self.scheme.follow_order();
        }
        if const { !I::TUNED } {
            return self.attempt_with::<ANY>(problem, step, y, next);
        }
        if const { FEWEST == MOST } {
            return self.attempt_with::<MOST>(problem, step, y, next);
        }
        if const { NAMED } && !problem.adaptive {
            return self.attempt_with::<ANY>(problem, step, y, next);
        }
        macro_rules! attempt {
            ($stages:ident) => {
                if const { is_specialized::<M, I>(MAX) } {
                    under!(
                        I::outline,
                        [this = self, problem, y, next],
                        this.attempt_with::<$stages>(problem, step, y, next)
                    )
                } else {
                    self.attempt_with::<$stages>(problem, step, y, next)
                }
            };
        }
        if self.scheme.stages == FEWEST { attempt!(FEWEST) } else { attempt!(MOST) }
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        _: &Step<M::Value>,
        _: &[M::Value],
        _: &[M::Value],
    ) {
        self.scheme.interpolate::<I>(problem.equations.len(), &self.lanes, &mut self.reals);
    }

    #[inline(always)]
    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        diagonal::<M, I>(problem, &mut self.jacobian, at, shift, out);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        self
    }
}

impl<M: Model, I: Isa, const FEWEST: usize, const MOST: usize, const MAX: usize, const NAMED: bool>
    LastStep<M::Value> for RadauKernel<M, I, FEWEST, MOST, MAX, NAMED>
{
    fn error_order(&self) -> usize {
        self.scheme.order.stages()
    }

    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        &mut self.reals[..(self.scheme.stages - 1) * n]
    }

    fn needs_defect_control(&self) -> bool {
        true
    }

    fn jacobian(&self) -> JacobianAge {
        JacobianAge::Old
    }

    fn filter(&mut self, h: M::Value, x: &mut [M::Value]) -> M::Value {
        outlined_solve_real::<M, I>(&self.jacobian, &mut self.lus, x);
        self.scheme.table().shifts.get::<M::Value>(0) / h
    }
}

/// See [`precompiled`](crate::precompiled).
pub fn precompiled() -> impl Sized {
    use crate::number::{Fast, Plain};
    [
        shared_attempt::<f64, Fast, { if Fast::TUNED { 4 } else { ANY } }> as *const (),
        shared_attempt::<f64, Fast, { if Fast::TUNED { 7 } else { ANY } }> as *const (),
        shared_attempt::<f64, Plain, ANY> as *const (),
        Collocation::<f64>::interpolate::<Fast> as *const (),
        Collocation::<f64>::interpolate::<Plain> as *const (),
    ]
}
