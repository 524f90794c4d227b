//! Accepts or rejects a step, and chooses the next one.
//!
//! Everything here is a base-2 logarithm read from a number's bits: a step factor needs two digits,
//! and `powf` would cost as much as a whole step of a small system.
//!
//! With eₙ the log of the factor by which step n was too long, and sₙ the log of its length, the next
//! changes by the lesser of Gustafsson's prediction, −2eₙ + eₙ₋₁ + sₙ − sₙ₋₁ (Hairer and Wanner,
//! Solving ODEs II, section IV.8), and of −eₙ, or for explicit methods the PI law −0.9eₙ + 0.2eₙ₋₁
//! (section IV.2, with gains of our own).

use crate::model::{Step, Verdict};
use crate::number::{Isa, LOG_OFFSET, Mask, Number, closure};

/// log₂ of the fraction of the longest acceptable step that is aimed at.
const SAFETY: f64 = -0.25;
const EXPLICIT_SAFETY: f64 = -0.35;
const MAX_GROWTH: f64 = 2.5;
const MAX_SHRINKAGE: f64 = -2.5;
/// The first step is a guess, so the second may differ much more from it.
const MAX_FIRST_GROWTH: f64 = 6.0;
/// An error this far below the aim says nothing about the trend.
const NEGLIGIBLE: f64 = -6.0;

/// Both predict, as Gustafsson does, and so follow a falling step without rejections.
#[derive(Clone, Copy)]
pub enum Law {
    /// Also proportional-integral, which keeps the step steady at the edge of stability.
    Smoothing,
    Predictive,
}

pub struct Controller<V: Number> {
    last_excess: V,
    last_step: V,
    has_history: V::Mask,
    ceiling: V,
}

impl<V: Number> Controller<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::constant(0.0);
        let ceiling = V::constant(MAX_FIRST_GROWTH);
        Self { last_excess: zero, last_step: zero, has_history: Mask::uniform(false), ceiling }
    }

    #[inline(always)]
    pub fn forget(&mut self, lanes: V::Mask) {
        self.has_history = self.has_history & !lanes;
        self.ceiling = V::select(lanes, V::constant(MAX_FIRST_GROWTH), self.ceiling);
    }

    /// For when the next error estimate is of another order, and so not comparable.
    #[inline(always)]
    pub fn forget_errors(&mut self) {
        self.has_history = Mask::uniform(false);
    }

    /// Judges a step by the mean square of an error estimate of order `error_order`. NaN rejects.
    #[inline(always)]
    pub fn judge<I: Isa>(
        &mut self,
        law: Law,
        error_order: usize,
        step: &Step<V>,
        mean_square: V,
    ) -> Verdict<V> {
        let accepted = V::less_equal(mean_square, V::constant(1.0));
        let exponent = V::constant(0.5 / (error_order + 1) as f64);
        let safety = if matches!(law, Law::Smoothing) { EXPLICIT_SAFETY } else { SAFETY };
        // By how much the step was too long.
        let logarithm = V::offset_log2::<I>(mean_square);
        let at_zero = V::constant(-safety) - exponent * V::constant(LOG_OFFSET);
        let excess = I::fma(logarithm, exponent, at_zero);
        // `gain·excess + rest`, with the offset. A small system waits for this, so it is one operation.
        let line = closure(
            #[inline(always)]
            |is_informed: V::Mask, gain: f64, rest: V| {
                let gain = V::select(is_informed, V::constant(gain), V::constant(-1.0));
                let rest = V::select(is_informed, rest, V::constant(0.0)) + V::constant(LOG_OFFSET);
                V::unpaired::<I>(I::fma(logarithm, gain * exponent, I::fma(gain, at_zero, rest)))
            },
        );
        let size = V::rough_log2(V::magnitude(step.h));
        let plain = line(Mask::uniform(false), -1.0, size);
        let bound = match law {
            Law::Smoothing => line(self.has_history, -0.9, self.last_excess * V::constant(0.2)),
            Law::Predictive => plain,
        };
        let predicted = line(self.has_history, -2.0, self.last_excess + (size - self.last_step));
        let change = V::select(accepted, V::smaller(predicted, bound), plain);
        let [least, most] =
            [V::constant(MAX_SHRINKAGE + LOG_OFFSET), self.ceiling + V::constant(LOG_OFFSET)];
        let change = V::smaller(V::larger(change, least), most);

        let remembered = V::larger(excess, V::constant(NEGLIGIBLE) * (exponent + exponent));
        self.last_excess = V::select(accepted, remembered, self.last_excess);
        self.last_step = V::select(accepted, size, self.last_step);
        self.has_history = self.has_history | accepted;
        self.ceiling = V::select(accepted, V::constant(MAX_GROWTH), V::constant(0.0));
        Verdict { accepted, factor: V::offset_exp2::<I>(change) }
    }

    /// Rejects the step in `lanes`, for a reason other than its error.
    #[inline(always)]
    pub fn overrule(&mut self, verdict: Verdict<V>, lanes: V::Mask) -> Verdict<V> {
        self.ceiling = V::select(lanes, V::constant(0.0), self.ceiling);
        let factor = V::select(lanes, V::constant(0.5), verdict.factor);
        Verdict { accepted: verdict.accepted & !lanes, factor }
    }
}

/// The factor that would bring an error to the aim, for a method with a control of its own.
#[inline(always)]
pub fn step_factor(mean_square: f64, error_order: usize) -> f64 {
    let excess = f64::rough_log2(mean_square) * 0.5 / (error_order + 1) as f64 - SAFETY;
    f64::rough_exp2(-excess.clamp(-20.0, 20.0))
}
