//! How fast the monitor functions of a system move along a path.

use crate::number::{
    Dual, Fast, Isa, Lanes, Number, Plain, Real, Simd, WIDTH, fast_is_available, under,
};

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

/// How many monitors of one kind wait for lanes.
const MAX_WAITING: usize = 32;

/// Takes in monitors several at a time, since their divisions are most of the work.
pub struct Gathering<T> {
    pub rates: Rates<T>,
    /// The values and the tangents of each kind.
    waiting: [[[T; MAX_WAITING]; 2]; 3],
}

impl<T: Real> Gathering<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { rates: Rates::new(), waiting: [[[T::zero(); MAX_WAITING]; 2]; 3] }
    }

    /// The `counts` of those that wait are apart, so that the compiler can work them out.
    #[inline(always)]
    pub fn push(&mut self, counts: &mut [usize; 3], kind: MonitorKind, monitor: Dual<T>) {
        if counts[kind as usize] == MAX_WAITING {
            self.flush(core::mem::take(counts));
        }
        let ([values, tangents], count) =
            (&mut self.waiting[kind as usize], &mut counts[kind as usize]);
        (values[*count % MAX_WAITING], tangents[*count % MAX_WAITING]) =
            (monitor.value, monitor.tangent);
        *count += 1;
    }

    #[inline(never)]
    pub fn flush(&mut self, counts: [usize; 3]) {
        if fast_is_available() {
            under!(Fast::enter, [this = self], this.include::<Fast>(counts));
        } else {
            self.include::<Plain>(counts);
        }
    }

    #[inline(always)]
    fn include<I: Isa>(&mut self, counts: [usize; 3]) {
        let mut own = Rates::<T::Lanes<I>>::new();
        let places: T::Lanes<I> = Lanes::pack([0.0, 1.0, 2.0, 3.0].map(T::from_f64));
        let mut include = crate::number::closure(
            #[inline(always)]
            |kind: MonitorKind| {
                let ([values, tangents], count) =
                    (&self.waiting[kind as usize], counts[kind as usize]);
                let groups = values.as_chunks().0.iter().zip(tangents.as_chunks().0);
                for (k, (&values, &tangents)) in groups.take(count.div_ceil(WIDTH)).enumerate() {
                    let is_used =
                        Number::less(places, Number::constant((count - k * WIDTH) as f64));
                    let [value, tangent] = [
                        Number::select(is_used, Lanes::pack(values), Number::constant(1.0)),
                        Number::select(is_used, Lanes::pack(tangents), Number::constant(0.0)),
                    ];
                    own.include(kind, Dual { value, tangent });
                }
            },
        );
        include(MonitorKind::Exponent);
        include(MonitorKind::Phase);
        include(MonitorKind::Divisor);
        // With these weights, no change in one lane makes up for one in another.
        let weights = Lanes::pack([1.0, 1.2599, 1.5874, 1.7321].map(T::from_f64));
        let Rates { ahead, behind, signs, turns, at_peak } = &mut self.rates;
        for (all, own) in [(ahead, own.ahead), (behind, own.behind), (at_peak, own.at_peak)] {
            *all = T::larger(own.reduce(T::larger), *all);
        }
        for (all, own) in [(signs, own.signs), (turns, own.turns)] {
            *all = *all * T::from_f64(-0.9871) + (own * weights).total();
        }
    }
}
