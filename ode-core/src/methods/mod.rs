//! The methods: each proposes a step, and interpolates it.

mod adams;
mod auto;
mod bdf;
pub mod catalog;
mod custom;
mod dispatch;
mod explicit;
mod extrapolation;
pub mod fitness;
mod kernel;
mod newton;
mod nystrom;
mod radau;
mod residual;
mod rosenbrock;
mod switching;
mod symplectic;
mod tables;
mod taylor;
pub mod weights;

pub use custom::{ButcherTable, RungeKutta, Stepper, Trial};
pub use dispatch::Dispatch;
#[cfg(feature = "alloc")]
pub use kernel::WithKernel;
pub use kernel::{Abilities, Interpolant, Kernel};
pub use residual::Residual;

use crate::error::Cause;
#[cfg(feature = "alloc")]
use crate::model::Equations;
use crate::model::{Context, Model};
use crate::number::{Isa, Real};
use crate::system::{System, Time};

/// A method that can solve the system `S`.
///
/// The built-in methods implement it for the systems that they suit, and so do every [`Stepper`]
/// and every [`RungeKutta`] table. Use it as a bound; it cannot be implemented directly.
pub trait Method<S: System>: Algorithm<Time<S>> {}

impl<S: System, R: Algorithm<Time<S>, Family: fitness::Serves<S>>> Method<S> for R {}

/// How a method, as the user names it, becomes a [`Kernel`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a method for systems in `{T}`",
    note = "name a built-in method such as `Auto`, or implement `Stepper` with `type Real = {T}`"
)]
pub trait Algorithm<T: Real> {
    type Family;
    const RUNS_IN_LANES: bool = false;

    /// Hands `work` a kernel for equations in lanes, if there is one.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    fn in_lanes<E: Equations, I: Isa>(
        &self,
        _: &mut Context<E>,
        _: impl crate::methods::WithKernel<E>,
    ) {
    }

    type Kernel<M: Model<Value = T>, I: Isa>: Kernel<M>;

    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        cx: &Context<M>,
    ) -> Result<Self::Kernel<M, I>, Cause>;
}

pub type KernelOf<R, M, I> = <R as Algorithm<<M as crate::model::Equations>::Value>>::Kernel<M, I>;
