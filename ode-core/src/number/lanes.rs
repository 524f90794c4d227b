//! Several numbers that are worked on at once.

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::math::{Binary, Unary};
use super::{Known, Mask, Number, Real, closure};

pub const WIDTH: usize = 4;

/// [`WIDTH`] lanes, or twice as many.
pub trait Simd: Number {
    const LEN: usize;

    fn lanes(&self) -> &[Self::Scalar];
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];

    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> Self::Scalar) -> Self {
        let mut result = Self::constant(0.0);
        for lane in 0..Self::LEN {
            result.lanes_mut()[lane] = value(lane);
        }
        result
    }

    /// Combines the lanes, half with half.
    #[inline(always)]
    fn reduce(self, join: impl Fn(Self::Scalar, Self::Scalar) -> Self::Scalar) -> Self::Scalar {
        let x = self.lanes();
        let at = closure(
            #[inline(always)]
            |k: usize| if Self::LEN > WIDTH { join(x[k], x[k + WIDTH]) } else { x[k] },
        );
        join(join(at(0), at(2)), join(at(1), at(3)))
    }

    #[inline(always)]
    fn total(self) -> Self::Scalar {
        self.reduce(Add::add)
    }

    #[inline(always)]
    fn lane_by_lane<const N: usize>(
        arguments: [Self; N],
        function: impl Fn([Self::Scalar; N]) -> Self::Scalar,
    ) -> Self {
        let mut result = Self::constant(0.0);
        for (lane, value) in result.lanes_mut().iter_mut().enumerate() {
            *value = function(core::array::from_fn(|k| arguments[k].lanes()[lane]));
        }
        result
    }
}

/// [`WIDTH`] lanes.
pub trait Lanes: Simd {
    fn pack(values: [Self::Scalar; WIDTH]) -> Self;

    #[inline(always)]
    fn unpack(self) -> [Self::Scalar; WIDTH] {
        let values = self.lanes();
        [values[0], values[1], values[2], values[3]]
    }
}

/// Lanes in ordinary arithmetic, which the compiler vectorises where it can.
#[derive(Clone, Copy)]
pub struct Portable<T>([T; WIDTH]);

macro_rules! each_lane {
    (|$($operand:ident),+| $value:expr) => {
        Portable([
            { $(let $operand = $operand.0[0];)+ $value },
            { $(let $operand = $operand.0[1];)+ $value },
            { $(let $operand = $operand.0[2];)+ $value },
            { $(let $operand = $operand.0[3];)+ $value },
        ])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident),+) => {$(
        impl<T: Copy + $operator<Output = T>> $operator for Portable<T> {
            type Output = Self;
            #[inline]
            fn $method(self, b: Self) -> Self {
                let a = self;
                each_lane!(|a, b| a.$method(b))
            }
        }
    )+};
}

operators!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor);

impl<T: Real> Neg for Portable<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        let a = self;
        each_lane!(|a| -a)
    }
}

impl Not for Portable<bool> {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        let a = self;
        each_lane!(|a| !a)
    }
}

impl Mask for Portable<bool> {
    #[inline]
    fn uniform(value: bool) -> Self {
        Self([value; WIDTH])
    }
    #[inline]
    fn any(self) -> bool {
        self.0 != [false; WIDTH]
    }
    #[inline]
    fn all(self) -> bool {
        self.0 == [true; WIDTH]
    }
}

impl<T: Real> Number for Portable<T> {
    type Scalar = T;
    type Mask = Portable<bool>;

    #[inline]
    fn splat(x: T) -> Self {
        Self([x; WIDTH])
    }
    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        each_lane!(|a, b, c| T::fused(a, b, c))
    }
    #[inline]
    fn less(a: Self, b: Self) -> Self::Mask {
        each_lane!(|a, b| a < b)
    }
    #[inline]
    fn less_equal(a: Self, b: Self) -> Self::Mask {
        each_lane!(|a, b| a <= b)
    }
    #[inline]
    fn equal(a: Self, b: Self) -> Self::Mask {
        each_lane!(|a, b| a == b)
    }
    #[inline]
    fn select(condition: Self::Mask, yes: Self, no: Self) -> Self {
        each_lane!(|condition, yes, no| T::select(condition, yes, no))
    }
    #[inline]
    fn magnitude(x: Self) -> Self {
        each_lane!(|x| x.abs())
    }
    #[inline]
    fn root(x: Self) -> Self {
        each_lane!(|x| x.sqrt())
    }
    #[inline]
    fn apply<F: Unary>(x: Self) -> Self {
        each_lane!(|x| F::value(x))
    }
    #[inline]
    fn apply2<F: Binary>(a: Self, b: Self) -> Self {
        each_lane!(|a, b| F::value(a, b))
    }
    #[inline]
    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<T, N>,
    ) -> Self {
        Self::lane_by_lane(arguments, |arguments| T::external(derivative, arguments, known))
    }
    #[inline]
    fn rough_log2(x: Self) -> Self {
        each_lane!(|x| T::rough_log2(x))
    }
    #[inline]
    fn rough_exp2(x: Self) -> Self {
        each_lane!(|x| T::rough_exp2(x))
    }
}

impl<T: Real> Lanes for Portable<T> {
    #[inline(always)]
    fn pack(values: [T; WIDTH]) -> Self {
        Self(values)
    }
}

impl<T: Real> Simd for Portable<T> {
    const LEN: usize = WIDTH;

    #[inline(always)]
    fn lanes(&self) -> &[T] {
        &self.0
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
