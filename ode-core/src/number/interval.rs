//! Bounds on a number.
//!
//! They are not rounded outwards: what they could miss is a crossing no deeper than rounding.

use core::f64::consts::PI;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::math::{Binary, BinaryKind, Exp, Ln, Shape, Unary};
use super::{Known, Number, Real};

/// NaN stands for a number that is nowhere defined, or of which nothing can be known.
#[derive(Clone, Copy)]
pub struct Interval<T> {
    pub low: T,
    pub high: T,
}

impl<T: Real> Interval<T> {
    #[inline]
    pub fn between(a: T, b: T) -> Self {
        if a <= b {
            Self { low: a, high: b }
        } else if b < a {
            Self { low: b, high: a }
        } else {
            Self::splat(T::nan())
        }
    }

    #[inline]
    pub fn around(middle: T, radius: T) -> Self {
        Self { low: middle - radius, high: middle + radius }
    }

    fn whole() -> Self {
        Self { low: T::neg_infinity(), high: T::infinity() }
    }

    #[inline]
    pub fn is_unknown(self) -> bool {
        self.low.is_nan()
    }

    #[inline]
    pub fn contains(self, x: T) -> bool {
        self.low <= x && x <= self.high
    }

    /// The result of an operation, which may have met ∞ − ∞ or 0 · ∞ at a bound.
    #[inline]
    fn of(operands: [Self; 2], corners: &[T]) -> Self {
        if operands[0].is_unknown() || operands[1].is_unknown() {
            Self::splat(T::nan())
        } else if corners.iter().any(|corner| corner.is_nan()) {
            Self::whole()
        } else {
            let widen = |bounds: Self, &x: &T| Self {
                low: T::smaller(bounds.low, x),
                high: T::larger(bounds.high, x),
            };
            corners.iter().fold(Self::splat(corners[0]), widen)
        }
    }

    fn monotone(self, [from, to]: [f64; 2], value: impl Fn(T) -> T) -> Self {
        let (from, to) = (T::from_f64(from), T::from_f64(to));
        if self.is_unknown() || self.high < from || self.low > to {
            Self::splat(T::nan())
        } else if self.low < from || self.high > to {
            Self::whole()
        } else {
            Self::between(value(self.low), value(self.high))
        }
    }

    /// Whether it contains `phase · π`, give or take whole periods of `period · π`.
    fn passes(self, phase: f64, period: f64) -> bool {
        let turns = |x: T| (x / T::from_f64(PI) - T::from_f64(phase)) / T::from_f64(period);
        turns(self.low).ceil() <= turns(self.high)
    }

    fn power(self, exponent: Self) -> Self {
        if exponent.low != exponent.high {
            return Self::apply::<Exp>(exponent * Self::apply::<Ln>(self));
        }
        let (exponent, value) = (exponent.low, |x: T| x.powf(exponent.low));
        if exponent.floor() != exponent {
            self.monotone([0.0, f64::INFINITY], value)
        } else if !self.contains(T::zero()) {
            Self::of([self; 2], &[value(self.low), value(self.high)])
        } else if exponent < T::zero() {
            Self::whole()
        } else {
            Self::of([self; 2], &[value(self.low), value(T::zero()), value(self.high)])
        }
    }
}

impl<T: Real> Add for Interval<T> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::of([self, other], &[self.low + other.low, self.high + other.high])
    }
}

impl<T: Real> Sub for Interval<T> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Real> Mul for Interval<T> {
    type Output = Self;
    #[inline]
    fn mul(self, b: Self) -> Self {
        let times = |x: T, y: T| if x.is_zero() || y.is_zero() { T::zero() } else { x * y };
        Self::of(
            [self, b],
            &[
                times(self.low, b.low),
                times(self.low, b.high),
                times(self.high, b.low),
                times(self.high, b.high),
            ],
        )
    }
}

impl<T: Real> Div for Interval<T> {
    type Output = Self;
    #[inline]
    fn div(self, b: Self) -> Self {
        if b.contains(T::zero()) {
            return Self::of([self, b], &[T::nan()]);
        }
        Self::of(
            [self, b],
            &[self.low / b.low, self.low / b.high, self.high / b.low, self.high / b.high],
        )
    }
}

impl<T: Real> Neg for Interval<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

/// A comparison holds if it does throughout.
impl<T: Real> Number for Interval<T> {
    type Scalar = T;
    type Mask = bool;

    #[inline]
    fn splat(x: T) -> Self {
        Self { low: x, high: x }
    }
    fn fused(a: Self, b: Self, c: Self) -> Self {
        a * b + c
    }
    fn less(a: Self, b: Self) -> bool {
        a.high < b.low
    }
    fn less_equal(a: Self, b: Self) -> bool {
        a.high <= b.low
    }
    fn equal(a: Self, b: Self) -> bool {
        a.low == b.high && a.high == b.low
    }
    fn is_number(x: Self) -> bool {
        !x.is_unknown()
    }
    fn select(condition: bool, yes: Self, no: Self) -> Self {
        if condition { yes } else { no }
    }
    fn magnitude(x: Self) -> Self {
        let ends = Self::between(x.low.abs(), x.high.abs());
        if x.contains(T::zero()) { Self { low: T::zero(), ..ends } } else { ends }
    }
    fn squared(x: Self) -> Self {
        Self::magnitude(x) * Self::magnitude(x)
    }
    fn root(x: Self) -> Self {
        x.monotone([0.0, f64::INFINITY], T::sqrt)
    }

    fn apply<F: Unary>(x: Self) -> Self {
        let ends = || Self::of([x; 2], &[F::value(x.low), F::value(x.high)]);
        match F::SHAPE {
            Shape::Monotone(from, to) => x.monotone([from, to], F::value),
            Shape::Stairs => ends(),
            Shape::Valley => Self::magnitude(x).monotone([0.0, f64::INFINITY], F::value),
            Shape::Poles => {
                if x.passes(0.5, 1.0) {
                    Self::whole()
                } else {
                    ends()
                }
            }
            Shape::Wave(peak) => Self {
                low: if x.passes(peak + 1.0, 2.0) { -T::one() } else { ends().low },
                high: if x.passes(peak, 2.0) { T::one() } else { ends().high },
            },
        }
    }

    fn apply2<F: Binary>(a: Self, b: Self) -> Self {
        let corners = |a: Self, b: Self| {
            Self::of(
                [a, b],
                &[
                    F::value(a.low, b.low),
                    F::value(a.low, b.high),
                    F::value(a.high, b.low),
                    F::value(a.high, b.high),
                ],
            )
        };
        match F::KIND {
            BinaryKind::Power => a.power(b),
            BinaryKind::Length => corners(Self::magnitude(a), Self::magnitude(b)),
            BinaryKind::Angle if a.contains(T::zero()) && b.low <= T::zero() => Self::whole(),
            BinaryKind::Angle => corners(a, b),
        }
    }

    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<T, N>,
    ) -> Self {
        let is_point = arguments.iter().all(|x| x.low == x.high);
        Self::splat(if is_point {
            T::external(derivative, arguments.map(|x| x.low), known)
        } else {
            T::nan()
        })
    }
    fn rough_log2(x: Self) -> Self {
        x.monotone([0.0, f64::INFINITY], T::rough_log2)
    }
    fn rough_exp2(x: Self) -> Self {
        x.monotone([-100.0, 100.0], T::rough_exp2)
    }
}
