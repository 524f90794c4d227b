//! Instruction sets, and the choice between them at run time.
//!
//! A method is compiled as [`Fast`], with everything unrolled, and as the small loops of [`Plain`]
//! for processors that lack what `Fast` needs. Ensembles compile it as `Wide` too. Builds with debug
//! assertions use `Plain` alone, which keeps them quick to compile.

use super::real::LOG_CARRIER;
use super::{Complex, ComplexLanes, Lanes, Number, Portable, Simd};

pub trait Isa: 'static {
    /// Whether multiply-adds are one instruction.
    const FUSED: bool;
    /// Whether code is unrolled and inlined for speed, or kept small.
    const TUNED: bool;
    type F64Lanes: Lanes<Scalar = f64>;
    type F64Widest: Simd<Scalar = f64>;
    type F64Complex: ComplexLanes<f64, Part = Self::F64Lanes>;

    /// Runs `work` with this instruction set switched on. All that it calls must be inlined.
    ///
    /// The compiler knows that references do not overlap only if they are arguments. Those that a
    /// closure captures would make it load everything again after each store.
    #[inline(always)]
    fn enter<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        work(a, b, c, d)
    }

    /// Like [`Isa::enter`], as one function that is not copied into its callers.
    #[inline(never)]
    fn outline<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        work(a, b, c, d)
    }

    /// `a * b + c`
    #[inline(always)]
    fn fma<V: Number>(a: V, b: V, c: V) -> V {
        if Self::FUSED { V::fused(a, b, c) } else { a * b + c }
    }

    /// See [`Number::offset_log2`].
    #[inline(always)]
    fn offset_log2(x: f64) -> f64 {
        f64::from_bits(x.to_bits() >> 12 | LOG_CARRIER.to_bits())
    }

    #[inline(always)]
    fn offset_exp2(x: f64) -> f64 {
        f64::from_bits(x.to_bits() << 12)
    }

    /// See [`Number::unpaired`].
    #[inline(always)]
    fn unpaired(x: f64) -> f64 {
        x
    }

    /// `a / b`, where `inverse` is `1 / b`.
    #[inline(always)]
    fn quotient<V: Number>(a: V, b: V, inverse: V) -> V {
        if Self::TUNED { a * inverse } else { a / b }
    }
}

/// Runs a body through [`Isa::enter`] or [`Isa::outline`], with up to four arguments.
macro_rules! under {
    ($call:expr, || $body:expr) => {
        under!($call, [], $body)
    };
    ($call:expr, [$($name:ident $(= $value:expr)?),*], $body:expr) => {
        under!(@ $call, $body, $([$name, $($value,)? $name])* [_, ()] [_, ()] [_, ()] [_, ()])
    };
    (@ $call:expr, $body:expr, $([$name:tt, $value:expr $(, $same:expr)?])+) => {
        under!(@@ $call, $body, $([$name $value])+)
    };
    (@@ $call:expr, $body:expr, [$a:tt $w:expr] [$b:tt $x:expr] [$c:tt $y:expr] [$d:tt $z:expr]
        $($unused:tt)*) => {
        $call($w, $x, $y, $z, #[inline(always)] |$a, $b, $c, $d| $body)
    };
}
pub(crate) use under;

/// Arithmetic exactly as it is written, in loops.
pub struct Plain;

impl Isa for Plain {
    const FUSED: bool = false;
    const TUNED: bool = false;
    type F64Lanes = Portable<f64>;
    type F64Widest = Portable<f64>;
    type F64Complex = Complex<Portable<f64>>;
}

#[cfg(debug_assertions)]
pub type Fast = Plain;

#[cfg(all(not(debug_assertions), target_arch = "x86_64"))]
pub type Fast = super::x86::Fast;

/// Unrolled code in whatever instructions the target has.
#[cfg(all(not(debug_assertions), not(target_arch = "x86_64")))]
pub struct Fast;

#[cfg(all(not(debug_assertions), not(target_arch = "x86_64")))]
impl Isa for Fast {
    const FUSED: bool = cfg!(all(target_arch = "aarch64", feature = "std"));
    const TUNED: bool = true;
    type F64Lanes = Portable<f64>;
    type F64Widest = Portable<f64>;
    type F64Complex = Complex<Portable<f64>>;
}

/// Whether every processor that this build runs on can run [`Fast`].
pub const ALWAYS_FAST: bool = cfg!(any(
    debug_assertions,
    not(target_arch = "x86_64"),
    all(target_feature = "avx2", target_feature = "fma")
));

/// Whether this processor can run [`Fast`].
#[inline(always)]
pub fn fast_is_available() -> bool {
    #[cfg(target_arch = "x86_64")]
    return cfg!(debug_assertions) || super::x86::avx2::detected();
    #[cfg(not(target_arch = "x86_64"))]
    true
}

/// The instruction set with the most lanes, which only ensembles can fill.
#[cfg(all(feature = "alloc", not(debug_assertions), target_arch = "x86_64"))]
pub type Wide = super::x86::avx512::Avx512;

#[cfg(all(feature = "alloc", any(debug_assertions, not(target_arch = "x86_64"))))]
pub type Wide = Fast;

/// Whether this processor can run [`Wide`].
#[cfg(feature = "alloc")]
#[inline(always)]
pub fn wide_is_available() -> bool {
    #[cfg(target_arch = "x86_64")]
    return cfg!(debug_assertions) || super::x86::avx512::detected();
    #[cfg(not(target_arch = "x86_64"))]
    true
}

/// Lets a closure carry an attribute, which stable Rust allows only on an argument.
#[inline(always)]
pub fn closure<F>(f: F) -> F {
    f
}
