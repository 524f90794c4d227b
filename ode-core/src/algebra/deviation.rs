//! How far the switches that may change within a step could take f from its samples. This is our own.
//!
//! The equations run on four points of the step at once. Where a switch is in doubt, the result of
//! either branch may stand, so the gap between them is a *deviation*. Deviations add up and never cancel,
//! so two switches that open and close a window between the samples show as plainly as one.

use core::marker::PhantomData;
use core::ops::{BitAnd, BitOr, Not};

use super::Algebra;
use crate::number::math::{self, Binary, Unary};
use crate::number::{Known, Lanes, Mask, Number, Portable, Real, Simd};

/// A value at evenly spaced times, from the start of a step to its end.
#[derive(Clone, Copy)]
pub struct Sampled<T> {
    values: Portable<T>,
    deviations: Portable<T>,
}

impl<T: Real> Sampled<T> {
    /// One that no switch touches, from its value at each fraction of the step.
    pub fn along(value: impl FnOnce(Portable<T>) -> Portable<T>) -> Self {
        Self::smooth(value(Portable::pack([0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0].map(T::from_f64))))
    }

    /// The largest, which is infinite if any sample is not finite.
    #[inline]
    pub fn deviation(self) -> T {
        let is_finite = Number::finite(self.values + self.deviations).all();
        if is_finite { self.deviations.reduce(T::larger) } else { T::infinity() }
    }

    #[inline]
    fn smooth(values: Portable<T>) -> Self {
        Self { values, deviations: Number::constant(0.0) }
    }

    #[inline]
    fn is_smooth(self) -> bool {
        Number::equal(self.deviations, Number::constant(0.0)).all()
    }

    /// Between its samples, a parabola strays by an eighth of their second difference. This allows half.
    #[inline]
    fn bounds(self) -> [T; 2] {
        let [a, b, c, d] = self.values.unpack();
        let margin = T::larger((a - b - b + c).abs(), (b - c - c + d).abs()) * T::from_f64(0.5);
        [
            (self.values - self.deviations).reduce(T::smaller) - margin,
            (self.values + self.deviations).reduce(T::larger) + margin,
        ]
    }

    /// A function of several, whose deviation is the sum of what each can do to it within its domain.
    fn through<const N: usize>(
        arguments: [Self; N],
        function: impl Fn([Portable<T>; N]) -> Portable<T>,
    ) -> Self {
        let centre = arguments.map(|x| x.values);
        let mut result = Self::smooth(function(centre));
        for (k, x) in arguments.into_iter().enumerate().filter(|(_, x)| !x.is_smooth()) {
            let mut most = Number::constant(0.0);
            for value in [x.values - x.deviations, x.values + x.deviations] {
                let mut moved = centre;
                moved[k] = value;
                most = Number::larger(Number::magnitude(function(moved) - result.values), most);
            }
            result.deviations = result.deviations + most;
        }
        result
    }
}

/// A condition at the samples, and what it may be between them.
#[derive(Clone, Copy)]
pub struct Doubt {
    holds: Portable<bool>,
    may_hold: bool,
    may_fail: bool,
}

impl Doubt {
    #[inline]
    fn sampled(holds: Portable<bool>) -> Self {
        Self { holds, may_hold: holds.any(), may_fail: !holds.all() }
    }

    /// That `difference` is negative, which at the samples `holds` or not.
    #[inline]
    fn below_zero<T: Real>(holds: Portable<bool>, difference: Sampled<T>) -> Self {
        let ([low, high], seen) = (difference.bounds(), Self::sampled(holds));
        let (may_hold, may_fail) = (low < T::zero(), high > T::zero());
        Self { holds, may_hold: seen.may_hold | may_hold, may_fail: seen.may_fail | may_fail }
    }
}

impl Not for Doubt {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        Self { holds: !self.holds, may_hold: self.may_fail, may_fail: self.may_hold }
    }
}

impl BitAnd for Doubt {
    type Output = Self;
    #[inline]
    fn bitand(self, other: Self) -> Self {
        let (may_hold, may_fail) = (self.may_hold & other.may_hold, self.may_fail | other.may_fail);
        Self { holds: self.holds & other.holds, may_hold, may_fail }
    }
}

impl BitOr for Doubt {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

pub struct Deviation<T>(pub PhantomData<T>);

impl<T: Real> Algebra for Deviation<T> {
    type Constant = T;
    type Value = Sampled<T>;
    type Mask = Doubt;

    const IS_TUNED: bool = false;

    #[inline]
    fn lift(c: T) -> Sampled<T> {
        Sampled::smooth(Number::splat(c))
    }
    #[inline]
    fn neg(a: Sampled<T>) -> Sampled<T> {
        Sampled { values: -a.values, ..a }
    }
    #[inline]
    fn add(a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        Sampled { values: a.values + b.values, deviations: a.deviations + b.deviations }
    }
    #[inline]
    fn sub(a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        Self::add(a, Self::neg(b))
    }
    #[inline]
    fn scale(c: T, a: Sampled<T>) -> Sampled<T> {
        let [c, size] = [c, c.abs()].map(Portable::splat);
        Sampled { values: c * a.values, deviations: size * a.deviations }
    }
    #[inline]
    fn over(a: Sampled<T>, c: T) -> Sampled<T> {
        Self::scale(c.recip(), a)
    }
    #[inline]
    fn flag(holds: bool) -> Doubt {
        Doubt::sampled(Mask::uniform(holds))
    }
    #[inline]
    fn holds(mask: Doubt) -> bool {
        mask.may_hold
    }

    #[inline]
    fn select(condition: Doubt, yes: Sampled<T>, no: Sampled<T>) -> Sampled<T> {
        if !(condition.may_hold && condition.may_fail) {
            return if condition.may_hold { yes } else { no };
        }
        let gaps = Number::magnitude(yes.values - no.values) + yes.deviations + no.deviations;
        // A guarded branch is defined on its own side alone, and one sample there has to do.
        let is_known = Number::is_number(gaps);
        let unknown = Number::constant(if is_known.any() { 0.0 } else { f64::INFINITY });
        Sampled {
            values: Number::select(condition.holds, yes.values, no.values),
            deviations: Number::select(is_known, gaps, unknown),
        }
    }

    #[inline]
    fn mul(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        let [a_size, b_size] = [a.values, b.values].map(Number::magnitude);
        let deviations = a.deviations * (b_size + b.deviations) + b.deviations * a_size;
        Sampled { values: a.values * b.values, deviations }
    }
    /// To first order, as a sum of magnitudes is never 0 for their deviations. Monitors watch for poles.
    #[inline]
    fn div(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        let values = a.values / b.values;
        let above = a.deviations + Number::magnitude(values) * b.deviations;
        Sampled { values, deviations: above / Number::magnitude(b.values) }
    }
    fn half_power<const HALVES: i32>(&mut self, a: Sampled<T>) -> Sampled<T> {
        Sampled::through([a], |[a]| Number::half_power::<HALVES>(a))
    }
    fn power(&mut self, a: Sampled<T>, exponent: T) -> Sampled<T> {
        Sampled::through([a], |[a]| math::pow(a, Number::splat(exponent)))
    }
    fn apply<F: Unary>(&mut self, a: Sampled<T>) -> Sampled<T> {
        Sampled::through([a], |[a]| Number::apply::<F>(a))
    }
    fn apply2<F: Binary>(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        Sampled::through([a, b], |[a, b]| Number::apply2::<F>(a, b))
    }
    /// The user's code gets no argument that the solution does not have, so its deviation is unknown.
    fn external<const N: usize>(
        &mut self,
        derivative: usize,
        arguments: [Sampled<T>; N],
        known: &impl Known<T, N>,
    ) -> Sampled<T> {
        let is_smooth = arguments.iter().all(|x| x.is_smooth());
        Sampled {
            values: Number::external(derivative, arguments.map(|x| x.values), known),
            deviations: Number::constant(if is_smooth { 0.0 } else { f64::INFINITY }),
        }
    }

    #[inline]
    fn less(&mut self, a: Sampled<T>, b: Sampled<T>) -> Doubt {
        Doubt::below_zero(Number::less(a.values, b.values), Self::sub(a, b))
    }
    #[inline]
    fn less_equal(&mut self, a: Sampled<T>, b: Sampled<T>) -> Doubt {
        Doubt::below_zero(Number::less_equal(a.values, b.values), Self::sub(a, b))
    }
    /// Only what moves in jumps is equal for any length of time.
    #[inline]
    fn equal(&mut self, a: Sampled<T>, b: Sampled<T>) -> Doubt {
        let (seen, difference) =
            (Doubt::sampled(Number::equal(a.values, b.values)), Self::sub(a, b));
        if difference.is_smooth() {
            return seen;
        }
        let [low, high] = difference.bounds();
        Doubt { may_hold: low <= T::zero() && high >= T::zero(), may_fail: true, ..seen }
    }
    #[inline]
    fn floor(&mut self, a: Sampled<T>) -> Sampled<T> {
        let [low, high] = a.bounds();
        let deviations = Number::splat(high.floor() - low.floor());
        Sampled { values: math::floor(a.values), deviations }
    }

    fn outline(&mut self, work: impl FnOnce(&mut Self)) {
        work(self);
    }
}
