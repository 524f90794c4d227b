//! The functions of the language, as generated code calls them.

use super::Number;
pub use super::functions::*;

/// `x` to the power `halves / 2`, where `halves` is odd.
#[inline(always)]
pub fn power_by_halves<V: Number>(x: V, halves: i32) -> V {
    let mut power = V::root(x);
    for _ in 0..halves.abs() / 2 {
        power = power * x;
    }
    if halves < 0 { V::constant(1.0) / power } else { power }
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
    V::select(takes_b & V::is_number(a) | !V::is_number(b), b, a)
}

/// One link of the chain rule, which is 0 where `tangent` is, even if `partial` is infinite.
#[inline(always)]
pub fn chain<V: Number>(partial: V, tangent: V) -> V {
    let zero = V::constant(0.0);
    V::select(V::equal(tangent, zero) & !V::finite(partial), zero, partial * tangent)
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
    V::squared(a)
}
