//! Switches that keep their modes, so that the equations are smooth within a step.

use super::Switches;
use crate::number::{Number, Real};

/// Holds the switches of the equations in their modes. Past the last of those, it tells the truth.
pub struct Frozen<'a, T>(pub core::slice::Iter<'a, T>);

impl<V: Number> Switches<V> for Frozen<'_, V::Scalar> {
    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, _: V, _: V) -> V::Mask {
        match self.0.next() {
            Some(mode) => crate::number::Mask::uniform(mode.as_f64() != 0.0),
            None => truth,
        }
    }

    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        match self.0.next() {
            Some(&mode) => V::splat(mode),
            None => crate::number::math::floor(a),
        }
    }
}
