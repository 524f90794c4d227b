//! A number with its derivative in one direction.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::math::{Binary, Unary, chain};
use super::numeric::{Live, Numeric, apply_apart};
use super::{AsStored, Fast, Isa, Known, Mask, Number, Plain, Precision, fast_is_available};

#[derive(Clone, Copy)]
pub struct Dual<V> {
    pub value: V,
    pub tangent: V,
}

impl<V: Number> Dual<V> {
    #[inline(always)]
    pub fn fixed(value: V) -> Self {
        Self { value, tangent: V::constant(0.0) }
    }

    /// A function of this, given its `value`.
    #[inline(always)]
    fn through<F: Unary>(self, value: V) -> Self {
        let own = F::derivative(&mut Numeric::<Plain, V, AsStored>::new(Live), self.value, value);
        Self { value, tangent: link(own, self) }
    }
}

/// The `tangent` of a function of `x`, or `flat` where it is not finite only because `x` is huge.
///
/// A function such as 1/(1 + x) or exp(−x) levels off, so that its `own` derivative underflows to 0
/// before the tangent of `x` overflows. Their product is then 0, and not NaN.
#[inline(always)]
fn saturated<V: Number>(tangent: V, x: V, own: V, flat: V) -> V {
    let is_huge = V::less(V::constant(libm::sqrt(V::Scalar::TINY.recip())), V::magnitude(x));
    V::select(!V::finite(tangent) & is_huge & V::equal(own, V::constant(0.0)), flat, tangent)
}

/// One link of the chain rule, through a function of `x` whose derivative is `own`.
#[inline(always)]
fn link<V: Number>(own: V, x: Dual<V>) -> V {
    let tangent = own * x.tangent;
    if V::finite(tangent).all() {
        return tangent;
    }
    saturated(chain(own, x.tangent), x.value, own, V::constant(0.0))
}

impl<V: Number> Add for Dual<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, tangent: self.tangent + other.tangent }
    }
}

impl<V: Number> Sub for Dual<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, tangent: self.tangent - other.tangent }
    }
}

impl<V: Number> Mul for Dual<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            tangent: self.tangent * other.value + self.value * other.tangent,
        }
    }
}

impl<V: Number> Div for Dual<V> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        let mut tangent = (self.tangent - value * other.tangent) / other.value;
        if !V::finite(tangent).all() {
            tangent =
                saturated(tangent, other.value, value / other.value, self.tangent / other.value);
        }
        Self { value, tangent }
    }
}

impl<V: Number> Neg for Dual<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, tangent: -self.tangent }
    }
}

impl<V: Number> Number for Dual<V> {
    type Scalar = V::Scalar;
    type Mask = V::Mask;

    #[inline(always)]
    fn splat(x: V::Scalar) -> Self {
        Self::fixed(V::splat(x))
    }
    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        Self {
            value: V::fused(a.value, b.value, c.value),
            tangent: V::fused(a.tangent, b.value, V::fused(a.value, b.tangent, c.tangent)),
        }
    }
    #[inline(always)]
    fn less(a: Self, b: Self) -> V::Mask {
        V::less(a.value, b.value)
    }
    #[inline(always)]
    fn less_equal(a: Self, b: Self) -> V::Mask {
        V::less_equal(a.value, b.value)
    }
    #[inline(always)]
    fn equal(a: Self, b: Self) -> V::Mask {
        V::equal(a.value, b.value)
    }
    #[inline(always)]
    fn is_number(x: Self) -> V::Mask {
        V::is_number(x.value)
    }
    #[inline(always)]
    fn finite(x: Self) -> V::Mask {
        V::finite(x.value)
    }
    #[inline(always)]
    fn select(condition: V::Mask, yes: Self, no: Self) -> Self {
        Self {
            value: V::select(condition, yes.value, no.value),
            tangent: V::select(condition, yes.tangent, no.tangent),
        }
    }
    #[inline(always)]
    fn magnitude(x: Self) -> Self {
        Self::select(V::less(x.value, V::constant(0.0)), -x, x)
    }
    #[inline(always)]
    fn reciprocal(x: Self) -> Self {
        let value = V::reciprocal(x.value);
        let mut tangent = -(value * x.tangent) * value;
        if !V::finite(tangent).all() {
            tangent = saturated(tangent, x.value, value * value, V::constant(0.0));
        }
        Self { value, tangent }
    }
    #[inline(always)]
    fn apply_each<I: Isa, F: Unary, const N: usize>(mut x: [Self; N]) -> [Self; N] {
        let mut values = [x[0].value; N];
        for k in 0..N {
            values[k] = x[k].value;
        }
        if const { !I::TUNED && Fast::TUNED } && fast_is_available() {
            // This lends lanes to code that is compiled only once, for every processor.
            apply_apart::<Fast, V, F, N>(&mut values);
        } else {
            values = V::apply_each::<I, F, N>(values);
        }
        for k in 0..N {
            x[k] = x[k].through::<F>(values[k]);
        }
        x
    }
    #[inline(always)]
    fn squared(x: Self) -> Self {
        Self { value: V::squared(x.value), tangent: (x.value + x.value) * x.tangent }
    }
    #[inline(always)]
    fn root(x: Self) -> Self {
        let value = V::root(x.value);
        Self { value, tangent: chain(V::constant(0.5) / value, x.tangent) }
    }
    #[inline(always)]
    fn half_power<const HALVES: i32>(x: Self) -> Self {
        let value = V::half_power::<HALVES>(x.value);
        let lowered = if HALVES > 1 {
            super::math::power_by_halves(x.value, HALVES - 2)
        } else if HALVES == 1 {
            V::constant(1.0) / value
        } else {
            value / x.value
        };
        Self { value, tangent: link(V::constant(f64::from(HALVES) / 2.0) * lowered, x) }
    }
    #[inline(always)]
    fn apply<F: Unary>(x: Self) -> Self {
        x.through::<F>(V::apply::<F>(x.value))
    }
    #[inline(always)]
    fn apply2<F: Binary>(a: Self, b: Self) -> Self {
        let value = V::apply2::<F>(a.value, b.value);
        let [by_a, by_b] =
            F::partials(&mut Numeric::<Plain, V, AsStored>::new(Live), [a.value, b.value], value);
        Self { value, tangent: link(by_a, a) + link(by_b, b) }
    }
    #[inline(always)]
    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<V::Scalar, N>,
    ) -> Self {
        let (values, zero) = (
            arguments.map(
                #[inline(always)]
                |x| x.value,
            ),
            V::constant(0.0),
        );
        let mut result = Self::fixed(V::external(derivative, values, known));
        for (k, argument) in arguments.into_iter().enumerate() {
            // An input is not to be called at other times than the solver's, unless it must be.
            if !Mask::all(V::equal(argument.tangent, zero)) {
                result.tangent = result.tangent
                    + chain(V::external(derivative * N + k + 1, values, known), argument.tangent);
            }
        }
        result
    }
    #[inline(always)]
    fn rough_log2(x: Self) -> Self {
        Self::fixed(V::rough_log2(x.value))
    }
    #[inline(always)]
    fn rough_exp2(x: Self) -> Self {
        Self::fixed(V::rough_exp2(x.value))
    }
}
