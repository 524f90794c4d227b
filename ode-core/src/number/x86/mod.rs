//! The instruction sets of x86-64.
//!
//! `unsafe` cannot be avoided here: a function compiled for instructions beyond the build's
//! baseline may be called only after a check at run time. The types of a submodule are reached only
//! through [`Fast`](super::Fast) or [`Wide`](super::Wide), and nothing runs as either before that
//! submodule's `detected` has said yes. That is the safety argument for every block in them. A SIMD
//! crate would hide it, at the price of doubling the time of a cold build.
#![allow(unsafe_code)]
#![cfg_attr(debug_assertions, allow(dead_code))]

macro_rules! operators {
    ($($type:ident: $operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl core::ops::$operator for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )+};
}

/// What reads the same at every width.
macro_rules! widthless {
    ($type:ident) => {
        impl core::ops::Neg for $type {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                // The compiler reads this as a negation, and folds it into a multiply-add.
                Self::splat(-0.0) - self
            }
        }

        impl Simd for $type {
            const LEN: usize = size_of::<Self>() / size_of::<f64>();

            #[inline(always)]
            fn lanes(&self) -> &[f64] {
                unsafe { core::mem::transmute::<&Self, &[f64; Self::LEN]>(self) }
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [f64] {
                unsafe { core::mem::transmute::<&mut Self, &mut [f64; Self::LEN]>(self) }
            }
        }
    };
}

/// The parts of [`Number`](super::Number) that have no instruction.
macro_rules! functions {
    () => {
        #[inline(always)]
        fn apply<F: Unary>(x: Self) -> Self {
            match F::in_lanes(x) {
                Some(value) => value,
                None => Self::lane_by_lane([x], |[x]| F::value(x)),
            }
        }
        #[inline(always)]
        fn apply2<F: Binary>(a: Self, b: Self) -> Self {
            if F::KIND == BinaryKind::Power {
                return crate::number::vector_math::pow(a, b);
            }
            Self::lane_by_lane([a, b], |[a, b]| F::value(a, b))
        }
        #[inline(always)]
        fn external<const N: usize>(
            derivative: usize,
            arguments: [Self; N],
            known: &impl Known<f64, N>,
        ) -> Self {
            Self::lane_by_lane(arguments, |arguments| f64::external(derivative, arguments, known))
        }
    };
}

/// What an [`Isa`](super::Isa) keeps in a vector register. The compiler would take each shift there and
/// back through an integer one, which is 5% of a step of a small system.
#[cfg(target_feature = "sse2")]
macro_rules! in_registers {
    () => {
        #[inline(always)]
        fn offset_log2(mut x: f64) -> f64 {
            unsafe {
                core::arch::asm!("vpsrlq {x}, {x}, 12", "vpor {x}, {x}, {carrier}",
                    x = inout(xmm_reg) x, carrier = in(xmm_reg) LOG_CARRIER,
                    options(pure, nomem, nostack, preserves_flags));
            }
            x
        }

        #[inline(always)]
        fn offset_exp2(mut x: f64) -> f64 {
            unsafe {
                core::arch::asm!("vpsllq {x}, {x}, 12", x = inout(xmm_reg) x,
                    options(pure, nomem, nostack, preserves_flags));
            }
            x
        }

        #[inline(always)]
        fn unpaired(mut x: f64) -> f64 {
            unsafe {
                core::arch::asm!("/* {x} */", x = inout(xmm_reg) x,
                    options(pure, nomem, nostack, preserves_flags));
            }
            x
        }
    };
}

pub mod avx2;
#[cfg(any(feature = "alloc", all(target_feature = "avx512dq", target_feature = "avx512vl")))]
pub mod avx512;

/// A build for a processor with AVX-512 takes that. To choose it at run time, each system would have to
/// be compiled once more.
#[cfg(all(target_feature = "avx512dq", target_feature = "avx512vl"))]
pub type Fast = avx512::Avx512;
#[cfg(not(all(target_feature = "avx512dq", target_feature = "avx512vl")))]
pub type Fast = avx2::Avx2;
