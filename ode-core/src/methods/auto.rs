//! The method that chooses among the others.

use super::catalog::{Bdf, Radau, Tsit5, Vern7, Vern9};
use super::kernel::{Abilities, Kernel};
use super::switching::Switching;
use super::taylor::TaylorSeries;
use super::{Algorithm, KernelOf};
use crate::control::SpectralRadius;
use crate::error::Cause;
use crate::linear::Linear;
use crate::model::{Context, Model, Step, Verdict};
use crate::number::{Isa, Real, under};
use crate::storage::Presence;

enum NonStiff<M: Model, I: Isa> {
    Loose(KernelOf<Tsit5, M, I>),
    Middling(KernelOf<Vern7, M, I>),
    Tight(KernelOf<Vern9, M, I>),
    Series(<M::Series as Presence>::Perhaps<TaylorSeries<M, I>>),
}

enum Stiff<M: Model, I: Isa> {
    Small(KernelOf<Radau, M, I>),
    Large(KernelOf<Bdf, M, I>),
}

/// From this size, a factorisation in loops costs so much that `Bdf` gains by keeping it.
const LARGE: usize = 200;

pub struct AutoSwitch<M: Model, I: Isa> {
    non_stiff: NonStiff<M, I>,
    /// Set up when it is first needed.
    stiff: Option<Stiff<M, I>>,
    /// The relative accuracy that the user asks for.
    accuracy: f64,
    switching: Switching,
    radius: SpectralRadius<M>,
    /// Whether the kernel in use has yet to make an attempt.
    has_switched: bool,
    last_step: M::Value,
}

/// Evaluates an expression on the kernel in use, which is bound to the given name.
macro_rules! with_kernel {
    (@ $kernel:ident) => { &$kernel.as_ref()[0] };
    (@ $kernel:ident mut) => { &mut $kernel.as_mut()[0] };
    ($auto:ident, $($borrow:ident)?, |$kernel:ident| $value:expr) => {
        match (&$($borrow)? $auto.stiff, &$($borrow)? $auto.non_stiff) {
            (Some(stiff), _) if $auto.switching.is_stiff() => match stiff {
                Stiff::Small($kernel) => $value,
                Stiff::Large(_) if const { !M::Jacobian::MAY_BE_LARGE } => unreachable!("it is small"),
                Stiff::Large($kernel) => $value,
            },
            _ if const { M::HAS_MASS } => unreachable!("a DAE is always stiff"),
            (_, NonStiff::Loose($kernel)) => $value,
            (_, NonStiff::Middling($kernel)) => $value,
            (_, NonStiff::Tight($kernel)) => $value,
            (_, NonStiff::Series(_)) if const { !M::Series::IS_PRESENT } => unreachable!("there is none"),
            (_, NonStiff::Series(kernel)) => {
                let $kernel = with_kernel!(@ kernel $($borrow)?);
                $value
            }
        }
    };
}

impl<M: Model, I: Isa> AutoSwitch<M, I> {
    #[inline(always)]
    pub fn new(cx: &Context<M>) -> Result<Self, Cause> {
        let accuracy = cx.tolerance.relative_accuracy();
        // Each with the extent of its stability region along the negative real axis.
        let (non_stiff, stability) = if accuracy > 3e-5 {
            (NonStiff::Loose(Tsit5.kernel(cx)?), 3.5)
        } else if accuracy > 3e-9 {
            (NonStiff::Middling(Vern7.kernel(cx)?), 4.6)
        } else if const { M::Series::IS_PRESENT } && accuracy <= 3e-11 && cx.adaptive {
            (NonStiff::Series(M::Series::perhaps(TaylorSeries::new(cx)?)), 8.0)
        } else {
            (NonStiff::Tight(Vern9.kernel(cx)?), 4.4)
        };
        let radius = SpectralRadius::new(cx.equations.len());
        let mut auto = Self {
            non_stiff,
            stiff: None,
            accuracy,
            switching: Switching::new(stability),
            radius,
            has_switched: false,
            last_step: Real::from_f64(0.0),
        };
        if const { M::HAS_MASS } {
            auto.stiff = Some(auto.new_stiff(cx)?);
            auto.switching.switch();
            auto.switching.never_look_again();
        }
        Ok(auto)
    }

    #[inline(always)]
    fn new_stiff(&self, cx: &Context<M>) -> Result<Stiff<M, I>, Cause> {
        if const { M::Jacobian::MAY_BE_LARGE }
            && cx.equations.len() >= LARGE
            && cx.adaptive
            && self.accuracy > 3e-10
        {
            return Bdf.kernel(cx).map(Stiff::Large);
        }
        Radau.kernel(cx).map(Stiff::Small)
    }

    #[inline(always)]
    fn before_attempt(&mut self, cx: &mut Context<M>, step: &Step<M::Value>, y: &[M::Value]) {
        if self.switching.is_due(step.h.as_f64().abs(), cx.adaptive) {
            self.has_switched = self.reconsider(cx, step, y);
        }
    }

    /// Looks at the stiffness, and says whether that led to a switch.
    #[inline(never)]
    fn reconsider(&mut self, cx: &mut Context<M>, step: &Step<M::Value>, y: &[M::Value]) -> bool {
        let radius = self.radius.estimate(cx, step.t, y);
        if !self.switching.favours_a_switch(step.h.as_f64().abs(), radius, cx.adaptive) {
            return false;
        }
        if self.stiff.is_none() {
            // Without memory for a Jacobian, the explicit method is the only way on.
            under!(I::enter, || self.stiff = self.new_stiff(cx).ok());
        }
        if self.stiff.is_none() {
            self.switching.never_look_again();
            return false;
        }
        self.switching.switch();
        cx.stats.method_changes += 1;
        true
    }
}

impl<M: Model, I: Isa> Kernel<M> for AutoSwitch<M, I> {
    const ABILITIES: Abilities = Abilities {
        is_polynomial: false,
        adaptive: true,
        interpolates: true,
        explicit: false,
        resolution: 0.0,
    };

    const SIZES_ITS_STEP: bool = M::Series::IS_PRESENT;

    #[inline(always)]
    fn size_step(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        if const { M::Series::IS_PRESENT } && matches!(self.non_stiff, NonStiff::Series(_)) {
            // After a series, the driver proposes far more than the step that tells the stiffness ratio.
            self.before_attempt(cx, &Step { h: self.last_step, ..*step }, y);
            if let (NonStiff::Series(kernel), false) =
                (&mut self.non_stiff, self.switching.is_stiff())
            {
                let step = &step.restarted_if(self.has_switched);
                return under!(
                    I::outline,
                    [kernel = with_kernel!(@ kernel mut), cx, y],
                    kernel.size_step(cx, step, y)
                );
            }
            return if self.has_switched { self.last_step } else { step.h };
        }
        step.h
    }

    fn error_order(&self) -> usize {
        with_kernel!(self, , |kernel| kernel.error_order())
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if !matches!(self.non_stiff, NonStiff::Series(_)) {
            self.before_attempt(cx, step, y);
        }
        self.last_step = step.h;
        let step = &step.restarted_if(core::mem::take(&mut self.has_switched));
        with_kernel!(self, mut, |kernel| under!(
            I::outline,
            [kernel, cx, y, next],
            kernel.attempt(cx, step, y, next)
        ))
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        with_kernel!(self, mut, |kernel| under!(
            I::outline,
            [kernel, cx, y, next],
            kernel.interpolate(cx, step, y, next)
        ));
    }

    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut M::Jacobian, bool)> {
        with_kernel!(self, mut, |kernel| kernel.jacobian())
    }

    #[inline(always)]
    fn withdraw(&mut self, n: usize) -> bool {
        with_kernel!(self, mut, |kernel| kernel.withdraw(n))
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        with_kernel!(self, , |kernel| kernel.needs_defect_control())
    }

    #[inline(always)]
    fn filter(&mut self, h: M::Value, x: &mut [M::Value]) -> M::Value {
        with_kernel!(self, mut, |kernel| kernel.filter(h, x))
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        with_kernel!(self, mut, |kernel| kernel.coefficients(n))
    }
}
