//! Whether a step is short enough for its samples to see all that the equations do.
//!
//! An error estimate knows f only at the stages. Between them there may be a pole, or a pulse
//! whose tails are too faint to see. Both need an exponent, a phase or a divisor to move far within
//! the step, so the macro lists those as *monitor functions*. The scheme is our own.

use crate::model::{Rates, Step};
use crate::number::{Dual, Mask, Number, closure};

/// Follows the monitors from step to step, with one evaluation each.
#[derive(Clone, Copy)]
pub struct Monitors<V> {
    /// The rate ahead where the next step starts, per unit of time.
    pub ahead: V,
    signs: V,
    turns: V,
}

impl<V: Number> Monitors<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::constant(0.0);
        Self { ahead: zero, signs: zero, turns: zero }
    }

    /// Takes note that the next step does not start where the last one that was looked at ended.
    #[inline(always)]
    pub fn forget(&mut self, lanes: V::Mask) {
        self.ahead = V::select(lanes, V::constant(f64::NAN), self.ahead);
    }

    /// Whether a step has moved a monitor out of range, by the `rates` at its ends along its chord.
    /// The next starts at its end if `accepted`. It overwrites `point`.
    #[inline(always)]
    pub fn is_too_long(
        &mut self,
        rates: impl Fn(Dual<V>, &[Dual<V>]) -> Rates<V>,
        point: &mut [Dual<V>],
        (step, accepted): (&Step<V>, V::Mask),
        [y, next]: [&[V]; 2],
    ) -> V::Mask {
        let mut along_chord = closure(
            #[inline(always)]
            |t: V, at: &[V]| {
                for i in 0..point.len() {
                    point[i] = Dual { value: at[i], tangent: next[i] - y[i] };
                }
                rates(Dual { value: t, tangent: step.h }, point)
            },
        );
        let (length, is_new) = (V::magnitude(step.h), !V::is_number(self.ahead));
        if is_new.any() {
            let start = along_chord(step.t, y);
            self.ahead = V::select(is_new, start.ahead / length, self.ahead);
            self.signs = V::select(is_new, start.signs, self.signs);
            self.turns = V::select(is_new, start.turns, self.turns);
        }
        let end = along_chord(step.end, next);
        let excess = V::larger(self.ahead * length, end.behind);
        let across_peak = V::larger(excess, end.at_peak);
        let excess = V::select(V::equal(self.turns, end.turns), excess, across_peak);
        let is_too_long = V::less(V::constant(1.0), excess) | !V::equal(self.signs, end.signs);
        self.ahead = V::select(accepted, end.ahead / length, self.ahead);
        self.signs = V::select(accepted, end.signs, self.signs);
        self.turns = V::select(accepted, end.turns, self.turns);
        is_too_long
    }
}
