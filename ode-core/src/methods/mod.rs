//! The methods: each proposes a step, and interpolates it.

mod adams;
#[cfg(feature = "alloc")]
mod any;
mod auto;
mod bdf;
pub mod catalog;
mod coast;
mod custom;
mod dispatch;
mod explicit;
mod extrapolation;
pub mod fitness;
mod kernel;
#[cfg(feature = "alloc")]
mod krylov;
#[cfg(feature = "alloc")]
mod lanes;
mod newton;
mod nystrom;
mod radau;
mod residual;
mod rock;
mod rosenbrock;
mod scheme;
mod sums;
mod symplectic;
mod tables;
mod taylor;
#[cfg(all(test, feature = "std"))]
mod tests;
mod weights;

use Algorithm as Sealed;
#[cfg(feature = "alloc")]
pub use any::AnyMethod;
pub use coast::Pilot;
pub use custom::{ButcherTable, RungeKutta, Stepper, Trial};
pub use dispatch::Dispatch;
pub use kernel::{Abilities, JacobianAge, Kernel, LastStep, Site, typical_shift};
#[cfg(feature = "alloc")]
pub use krylov::{Preconditioned, Preconditioner};
pub use residual::{RESIDUAL_ROWS, Residual};
pub use scheme::{SMALL, is_specialized};
#[cfg(feature = "alloc")]
pub use {kernel::copy_where, lanes::WithKernel};

use crate::error::Cause;
#[cfg(feature = "alloc")]
use crate::model::{Differentiable, Expansible};
use crate::model::{Model, Problem};
#[cfg(feature = "alloc")]
use crate::number::Number;
use crate::number::{Isa, Real};
use crate::system::{System, Time};

/// A method that can solve the system `S`.
///
/// The built-in methods implement it for the systems that they suit, and so do every [`Stepper`]
/// and every [`RungeKutta`] table. Use it as a bound; it cannot be implemented directly.
///
/// ```
/// use ode_core::prelude::*;
///
/// fn steps<S: System>(ivp: Ivp<'_, S>, method: impl Method<S>) -> Result<usize, Error> {
///     Ok(ivp.solve_end(method)?.stats.steps)
/// }
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
/// assert!(steps(Decay {}.ivp(0.0, 9.0), Vern9)? < steps(Decay {}.ivp(0.0, 9.0), Bs3)?);
/// # Ok::<(), Error>(())
/// ```
pub trait Method<S: System>: Sealed<Time<S>> {}

#[doc(hidden)]
impl<S: System, R: Algorithm<Time<S>, Family: fitness::Serves<S>>> Method<S> for R {}

/// How a method, as the user names it, becomes a [`Kernel`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a method for systems in `{T}`",
    note = "name a built-in method such as `Auto`, or implement `Stepper` with `type Real = {T}`"
)]
pub trait Algorithm<T: Real> {
    type Family;
    const ABILITIES: Abilities;
    const RUNS_IN_LANES: bool = false;
    /// Whether it is one of many, chosen at run time. Its `ABILITIES` then say only what to compile.
    const IS_CHOSEN_LATE: bool = false;

    #[inline(always)]
    fn abilities(&self) -> Abilities {
        Self::ABILITIES
    }

    /// Hands `work` a kernel for equations in lanes, if there is one.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    fn in_lanes<E: Differentiable<Value: Number<Scalar = T>> + Expansible, I: Isa>(
        &self,
        _: &mut Problem<E>,
        _: &mut impl WithKernel<E>,
    ) {
    }

    type Kernel<M: Model<Value = T>, I: Isa>: Kernel<M>;

    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Self::Kernel<M, I>, Cause>;
}

pub type KernelOf<R, M, I> = <R as Algorithm<<M as crate::model::Equations>::Value>>::Kernel<M, I>;

/// See [`precompiled`](crate::precompiled).
pub fn precompiled() -> impl Sized {
    use scheme::shared_explicit::{attempt, interpolate};
    use {crate::number::Plain, explicit::Explicit};
    (
        attempt::<f64, Plain, Explicit<f64>> as *const (),
        interpolate::<f64, Plain, Explicit<f64>> as *const (),
        radau::precompiled(),
    )
}

/// See [`precompiled`](crate::precompiled).
#[cfg(debug_assertions)]
pub fn precompiled_for_debugging() -> impl Sized {
    use scheme::{shared_explicit as explicit, shared_implicit as implicit};
    macro_rules! both {
        ($($family:ident: $scheme:ty),+) => {
            [$(
                $family::attempt::<f64, crate::number::Plain, $scheme> as *const (),
                $family::interpolate::<f64, crate::number::Plain, $scheme> as *const (),
            )+]
        };
    }
    both![
        explicit: adams::Multistep<f64>,
        explicit: extrapolation::Extrapolation,
        explicit: rock::Rock<f64>,
        implicit: bdf::BdfScheme<f64>,
        implicit: rosenbrock::Rosenbrock<f64>
    ]
}
