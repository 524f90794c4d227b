//! A solution has no series where it slides along a switch or rests on the edge of a domain.
//! `Vern9` takes the steps there.

use super::TaylorSeries;
use crate::error::Cause;
use crate::methods::catalog::Vern9;
use crate::methods::kernel::{Abilities, Kernel};
use crate::methods::{Algorithm, KernelOf};
use crate::model::{Context, Model, Step, Verdict};
use crate::number::{Isa, Plain, under};

pub struct TaylorWithFallback<M: Model, I> {
    series: TaylorSeries<M, I>,
    /// There is one while it is in use.
    fallback: Option<KernelOf<Vern9, M, Plain>>,
    is_new: bool,
}

impl<M: Model, I: Isa> TaylorWithFallback<M, I> {
    const MAY_FALL_BACK: bool = M::HAS_EDGES || M::MAY_SLIDE;

    #[inline(always)]
    pub fn new(cx: &Context<M>) -> Result<Self, Cause> {
        Ok(Self { series: TaylorSeries::new(cx)?, fallback: None, is_new: false })
    }
}

impl<M: Model, I: Isa> Kernel<M> for TaylorWithFallback<M, I> {
    const ABILITIES: Abilities = TaylorSeries::<M, I>::ABILITIES;
    const SIZES_ITS_STEP: bool = true;
    const RESOLUTION: f64 = TaylorSeries::<M, I>::RESOLUTION;

    fn error_order(&self) -> usize {
        self.series.error_order()
    }

    #[inline(always)]
    fn size_step(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        let mut has_returned = false;
        if const { Self::MAY_FALL_BACK } {
            if cx.equations.clamps() || cx.equations.is_sliding() {
                if self.fallback.is_none() {
                    (self.fallback, self.is_new) = (Vern9.kernel(cx).ok(), true);
                }
                return step.h;
            }
            has_returned = self.fallback.take().is_some();
        }
        self.series.size_step(cx, &step.restarted_if(has_returned), y)
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if const { Self::MAY_FALL_BACK }
            && let Some(kernel) = &mut self.fallback
        {
            let step = &step.restarted_if(core::mem::take(&mut self.is_new));
            return under!(Plain::outline, || kernel.attempt(cx, step, y, next));
        }
        self.series.attempt(cx, step, y, next)
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        if const { Self::MAY_FALL_BACK }
            && let Some(kernel) = &mut self.fallback
        {
            return under!(Plain::outline, || kernel.interpolate(cx, step, y, next));
        }
        self.series.interpolate(cx, step, y, next);
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        match &mut self.fallback {
            Some(kernel) if Self::MAY_FALL_BACK => kernel.coefficients(n),
            _ => self.series.coefficients(n),
        }
    }
}
