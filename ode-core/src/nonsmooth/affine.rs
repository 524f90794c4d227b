//! Switches in the lanes of an ensemble. Their values are affine in the time and the state, so along a
//! step each is a polynomial of the same form as the interpolant.

use alloc::vec::Vec;

use crate::algebra::Switches;
use crate::number::{Dual, Mask, Number, Precision, math};

/// Holds each lane's switches in its own modes.
pub struct Held<'a, V>(pub core::slice::Iter<'a, V>);

impl<V: Number> Switches<V> for Held<'_, V> {
    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, _: V, _: V) -> V::Mask {
        if let Some(&mode) = self.0.next() { V::less(V::constant(0.0), mode) } else { truth }
    }

    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        if let Some(&mode) = self.0.next() { mode } else { math::floor(a) }
    }
}

/// A switch at one point.
#[derive(Clone, Copy)]
pub struct Reading<V: Number> {
    pub value: Dual<V>,
    /// The values between which it keeps its mode.
    pub low: V,
    pub high: V,
    /// How far off the value may be.
    pub rounding: V,
    pub has_changed: V::Mask,
}

/// Reads each switch, after moving its mode to its outcome in the lanes that `follow`.
pub struct AffineReader<'a, V: Number> {
    pub modes: &'a mut Vec<V>,
    pub readings: &'a mut Vec<Reading<V>>,
    pub follow: V::Mask,
}

impl<V: Number> AffineReader<'_, V> {
    #[inline(always)]
    fn mode(&mut self, outcome: V) -> V {
        let k = self.readings.len();
        if k == self.modes.len() {
            self.modes.push(outcome);
        }
        self.modes[k] = V::select(self.follow, outcome, self.modes[k]);
        self.modes[k]
    }

    #[inline(always)]
    fn note(&mut self, value: Dual<V>, size: V, [low, high]: [V; 2], has_changed: V::Mask) {
        let rounding = size * V::constant(2.0 * <V::Scalar as Precision>::RESOLUTION);
        self.readings.push(Reading { value, low, high, rounding, has_changed });
    }
}

impl<V: Number> Switches<Dual<V>> for AffineReader<'_, V> {
    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, a: Dual<V>, b: Dual<V>) -> V::Mask {
        let (zero, all) = (V::constant(0.0), V::constant(f64::INFINITY));
        let holds = V::less(zero, self.mode(V::select(truth, V::constant(1.0), zero)));
        let range = [V::select(holds, -all, zero), V::select(holds, zero, all)];
        let size = V::magnitude(a.value) + V::magnitude(b.value);
        self.note(a - b, size, range, holds & !truth | truth & !holds);
        holds
    }

    #[inline(always)]
    fn floor(&mut self, a: Dual<V>) -> Dual<V> {
        let outcome = math::floor(a.value);
        let mode = self.mode(outcome);
        let has_changed = !V::equal(mode, outcome) & V::is_number(outcome);
        self.note(a, V::magnitude(a.value), [mode, mode + V::constant(1.0)], has_changed);
        Dual::fixed(mode)
    }

    #[inline(always)]
    fn crosses(&mut self, _: Dual<V>, _: Dual<V>) -> V::Mask {
        Mask::uniform(false)
    }
}
