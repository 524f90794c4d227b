//! AVX-512, for ensembles, and for all else in a build for a processor that has it. Its real numbers
//! round exactly as those of AVX2 do.

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::Not;

use super::avx2::{Avx2, F64x4};
use crate::number::math::{Binary, BinaryKind, Unary};
use crate::number::real::{LOG_CARRIER, LOG_OFFSET};
use crate::number::{ComplexLanes, Field, Isa, Known, Mask, Number, Simd};

const BUILT_IN: bool = cfg!(all(target_feature = "avx512dq", target_feature = "avx512vl"));

#[inline(always)]
pub fn detected() -> bool {
    #[cfg(feature = "std")]
    return BUILT_IN
        || super::avx2::detected()
            && std::is_x86_feature_detected!("avx512f")
            && std::is_x86_feature_detected!("avx512dq")
            && std::is_x86_feature_detected!("avx512vl");
    #[cfg(not(feature = "std"))]
    BUILT_IN
}

pub struct Avx512;

#[target_feature(enable = "avx512dq,avx512vl")]
fn entered<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
    work(a, b, c, d)
}

impl Isa for Avx512 {
    const FUSED: bool = Avx2::FUSED;
    const TUNED: bool = true;
    type F64Lanes = F64x4;
    type F64Widest = F64x8;
    type F64Complex = Complex64x4;

    #[cfg(target_feature = "sse2")]
    in_registers!();

    #[inline(always)]
    fn enter<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        if BUILT_IN { work(a, b, c, d) } else { unsafe { entered(a, b, c, d, work) } }
    }

    #[inline(never)]
    fn outline<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        Self::enter(a, b, c, d, work)
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct F64x8(__m512d);

#[derive(Clone, Copy)]
pub struct Mask8(__mmask8);

operators!(
    F64x8: Add add _mm512_add_pd,
    F64x8: Sub sub _mm512_sub_pd,
    F64x8: Mul mul _mm512_mul_pd,
    F64x8: Div div _mm512_div_pd,
    Mask8: BitAnd bitand _kand_mask8,
    Mask8: BitOr bitor _kor_mask8
);

widthless!(F64x8);

impl Not for Mask8 {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Mask for Mask8 {
    #[inline(always)]
    fn uniform(value: bool) -> Self {
        Self(if value { u8::MAX } else { 0 })
    }
    #[inline(always)]
    fn any(self) -> bool {
        self.0 != 0
    }
    #[inline(always)]
    fn all(self) -> bool {
        self.0 == u8::MAX
    }
}

impl Number for F64x8 {
    type Scalar = f64;
    type Mask = Mask8;

    functions!();

    #[inline(always)]
    fn splat(x: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(x) })
    }
    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        Self(unsafe { _mm512_fmadd_pd(a.0, b.0, c.0) })
    }
    #[inline(always)]
    fn less(a: Self, b: Self) -> Mask8 {
        Mask8(unsafe { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn less_equal(a: Self, b: Self) -> Mask8 {
        Mask8(unsafe { _mm512_cmp_pd_mask::<_CMP_LE_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn equal(a: Self, b: Self) -> Mask8 {
        Mask8(unsafe { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn select(condition: Mask8, yes: Self, no: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_pd(condition.0, no.0, yes.0) })
    }
    #[inline(always)]
    fn larger(a: Self, b: Self) -> Self {
        Self(unsafe { _mm512_max_pd(a.0, b.0) })
    }
    #[inline(always)]
    fn smaller(a: Self, b: Self) -> Self {
        Self(unsafe { _mm512_min_pd(a.0, b.0) })
    }
    #[inline(always)]
    fn magnitude(x: Self) -> Self {
        Self(unsafe { _mm512_abs_pd(x.0) })
    }
    #[inline(always)]
    fn root(x: Self) -> Self {
        Self(unsafe { _mm512_sqrt_pd(x.0) })
    }
    #[inline(always)]
    fn rough_log2(x: Self) -> Self {
        let carrier = Self::splat(LOG_CARRIER).0;
        let bits = unsafe { _mm512_srli_epi64::<12>(_mm512_castpd_si512(x.0)) };
        Self(unsafe { _mm512_or_pd(_mm512_castsi512_pd(bits), carrier) }) - Self::splat(LOG_OFFSET)
    }
    #[inline(always)]
    fn rough_exp2(x: Self) -> Self {
        let shifted = (x + Self::splat(LOG_OFFSET)).0;
        Self(unsafe { _mm512_castsi512_pd(_mm512_slli_epi64::<12>(_mm512_castpd_si512(shifted))) })
    }
}

/// Four complex numbers in one register, each with its real part first.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Complex64x4(F64x8);

impl Complex64x4 {
    /// The real parts in both places, and the imaginary ones with the first negated.
    #[inline(always)]
    fn factors(self) -> [F64x8; 2] {
        let (x, signs) =
            (self.0.0, F64x8::from_fn(|place| if place % 2 == 0 { -0.0 } else { 0.0 }));
        unsafe {
            [
                F64x8(_mm512_movedup_pd(x)),
                F64x8(_mm512_xor_pd(_mm512_permute_pd::<0xff>(x), signs.0)),
            ]
        }
    }

    #[inline(always)]
    fn swapped(self) -> F64x8 {
        F64x8(unsafe { _mm512_permute_pd::<0x55>(self.0.0) })
    }
}

impl ComplexLanes<f64> for Complex64x4 {
    const IS_INTERLEAVED: bool = true;

    #[inline(always)]
    fn from_places(value: impl Fn(usize) -> f64) -> Self {
        Self(F64x8::from_fn(value))
    }
    #[inline(always)]
    fn at(&self, place: usize) -> f64 {
        self.0.lanes()[place]
    }
    #[inline(always)]
    fn at_mut(&mut self, place: usize) -> &mut f64 {
        &mut self.0.lanes_mut()[place]
    }
}

impl Field for Complex64x4 {
    type Part = F64x4;

    #[inline(always)]
    fn parts(a: Self) -> [F64x4; 2] {
        unsafe {
            transmute(_mm512_permutexvar_pd(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), a.0.0))
        }
    }
    #[inline(always)]
    fn from_parts([re, im]: [F64x4; 2]) -> Self {
        let [re, im] = unsafe { [_mm512_castpd256_pd512(re.0), _mm512_castpd256_pd512(im.0)] };
        let order = unsafe { _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11) };
        Self(F64x8(unsafe { _mm512_permutex2var_pd(re, order, im) }))
    }
    #[inline(always)]
    fn lift(re: F64x4) -> Self {
        Self::from_parts([re, F64x4::splat(0.0)])
    }
    #[inline(always)]
    fn plus(a: Self, b: Self) -> Self {
        Self(a.0 + b.0)
    }
    #[inline(always)]
    fn minus(a: Self, b: Self) -> Self {
        Self(a.0 - b.0)
    }
    #[inline(always)]
    fn less_real(a: Self, b: F64x4) -> Self {
        Self::minus(a, Self::lift(b))
    }
    #[inline(always)]
    fn scaled(a: Self, factor: F64x4) -> Self {
        Self(a.0 * Self::from_parts([factor; 2]).0)
    }
    #[inline(always)]
    fn product<I: Isa>(a: Self, b: Self) -> Self {
        let [re, im] = a.factors();
        Self(F64x8::fused(im, b.swapped(), re * b.0))
    }
    #[inline(always)]
    fn eliminate<I: Isa>(x: Self, a: Self, b: Self) -> Self {
        let [re, im] = a.factors();
        Self(F64x8::fused(-im, b.swapped(), F64x8::fused(-re, b.0, x.0)))
    }
    #[inline(always)]
    fn inverse<I: Isa>(a: Self) -> Self {
        let signs = F64x8::from_fn(|place| if place % 2 == 0 { 1.0 } else { -1.0 });
        Self(a.0 * signs / F64x8::fused(a.swapped(), a.swapped(), a.0 * a.0))
    }
    #[inline(always)]
    fn size(a: Self) -> F64x4 {
        let [re, im] = Self::parts(Self(F64x8::magnitude(a.0)));
        re + im
    }
}
