//! The operations that generated equations are written in.

use core::ops::{BitAnd, BitOr, Not};

use super::math::{Binary, Unary};
use super::numeric::{Live, Numeric};
use super::{AsStored, Known, Number, Plain};

/// Unlike `map`, this is sure to be inlined.
#[inline(always)]
pub(super) fn each<V: Copy, const N: usize>(
    mut values: [V; N],
    mut function: impl FnMut(V) -> V,
) -> [V; N] {
    for k in 0..N {
        values[k] = function(values[k]);
    }
    values
}

/// Operations without `self` are linear. The others may keep coefficients, in the order of their calls.
pub trait Algebra: Sized {
    /// What does not change during a solve.
    type Constant: Number;
    type Value: Copy;
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// Whether it is worth compiling equations that are written out, where there is a table too.
    const IS_TUNED: bool;

    fn lift(c: Self::Constant) -> Self::Value;
    fn neg(a: Self::Value) -> Self::Value;
    fn add(a: Self::Value, b: Self::Value) -> Self::Value;
    fn sub(a: Self::Value, b: Self::Value) -> Self::Value;
    fn scale(c: Self::Constant, a: Self::Value) -> Self::Value;
    fn over(a: Self::Value, c: Self::Constant) -> Self::Value;
    fn flag(holds: <Self::Constant as Number>::Mask) -> Self::Mask;
    fn holds(mask: Self::Mask) -> bool;
    fn select(condition: Self::Mask, yes: Self::Value, no: Self::Value) -> Self::Value;

    fn mul(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn div(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// `a` to the power `HALVES / 2`, where `HALVES` is odd.
    fn half_power<const HALVES: i32>(&mut self, a: Self::Value) -> Self::Value;
    fn power(&mut self, a: Self::Value, exponent: Self::Constant) -> Self::Value;
    fn apply<F: Unary>(&mut self, a: Self::Value) -> Self::Value;
    fn apply2<F: Binary>(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// See [`Number::external`].
    fn external<const N: usize>(
        &mut self,
        derivative: usize,
        arguments: [Self::Value; N],
        known: &impl Known<<Self::Constant as Number>::Scalar, N>,
    ) -> Self::Value;

    fn less(&mut self, a: Self::Value, b: Self::Value) -> Self::Mask;
    fn less_equal(&mut self, a: Self::Value, b: Self::Value) -> Self::Mask;
    fn equal(&mut self, a: Self::Value, b: Self::Value) -> Self::Mask;
    fn floor(&mut self, a: Self::Value) -> Self::Value;

    /// Runs a long part of a function, as a function of its own.
    fn outline(&mut self, work: impl FnOnce(&mut Self));

    /// `c * a + b`
    #[inline(always)]
    fn scale_add(c: Self::Constant, a: Self::Value, b: Self::Value) -> Self::Value {
        Self::add(Self::scale(c, a), b)
    }

    /// `a / c`, given `1 / c`.
    #[inline(always)]
    fn shrink(a: Self::Value, _: Self::Constant, inverse: Self::Constant) -> Self::Value {
        Self::scale(inverse, a)
    }

    /// `c / b`, given `1 / b`.
    #[inline(always)]
    fn share(&mut self, c: Self::Constant, _: Self::Value, inverse: Self::Value) -> Self::Value {
        Self::scale(c, inverse)
    }

    /// `a / b`, given `1 / b`.
    #[inline(always)]
    fn quotient(&mut self, a: Self::Value, _: Self::Value, inverse: Self::Value) -> Self::Value {
        self.mul(a, inverse)
    }

    #[inline(always)]
    fn fma(&mut self, a: Self::Value, b: Self::Value, c: Self::Value) -> Self::Value {
        Self::add(self.mul(a, b), c)
    }

    #[inline(always)]
    fn square(&mut self, a: Self::Value) -> Self::Value {
        self.mul(a, a)
    }

    #[inline(always)]
    fn recip(&mut self, a: Self::Value) -> Self::Value {
        self.div(Self::number(1.0), a)
    }

    /// A value that is to be stored. An algebra that has no use for it lets the compiler drop all its work.
    #[inline(always)]
    fn result(value: Self::Value) -> Self::Value {
        value
    }

    /// The algebra of its constants, with its instructions if it has any.
    #[inline(always)]
    fn of_constants() -> impl Algebra<Constant = Self::Constant, Value = Self::Constant> {
        Numeric::<Plain, _, AsStored>::new(Live)
    }

    /// Applies a function to each of many values in place, which an algebra may do in lanes.
    #[inline(always)]
    fn apply_all<F: Unary>(&mut self, values: &mut [Self::Value]) {
        for value in values {
            *value = self.apply::<F>(*value);
        }
    }

    #[inline(always)]
    fn power_all(&mut self, values: &mut [Self::Value], exponent: Self::Constant) {
        for value in values {
            *value = self.power(*value, exponent);
        }
    }

    // These four take up to four arguments, which an algebra may put in lanes.

    #[inline(always)]
    fn recips<const N: usize>(&mut self, a: [Self::Value; N]) -> [Self::Value; N] {
        each(
            a,
            #[inline(always)]
            |a| self.recip(a),
        )
    }

    #[inline(always)]
    fn half_powers<const HALVES: i32, const N: usize>(
        &mut self,
        a: [Self::Value; N],
    ) -> [Self::Value; N] {
        each(
            a,
            #[inline(always)]
            |a| self.half_power::<HALVES>(a),
        )
    }

    #[inline(always)]
    fn apply_each<F: Unary, const N: usize>(&mut self, a: [Self::Value; N]) -> [Self::Value; N] {
        each(
            a,
            #[inline(always)]
            |a| self.apply::<F>(a),
        )
    }

    /// Each pair is a base and its exponent.
    #[inline(always)]
    fn powers<const N: usize>(
        &mut self,
        pairs: [(Self::Value, Self::Constant); N],
    ) -> [Self::Value; N] {
        let mut powers = [pairs[0].0; N];
        for k in 0..N {
            powers[k] = self.power(pairs[k].0, pairs[k].1);
        }
        powers
    }

    /// See [`chain`](crate::number::math::chain).
    #[inline(always)]
    fn chain(&mut self, partial: Self::Value, tangent: Self::Value) -> Self::Value {
        self.mul(partial, tangent)
    }

    /// `a` to the power `exponent − 1`, given `power`, which is `a` to the power `exponent`.
    #[inline(always)]
    fn lowered_power(&mut self, a: Self::Value, _: Self::Value, power: Self::Value) -> Self::Value {
        self.div(power, a)
    }

    /// Holds at the instant when `a` passes `b`.
    #[inline(always)]
    fn crosses(&mut self, a: Self::Value, b: Self::Value) -> Self::Mask {
        self.equal(a, b)
    }

    /// |a|, if that needs no comparison.
    #[inline(always)]
    fn magnitude(_: Self::Value) -> Option<Self::Value> {
        None
    }

    /// `b` where the mask holds, and else `a`.
    #[inline(always)]
    fn either(takes_b: Self::Mask, a: Self::Value, b: Self::Value) -> Self::Value {
        Self::select(takes_b, b, a)
    }

    #[inline(always)]
    fn number(value: f64) -> Self::Value {
        Self::lift(Number::constant(value))
    }
}
