//! How fast the monitor functions of a system move along a path.

use crate::number::{Dual, Number};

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
        let (size, speed) = (V::magnitude(monitor.value), V::magnitude(monitor.tangent));
        let (inwards, outwards) = (size * V::constant(SHRINKAGE), size * V::constant(GROWTH));
        let (inwards, outwards) = match kind {
            MonitorKind::Exponent => {
                let [inwards, outwards] =
                    [inwards + V::constant(EXPONENT_RANGE), outwards + V::constant(EXPONENT_RANGE)];
                (speed / inwards, speed / outwards)
            }
            MonitorKind::Phase => {
                (speed * V::constant(1.0 / PHASE_RANGE), speed * V::constant(1.0 / PHASE_RANGE))
            }
            MonitorKind::Divisor => {
                let relative = speed / size;
                (relative * V::constant(1.0 / SHRINKAGE), relative * V::constant(1.0 / GROWTH))
            }
        };
        let zero = V::constant(0.0);
        let is_negative = V::less(monitor.value, zero);
        if matches!(kind, MonitorKind::Divisor) {
            self.signs = checksum(self.signs, is_negative);
        } else if matches!(kind, MonitorKind::Exponent) {
            self.turns = checksum(self.turns, V::less(monitor.tangent, zero));
            self.at_peak = V::larger(speed * V::constant(1.0 / EXPONENT_RANGE), self.at_peak);
        }
        let shrinks = V::less(V::select(is_negative, -monitor.tangent, monitor.tangent), zero);
        self.ahead = V::larger(V::select(shrinks, inwards, outwards), self.ahead);
        self.behind = V::larger(V::select(shrinks, outwards, inwards), self.behind);
    }
}
