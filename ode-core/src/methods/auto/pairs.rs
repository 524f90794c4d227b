//! The explicit pairs that `Auto` chooses among, in one kernel.

use crate::methods::explicit::Explicit;
use crate::methods::scheme::ExplicitKernel;
use crate::methods::tables::{tsit5, vern7, vern9};
use crate::methods::weights::AtRunTime;
use crate::model::{Equations, Problem};
use crate::number::Isa;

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
        } else if accuracy > 5e-7 {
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

    #[inline(always)]
    pub fn kernel<E: Equations, I: Isa>(self, problem: &Problem<E>) -> PairKernel<E, I> {
        let table = [&tsit5::TABLE, &vern7::TABLE, &vern9::TABLE][self as usize];
        ExplicitKernel::new(problem, Explicit::new(table))
    }
}
