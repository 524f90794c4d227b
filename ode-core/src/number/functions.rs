//! The functions of the language: each one's value, derivative and shape.
//!
//! Series, sensitivities and bounds all follow from these.

use num_traits::Float;

use super::algebra::Algebra;
use super::{Number, Real, Simd, vector_math};

pub trait Unary {
    const SHAPE: Shape;
    /// `s` where the second derivative is `s` times the function, and else 0.
    const CURVATURE: f64;
    /// The slots that its Taylor series takes, with those of its derivative.
    const SLOTS: usize;

    fn value<T: Real>(x: T) -> T;
    fn derivative<A: Algebra>(algebra: &mut A, x: A::Value, value: A::Value) -> A::Value;

    /// The value in lanes, where there is a quicker way than one lane at a time.
    #[inline(always)]
    fn in_lanes<L: Simd<Scalar = f64>>(_: L) -> Option<L> {
        None
    }
}

pub trait Binary {
    const KIND: BinaryKind;
    /// The slots that its Taylor series takes.
    const SLOTS: usize;

    fn value<T: Real>(a: T, b: T) -> T;
    fn partials<A: Algebra>(
        algebra: &mut A,
        arguments: [A::Value; 2],
        value: A::Value,
    ) -> [A::Value; 2];
}

#[derive(Clone, Copy)]
pub enum Shape {
    /// It only rises or only falls between these ends of its domain.
    Monotone(f64, f64),
    /// It has a period of 2π, and a peak at this many times π.
    Wave(f64),
    /// It falls to 0, and then rises.
    Valley,
    /// It rises between poles at odd multiples of π/2.
    Poles,
    /// It rises in steps.
    Stairs,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BinaryKind {
    Angle,
    Power,
    Length,
}

use Shape::{Monotone, Poles, Stairs, Valley, Wave};

const END: f64 = f64::INFINITY;
const EVERYWHERE: Shape = Monotone(-END, END);
const TWO_OVER_ROOT_PI: super::Exact =
    (core::f64::consts::FRAC_2_SQRT_PI, 1.533_545_961_316_588e-17);

macro_rules! unary {
    ($($name:ident $marker:ident: $shape:expr, $curvature:literal, $slots:literal, $value:path, $(lanes $lanes:path,)? |$a:tt, $x:tt, $w:tt| $derivative:expr;)+) => {
        #[cfg(test)]
        pub const UNARY_NAMES: &[&str] = &[$(stringify!($name)),+];
    $(
        pub struct $marker;

        impl Unary for $marker {
            const SHAPE: Shape = $shape;
            const CURVATURE: f64 = $curvature;
            const SLOTS: usize = $slots;

            #[inline(always)]
            fn value<T: Real>(x: T) -> T {
                $value(x)
            }
            #[inline(always)]
            fn derivative<A: Algebra>($a: &mut A, $x: A::Value, $w: A::Value) -> A::Value {
                $derivative
            }
            $(#[inline(always)]
            fn in_lanes<L: Simd<Scalar = f64>>(x: L) -> Option<L> {
                Some($lanes(x))
            })?
        }

        #[inline(always)]
        pub fn $name<V: Number>(x: V) -> V {
            V::apply::<$marker>(x)
        }
    )+};
}

// Its shape, curvature, slots and value, perhaps a version in lanes, and its derivative from the
// algebra, the argument and the value.
unary! {
    sin Sin: Wave(0.5), -1.0, 2, Float::sin, lanes vector_math::sin, |a, x, _| a.apply::<Cos>(x);
    cos Cos: Wave(0.0), -1.0, 2, Float::cos, lanes vector_math::cos, |a, x, _| A::neg(a.apply::<Sin>(x));
    tan Tan: Poles, 0.0, 2, Float::tan, |a, _, w| quadratic(a, 1.0, 1.0, w);
    asin Asin: Monotone(-1.0, 1.0), 0.0, 4, Float::asin, |a, x, _| inverse_root(a, 1.0, -1.0, x);
    acos Acos: Monotone(-1.0, 1.0), 0.0, 4, Float::acos, |a, x, _| A::neg(inverse_root(a, 1.0, -1.0, x));
    atan Atan: EVERYWHERE, 0.0, 3, Float::atan, |a, x, _| inverse_quadratic(a, 1.0, 1.0, x);
    sinh Sinh: EVERYWHERE, 1.0, 2, Float::sinh, lanes vector_math::sinh, |a, x, _| a.apply::<Cosh>(x);
    cosh Cosh: Valley, 1.0, 2, Float::cosh, lanes vector_math::cosh, |a, x, _| a.apply::<Sinh>(x);
    tanh Tanh: EVERYWHERE, 0.0, 2, Float::tanh, lanes vector_math::tanh, |a, _, w| quadratic(a, 1.0, -1.0, w);
    asinh Asinh: EVERYWHERE, 0.0, 4, Float::asinh, |a, x, _| inverse_root(a, 1.0, 1.0, x);
    acosh Acosh: Monotone(1.0, END), 0.0, 4, Float::acosh, |a, x, _| inverse_root(a, -1.0, 1.0, x);
    atanh Atanh: Monotone(-1.0, 1.0), 0.0, 3, Float::atanh, |a, x, _| inverse_quadratic(a, 1.0, -1.0, x);
    exp Exp: EVERYWHERE, 0.0, 1, Float::exp, lanes vector_math::exp, |_, _, w| w;
    exp_m1 ExpM1: EVERYWHERE, 0.0, 2, Float::exp_m1, lanes vector_math::exp_m1, |a, x, _| a.apply::<Exp>(x);
    ln Ln: Monotone(0.0, END), 0.0, 2, Float::ln, lanes vector_math::ln, |a, x, _| a.recip(x);
    ln_1p Ln1p: Monotone(-1.0, END), 0.0, 2, Float::ln_1p, |a, x, _| a.recip(A::add(x, A::number(1.0)));
    log2 Log2: Monotone(0.0, END), 0.0, 2, Float::log2, |a, x, _| A::over(a.recip(x), ln(Number::constant(2.0)));
    log10 Log10: Monotone(0.0, END), 0.0, 2, Float::log10, |a, x, _| A::over(a.recip(x), ln(Number::constant(10.0)));
    cbrt Cbrt: EVERYWHERE, 0.0, 3, Float::cbrt, |a, _, w| inverse_quadratic(a, 0.0, 3.0, w);
    floor Floor: Stairs, 0.0, 1, Float::floor, |_, _, _| A::number(0.0);
    erf Erf: EVERYWHERE, 0.0, 3, error_function, |a, x, _| bell(a, x);
}

/// `constant + factor · x²`
#[inline(always)]
fn quadratic<A: Algebra>(algebra: &mut A, constant: f64, factor: f64, x: A::Value) -> A::Value {
    A::scale_add(Number::constant(factor), algebra.square(x), A::number(constant))
}

#[inline(always)]
fn inverse_quadratic<A: Algebra>(
    algebra: &mut A,
    constant: f64,
    factor: f64,
    x: A::Value,
) -> A::Value {
    let quadratic = quadratic(algebra, constant, factor, x);
    algebra.recip(quadratic)
}

#[inline(always)]
fn inverse_root<A: Algebra>(algebra: &mut A, constant: f64, factor: f64, x: A::Value) -> A::Value {
    let quadratic = quadratic(algebra, constant, factor, x);
    algebra.half_power::<-1>(quadratic)
}

#[inline(always)]
fn bell<A: Algebra>(algebra: &mut A, x: A::Value) -> A::Value {
    let exponent = A::neg(algebra.square(x));
    A::scale(Number::exact(TWO_OVER_ROOT_PI), algebra.apply::<Exp>(exponent))
}

fn error_function<T: Real>(x: T) -> T {
    let size = x.as_f64().abs();
    if T::RESOLUTION >= f64::EPSILON || !size.is_normal() {
        return T::from_f64(libm::erf(x.as_f64()));
    } else if size > 6.0 {
        return (T::one() - T::from_f64(libm::erfc(size))).copysign(x);
    }
    // Abramowitz and Stegun 7.1.6, whose terms all have one sign.
    let (mut sum, mut term, mut odd) = (x, x, 1.0);
    while term.abs() > sum.abs() * T::from_f64(T::RESOLUTION) {
        odd += 2.0;
        term *= (x + x) * x / T::from_f64(odd);
        sum += term;
    }
    sum * (-x * x).exp() * T::exact(TWO_OVER_ROOT_PI)
}

macro_rules! binary {
    ($($name:ident $marker:ident: $kind:ident, $slots:literal, $value:path, |$a:ident, $x:ident, $y:ident, $w:tt| $partials:expr;)+) => {
        #[cfg(test)]
        pub const BINARY_NAMES: &[&str] = &[$(stringify!($name)),+];
    $(
        pub struct $marker;

        impl Binary for $marker {
            const KIND: BinaryKind = BinaryKind::$kind;
            const SLOTS: usize = $slots;

            #[inline(always)]
            fn value<T: Real>(a: T, b: T) -> T {
                $value(a, b)
            }
            #[inline(always)]
            fn partials<A: Algebra>($a: &mut A, [$x, $y]: [A::Value; 2], $w: A::Value) -> [A::Value; 2] {
                $partials
            }
        }

        #[inline(always)]
        pub fn $name<V: Number>(a: V, b: V) -> V {
            V::apply2::<$marker>(a, b)
        }
    )+};
}

binary! {
    atan2 Atan2: Angle, 6, Float::atan2, |a, y, x, _| {
        let square = A::add(a.square(x), a.square(y));
        [a.div(x, square), a.div(A::neg(y), square)]
    };
    hypot Hypot: Length, 3, Float::hypot, |a, x, y, w| {
        let inverse = a.recip(w);
        [a.chain(inverse, x), a.chain(inverse, y)]
    };
    pow Pow: Power, 7, Float::powf, |a, x, p, w| {
        let (lowered, logarithm) = (a.lowered_power(x, p, w), a.apply::<Ln>(x));
        [a.chain(lowered, p), a.chain(logarithm, w)]
    };
}

/// The functions that switch. Every algebra makes the same comparisons for them, in the same order.
pub mod switching {
    use super::{Algebra, Number};

    #[inline(always)]
    pub fn abs<A: Algebra>(algebra: &mut A, x: A::Value) -> A::Value {
        match A::magnitude(x) {
            Some(size) => size,
            None => A::select(algebra.less(x, A::number(0.0)), A::neg(x), x),
        }
    }

    /// −1, 0 or 1, and NaN for NaN.
    #[inline(always)]
    pub fn sign<A: Algebra>(algebra: &mut A, x: A::Value) -> A::Value {
        let (zero, flat) = (A::number(0.0), A::scale(Number::constant(0.0), x));
        let below = A::select(algebra.less(x, zero), A::number(-1.0), flat);
        A::select(algebra.less(zero, x), A::number(1.0), below)
    }

    #[inline(always)]
    pub fn floor<A: Algebra>(algebra: &mut A, x: A::Value) -> A::Value {
        algebra.floor(x)
    }

    #[inline(always)]
    pub fn min<A: Algebra>(algebra: &mut A, a: A::Value, b: A::Value) -> A::Value {
        A::either(algebra.less(b, a), a, b)
    }

    #[inline(always)]
    pub fn max<A: Algebra>(algebra: &mut A, a: A::Value, b: A::Value) -> A::Value {
        A::either(algebra.less(a, b), a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::numeric::{Live, Numeric};
    use crate::number::{AsStored, Plain};

    #[test]
    fn the_derivative_of_exp_m1_does_not_cancel() {
        let algebra = &mut Numeric::<Plain, f64, AsStored>::new(Live);
        let derivative = ExpM1::derivative(algebra, -50.0, ExpM1::value(-50.0));
        assert!((derivative / 1.928_749_847_963_917_8e-22 - 1.0).abs() < 1e-14);
    }
}
