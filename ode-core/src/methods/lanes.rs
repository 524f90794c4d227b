//! How a method offers its kernels to the lanes of an ensemble.

use super::{Algorithm, Kernel};
use crate::model::{Equations, Problem};
use crate::number::Number;

/// The members of an ensemble that wait for a kernel, whose type only the method knows.
pub trait WithKernel<E: Equations> {
    /// Solves them by `kernel`, which has the abilities of `R`.
    ///
    /// A method that `TAKES_TURNS` hands members over: an explicit one those whose step times spectral
    /// radius passes `bound`, and an implicit one those that gain nothing by it. Says whether any wait.
    fn run<R: Algorithm<<E::Value as Number>::Scalar>, const TAKES_TURNS: bool>(
        &mut self,
        problem: &mut Problem<E>,
        kernel: impl Kernel<E>,
        bound: f64,
    ) -> bool;
}
