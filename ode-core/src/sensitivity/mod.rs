//! How a solution depends on its parameters and its initial values.

mod adjoint;
mod backward;
mod coupled;
mod directions;
mod fields;
mod forward;
mod gradient;
mod instants;
mod loss;
mod mesh;
mod outputs;
mod passes;
mod probe;
mod reverse;
mod sensitive;
mod sources;
mod tangent;
mod tangent_jumps;
mod tape;
mod triangular;
mod weights;

use alloc::vec::Vec;
use core::borrow::Borrow;

use directions::{Choice, Directions};
pub use fields::{ByInitial, ByOutput, ByParam};
pub use gradient::Gradient;
pub use outputs::SensitiveOutputs;
pub use sensitive::{Sensitive, SensitiveSolution};
use tangent::Augmented;

use crate::driver::Lean;
use crate::error::{Error, lookup};
use crate::ivp::{Ivp, Progress, collect_times};
use crate::methods::Method;
use crate::methods::fitness::ServesDerivatives as Sealed;
use crate::results::{End, grid};
use crate::state::State;
use crate::symbolic::SymbolicSystem;
use crate::system::Time;

/// A method that can solve the system `S` with its derivatives: any but [`Taylor`](crate::Taylor), and
/// the symplectic and Nyström methods. Use it as a bound; it cannot be implemented directly.
///
/// ```
/// use ode_core::{Sensitive, prelude::*};
///
/// fn with_derivatives<S: SymbolicSystem>(
///     ivp: Ivp<'_, S>,
///     method: impl SensitivityMethod<S>,
/// ) -> Result<Sensitive<S>, Error> {
///     ivp.sensitivities().solve_end(method)
/// }
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
/// assert!(with_derivatives(Decay {}.ivp(0.0, 1.0), Tsit5)?.by_initial.y.y < 1.0);
/// # Ok::<(), Error>(())
/// ```
pub trait SensitivityMethod<S: SymbolicSystem>: Method<S> {}

#[doc(hidden)]
impl<S: SymbolicSystem, M: Method<S, Family: Sealed>> SensitivityMethod<S> for M {}

/// A problem that is to be solved with its derivatives, from [`Ivp::sensitivities`].
///
/// They take part in error control, each scaled by the size of its parameter or initial value.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k = 2, unused = 1; state y = 3; dy/dt = -k*y; } }
///
/// let decay = Decay::default();
/// let s = decay.ivp(0.0, 1.0).sensitivities().only(["k"]).solve_at(Auto, [0.5, 1.0])?;
/// assert!((s[0].by_param.k.y + 0.5 * s[0].y.y).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[must_use = "a problem does nothing until it is solved"]
pub struct Sensitivities<'s, S: SymbolicSystem, P = ()> {
    ivp: Ivp<'s, S, P>,
    choice: Choice,
}

impl<'s, S: SymbolicSystem, P: Progress<Time<S>>> Ivp<'s, S, P> {
    /// Asks for the derivatives of the solution by every parameter and every initial value.
    ///
    /// If the problem came from the system's `ivp`, an initial value that is declared in terms of a
    /// parameter counts towards the derivative by that parameter.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Decay { param k = 2; state y = 3; dy/dt = -k*y; } }
    ///
    /// let s = Decay::default().ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
    /// assert!((s.by_param.k.y + s.y.y).abs() < 1e-6);
    /// assert!((s.by_initial.y.y - s.y.y / 3.0).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sensitivities(self) -> Sensitivities<'s, S, P> {
        Sensitivities { ivp: self, choice: Choice::All }
    }
}

impl<'s, S: SymbolicSystem, P: Progress<Time<S>>> Sensitivities<'s, S, P> {
    /// Only by the parameters.
    pub fn parameters_only(self) -> Self {
        Self { choice: Choice::Parameters, ..self }
    }

    /// Only by the initial values.
    pub fn initial_values_only(self) -> Self {
        Self { choice: Choice::InitialValues, ..self }
    }

    /// Only by these parameters and initial values, such as `["k1", "x", "omega[3]"]`.
    pub fn only(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { choice: Choice::Named(lookup::owned(names)), ..self }
    }

    /// Solves to the end.
    ///
    /// # Errors
    ///
    /// As [`Ivp::solve_end`], and if a chosen name is unknown.
    pub fn solve_end(self, method: impl SensitivityMethod<S>) -> Result<Sensitive<S>, Error> {
        let (End { t, y, stats, stopped_by }, directions) =
            self.run(|ivp| ivp.solve_into::<Lean>(method, None))?;
        Ok(directions.unpack(t, &y, stats, stopped_by))
    }

    /// Keeps the results at `times`.
    pub fn solve_at(
        self,
        method: impl SensitivityMethod<S>,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
    ) -> Result<Vec<Sensitive<S>>, Error> {
        self.run(|mut ivp| ivp.sample(method, Ok(collect_times(times))))
            .map(|(samples, directions)| directions.unpack_samples(&samples))
    }

    /// Keeps the results at `t0`, at every `spacing` from there, and at `t1`.
    pub fn solve_every(
        self,
        method: impl SensitivityMethod<S>,
        spacing: Time<S>,
    ) -> Result<Vec<Sensitive<S>>, Error> {
        self.run(|mut ivp| ivp.sample(method, grid(spacing, &ivp.options, ivp.y0.len())))
            .map(|(samples, directions)| directions.unpack_samples(&samples))
    }

    /// Keeps every step, so that the results can be read at any time.
    pub fn solve(self, method: impl SensitivityMethod<S>) -> Result<SensitiveSolution<S>, Error> {
        self.run(|ivp| ivp.keep_steps(method))
            .map(|(solution, directions)| SensitiveSolution { solution, directions })
    }

    fn run<R>(
        self,
        solve: impl FnOnce(Ivp<'_, Augmented<'s, S>, P>) -> Result<R, Error>,
    ) -> Result<(R, Directions<S>), Error> {
        let (ivp, progress) = self.ivp.without_progress();
        let mut directions =
            Directions::new(&ivp, &self.choice).map_err(|error| error.keep_clone(&ivp.y0))?;
        let ((system, y0), options) =
            (Augmented::new(&ivp, &directions), directions.options(&ivp.options));
        match solve(Ivp { system: &system, y0, options, progress }) {
            Ok(result) => {
                directions.stop = system.last_instant.take();
                Ok((result, directions))
            }
            Err(error) => {
                let mut last = ivp.y0;
                error
                    .last_state::<Vec<Time<S>>>()
                    .into_iter()
                    .for_each(|flat| last.fill_from(flat));
                Err(error.keep(last))
            }
        }
    }
}
