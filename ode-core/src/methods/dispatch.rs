//! A method in the instruction set that this processor has.

use super::kernel::{Abilities, Kernel};
use super::{Algorithm, KernelOf};
use crate::error::Cause;
use crate::model::{Context, Model, Step, Verdict};
use crate::number::{ALWAYS_FAST, Fast, Isa, Plain, fast_is_available, under};

/// The choice is made once for each solve, and followed at each step. So the driver and the
/// user's observers are compiled once, outside it.
pub enum Dispatch<R: Algorithm<M::Value>, M: Model> {
    Fast(KernelOf<R, M, Fast>),
    Plain(KernelOf<R, M, Plain>),
}

macro_rules! dispatch {
    ($choice:expr, [$kernel:ident $(, $argument:ident)*], $value:expr) => {
        match $choice {
            Self::Fast($kernel) => under!(Fast::enter, [$kernel $(, $argument)*], $value),
            Self::Plain(_) if const { ALWAYS_FAST } => unreachable!("`new` never chooses this"),
            Self::Plain($kernel) => under!(Plain::outline, [$kernel $(, $argument)*], $value),
        }
    };
}

impl<R: Algorithm<M::Value>, M: Model> Dispatch<R, M> {
    #[inline(always)]
    pub fn new(method: R, cx: &Context<M>) -> Result<Self, Cause> {
        if const { !ALWAYS_FAST } && !fast_is_available() {
            return Self::plain(method, cx);
        }
        Self::fast(method, cx)
    }

    // Unoptimised, each move of a kernel takes room of its own in the caller's frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fast(method: R, cx: &Context<M>) -> Result<Self, Cause> {
        under!(Fast::enter, || method.kernel(cx).map(Self::Fast))
    }

    #[inline(never)]
    fn plain(method: R, cx: &Context<M>) -> Result<Self, Cause> {
        method.kernel(cx).map(Self::Plain)
    }
}

impl<R: Algorithm<M::Value>, M: Model> Kernel<M> for Dispatch<R, M> {
    const ABILITIES: Abilities = <KernelOf<R, M, Fast>>::ABILITIES;

    const SIZES_ITS_STEP: bool = <KernelOf<R, M, Fast>>::SIZES_ITS_STEP;
    const RESOLUTION: f64 = <KernelOf<R, M, Fast>>::RESOLUTION;

    #[inline(always)]
    fn size_step(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        dispatch!(self, [kernel, cx, y], kernel.size_step(cx, step, y))
    }

    fn error_order(&self) -> usize {
        match self {
            Self::Fast(kernel) => kernel.error_order(),
            Self::Plain(kernel) => kernel.error_order(),
        }
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        dispatch!(self, [kernel, cx, y, next], kernel.attempt(cx, step, y, next))
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        dispatch!(self, [kernel, cx, y, next], kernel.interpolate(cx, step, y, next));
    }

    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut M::Jacobian, bool)> {
        match self {
            Self::Fast(kernel) => kernel.jacobian(),
            Self::Plain(kernel) => kernel.jacobian(),
        }
    }

    #[inline(always)]
    fn withdraw(&mut self, n: usize) -> bool {
        match self {
            Self::Fast(kernel) => kernel.withdraw(n),
            Self::Plain(kernel) => kernel.withdraw(n),
        }
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        match self {
            Self::Fast(kernel) => kernel.needs_defect_control(),
            Self::Plain(kernel) => kernel.needs_defect_control(),
        }
    }

    #[inline(never)]
    fn filter(&mut self, h: M::Value, x: &mut [M::Value]) -> M::Value {
        dispatch!(self, [kernel, x], kernel.filter(h, x))
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        match self {
            Self::Fast(kernel) => kernel.coefficients(n),
            Self::Plain(kernel) => kernel.coefficients(n),
        }
    }
}
