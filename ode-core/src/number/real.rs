//! The real types that a system can be solved in.

use core::fmt::{Debug, Display};
use core::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

use num_traits::Float;

use self::Precision as Sealed;
use super::math::{Binary, Unary, power_by_halves};
use super::{
    Complex, ComplexLanes, Exact, Isa, Known, Lanes, Number, Plain, Portable, Simd, vector_math,
};

/// A real type: `f32`, `f64`, or `Extended` with the `extended` feature.
///
/// It has every method of [`num_traits::Float`]. The trait is sealed.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay<T> { state y = 1; dy/dt = -y; } }
///
/// fn at_one<T: Real>() -> Result<f64, Error> {
///     Ok(Decay::<T>::default().ivp(T::zero(), T::one()).solve_end(Auto)?.y.y.as_f64())
/// }
///
/// assert!((at_one::<f32>()? - 0.367879).abs() < 1e-4);
/// # Ok::<(), Error>(())
/// ```
pub trait Real:
    Float + AddAssign + SubAssign + MulAssign + DivAssign + Debug + Display + Send + Sync + Sealed
{
    /// The nearest value of this type.
    fn from_f64(x: f64) -> Self;
    /// The nearest `f64`.
    fn as_f64(self) -> f64;
}

/// What the solvers need to know about a real type.
pub trait Precision: Number<Scalar = Self, Mask = bool> {
    /// The distance from 1 to the next number.
    const RESOLUTION: f64;
    /// The smallest magnitude that has full precision.
    const TINY: f64;
    /// `rtol` and `atol` for a user who gives none.
    const DEFAULT_TOLERANCES: (f64, f64);
    /// The largest growth that a factorisation without pivoting may show: RESOLUTION^(-1/3).
    const GROWTH_LIMIT: f64;
    type Lanes<I: Isa>: Lanes<Scalar = Self>;
    type Widest<I: Isa>: Simd<Scalar = Self>;
    type Complex<I: Isa>: ComplexLanes<Self, Part = Self::Lanes<I>>;

    fn from_exact(x: Exact) -> Self;
}

/// The parts of [`Number`] that read the same for every scalar.
macro_rules! scalar_operations {
    () => {
        type Scalar = Self;
        type Mask = bool;

        #[inline(always)]
        fn splat(x: Self) -> Self {
            x
        }
        #[inline(always)]
        fn fused(a: Self, b: Self, c: Self) -> Self {
            Float::mul_add(a, b, c)
        }
        #[inline(always)]
        fn less(a: Self, b: Self) -> bool {
            a < b
        }
        #[inline(always)]
        fn less_equal(a: Self, b: Self) -> bool {
            a <= b
        }
        #[inline(always)]
        fn equal(a: Self, b: Self) -> bool {
            a == b
        }
        #[inline(always)]
        fn select(condition: bool, yes: Self, no: Self) -> Self {
            if condition { yes } else { no }
        }
        #[inline(always)]
        fn magnitude(x: Self) -> Self {
            Float::abs(x)
        }
        #[inline(always)]
        fn root(x: Self) -> Self {
            Float::sqrt(x)
        }
        #[inline(always)]
        fn apply<F: Unary>(x: Self) -> Self {
            F::value(x)
        }
        #[inline(always)]
        fn apply2<F: Binary>(a: Self, b: Self) -> Self {
            F::value(a, b)
        }
        #[inline(always)]
        fn external<const N: usize>(
            derivative: usize,
            arguments: [Self; N],
            known: &impl Known<Self, N>,
        ) -> Self {
            super::external::evaluate(derivative, arguments, known)
        }
    };
}

#[cfg(feature = "extended")]
pub(super) use scalar_operations;

/// The top 52 bits of an `f64`, as the fraction of this number, read as its biased exponent.
pub(super) const LOG_CARRIER: f64 = 4096.0;
pub const LOG_OFFSET: f64 = LOG_CARRIER + 1023.0;

impl Number for f64 {
    scalar_operations!();

    #[inline(always)]
    fn chain(partial: Self, tangent: Self) -> Self {
        Self::select(tangent == 0.0, 0.0, partial * tangent)
    }

    #[inline(always)]
    fn in_lanes<I: Isa, const N: usize>(
        x: [f64; N],
        function: impl FnOnce(I::F64Lanes) -> I::F64Lanes,
    ) -> Option<[f64; N]> {
        if const { !I::FUSED } {
            return None;
        }
        let values = function(Lanes::pack([x[0], x[1 % N], x[2 % N], x[3 % N]])).unpack();
        values.first_chunk().copied()
    }

    #[inline(always)]
    fn powers<I: Isa, const N: usize>(bases: [f64; N], p: [f64; N]) -> [f64; N] {
        let in_lanes = Self::in_lanes::<I, N>(
            bases,
            #[inline(always)]
            |x| vector_math::pow(x, Lanes::pack([p[0], p[1 % N], p[2 % N], p[3 % N]])),
        );
        in_lanes.unwrap_or_else(|| core::array::from_fn(|k| Float::powf(bases[k], p[k])))
    }

    #[inline(always)]
    fn rough_log2(x: Self) -> Self {
        Plain::offset_log2(x) - LOG_OFFSET
    }
    #[inline(always)]
    fn rough_exp2(x: Self) -> Self {
        Plain::offset_exp2(x + LOG_OFFSET)
    }
    #[inline(always)]
    fn offset_log2<I: Isa>(x: Self) -> Self {
        I::offset_log2(x)
    }
    #[inline(always)]
    fn offset_exp2<I: Isa>(x: Self) -> Self {
        I::offset_exp2(x)
    }
    #[inline(always)]
    fn unpaired<I: Isa>(x: Self) -> Self {
        I::unpaired(x)
    }

    /// A lone number waits for each result, so a negative power divides while it takes the root.
    #[inline(always)]
    fn half_power<const HALVES: i32>(x: Self) -> Self {
        if HALVES >= -1 {
            return power_by_halves(x, HALVES);
        }
        let (mut power, inverse) = (Self::root(x), 1.0 / x);
        for _ in 0..(1 - HALVES) / 2 {
            power *= inverse;
        }
        // At 0 and at ∞, that is 0·∞.
        Self::select(x + x == Self::magnitude(x), Self::magnitude(inverse), power)
    }
}

impl Precision for f64 {
    const RESOLUTION: f64 = f64::EPSILON;
    const TINY: f64 = f64::MIN_POSITIVE;
    const DEFAULT_TOLERANCES: (f64, f64) = (1e-6, 1e-9);
    const GROWTH_LIMIT: f64 = 1.6e5;
    type Lanes<I: Isa> = I::F64Lanes;
    type Widest<I: Isa> = I::F64Widest;
    type Complex<I: Isa> = I::F64Complex;

    #[inline(always)]
    fn from_exact(x: Exact) -> Self {
        x.0
    }
}

impl Real for f64 {
    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        x
    }
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
}

/// [`Number`] for a scalar that borrows the bit tricks of `f64`.
macro_rules! number_through_f64 {
    ($real:ty) => {
        impl Number for $real {
            scalar_operations!();

            #[inline(always)]
            fn rough_log2(x: Self) -> Self {
                Self::constant(f64::rough_log2(x.as_f64()))
            }
            #[inline(always)]
            fn rough_exp2(x: Self) -> Self {
                Self::constant(f64::rough_exp2(x.as_f64()))
            }
        }
    };
}

#[cfg(feature = "extended")]
pub(super) use number_through_f64;

number_through_f64!(f32);

impl Precision for f32 {
    const RESOLUTION: f64 = f32::EPSILON as f64;
    const TINY: f64 = f32::MIN_POSITIVE as f64;
    const DEFAULT_TOLERANCES: (f64, f64) = (1e-5, 1e-7);
    const GROWTH_LIMIT: f64 = 200.0;
    type Lanes<I: Isa> = Portable<f32>;
    type Widest<I: Isa> = Portable<f32>;
    type Complex<I: Isa> = Complex<Portable<f32>>;

    #[inline(always)]
    fn from_exact(x: Exact) -> Self {
        x.0 as f32
    }
}

impl Real for f32 {
    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        x as f32
    }
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self.into()
    }
}
