//! The functions of the language, as generated code calls them.

use num_traits::Float;

use super::{Number, Real};

pub trait Unary {
    fn value<T: Real>(x: T) -> T;
}

pub trait Binary {
    fn value<T: Real>(a: T, b: T) -> T;
}

macro_rules! unary {
    ($($name:ident $marker:ident = $value:expr;)+) => {$(
        pub struct $marker;

        impl Unary for $marker {
            #[inline(always)]
            fn value<T: Real>(x: T) -> T {
                $value(x)
            }
        }

        #[inline(always)]
        pub fn $name<V: Number>(x: V) -> V {
            V::apply::<$marker>(x)
        }
    )+};
}

macro_rules! binary {
    ($($name:ident $marker:ident = $value:expr;)+) => {$(
        pub struct $marker;

        impl Binary for $marker {
            #[inline(always)]
            fn value<T: Real>(a: T, b: T) -> T {
                $value(a, b)
            }
        }

        #[inline(always)]
        pub fn $name<V: Number>(a: V, b: V) -> V {
            V::apply2::<$marker>(a, b)
        }
    )+};
}

unary! {
    sin Sin = Float::sin;
    cos Cos = Float::cos;
    tan Tan = Float::tan;
    asin Asin = Float::asin;
    acos Acos = Float::acos;
    atan Atan = Float::atan;
    sinh Sinh = Float::sinh;
    cosh Cosh = Float::cosh;
    tanh Tanh = Float::tanh;
    asinh Asinh = Float::asinh;
    acosh Acosh = Float::acosh;
    atanh Atanh = Float::atanh;
    exp Exp = Float::exp;
    exp_m1 ExpM1 = Float::exp_m1;
    ln Ln = Float::ln;
    ln_1p Ln1p = Float::ln_1p;
    log2 Log2 = Float::log2;
    log10 Log10 = Float::log10;
    cbrt Cbrt = Float::cbrt;
    floor Floor = Float::floor;
    erf Erf = error_function;
}

binary! {
    atan2 Atan2 = Float::atan2;
    pow Pow = Float::powf;
    hypot Hypot = Float::hypot;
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
    sum * (-x * x).exp() * T::exact((core::f64::consts::FRAC_2_SQRT_PI, 1.533_545_961_316_588e-17))
}

/// `x` to the power `HALVES / 2`, where `HALVES` is odd.
#[inline(always)]
pub fn half_power<V: Number, const HALVES: i32>(x: V) -> V {
    let mut power = V::root(x);
    for _ in 0..HALVES.abs() / 2 {
        power = power * x;
    }
    if HALVES < 0 { V::constant(1.0) / power } else { power }
}

#[inline(always)]
pub fn abs<V: Number>(x: V) -> V {
    V::magnitude(x)
}

/// −1, 0 or 1, and NaN for NaN.
#[inline(always)]
pub fn sign<V: Number>(x: V) -> V {
    let (zero, one) = (V::constant(0.0), V::constant(1.0));
    V::select(V::less(zero, x), one, V::select(V::less(x, zero), -one, x))
}

/// `b` where the mask holds and else `a`, but NaN if either is: a value outside its domain must
/// not be hidden by `min` or `max`.
#[inline(always)]
pub fn either<V: Number>(takes_b: V::Mask, a: V, b: V) -> V {
    V::select(takes_b & V::equal(a, a) | !V::equal(b, b), b, a)
}

#[inline(always)]
pub fn min<V: Number>(a: V, b: V) -> V {
    either(V::less(b, a), a, b)
}

#[inline(always)]
pub fn max<V: Number>(a: V, b: V) -> V {
    either(V::less(a, b), a, b)
}

/// One link of the chain rule, which is 0 where `tangent` is, even if `slope` is infinite.
#[inline(always)]
pub fn chain<V: Number>(slope: V, tangent: V) -> V {
    let zero = V::constant(0.0);
    V::select(V::equal(tangent, zero) & !V::finite(slope), zero, slope * tangent)
}

// Type-checking a call is much quicker than type-checking an operator, and generated code holds
// thousands of them.

#[inline(always)]
pub fn add<V: Number>(a: V, b: V) -> V {
    a + b
}

#[inline(always)]
pub fn sub<V: Number>(a: V, b: V) -> V {
    a - b
}

#[inline(always)]
pub fn mul<V: Number>(a: V, b: V) -> V {
    a * b
}

#[inline(always)]
pub fn div<V: Number>(a: V, b: V) -> V {
    a / b
}

#[inline(always)]
pub fn neg<V: Number>(a: V) -> V {
    -a
}

#[inline(always)]
pub fn square<V: Number>(a: V) -> V {
    a * a
}
