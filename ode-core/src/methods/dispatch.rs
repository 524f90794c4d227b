//! A method in the instruction set that this processor has.

use super::kernel::{Kernel, LastStep, Site, outlined_interpolate};
use super::{Algorithm, KernelOf};
use crate::error::Cause;
use crate::model::{Model, Problem, Step, Verdict};
use crate::number::{ALWAYS_FAST, Fast, Isa, Plain, fast_is_available, under};

/// The choice is made once for each solve, and followed at each step. So the driver is
/// compiled once, outside it.
pub enum Dispatch<R: Algorithm<M::Value>, M: Model> {
    Fast(KernelOf<R, M, Fast>),
    Plain(KernelOf<R, M, Plain>),
}

macro_rules! dispatch {
    ($choice:expr, [$kernel:ident $(, $argument:ident)*], $value:expr) => {
        match $choice {
            Self::Fast($kernel) => under!(Fast::enter, [$kernel $(, $argument)*], $value),
            Self::Plain(_) if const { ALWAYS_FAST } => unreachable!("`new` never chooses this"),
            Self::Plain($kernel) => under!(Plain::enter, [$kernel $(, $argument)*], $value),
        }
    };
}

impl<R: Algorithm<M::Value>, M: Model> Dispatch<R, M> {
    #[inline(always)]
    pub fn new(method: R, problem: &Problem<M>) -> Result<Self, Cause> {
        if const { !ALWAYS_FAST } && !fast_is_available() {
            return Self::plain(method, problem);
        }
        Self::fast(method, problem)
    }

    // Unoptimised, each move of a kernel takes room of its own in the caller's frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fast(method: R, problem: &Problem<M>) -> Result<Self, Cause> {
        under!(Fast::enter, || method.kernel(problem).map(Self::Fast))
    }

    #[inline(never)]
    fn plain(method: R, problem: &Problem<M>) -> Result<Self, Cause> {
        method.kernel(problem).map(Self::Plain)
    }
}

impl<R: Algorithm<M::Value>, M: Model> Kernel<M> for Dispatch<R, M> {
    const SIZES_ITS_STEP: bool = <KernelOf<R, M, Fast>>::SIZES_ITS_STEP;

    #[inline(always)]
    fn size_step(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        dispatch!(self, [kernel, problem, y], kernel.size_step(problem, step, y))
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        dispatch!(self, [kernel, problem, y, next], kernel.attempt(problem, step, y, next))
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        match self {
            Self::Fast(kernel) => outlined_interpolate::<M, Fast>(kernel, problem, step, [y, next]),
            Self::Plain(_) if const { ALWAYS_FAST } => unreachable!("`new` never chooses this"),
            Self::Plain(kernel) => kernel.interpolate(problem, step, y, next),
        }
    }

    #[inline(always)]
    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        dispatch!(self, [kernel, problem, out], kernel.diagonal(problem, at, shift, out));
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        match self {
            Self::Fast(kernel) => kernel.last_step(),
            Self::Plain(_) if const { ALWAYS_FAST } => unreachable!("`new` never chooses this"),
            Self::Plain(kernel) => kernel.last_step(),
        }
    }
}
