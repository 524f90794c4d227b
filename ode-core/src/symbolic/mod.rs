//! What can be asked of any system from `system!`.

#[cfg(feature = "alloc")]
mod linear;
mod matrix;
#[cfg(feature = "alloc")]
mod observables;
#[cfg(feature = "alloc")]
mod parameters;
#[cfg(feature = "alloc")]
mod state_space;

#[cfg(feature = "alloc")]
use alloc::{string::String, string::ToString, vec::Vec};

pub use matrix::Matrix;
#[cfg(feature = "alloc")]
pub use {
    linear::Linear,
    matrix::Labelled,
    observables::{Observables, observe, outputs_of},
    parameters::parameter_labels,
};

#[cfg(feature = "fit")]
pub use parameters::set_at;

#[cfg(feature = "alloc")]
use crate::error::{Error, lookup};
use crate::generated::{Generated, Generated as Sealed};
use crate::ivp::Ivp;
use crate::system::{System, Time};

/// A system from `system!`. As a bound, it lets a function start any such system, solve it and take
/// its derivatives. The trait is sealed.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k = 2; state y = 1; dy/dt = -k*y; } }
///
/// /// The derivative of the state at t = 1 by one parameter, at a value of that.
/// fn slope<S: SymbolicSystem<State: State<Real = f64>>>(
///     mut model: S,
///     name: &str,
///     value: f64,
/// ) -> Result<S::State, Error> {
///     model.set(name, value)?;
///     model.ivp(0.0, 1.0).sensitivities().only([name]).solve_end(Auto)?.by(name)
/// }
///
/// assert!((slope(Decay::default(), "k", 3.0)?.y + (-3_f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub trait SymbolicSystem: System + Sealed {
    /// The declared initial state, for these parameters.
    fn initial_state(&self) -> Self::State {
        let mut y = self.blank();
        crate::generated::initial(self, crate::generated::Named::flat_mut(&mut y));
        y
    }

    /// The problem of going from the declared initial state at `t0` to `t1`.
    fn ivp(&self, t0: Time<Self>, t1: Time<Self>) -> Ivp<'_, Self> {
        crate::ivp::declared(self, self.initial_state(), t0, t1)
    }

    /// The parameter of this name, such as `"k"` or `"rate[3]"`, or an output that follows from the parameters alone.
    ///
    /// # Errors
    ///
    /// If there is none. The message suggests the nearest name.
    #[cfg(feature = "alloc")]
    fn get(&self, name: &str) -> Result<Time<Self>, Error> {
        parameters::get(self, name)
    }

    /// Sets the parameter of this name.
    ///
    /// # Errors
    ///
    /// If there is none, or the value is not finite.
    #[cfg(feature = "alloc")]
    fn set(&mut self, name: &str, value: Time<Self>) -> Result<(), Error> {
        parameters::set(self, name, value)
    }

    /// The name of each of the [`parameters`](Self::parameters).
    #[cfg(feature = "alloc")]
    fn parameter_names(&self) -> Vec<String> {
        parameter_labels(self).iter().map(ToString::to_string).collect()
    }

    /// All parameters as one list, in the order that they were declared, and arrays row by row.
    #[cfg(feature = "alloc")]
    fn parameters(&self) -> Vec<Time<Self>> {
        self.parameter_slices().as_ref().concat()
    }

    /// Sets all the [`parameters`](Self::parameters).
    ///
    /// # Errors
    ///
    /// If there are too few or too many, or one is not finite. Then none is changed.
    #[cfg(feature = "alloc")]
    fn set_parameters(&mut self, values: &[Time<Self>]) -> Result<(), Error> {
        parameters::set_all(self, values)
    }

    /// The exact [`Linear`] model around the state `y` at the time `t`, with these parameters as its inputs.
    ///
    /// # Errors
    ///
    /// If a name is unknown, a derivative is not finite there, or the constraints of a DAE cannot be solved.
    #[cfg(feature = "alloc")]
    fn linearize(
        &self,
        t: Time<Self>,
        y: &Self::State,
        inputs: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Linear<Self>, Error> {
        linear::linearize(self, (t, y), &lookup::owned(inputs))
    }
}

#[doc(hidden)]
impl<S: Generated> SymbolicSystem for S {}
