//! Whether a step is short enough for its samples to see all that the equations do.
//!
//! An error estimate knows f only at the stages. Between them there may be a pole, or a pulse
//! whose tails are too faint to see. Both need an exponent, a phase or a divisor to move far within
//! the step, so the macro lists those as *monitor functions*. The scheme is our own.

use crate::methods::Step;
use crate::model::Equations;
use crate::number::{Dual, Isa, Mask, Number};
use crate::storage::{Buffer, Vector};

#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum MonitorKind {
    /// The argument of a function that saturates or runs away, and so does most near 0.
    Exponent,
    Phase,
    Divisor,
}

/// How far an exponent may move near 0, and a phase anywhere.
const EXPONENT_RANGE: f64 = 4.0;
const PHASE_RANGE: f64 = 2.5;
/// A monitor may shrink to a quarter of its size, or grow to four times it.
const SHRINKAGE: f64 = 0.75;
const GROWTH: f64 = 3.0;

/// The reciprocals of how far one may go along a path, and back, with every monitor in range.
#[derive(Clone, Copy)]
pub struct Rates<V> {
    pub ahead: V,
    pub behind: V,
    /// A checksum of the divisors' signs.
    pub signs: V,
    /// The same of the exponents' slopes, which changes at a peak. A tiny or a huge factor can put
    /// all that matters there, however far it is from 0.
    pub turns: V,
    /// The rate that holds across a peak.
    pub at_peak: V,
}

#[inline(always)]
fn checksum<V: Number>(so_far: V, bit: V::Mask) -> V {
    so_far * V::constant(-0.9993) + V::select(bit, V::constant(1.0), V::constant(0.0))
}

impl<V: Number> Rates<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::constant(0.0);
        Self { ahead: zero, behind: zero, signs: zero, turns: zero, at_peak: zero }
    }

    /// Takes in one monitor, with its derivative along the path. NaN is passed over.
    #[inline(always)]
    pub fn include(&mut self, kind: MonitorKind, monitor: Dual<V>) {
        let (size, speed) = (V::magnitude(monitor.value), V::magnitude(monitor.slope));
        let (inwards, outwards) = (size * V::constant(SHRINKAGE), size * V::constant(GROWTH));
        let (inwards, outwards) = match kind {
            MonitorKind::Exponent => {
                (inwards + V::constant(EXPONENT_RANGE), outwards + V::constant(EXPONENT_RANGE))
            }
            MonitorKind::Phase => (V::constant(PHASE_RANGE), V::constant(PHASE_RANGE)),
            MonitorKind::Divisor => (inwards, outwards),
        };
        let zero = V::constant(0.0);
        let is_negative = V::less(monitor.value, zero);
        if matches!(kind, MonitorKind::Divisor) {
            self.signs = checksum(self.signs, is_negative);
        } else if matches!(kind, MonitorKind::Exponent) {
            self.turns = checksum(self.turns, V::less(monitor.slope, zero));
            self.at_peak = V::larger(speed * V::constant(1.0 / EXPONENT_RANGE), self.at_peak);
        }
        let shrinks = V::less(V::select(is_negative, -monitor.slope, monitor.slope), zero);
        self.ahead = V::larger(speed / V::select(shrinks, inwards, outwards), self.ahead);
        self.behind = V::larger(speed / V::select(shrinks, outwards, inwards), self.behind);
    }
}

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
