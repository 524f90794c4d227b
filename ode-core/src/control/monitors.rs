//! Whether a step is short enough for its samples to see all that the equations do.
//!
//! An error estimate knows f only at the stages. Between them there may be a pole, or a pulse
//! whose tails are too faint to see. Both need an exponent, a phase or a divisor to move far within
//! the step, so the macro lists those as *monitor functions*. The scheme is our own.

use crate::model::{Equations, Rates, Step};
use crate::number::{Dual, Isa, Mask, Number};
use crate::storage::{Buffer, Vector};

/// Follows the monitors from step to step, with one evaluation each.
pub struct Monitors<E: Equations> {
    pub point: Vector<E::Size, Dual<E::Value>>,
    /// The rate ahead where the next step starts, per unit of time.
    pub ahead: E::Value,
    signs: E::Value,
    turns: E::Value,
}

impl<E: Equations> Monitors<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let len = if E::HAS_MONITORS { n } else { 0 };
        let zero = Number::constant(0.0);
        Self {
            point: Buffer::filled(len, Dual::fixed(zero)),
            ahead: zero,
            signs: zero,
            turns: zero,
        }
    }

    /// Takes note that the next step does not start where the last one that was looked at ended.
    #[inline(always)]
    pub fn forget(&mut self, lanes: <E::Value as Number>::Mask) {
        self.ahead = Number::select(lanes, Number::constant(f64::NAN), self.ahead);
    }

    /// The rates at one end of a step, along its chord.
    #[inline(always)]
    fn along_chord<I: Isa>(
        &mut self,
        equations: &E,
        t: Dual<E::Value>,
        at: &[E::Value],
        [y, next]: [&[E::Value]; 2],
    ) -> Rates<E::Value> {
        let n = equations.len();
        for i in 0..n {
            self.point[i] = Dual { value: at[i], slope: next[i] - y[i] };
        }
        equations.monitor_rates::<I>(t, &self.point[..n])
    }

    /// Whether a step has moved a monitor out of range. The next starts at its end if `accepted`.
    #[inline(always)]
    pub fn is_too_long<I: Isa>(
        &mut self,
        equations: &E,
        step: &Step<E::Value>,
        [y, next]: [&[E::Value]; 2],
        accepted: <E::Value as Number>::Mask,
    ) -> <E::Value as Number>::Mask {
        let length = Number::magnitude(step.h);
        let is_new = !Number::is_number(self.ahead);
        if is_new.any() {
            let t = Dual { value: step.t, slope: step.h };
            let start = self.along_chord::<I>(equations, t, y, [y, next]);
            self.ahead = Number::select(is_new, start.ahead / length, self.ahead);
            self.signs = Number::select(is_new, start.signs, self.signs);
            self.turns = Number::select(is_new, start.turns, self.turns);
        }
        let t = Dual { value: step.end, slope: step.h };
        let end = self.along_chord::<I>(equations, t, next, [y, next]);
        let excess = Number::larger(self.ahead * length, end.behind);
        let across_peak = Number::larger(excess, end.at_peak);
        let excess = Number::select(Number::equal(self.turns, end.turns), excess, across_peak);
        let is_too_long =
            Number::less(Number::constant(1.0), excess) | !Number::equal(self.signs, end.signs);
        self.ahead = Number::select(accepted, end.ahead / length, self.ahead);
        self.signs = Number::select(accepted, end.signs, self.signs);
        self.turns = Number::select(accepted, end.turns, self.turns);
        is_too_long
    }
}
