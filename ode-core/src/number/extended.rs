//! A real type with about 31 digits.

use core::fmt::{self, Debug, Display, Formatter};
use core::num::FpCategory;
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, Sub, SubAssign};

use num_traits::{Float, Num, NumCast, One, ToPrimitive, Zero};
use xprec::Df64;

use super::math::{Binary, Unary};
use super::real::{number_through_f64, scalar_operations};
use super::{Exact, Isa, Known, Number, Portable, Precision, Real};

/// A real number with about 31 digits and the range of `f64`, as the sum of two `f64`.
///
/// Its functions are those of [`num_traits::Float`]. Literals in a `system!` keep all their digits.
///
/// ```
/// use ode_core::{Extended, prelude::*};
///
/// system! { struct Decay<T> { state y = 1; dy/dt = -y/10; } }
///
/// let [zero, ten, tolerance] = [0.0, 10.0, 1e-27].map(Extended::from);
/// let end = Decay::default().ivp(zero, ten).rtol(tolerance).atol(tolerance).solve_end(Vern9)?;
/// let exact = Extended::new(0.36787944117144233, -1.2428753672788363e-17);
/// assert!((end.y.y - exact).as_f64().abs() < 1e-25);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Extended(Df64);

impl Extended {
    /// The sum of the two.
    pub fn new(high: f64, low: f64) -> Self {
        Self(Df64::new(high)) + Self(Df64::new(low))
    }

    /// The nearest `f64`, and what it leaves over.
    pub fn parts(self) -> (f64, f64) {
        (self.0.hi(), self.0.lo())
    }

    /// Compensated arithmetic makes NaN of every infinity, so `rough` has the last word on those.
    #[inline]
    fn refined(rough: f64, precise: impl FnOnce() -> Df64) -> Self {
        let precise = rough
            .is_finite()
            .then(precise)
            .filter(|precise| (precise.hi() + precise.lo()).is_finite());
        Self(precise.unwrap_or(Df64::new(rough)))
    }
}

impl From<f64> for Extended {
    fn from(x: f64) -> Self {
        Self(Df64::new(x))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $($assign:ident $assign_method:ident)?),+) => {$(
        impl $operator for Extended {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self::refined(self.0.hi().$method(other.0.hi()), || self.0.$method(other.0))
            }
        }

        $(impl $assign for Extended {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = (*self).$method(other);
            }
        })?
    )+};
}

operators!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign, Div div DivAssign div_assign, Rem rem);

impl Neg for Extended {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Zero for Extended {
    fn zero() -> Self {
        Self::from_f64(0.0)
    }
    fn is_zero(&self) -> bool {
        self.0.hi() == 0.0
    }
}

impl One for Extended {
    fn one() -> Self {
        Self::from_f64(1.0)
    }
}

/// Text is read to the precision of `f64`.
impl Num for Extended {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from_f64)
    }
}

impl ToPrimitive for Extended {
    fn to_i64(&self) -> Option<i64> {
        self.0.to_i64()
    }
    fn to_u64(&self) -> Option<u64> {
        self.0.to_u64()
    }
    fn to_f64(&self) -> Option<f64> {
        Some(self.0.hi())
    }
}

impl NumCast for Extended {
    fn from<N: ToPrimitive>(number: N) -> Option<Self> {
        number.to_f64().map(Self::from_f64)
    }
}

macro_rules! forward {
    (constants: $($name:ident)+) => { $(fn $name() -> Self { Self::from_f64(<f64 as Float>::$name()) })+ };
    (tests: $($name:ident)+) => { $(fn $name(self) -> bool { self.0.hi().$name() })+ };
    (unary: $($name:ident)+) => {
        $(fn $name(self) -> Self { Self::refined(self.0.hi().$name(), || Float::$name(self.0)) })+
    };
    (periodic: $($name:ident)+) => {$(
        fn $name(self) -> Self {
            // Further out, `xprec` cannot reduce the argument to one period.
            if self.0.hi().abs() < 1e9 { Self(Float::$name(self.0)) } else { Self::from_f64(self.0.hi().$name()) }
        }
    )+};
    (binary: $($name:ident)+) => {$(
        fn $name(self, other: Self) -> Self {
            Self::refined(self.0.hi().$name(other.0.hi()), || Float::$name(self.0, other.0))
        }
    )+};
}

impl Float for Extended {
    forward!(constants: nan infinity neg_infinity neg_zero min_value max_value min_positive_value);
    forward!(tests: is_nan is_infinite is_finite is_normal is_sign_positive is_sign_negative);
    forward!(unary: floor ceil round trunc fract abs signum recip sqrt exp exp2 exp_m1 ln log2 log10 ln_1p);
    forward!(unary: asin acos atan sinh cosh tanh asinh acosh atanh);
    forward!(periodic: sin cos tan);
    forward!(binary: log hypot atan2);

    fn epsilon() -> Self {
        Self::from_f64(Self::RESOLUTION)
    }
    fn classify(self) -> FpCategory {
        self.0.hi().classify()
    }
    fn integer_decode(self) -> (u64, i16, i8) {
        self.0.hi().integer_decode()
    }
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn max(self, other: Self) -> Self {
        if self < other || self.is_nan() { other } else { self }
    }
    fn min(self, other: Self) -> Self {
        if other < self || self.is_nan() { other } else { self }
    }
    fn abs_sub(self, other: Self) -> Self {
        (self - other).max(Self::zero())
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn powi(self, exponent: i32) -> Self {
        self.powf(Self::from_f64(exponent.into()))
    }
    fn powf(self, exponent: Self) -> Self {
        let rough = self.0.hi().powf(exponent.0.hi());
        Self::refined(rough, || {
            (self.abs().ln() * exponent).exp().copysign(Self::from_f64(rough)).0
        })
    }
    fn cbrt(self) -> Self {
        let root = Self::from_f64(self.0.hi().cbrt());
        Self::refined(root.0.hi(), || {
            ((root + root + self / (root * root)) / Self::from_f64(3.0)).0
        })
    }
}

impl Display for Extended {
    /// In scientific notation, with 30 decimals unless a precision is given.
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.is_normal() || self.0.hi().abs() < Self::TINY {
            return Display::fmt(&self.0.hi(), f);
        }
        let (ten, decimals) = (Self::from_f64(10.0), f.precision().unwrap_or(30));
        let mut exponent = self.0.hi().abs().log10().floor() as i32 - 1;
        let power = num_traits::pow(ten, exponent.unsigned_abs() as usize);
        let mut rest = if exponent < 0 { self.abs() * power } else { self.abs() / power };
        let half_unit = Self::from_f64(0.5 * 0.1_f64.powi(decimals.min(300) as i32));
        while rest + half_unit >= ten {
            (rest, exponent) = (rest / ten, exponent + 1);
        }
        rest += half_unit;
        f.write_str(if self.is_sign_negative() { "-" } else { "" })?;
        for place in 0..=decimals {
            write!(f, "{}{}", if place == 1 { "." } else { "" }, rest.floor().0.hi())?;
            rest = (rest - rest.floor()) * ten;
        }
        write!(f, "e{exponent}")
    }
}

impl Debug for Extended {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

number_through_f64!(Extended);

impl Precision for Extended {
    const RESOLUTION: f64 = 2e-31;
    const TINY: f64 = 1e-290;
    const DEFAULT_TOLERANCES: (f64, f64) = (1e-6, 1e-9);
    const GROWTH_LIMIT: f64 = 1e10;
    type Lanes<I: Isa> = Portable<Self>;
    type Widest<I: Isa> = Portable<Self>;
    type Complex<I: Isa> = super::Complex<Portable<Self>>;

    #[inline(always)]
    fn from_exact(x: Exact) -> Self {
        Self::new(x.0, x.1)
    }
}

impl Real for Extended {
    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        Self(Df64::new(x))
    }
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self.0.hi()
    }
}
