//! A solution has no series where it slides along a switch or rests on the edge of a domain.
//! `Vern9` takes the steps there.

use super::TaylorSeries;
use crate::error::Cause;
use crate::methods::catalog::Vern9;
use crate::methods::kernel::{Kernel, LastStep};
use crate::methods::{Algorithm, KernelOf};
use crate::model::{Model, Problem, Step, Verdict};
use crate::number::{Isa, Plain, under};

pub struct TaylorWithFallback<M: Model, I> {
    series: TaylorSeries<M, I>,
    /// There is one while it is in use.
    fallback: Option<KernelOf<Vern9, M, Plain>>,
    is_new: bool,
}

impl<M: Model, I: Isa> TaylorWithFallback<M, I> {
    const MAY_FALL_BACK: bool = M::PROPERTIES.has_edges || M::PROPERTIES.may_slide;

    #[inline(always)]
    pub fn new(problem: &Problem<M>) -> Result<Self, Cause> {
        Ok(Self { series: TaylorSeries::new(problem)?, fallback: None, is_new: false })
    }
}

impl<M: Model, I: Isa> Kernel<M> for TaylorWithFallback<M, I> {
    const SIZES_ITS_STEP: bool = true;

    #[inline(always)]
    fn size_step(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        let mut has_returned = false;
        if const { Self::MAY_FALL_BACK } {
            if problem.equations.clamps() || problem.equations.is_sliding() {
                if self.fallback.is_none() {
                    (self.fallback, self.is_new) = (Vern9.kernel(problem).ok(), true);
                }
                return step.h;
            }
            has_returned = self.fallback.take().is_some();
        }
        self.series.size_step(problem, &step.restarted_if(has_returned), y)
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if const { Self::MAY_FALL_BACK }
            && let Some(kernel) = &mut self.fallback
        {
            let step = &step.restarted_if(core::mem::take(&mut self.is_new));
            return under!(Plain::outline, || kernel.attempt(problem, step, y, next));
        }
        self.series.attempt(problem, step, y, next)
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        if const { Self::MAY_FALL_BACK }
            && let Some(kernel) = &mut self.fallback
        {
            return under!(Plain::outline, || kernel.interpolate(problem, step, y, next));
        }
        self.series.interpolate(problem, step, y, next);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        match &mut self.fallback {
            Some(kernel) if const { Self::MAY_FALL_BACK } => kernel,
            _ => &mut self.series,
        }
    }
}
