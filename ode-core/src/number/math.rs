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

/// One link of the chain rule, which is 0 where `tangent` is, even if `partial` is infinite.
#[inline(always)]
pub fn chain<V: Number>(partial: V, tangent: V) -> V {
    V::chain(partial, tangent)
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
