//! How far the switches that may change within a step could take f from its samples. This is our own.
//!
//! The equations run on four points of the step at once. Where a switch is in doubt, the result of
//! either branch may stand, so the gap between them is a *deviation*. Deviations add up and never cancel,
//! so two switches that open and close a window between the samples show as plainly as one. A quotient whose
//! divisor may come near 0 can be anything between its samples, so every switch that reads it is in doubt.

use core::marker::PhantomData;
use core::ops::{BitAnd, BitOr, Not};

use super::Algebra;
use crate::number::math::{self, Binary, BinaryKind, Shape, Unary};
use crate::number::{Interval, Known, Lanes, Mask, Number, Portable, Real, Simd};

/// Samples follow a quotient while its divisor stays within this factor, as its monitor function would.
const DIVISOR_RANGE: f64 = 4.0;

/// A value at evenly spaced times, from the start of a step to its end.
#[derive(Clone, Copy)]
pub struct Sampled<T> {
    values: Portable<T>,
    deviations: Portable<T>,
    may_have_pole: bool,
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
        Self { values, deviations: Number::constant(0.0), may_have_pole: false }
    }

    #[inline]
    fn is_smooth(self) -> bool {
        Number::equal(self.deviations, Number::constant(0.0)).all()
    }

    /// Between its samples, a parabola strays by an eighth of their second difference. This allows half.
    #[inline]
    fn bounds(self) -> [T; 2] {
        if self.may_have_pole {
            return [T::neg_infinity(), T::infinity()];
        }
        let [a, b, c, d] = self.values.unpack();
        let margin = T::larger((a - b - b + c).abs(), (b - c - c + d).abs()) * T::from_f64(0.5);
        [
            (self.values - self.deviations).reduce(T::smaller) - margin,
            (self.values + self.deviations).reduce(T::larger) + margin,
        ]
    }

    #[inline]
    fn may_near_zero(self) -> bool {
        let ([low, high], range) = (self.bounds(), T::from_f64(DIVISOR_RANGE));
        low * range <= high && high * range >= low
    }

    #[inline]
    fn with_pole(self, may_have_pole: bool) -> Self {
        Self { may_have_pole: self.may_have_pole | may_have_pole, ..self }
    }

    /// A function of several, whose deviation is the sum of what each can do to it within its domain.
    fn through<const N: usize>(
        arguments: [Self; N],
        function: impl Fn([Portable<T>; N]) -> Portable<T>,
    ) -> Self {
        let centre = arguments.map(|x| x.values);
        let mut result = Self::smooth(function(centre));
        result.may_have_pole = arguments.iter().any(|x| x.may_have_pole);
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
        let (values, deviations) = (a.values + b.values, a.deviations + b.deviations);
        Sampled { values, deviations, may_have_pole: a.may_have_pole | b.may_have_pole }
    }
    #[inline]
    fn sub(a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        Self::add(a, Self::neg(b))
    }
    #[inline]
    fn scale(c: T, a: Sampled<T>) -> Sampled<T> {
        let [c, size] = [c, c.abs()].map(Portable::splat);
        Sampled { values: c * a.values, deviations: size * a.deviations, ..a }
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
            may_have_pole: yes.may_have_pole | no.may_have_pole,
        }
    }

    #[inline]
    fn mul(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        let [a_size, b_size] = [a.values, b.values].map(Number::magnitude);
        let deviations = a.deviations * (b_size + b.deviations) + b.deviations * a_size;
        Sampled { values: a.values * b.values, deviations, ..a }.with_pole(b.may_have_pole)
    }
    /// To first order, as a sum of magnitudes is never 0 for their deviations.
    #[inline]
    fn div(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        let values = a.values / b.values;
        let above = a.deviations + Number::magnitude(values) * b.deviations;
        Sampled { values, deviations: above / Number::magnitude(b.values), ..a }
            .with_pole(b.may_near_zero())
    }
    fn half_power<const HALVES: i32>(&mut self, a: Sampled<T>) -> Sampled<T> {
        Sampled::through([a], |[a]| Number::half_power::<HALVES>(a))
            .with_pole(HALVES < 0 && a.may_near_zero())
    }
    fn power(&mut self, a: Sampled<T>, exponent: T) -> Sampled<T> {
        Sampled::through([a], |[a]| math::pow(a, Number::splat(exponent)))
            .with_pole(exponent < T::zero() && a.may_near_zero())
    }
    fn apply<F: Unary>(&mut self, a: Sampled<T>) -> Sampled<T> {
        let [low, high] = a.bounds();
        let has_pole = matches!(F::SHAPE, Shape::Poles)
            && Number::apply::<F>(Interval { low, high }).high.is_infinite();
        Sampled::through([a], |[a]| Number::apply::<F>(a)).with_pole(has_pole)
    }
    fn apply2<F: Binary>(&mut self, a: Sampled<T>, b: Sampled<T>) -> Sampled<T> {
        let divides = matches!(F::KIND, BinaryKind::Power) && b.bounds()[0] < T::zero();
        Sampled::through([a, b], |[a, b]| Number::apply2::<F>(a, b))
            .with_pole(divides && a.may_near_zero())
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
            may_have_pole: arguments.iter().any(|x| x.may_have_pole),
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
        Sampled { values: math::floor(a.values), deviations, ..a }
    }

    fn outline(&mut self, work: impl FnOnce(&mut Self)) {
        work(self);
    }
}
