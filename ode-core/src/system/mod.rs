//! Systems of equations, and how each kind becomes a [`Model`].

#[cfg(feature = "alloc")]
mod batch;
mod by_hand;
mod class;
mod closure;
mod flow;
#[cfg(feature = "alloc")]
mod hybrid;
mod sparsity;
mod supply;

use core::borrow::Borrow;

#[cfg(feature = "alloc")]
pub use batch::{Batch, Batches, Packed, Switched, WithBatches};
pub use class::{Damped, FirstOrder, Inseparable, Opaque, Quadratic, Separable, Transparent};
pub use closure::{FromAcceleration, FromFn, WithJacobian, from_acceleration, from_fn};
pub use flow::Flow;
#[cfg(feature = "alloc")]
pub use hybrid::{Condition, HandWritten, Hybrid};
pub use sparsity::Sparsity;
pub use supply::{Differences, Given, Jacobian, JacobianEntries, Supply};

use self::Backend as Sealed;
use crate::error::Cause;
use crate::model::Model;
use crate::state::State;
use crate::storage::Place;

/// A system of differential equations, y′ = f(t, y).
///
/// `system!` and [`from_fn`] implement it for you. By hand:
///
/// ```
/// use ode_core::{Differences, prelude::*};
///
/// struct Decay {
///     rate: f64,
/// }
///
/// impl System for Decay {
///     type State = [f64; 1];
///     type Jacobian = Differences; // or `Given`, with `impl Jacobian for Decay`
///
///     fn rhs(&self, _t: f64, y: &[f64; 1], dy: &mut [f64; 1]) {
///         dy[0] = -self.rate * y[0];
///     }
/// }
///
/// let end = Ivp::new(&Decay { rate: 2.0 }, [1.0], 0.0, 1.0).solve_end(Auto)?;
/// assert!((end.y[0] - (-2f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub trait System: Sized {
    /// What the system evolves.
    type State: State;
    /// Where implicit methods get ∂f/∂y: [`Differences`] or [`Given`].
    type Jacobian: JacobianSource<Self>;

    /// Writes f(t, y) into `dy`, which has the shape of `y` and arrives full of zeros.
    fn rhs(&self, t: Time<Self>, y: &Self::State, dy: &mut Self::State);

    /// Where ∂f/∂y can be other than zero. Only systems written by hand need to say.
    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }
}

/// The real type of a system's time and states.
///
/// ```
/// use ode_core::{Time, prelude::*};
///
/// fn solve<S: System>(system: &S, y0: S::State, span: [Time<S>; 2]) -> Result<S::State, Error> {
///     Ok(Ivp::new(system, y0, span[0], span[1]).solve_end(Auto)?.y)
/// }
/// ```
pub type Time<S> = <<S as System>::State as State>::Real;

/// The choices for [`System::Jacobian`]. The trait is sealed.
///
/// ```
/// use ode_core::{Differences, prelude::*};
///
/// struct Decay;
///
/// impl System for Decay {
///     type State = f64;
///     type Jacobian = Differences;
///
///     fn rhs(&self, _t: f64, y: &f64, dy: &mut f64) {
///         *dy = -y;
///     }
/// }
/// ```
pub trait JacobianSource<S: System>: Sealed<S> {}

#[doc(hidden)]
impl<S: System, B: Backend<S>> JacobianSource<S> for B {}

/// Turns a system, borrowed or owned as `H`, into a model.
pub trait Backend<S: System> {
    type Model<H: Borrow<S>, P: Place>: Model<Value = Time<S>> + Holder<H>;
    /// These three are markers, which say what methods suit the system.
    type Form;
    type Mechanics;
    type Expressions;

    /// Runs `work` if members of an ensemble can share SIMD lanes.
    #[cfg(feature = "alloc")]
    fn with_batches(_: impl WithBatches<S>) {}

    /// Checks the parameters and the shape of `y0`, and does the work that depends on them alone.
    fn model<H: Borrow<S>, P: Place>(system: H, y0: &S::State) -> Result<Self::Model<H, P>, Cause>;
}

/// A model whose system can be changed between steps.
pub trait Holder<H> {
    fn system(&self) -> &H;
    fn system_mut(&mut self) -> &mut H;
    /// Checks the system again, and redoes the work that depends on its parameters.
    fn refresh(&mut self) -> Result<(), Cause>;
}

pub type ModelOf<S, H, P> = <<S as System>::Jacobian as Backend<S>>::Model<H, P>;
