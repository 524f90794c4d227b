//! A model and a kernel together, as the trait object that the driver steps.

use core::marker::PhantomData;

use super::consistency::{self, Constraints};
use crate::control::Grid;
use crate::error::Cause;
use crate::linear::Linear;
use crate::methods::{Algorithm, Dispatch, Kernel, LastStep, SMALL, Site, is_specialized};
use crate::model::{DynContext, Model, Problem, Step, VectorOf, Verdict};
use crate::number::{Fast, Isa, Number, Plain, Real, all_finite, under};
use crate::storage::{Buffer, Presence, Rows};

/// [`Kernel`], with its problem.
pub trait Stepping<T: Real>: Constraints<T> {
    fn context(&mut self) -> DynContext<'_, T>;
    fn with_last_step(&mut self) -> (DynContext<'_, T>, &mut dyn LastStep<T>);
    fn size_step(&mut self, step: &Step<T>, y: &[T]) -> T;
    fn attempt(&mut self, step: &Step<T>, y: &[T], next: &mut [T]) -> Verdict<T>;
    fn interpolate(&mut self, step: &Step<T>, y: &[T], next: &[T]);
    fn diagonal(&mut self, at: Option<Site<'_, T>>, shift: T, out: &mut [T]);

    /// Takes up to `count` fixed steps that nothing looks at, and says how many succeeded.
    fn coast(&mut self, grid: Grid<T>, count: usize, y: &mut [T]) -> usize;
}

/// Interpolants are compiled only if the output is `Dense`, or the model needs them.
pub struct Engine<M: Model, R: Algorithm<M::Value>, Dense> {
    pub problem: Problem<M>,
    pub kernel: Dispatch<R, M>,
    pub dense: PhantomData<Dense>,
}

impl<M: Model, R: Algorithm<M::Value>, Dense> Engine<M, R, Dense> {
    /// Only the cheapest steps gain enough from coasting to pay for a second copy of their code.
    pub const COASTS: bool =
        !R::ABILITIES.adaptive && !M::PROPERTIES.is_watched && is_specialized::<M, Fast>(SMALL);

    /// Runs `work` with a Jacobian and vectors of its own, which most solves need only once.
    #[inline(never)]
    fn with_constraints(
        &mut self,
        work: &mut consistency::Work<'_, M::Value>,
    ) -> Result<(), Cause> {
        let (n, mut jacobian) =
            (self.problem.equations.len(), self.problem.equations.new_jacobian()?);
        let mut lu = jacobian.new_lu();
        let mut reals = <Rows<M::Size, _, { consistency::ROWS }>>::filled(
            consistency::ROWS * n,
            Number::constant(0.0),
        );
        let mut intervals = <Rows<M::Size, _, 3>>::filled(3 * n, Number::constant(0.0));
        work(
            &mut self.problem.context::<Plain, _, false>((&mut jacobian, &mut lu)),
            &mut reals,
            &mut intervals,
        )
    }
}

impl<M: Model, R: Algorithm<M::Value>, Dense> Constraints<M::Value> for Engine<M, R, Dense> {
    fn make_consistent(
        &mut self,
        t: M::Value,
        reach: M::Value,
        y: &mut [M::Value],
    ) -> Result<(), Cause> {
        if const { !M::PROPERTIES.has_mass } {
            return Ok(());
        }
        self.with_constraints(&mut |cx, reals, intervals| {
            consistency::make_consistent(cx, (t, y), reach, reals, intervals)
        })
    }

    fn solve_for_derivative(
        &mut self,
        at: Site<'_, M::Value>,
        f: &mut [M::Value],
    ) -> Result<(), Cause> {
        if const { !(M::PROPERTIES.has_mass && M::PROPERTIES.is_watched) } {
            return Ok(());
        }
        self.with_constraints(&mut |cx, reals, _| {
            consistency::solve_for_derivative(cx, at, f, reals)
        })
    }
}

impl<M: Model, R: Algorithm<M::Value>, Dense: Presence> Stepping<M::Value> for Engine<M, R, Dense> {
    fn context(&mut self) -> DynContext<'_, M::Value> {
        self.problem.erased()
    }

    fn with_last_step(&mut self) -> (DynContext<'_, M::Value>, &mut dyn LastStep<M::Value>) {
        (self.problem.erased(), self.kernel.last_step())
    }

    fn size_step(&mut self, step: &Step<M::Value>, y: &[M::Value]) -> M::Value {
        if const { Dispatch::<R, M>::SIZES_ITS_STEP } {
            self.kernel.size_step(&mut self.problem, step, y)
        } else {
            step.h
        }
    }

    fn attempt(
        &mut self,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        self.kernel.attempt(&mut self.problem, step, y, next)
    }

    fn interpolate(&mut self, step: &Step<M::Value>, y: &[M::Value], next: &[M::Value]) {
        if const { Dense::IS_PRESENT || M::PROPERTIES.switches_on_state || M::PROPERTIES.has_monitors }
        {
            self.kernel.interpolate(&mut self.problem, step, y, next);
        }
    }

    fn diagonal(&mut self, at: Option<Site<'_, M::Value>>, shift: M::Value, out: &mut [M::Value]) {
        if const { !R::ABILITIES.explicit } {
            self.kernel.diagonal(&mut self.problem, at, shift, out);
        }
    }

    /// The loop keeps the state in registers.
    fn coast(&mut self, grid: Grid<M::Value>, count: usize, state: &mut [M::Value]) -> usize {
        if const { !Self::COASTS } {
            return 0;
        }
        let Dispatch::Fast(kernel) = &mut self.kernel else { return 0 };
        under!(Fast::enter, [kernel, problem = &mut self.problem, state], {
            let (mut y, mut t, mut taken) =
                (VectorOf::<M>::filled(state.len(), grid.node(0)), grid.node(0), 0);
            y.copy_from_slice(state);
            while taken < count {
                let (end, mut next) = (grid.node(taken + 1), y.clone());
                let step = Step { t, h: end - t, end, fresh: false, advanced: true };
                let verdict = kernel.attempt(problem, &step, &y, &mut next);
                if !(verdict.accepted && all_finite::<Fast, _>(&next))
                    || problem.equations.fault().is_some()
                {
                    break;
                }
                (t, y, taken) = (end, next, taken + 1);
            }
            state.copy_from_slice(&y);
            taken
        })
    }
}
