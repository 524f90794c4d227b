//! AVX2 and FMA.

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::Not;

use crate::number::math::{Binary, BinaryKind, Unary};
use crate::number::real::{LOG_CARRIER, LOG_OFFSET};
use crate::number::{Complex, Isa, Known, Lanes, Mask, Number, Simd, WIDTH};

const BUILT_IN: bool = cfg!(all(target_feature = "avx2", target_feature = "fma"));

#[inline(always)]
pub fn detected() -> bool {
    #[cfg(feature = "std")]
    return BUILT_IN
        || std::is_x86_feature_detected!("avx2") && std::is_x86_feature_detected!("fma");
    #[cfg(not(feature = "std"))]
    BUILT_IN
}

pub struct Avx2;

#[target_feature(enable = "avx2,fma")]
fn entered<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
    work(a, b, c, d)
}

impl Isa for Avx2 {
    // Without `std`, a scalar multiply-add is a call into software.
    const FUSED: bool = cfg!(feature = "std");
    const TUNED: bool = true;
    type F64Lanes = F64x4;
    type F64Widest = F64x4;
    type F64Complex = Complex<F64x4>;

    #[cfg(target_feature = "sse2")]
    in_registers!();

    #[inline(always)]
    fn enter<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        if BUILT_IN { work(a, b, c, d) } else { unsafe { entered(a, b, c, d, work) } }
    }

    // `#[inline(never)]` is not honoured on a `#[target_feature]` function, hence two layers.
    #[inline(never)]
    fn outline<A, B, C, D, R>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D) -> R) -> R {
        Self::enter(a, b, c, d, work)
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct F64x4(pub(super) __m256d);

#[derive(Clone, Copy)]
pub struct Mask4(__m256d);

operators!(
    F64x4: Add add _mm256_add_pd,
    F64x4: Sub sub _mm256_sub_pd,
    F64x4: Mul mul _mm256_mul_pd,
    F64x4: Div div _mm256_div_pd,
    Mask4: BitAnd bitand _mm256_and_pd,
    Mask4: BitOr bitor _mm256_or_pd
);

widthless!(F64x4);

impl Not for Mask4 {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(unsafe { _mm256_xor_pd(self.0, Self::uniform(true).0) })
    }
}

impl Mask for Mask4 {
    #[inline(always)]
    fn uniform(value: bool) -> Self {
        Self(unsafe { transmute::<[i64; WIDTH], __m256d>([-i64::from(value); WIDTH]) })
    }
    #[inline(always)]
    fn any(self) -> bool {
        unsafe { _mm256_movemask_pd(self.0) != 0 }
    }
    #[inline(always)]
    fn all(self) -> bool {
        unsafe { _mm256_movemask_pd(self.0) == 0b1111 }
    }
}

impl Number for F64x4 {
    type Scalar = f64;
    type Mask = Mask4;

    functions!();

    #[inline(always)]
    fn splat(x: f64) -> Self {
        Self(unsafe { _mm256_set1_pd(x) })
    }
    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        Self(unsafe { _mm256_fmadd_pd(a.0, b.0, c.0) })
    }
    #[inline(always)]
    fn less(a: Self, b: Self) -> Mask4 {
        Mask4(unsafe { _mm256_cmp_pd::<_CMP_LT_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn less_equal(a: Self, b: Self) -> Mask4 {
        Mask4(unsafe { _mm256_cmp_pd::<_CMP_LE_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn equal(a: Self, b: Self) -> Mask4 {
        Mask4(unsafe { _mm256_cmp_pd::<_CMP_EQ_OQ>(a.0, b.0) })
    }
    #[inline(always)]
    fn select(condition: Mask4, yes: Self, no: Self) -> Self {
        Self(unsafe { _mm256_blendv_pd(no.0, yes.0, condition.0) })
    }
    #[inline(always)]
    fn larger(a: Self, b: Self) -> Self {
        Self(unsafe { _mm256_max_pd(a.0, b.0) })
    }
    #[inline(always)]
    fn smaller(a: Self, b: Self) -> Self {
        Self(unsafe { _mm256_min_pd(a.0, b.0) })
    }
    #[inline(always)]
    fn magnitude(x: Self) -> Self {
        Self(unsafe { _mm256_andnot_pd(Self::splat(-0.0).0, x.0) })
    }
    #[inline(always)]
    fn root(x: Self) -> Self {
        Self(unsafe { _mm256_sqrt_pd(x.0) })
    }
    #[inline(always)]
    fn rough_log2(x: Self) -> Self {
        let carrier = Self::splat(LOG_CARRIER).0;
        let bits = unsafe { _mm256_srli_epi64::<12>(_mm256_castpd_si256(x.0)) };
        Self(unsafe { _mm256_or_pd(_mm256_castsi256_pd(bits), carrier) }) - Self::splat(LOG_OFFSET)
    }
    #[inline(always)]
    fn rough_exp2(x: Self) -> Self {
        let shifted = (x + Self::splat(LOG_OFFSET)).0;
        Self(unsafe { _mm256_castsi256_pd(_mm256_slli_epi64::<12>(_mm256_castpd_si256(shifted))) })
    }
}

impl Lanes for F64x4 {
    #[inline(always)]
    fn pack(values: [f64; WIDTH]) -> Self {
        Self(unsafe { transmute::<[f64; WIDTH], __m256d>(values) })
    }
}
