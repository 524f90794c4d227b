//! Two sets of lanes side by side. Each fills the time that the other spends waiting.

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::math::{Binary, Unary};
use super::{Grouped, Isa, Known, Mask, Number, Simd};

#[derive(Clone, Copy)]
pub struct DoubleWidth<L>([L; 2]);

impl<L: Simd> DoubleWidth<L> {
    pub const LEN: usize = 2 * L::LEN;

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> L::Scalar {
        self.0[lane / L::LEN].lanes()[lane % L::LEN]
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: L::Scalar) {
        self.0[lane / L::LEN].lanes_mut()[lane % L::LEN] = value;
    }
}

macro_rules! both {
    (|$($operand:ident),+| $value:expr) => {
        DoubleWidth([{ $(let $operand = $operand.0[0];)+ $value }, { $(let $operand = $operand.0[1];)+ $value }])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident($($other:ident)?)),+) => {$(
        impl<L: Copy + $operator<Output = L>> $operator for DoubleWidth<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                let a = self;
                both!(|a $(, $other)?| a.$method($($other)?))
            }
        }
    )+};
}

operators!(Add add(b), Sub sub(b), Mul mul(b), Div div(b), BitAnd bitand(b), BitOr bitor(b), Neg neg(), Not not());

impl<M: Mask> Mask for DoubleWidth<M> {
    #[inline(always)]
    fn uniform(value: bool) -> Self {
        Self([M::uniform(value); 2])
    }
    #[inline(always)]
    fn any(self) -> bool {
        (self.0[0] | self.0[1]).any()
    }
    #[inline(always)]
    fn all(self) -> bool {
        (self.0[0] & self.0[1]).all()
    }
}

macro_rules! forward {
    ($($name:ident($($operand:ident),+) -> $result:ty;)+) => {$(
        #[inline(always)]
        fn $name($($operand: Self),+) -> $result {
            both!(|$($operand),+| L::$name($($operand),+))
        }
    )+};
}

impl<L: Number> Number for DoubleWidth<L> {
    type Scalar = L::Scalar;
    type Mask = DoubleWidth<L::Mask>;

    forward! {
        fused(a, b, c) -> Self;
        less(a, b) -> Self::Mask;
        less_equal(a, b) -> Self::Mask;
        equal(a, b) -> Self::Mask;
        larger(a, b) -> Self;
        smaller(a, b) -> Self;
        magnitude(x) -> Self;
        root(x) -> Self;
        rough_log2(x) -> Self;
        rough_exp2(x) -> Self;
    }

    #[inline(always)]
    fn splat(x: L::Scalar) -> Self {
        Self([L::splat(x); 2])
    }
    #[inline(always)]
    fn select(condition: Self::Mask, yes: Self, no: Self) -> Self {
        both!(|condition, yes, no| L::select(condition, yes, no))
    }
    #[inline(always)]
    fn apply<F: Unary>(x: Self) -> Self {
        both!(|x| L::apply::<F>(x))
    }
    #[inline(always)]
    fn apply2<F: Binary>(a: Self, b: Self) -> Self {
        both!(|a, b| L::apply2::<F>(a, b))
    }
    #[inline(always)]
    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<L::Scalar, N>,
    ) -> Self {
        Self([0, 1].map(|half| L::external(derivative, arguments.map(|x| x.0[half]), known)))
    }
}

impl<L: Number> Grouped for DoubleWidth<L> {
    type Group<I: Isa> = Self;
    const GROUP_LEN: usize = 1;

    #[inline(always)]
    fn gather<I: Isa>(values: &[Self]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn scatter<I: Isa>(group: Self, values: &mut [Self]) {
        values[0] = group;
    }
    #[inline(always)]
    fn gather_scalars<I: Isa>(values: &[L::Scalar]) -> Self {
        Self::splat(values[0])
    }
    #[inline(always)]
    fn total_of<I: Isa>(group: Self) -> Self {
        group
    }
    #[inline(always)]
    fn spread<I: Isa>(value: Self) -> Self {
        value
    }
}
