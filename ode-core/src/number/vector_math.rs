//! `exp`, `ln`, `sin`, `cos` and `pow` in lanes, to within two units in the last place, and `exp_m1` and
//! the hyperbolic functions to within four.
//!
//! Each reduces its argument and sums a Taylor series. A lane outside the range where that works
//! gets the scalar function, so no lane's result depends on another's.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, SQRT_2};

use num_traits::Float;

use super::{Mask, Simd};

const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;
const FRAC_PI_2_TAILS: [f64; 2] = [6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

/// ±1/k! for k = `first`, `first + step`, and so on, with signs that alternate if `sign` is −1.
const fn factorials<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut factorial, mut k, mut signed) = ([0.0; N], 1.0, 1, sign);
    while k <= first + (N - 1) * step {
        factorial *= k as f64;
        if k >= first && (k - first).is_multiple_of(step) {
            (terms[(k - first) / step], signed) = (signed / factorial, signed * sign);
        }
        k += 1;
    }
    terms
}

/// The series of (atanh s − s)·2/s³, in s².
const ATANH: [f64; 10] = [
    2. / 3.,
    2. / 5.,
    2. / 7.,
    2. / 9.,
    2. / 11.,
    2. / 13.,
    2. / 15.,
    2. / 17.,
    2. / 19.,
    2. / 21.,
];

/// By Estrin's scheme, for up to 16 coefficients. A small system waits for each call, and the chain of
/// dependent operations is a third of Horner's.
#[inline(always)]
fn polynomial<L: Simd, const N: usize>(x: L, coefficients: [f64; N]) -> L {
    let (mut terms, mut power) = ([x; N], x);
    for k in 0..N {
        terms[k] = L::constant(coefficients[k]);
    }
    for level in 0..4 {
        let stride = 1 << level;
        for pair in 0..(N + stride - 1) / (2 * stride) {
            let k = 2 * stride * pair;
            terms[k] = L::fused(terms[k + stride], power, terms[k]);
        }
        power = power * power;
    }
    terms[0]
}

/// The integer that is nearest to `x * factor`.
#[inline(always)]
fn nearest_integer<L: Simd>(x: L, factor: f64) -> L {
    let shift = L::constant(1.5 * (1_u64 << 52) as f64);
    L::fused(x, L::constant(factor), shift) - shift
}

#[inline(always)]
fn or_scalar<L: Simd<Scalar = f64>>(
    is_fit: L::Mask,
    fast: L,
    arguments: [L; 2],
    scalar: fn(f64, f64) -> f64,
) -> L {
    #[cold]
    #[inline(never)]
    fn each_lane<L: Simd<Scalar = f64>>([a, b]: &mut [L; 2], scalar: fn(f64, f64) -> f64) {
        a.lanes_mut().iter_mut().zip(b.lanes()).for_each(|(a, &b)| *a = scalar(*a, b));
    }
    if is_fit.all() {
        fast
    } else {
        let mut copies = arguments;
        each_lane(&mut copies, scalar);
        L::select(is_fit, fast, copies[0])
    }
}

/// The power of 2 that is nearest to exp(x), and what that leaves of x, for |x| < 700.
#[inline(always)]
fn reduce<L: Simd>(x: L, tail: L) -> (L, L) {
    let twos = nearest_integer(x, LOG2_E);
    let rest =
        L::fused(twos, L::constant(-LN_2), x) + L::fused(twos, L::constant(-LN_2_TAIL), tail);
    (L::rough_exp2(twos), rest)
}

/// exp(rest) − 1, by `N` terms after the linear one.
#[inline(always)]
fn above_one<L: Simd, const N: usize>(rest: L) -> L {
    L::fused(rest * rest, polynomial(rest, const { factorials::<N>(2, 1, 1.0) }), rest)
}

/// exp(x) − `less`, which is 0 or 1, for |x| < 700.
#[inline(always)]
fn exponential<L: Simd>(x: L, less: f64) -> L {
    let (scale, rest) = reduce(x, L::constant(-0.0));
    L::fused(above_one::<L, 12>(rest), scale, scale - L::constant(less))
}

#[inline(always)]
fn has_exponential<L: Simd>(x: L) -> L::Mask {
    L::less(L::magnitude(x), L::constant(700.0))
}

#[inline(always)]
fn with_sign_of<L: Simd>(x: L, size: L) -> L {
    L::select(L::less(x, L::constant(0.0)), -size, size)
}

/// ln x as a sum of two, for a normal x below 1e300.
#[inline(always)]
fn logarithm<L: Simd>(x: L) -> (L, L) {
    let twos = nearest_integer(L::rough_log2(x * L::constant(1.5 / SQRT_2)), 1.0);
    let (scale, one) = (L::rough_exp2(-twos), L::constant(1.0));
    let fraction = L::fused(x, scale, -one);
    let s = fraction / L::fused(x, scale, one);
    // That of the divisor.
    let inverse = L::fused(s, L::constant(-0.5), L::constant(0.5));
    let s_tail = L::fused(-s, fraction, L::fused(s, L::constant(-2.0), fraction)) * inverse;
    let (whole, square) = (twos * L::constant(LN_2), s * s);
    let whole_tail =
        L::fused(twos, L::constant(LN_2_TAIL), L::fused(twos, L::constant(LN_2), -whole));
    let sum = whole + (s + s);
    let small = ((whole - sum) + (s + s))
        + L::fused(s_tail + s_tail, L::constant(1.0) + square, whole_tail);
    (sum, L::fused(s * square, polynomial(square, ATANH), small))
}

#[inline(always)]
fn has_logarithm<L: Simd>(x: L) -> L::Mask {
    L::less(L::constant(1e-300), x) & L::less(x, L::constant(1e300))
}

#[inline(always)]
pub fn exp<L: Simd<Scalar = f64>>(x: L) -> L {
    or_scalar(has_exponential(x), exponential(x, 0.0), [x; 2], |x, _| Float::exp(x))
}

#[inline(always)]
pub fn exp_m1<L: Simd<Scalar = f64>>(x: L) -> L {
    or_scalar(has_exponential(x), exponential(x, 1.0), [x; 2], |x, _| Float::exp_m1(x))
}

// These three are written in exp|x| − 1, so that nothing cancels.

#[inline(always)]
pub fn sinh<L: Simd<Scalar = f64>>(x: L) -> L {
    let e = exponential(L::magnitude(x), 1.0);
    let size = (e + e / (e + L::constant(1.0))) * L::constant(0.5);
    or_scalar(has_exponential(x), with_sign_of(x, size), [x; 2], |x, _| Float::sinh(x))
}

#[inline(always)]
pub fn cosh<L: Simd<Scalar = f64>>(x: L) -> L {
    let (e, one) = (exponential(L::magnitude(x), 1.0), L::constant(1.0));
    let value = L::fused(e * L::constant(0.5), e / (e + one), one);
    or_scalar(has_exponential(x), value, [x; 2], |x, _| Float::cosh(x))
}

#[inline(always)]
pub fn tanh<L: Simd<Scalar = f64>>(x: L) -> L {
    // From there on it is 1. NaN stays.
    let e = exponential(L::smaller(L::constant(40.0), L::magnitude(x + x)), 1.0);
    with_sign_of(x, e / (e + L::constant(2.0)))
}

#[inline(always)]
pub fn ln<L: Simd<Scalar = f64>>(x: L) -> L {
    let (sum, tail) = logarithm(x);
    or_scalar(has_logarithm(x), sum + tail, [x; 2], |x, _| Float::ln(x))
}

#[inline(always)]
pub fn pow<L: Simd<Scalar = f64>>(x: L, exponent: L) -> L {
    let (rough, correction) = logarithm(x);
    // The reduction need not wait for the correction, which takes `rest` to 0.46 at most.
    let product = exponent * rough;
    let (scale, rest) = reduce(product, L::fused(exponent, rough, -product));
    let power = L::fused(above_one::<L, 13>(L::fused(exponent, correction, rest)), scale, scale);
    let is_modest = L::less(L::magnitude(exponent), L::constant(32.0)) & has_exponential(product);
    or_scalar(has_logarithm(x) & is_modest, power, [x, exponent], Float::powf)
}

/// sin(x + quarters · π/2)
#[inline(always)]
fn wave<L: Simd<Scalar = f64>>(x: L, quarters: f64, scalar: fn(f64, f64) -> f64) -> L {
    let turns = nearest_integer(x, FRAC_2_PI);
    let mut rest = x;
    for part in [FRAC_PI_2, FRAC_PI_2_TAILS[0], FRAC_PI_2_TAILS[1]] {
        rest = L::fused(turns, L::constant(-part), rest);
    }
    let square = rest * rest;
    let sine =
        L::fused(rest * square, polynomial(square, const { factorials::<8>(3, 2, -1.0) }), rest);
    let cosine = L::fused(
        square,
        polynomial(square, const { factorials::<8>(2, 2, -1.0) }),
        L::constant(1.0),
    );
    // From −2 to 1, where the lower two are the negative half of the wave.
    let turns = turns + L::constant(quarters);
    let quadrant =
        L::fused(nearest_integer(turns + L::constant(0.5), 0.25), L::constant(-4.0), turns);
    let value = L::select(L::equal(L::magnitude(quadrant), L::constant(1.0)), cosine, sine);
    let value = L::select(L::less(quadrant, L::constant(0.0)), -value, value);
    or_scalar(L::less(L::magnitude(x), L::constant(1e8)), value, [x; 2], scalar)
}

#[inline(always)]
pub fn sin<L: Simd<Scalar = f64>>(x: L) -> L {
    wave(x, 0.0, |x, _| Float::sin(x))
}

#[inline(always)]
pub fn cos<L: Simd<Scalar = f64>>(x: L) -> L {
    wave(x, 1.0, |x, _| Float::cos(x))
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;
    use crate::number::{Lanes, Portable};

    /// With the units in the last place that it may be off by.
    type Case =
        (&'static str, u64, fn(Portable<f64>, Portable<f64>) -> Portable<f64>, fn(f64, f64) -> f64);

    const CASES: [Case; 9] = [
        ("exp", 2, |x, _| exp(x), |x, _| x.exp()),
        ("ln", 2, |x, _| ln(x), |x, _| x.ln()),
        ("sin", 2, |x, _| sin(x), |x, _| x.sin()),
        ("cos", 2, |x, _| cos(x), |x, _| x.cos()),
        ("pow", 2, pow, f64::powf),
        ("exp_m1", 4, |x, _| exp_m1(x), |x, _| x.exp_m1()),
        ("sinh", 4, |x, _| sinh(x), |x, _| x.sinh()),
        ("cosh", 4, |x, _| cosh(x), |x, _| x.cosh()),
        ("tanh", 4, |x, _| tanh(x), |x, _| x.tanh()),
    ];

    #[test]
    fn they_agree_with_the_scalar_functions() {
        let mut seed = 1_u64;
        let mut uniform = || {
            seed = seed
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (seed >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
        };
        let specials = [
            0.0,
            -1.0,
            1.0,
            5e-324,
            709.7,
            -745.0,
            f64::MAX,
            f64::INFINITY,
            f64::NEG_INFINITY,
            f64::NAN,
        ];
        for round in 0..40_000 {
            let near_zero_of_a_wave = (uniform() * 1e6).round() * FRAC_PI_2;
            let x = [
                uniform() * 800.0,
                if round % 3 == 0 { uniform() * 3.0 } else { 1.0 + uniform() * 0.5 },
                (uniform() * 30.0).exp(),
                if round % 2 == 0 { near_zero_of_a_wave } else { specials[round / 2 % 10] },
            ];
            let y =
                [uniform() * 3.0, uniform() * 40.0, uniform() * 30.0, (uniform() * 4.0).round()];
            for (name, ulps, in_lanes, scalar) in CASES {
                for (lane, found) in
                    in_lanes(Lanes::pack(x), Lanes::pack(y)).unpack().into_iter().enumerate()
                {
                    let expected = scalar(x[lane], y[lane]);
                    let is_close = found.to_bits().abs_diff(expected.to_bits()) <= ulps
                        || found == expected
                        || found.is_nan() && expected.is_nan();
                    assert!(
                        is_close,
                        "{name}({:e}, {:e}) is {found:e}, not {expected:e}",
                        x[lane], y[lane]
                    );
                }
            }
        }
    }
}
