//! The explicit pairs that `Auto` chooses among, in one kernel.

use crate::methods::explicit::Explicit;
use crate::methods::scheme::ExplicitKernel;
use crate::methods::tables::{tsit5, vern7, vern9};
use crate::methods::weights::AtRunTime;
use crate::model::{Equations, Problem};
use crate::number::{Isa, Number};

/// The accuracy from which the pair is `Vern9`.
const HIGHEST_ORDER_FROM: f64 = 5e-7;

#[derive(Clone, Copy)]
pub enum Pair {
    Tsit5,
    Vern7,
    Vern9,
}

pub type PairKernel<E, I> =
    ExplicitKernel<E, I, Explicit<<E as Equations>::Value>, AtRunTime, { vern9::TABLE.rows() }>;

impl Pair {
    /// The bounds are where each overtakes the last on the problems of `bench/`.
    #[inline(always)]
    pub fn for_accuracy(accuracy: f64, has_tsit5: bool) -> Self {
        if has_tsit5 && accuracy > 3e-5 {
            Self::Tsit5
        } else if accuracy > HIGHEST_ORDER_FROM {
            Self::Vern7
        } else {
            Self::Vern9
        }
    }

    /// The extent of its stability region along the negative real axis.
    #[inline(always)]
    pub fn stability(self) -> f64 {
        [3.5, 4.6, 4.4][self as usize]
    }

    /// The part of that which it can use at this `accuracy`. A fast mode that has died away still
    /// gives an error that grows with a power of hλ (Prothero and Robinson 1974), so past the last change
    /// of order, the steps that such a mode allows shrink as accuracy^(1/9).
    #[inline(always)]
    pub fn usable_stability(self, accuracy: f64) -> f64 {
        if accuracy > HIGHEST_ORDER_FROM {
            return self.stability();
        }
        let bits = f64::rough_log2(accuracy.max(f64::MIN_POSITIVE) / HIGHEST_ORDER_FROM);
        self.stability() * f64::rough_exp2(bits / 9.0)
    }

    #[inline(always)]
    pub fn kernel<E: Equations, I: Isa>(self, problem: &Problem<E>) -> PairKernel<E, I> {
        let table = [&tsit5::TABLE, &vern7::TABLE, &vern9::TABLE][self as usize];
        ExplicitKernel::new(problem, Explicit::new(table))
    }
}
