//! A model and a kernel together, as the trait object that the driver steps.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::marker::PhantomData;

use super::coasting::{Coast, Coasting, can_coast};
use super::consistency::{self, Constraints};
use crate::error::Cause;
use crate::linear::Linear;
use crate::methods::{Algorithm, Dispatch, JacobianAge, Kernel, LastStep, Site};
use crate::model::{DynContext, Model, Problem, Step, Verdict};
use crate::number::{ALWAYS_FAST, Fast, Isa, Number, Plain, Real, under};
use crate::storage::{Buffer, Presence, Rows};

/// [`Kernel`], with its problem.
pub trait Stepping<T: Real>: Constraints<T> {
    fn context(&mut self) -> DynContext<'_, T>;
    fn with_last_step(&mut self) -> (DynContext<'_, T>, &mut dyn LastStep<T>);
    fn jacobian(&mut self) -> JacobianAge;
    fn size_step(&mut self, step: &Step<T>, y: &[T]) -> T;
    /// See [`Kernel::coast`].
    fn attempt(
        &mut self,
        step: &mut Step<T>,
        coast: Option<&mut Coast<'_, T>>,
        y: &mut [T],
        next: &mut [T],
    ) -> Verdict<T>;
    fn interpolate(&mut self, step: &Step<T>, y: &[T], next: &[T]);
    fn diagonal(&mut self, at: Option<Site<'_, T>>, shift: T, out: &mut [T]);
}

/// Interpolants are compiled only if the output is `Dense`, or the model needs them.
pub struct Engine<M: Model, R: Algorithm<M::Value>, Dense> {
    pub problem: Problem<M>,
    pub kernel: Dispatch<R, M>,
    pub dense: PhantomData<Dense>,
}

impl<M: Model, R: Algorithm<M::Value>, Dense> Engine<M, R, Dense> {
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

    #[cfg(feature = "alloc")]
    fn follow_jump(
        &mut self,
        t: M::Value,
        reach: M::Value,
        before: &[M::Value],
        y: &mut [M::Value],
    ) -> Result<(), Cause> {
        // Where the index has been reduced, the invariants say where the state goes.
        if const { !M::PROPERTIES.has_mass || !M::PROPERTIES.is_watched || M::PROPERTIES.has_invariants }
        {
            return Ok(());
        }
        self.with_constraints(&mut |cx, reals, intervals| {
            consistency::follow_jump(cx, (t, reach), (before, y), reals, intervals);
            Ok(())
        })
    }

    #[cfg(feature = "alloc")]
    fn impulses(&mut self, at: Site<'_, M::Value>) -> Result<Vec<Vec<M::Value>>, Cause> {
        let mut found = Vec::new();
        if const { M::PROPERTIES.has_invariants } {
            self.with_constraints(&mut |cx, reals, _| {
                found = consistency::impulses(cx, at, reals);
                Ok(())
            })?;
        }
        Ok(found)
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

    fn jacobian(&mut self) -> JacobianAge {
        self.kernel.last_step().jacobian()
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
        step: &mut Step<M::Value>,
        coast: Option<&mut Coast<'_, M::Value>>,
        y: &mut [M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let problem = &mut self.problem;
        if const { !can_coast::<M, R>() } {
            return self.kernel.attempt(problem, step, y, next);
        }
        match &mut self.kernel {
            Dispatch::Fast(kernel) => under!(Fast::enter, [kernel, problem, step, coast], {
                kernel.coast::<Fast>(
                    problem,
                    step,
                    [y, next],
                    &mut Coasting::<_, R, Dense>::new(coast),
                )
            }),
            Dispatch::Plain(_) if const { ALWAYS_FAST } => unreachable!("it is never chosen"),
            Dispatch::Plain(kernel) => kernel.attempt(problem, step, y, next),
        }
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
}
