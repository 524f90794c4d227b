//! Arithmetic that is written once, for one number and for SIMD lanes alike.

pub mod algebra;
mod complex;
#[cfg(feature = "alloc")]
mod double_width;
mod dual;
#[cfg(feature = "extended")]
mod extended;
mod external;
mod functions;
mod group;
mod interval;
mod isa;
mod lanes;
pub mod math;
pub mod numeric;
mod real;
mod vector_math;
#[cfg(target_arch = "x86_64")]
mod x86;

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub use complex::{Complex, ComplexLanes, Field};
#[cfg(feature = "alloc")]
pub use double_width::DoubleWidth;
pub use dual::Dual;
#[cfg(feature = "extended")]
pub use extended::Extended;
pub use external::Known;
pub use group::{Grouped, each_group};
pub use interval::Interval;
pub(crate) use isa::under;
pub use isa::{ALWAYS_FAST, Fast, Isa, Plain, closure, fast_is_available};
#[cfg(feature = "alloc")]
pub use isa::{Wide, wide_is_available};
pub use lanes::{Lanes, Portable, Simd, WIDTH};
pub use real::{LOG_OFFSET, Precision, Real};
#[cfg(all(test, feature = "std", target_arch = "x86_64"))]
pub use x86::avx512;

/// A constant as the sum of two `f64`, which carries about 32 digits.
pub type Exact = (f64, f64);

/// One truth value for each lane of a [`Number`].
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn uniform(value: bool) -> Self;
    fn any(self) -> bool;
    fn all(self) -> bool;
}

impl Mask for bool {
    #[inline(always)]
    fn uniform(value: bool) -> Self {
        value
    }
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
    #[inline(always)]
    fn all(self) -> bool {
        self
    }
}

/// A real number, or several in lanes.
///
/// Nothing here takes `self` or shares a name with `num_traits::Float`, so that these functions
/// stay out of the way of users who are generic over [`Real`].
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Send
    + Sync
    + 'static
{
    type Scalar: Real;
    type Mask: Mask;

    fn splat(x: Self::Scalar) -> Self;
    /// `a * b + c` with one rounding. Slow without the instruction: call [`Isa::fma`] instead.
    fn fused(a: Self, b: Self, c: Self) -> Self;
    fn less(a: Self, b: Self) -> Self::Mask;
    fn less_equal(a: Self, b: Self) -> Self::Mask;
    fn equal(a: Self, b: Self) -> Self::Mask;
    fn select(condition: Self::Mask, yes: Self, no: Self) -> Self;
    fn magnitude(x: Self) -> Self;
    fn root(x: Self) -> Self;
    fn apply<F: math::Unary>(x: Self) -> Self;
    fn apply2<F: math::Binary>(a: Self, b: Self) -> Self;
    /// A function of the user's Rust code, or one of its derivatives.
    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<Self::Scalar, N>,
    ) -> Self;
    /// log₂ of a non-negative number to within 0.09, read from its bits.
    fn rough_log2(x: Self) -> Self;
    /// The inverse of [`Number::rough_log2`], for |x| < 100.
    fn rough_exp2(x: Self) -> Self;

    /// [`Number::rough_log2`] plus `LOG_OFFSET`, which is how the bits have it.
    #[inline(always)]
    fn offset_log2<I: Isa>(x: Self) -> Self {
        Self::rough_log2(x) + Self::constant(LOG_OFFSET)
    }

    #[inline(always)]
    fn offset_exp2<I: Isa>(x: Self) -> Self {
        Self::rough_exp2(x - Self::constant(LOG_OFFSET))
    }

    /// The same number, which the compiler will not load or compute together with its neighbour.
    /// Where a short chain waits for each result, the shuffles would take longer than they save.
    #[inline(always)]
    fn unpaired<I: Isa>(x: Self) -> Self {
        x
    }

    #[inline(always)]
    fn constant(x: f64) -> Self {
        Self::splat(Self::Scalar::from_f64(x))
    }

    #[inline(always)]
    fn exact(x: Exact) -> Self {
        Self::splat(<Self::Scalar as Precision>::from_exact(x))
    }

    /// A function of up to four numbers at once, if this type can be put in lanes.
    #[inline(always)]
    fn in_lanes<I: Isa, const N: usize>(
        _: [Self; N],
        _: impl FnOnce(I::F64Lanes) -> I::F64Lanes,
    ) -> Option<[Self; N]> {
        None
    }

    /// A function of up to four numbers.
    #[inline(always)]
    fn apply_each<I: Isa, F: math::Unary, const N: usize>(x: [Self; N]) -> [Self; N] {
        let in_lanes = Self::in_lanes::<I, N>(
            x,
            #[inline(always)]
            |x| Number::apply::<F>(x),
        );
        match in_lanes {
            Some(values) => values,
            // A function passed by name is called through a shim, which may be left without `I`'s instructions.
            None => algebra::each(
                x,
                #[inline(always)]
                |x| Self::apply::<F>(x),
            ),
        }
    }

    /// The powers of up to four numbers.
    #[inline(always)]
    fn powers<I: Isa, const N: usize>(mut bases: [Self; N], exponents: [Self; N]) -> [Self; N] {
        for k in 0..N {
            bases[k] = math::pow(bases[k], exponents[k]);
        }
        bases
    }

    /// See [`math::chain`].
    #[inline(always)]
    fn chain(partial: Self, tangent: Self) -> Self {
        let zero = Self::constant(0.0);
        Self::select(Self::equal(tangent, zero) & !Self::finite(partial), zero, partial * tangent)
    }

    #[inline(always)]
    fn reciprocal(x: Self) -> Self {
        Self::constant(1.0) / x
    }

    #[inline(always)]
    fn squared(x: Self) -> Self {
        x * x
    }

    /// `x` to the power `HALVES / 2`, where `HALVES` is odd.
    #[inline(always)]
    fn half_power<const HALVES: i32>(x: Self) -> Self {
        math::power_by_halves(x, HALVES)
    }

    #[inline(always)]
    fn is_number(x: Self) -> Self::Mask {
        Self::equal(x, x)
    }

    /// The larger of the two, and `b` if either is NaN.
    #[inline(always)]
    fn larger(a: Self, b: Self) -> Self {
        Self::select(Self::less(b, a), a, b)
    }

    /// The smaller of the two, and `b` if either is NaN.
    #[inline(always)]
    fn smaller(a: Self, b: Self) -> Self {
        Self::select(Self::less(a, b), a, b)
    }

    #[inline(always)]
    fn finite(x: Self) -> Self::Mask {
        Self::less(Self::magnitude(x), Self::constant(f64::INFINITY))
    }
}

/// How numbers that are kept in memory become the numbers that a computation works in.
pub trait Load<V> {
    type Stored: Copy;
    fn load(stored: Self::Stored) -> V;
}

/// Loads conditions as well as numbers.
pub trait Widen<V: Number>: Load<V, Stored: Number<Scalar = V::Scalar>> {
    fn mask(stored: <Self::Stored as Number>::Mask) -> V::Mask;

    // These three are for numbers that take less work if one operand is known to be a constant.

    /// `c * a`
    #[inline(always)]
    fn scale(c: Self::Stored, a: V) -> V {
        Self::load(c) * a
    }

    /// `c * a + b`
    #[inline(always)]
    fn scale_add<I: Isa>(c: Self::Stored, a: V, b: V) -> V {
        I::fma(Self::load(c), a, b)
    }

    /// `a / c`, perhaps given `1 / c`.
    #[inline(always)]
    fn over<I: Isa>(a: V, c: Self::Stored, inverse: Option<Self::Stored>) -> V {
        match inverse {
            Some(inverse) => I::quotient(a, Self::load(c), Self::load(inverse)),
            None => a / Self::load(c),
        }
    }
}

impl<V: Number> Widen<V> for AsStored {
    #[inline(always)]
    fn mask(stored: V::Mask) -> V::Mask {
        stored
    }
}

impl<V: Number> Widen<V> for Broadcast {
    #[inline(always)]
    fn mask(stored: bool) -> V::Mask {
        Mask::uniform(stored)
    }
}

/// Loads a number as it is.
pub struct AsStored;

impl<V: Copy> Load<V> for AsStored {
    type Stored = V;
    #[inline(always)]
    fn load(stored: V) -> V {
        stored
    }
}

/// Loads one number into every lane.
pub struct Broadcast;

impl<V: Number> Load<V> for Broadcast {
    type Stored = V::Scalar;
    #[inline(always)]
    fn load(stored: V::Scalar) -> V {
        V::splat(stored)
    }
}

/// Folds `0..n` into four interleaved sums, which shortens the chain of dependent additions.
#[inline(always)]
pub fn accumulate<V: Number>(n: usize, mut add: impl FnMut(V, usize) -> V) -> V {
    let zero = -V::constant(0.0);
    let mut sums = [zero; 4];
    let whole = n / 4 * 4;
    let mut i = 0;
    while i < whole {
        sums = [add(sums[0], i), add(sums[1], i + 1), add(sums[2], i + 2), add(sums[3], i + 3)];
        i += 4;
    }
    if i < n {
        sums[0] = add(sums[0], i);
    }
    if i + 1 < n {
        sums[1] = add(sums[1], i + 1);
    }
    if i + 2 < n {
        sums[2] = add(sums[2], i + 2);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

#[inline(always)]
pub fn all_finite<I: Isa, V: Number>(values: &[V]) -> V::Mask {
    if size_of::<V>() <= 8 && values.len() >= 16 {
        // The compiler may reorder this, unlike a sum, and so does it in SIMD.
        let mut all = V::Mask::uniform(true);
        for &value in values {
            all = all & V::finite(value);
        }
        return all;
    }
    let zero = V::constant(0.0);
    let sum = accumulate(
        values.len(),
        #[inline(always)]
        |sum, i| I::fma(values[i], zero, sum),
    );
    V::equal(sum, zero)
}

/// Numbers from 1 to 3 that no symmetry of a system makes cancel.
///
/// The hash is SplitMix64's (Steele, Lea and Flood 2014).
pub fn irregular<T: Real>(i: usize) -> T {
    let mut bits = (i as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    T::from_f64(1.0 + ((bits ^ bits >> 31) >> 11) as f64 * f64::EPSILON)
}

/// The same, with signs as irregular.
pub fn irregular_signed<T: Real>(i: usize) -> T {
    let size: T = irregular(i);
    if irregular::<f64>(!i) < 2.0 { -size } else { size }
}

/// The shortest step worth taking at time `t`.
#[inline(always)]
pub fn resolution<V: Number>(t: V) -> V {
    let tiny = V::constant(<V::Scalar as Precision>::TINY);
    V::larger(V::magnitude(t) * V::constant(2.0 * <V::Scalar as Precision>::RESOLUTION), tiny)
}

/// Bounds on a value over a stretch of time, and on its change if it kept any one slope throughout.
pub type Bounds<T> = Dual<Interval<T>>;
