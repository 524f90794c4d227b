//! How a solution depends on its parameters and its initial values.

mod adjoint;
mod backward;
mod coupled;
mod directions;
mod gradient;
mod mesh;
mod probe;
mod tangent;
mod tangent_jumps;
mod tape;
mod triangular;
mod weights;

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt::{self, Debug, Formatter};

pub use directions::{ByInitial, ByParam};
use directions::{Choice, Directions};
pub use gradient::Gradient;
use tangent::Augmented;

use crate::error::Error;
use crate::generated::Generated;
use crate::ivp::Ivp;
use crate::methods::Method;
use crate::model::Stats;
use crate::number::Real;
use crate::results::{End, Solution};
use crate::state::State;
use crate::system::Time;

/// A problem that is to be solved with its derivatives, from [`Ivp::sensitivities`].
///
/// They take part in error control, each scaled by the size of its parameter or initial value.
#[must_use = "a problem does nothing until it is solved"]
pub struct Sensitivities<'s, S: Generated> {
    ivp: Ivp<'s, S>,
    choice: Choice,
}

/// A state with its derivatives.
///
/// `by_param` has a field for each parameter, and `by_initial` for each state. Each is a state, or
/// for an array a `Vec` of them, row by row: `by_param.k.x` is ∂x/∂k. What was not asked for is NaN,
/// and an array of which nothing was asked for is empty.
///
/// Where an event has stopped the solve, the derivatives include the move of its time.
#[non_exhaustive]
pub struct Sensitive<S: Generated> {
    /// The time.
    pub t: Time<S>,
    /// The state.
    pub y: S::State,
    /// Its derivatives by the parameters.
    pub by_param: ByParam<S, S::State>,
    /// Its derivatives by the initial values.
    pub by_initial: ByInitial<S, S::State>,
    /// The work of the whole solve.
    pub stats: Stats,
    /// The event that stopped the solve, if one did.
    pub stopped_by: Option<&'static str>,
}

impl<S: Generated<State: Debug>> Debug for Sensitive<S>
where
    ByParam<S, S::State>: Debug,
    ByInitial<S, S::State>: Debug,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = f.debug_struct("Sensitive");
        printer.field("t", &self.t).field("y", &self.y).field("by_param", &self.by_param);
        printer.field("by_initial", &self.by_initial).finish_non_exhaustive()
    }
}

/// A solution with its derivatives, at every time.
pub struct SensitiveSolution<S: Generated> {
    solution: Solution<Vec<Time<S>>>,
    directions: Directions<S>,
}

impl<S: Generated> SensitiveSolution<S> {
    /// The state and its derivatives at time `t`.
    ///
    /// # Errors
    ///
    /// If `t` is outside the span that was solved.
    pub fn at(&self, t: Time<S>) -> Result<Sensitive<S>, Error> {
        Ok(self.directions.unpack(
            t,
            &self.solution.at(t)?,
            self.solution.stats(),
            self.solution.stopped_by,
        ))
    }

    /// The start, and the end of each step.
    pub fn times(&self) -> &[Time<S>] {
        self.solution.times()
    }
}

impl<'s, S: Generated> Ivp<'s, S> {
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
    pub fn sensitivities(self) -> Sensitivities<'s, S> {
        Sensitivities { ivp: self, choice: Choice::All }
    }
}

impl<'s, S: Generated> Sensitivities<'s, S> {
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
        let names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_string()).collect();
        Self { choice: Choice::Named(names), ..self }
    }

    /// Solves to the end.
    ///
    /// # Errors
    ///
    /// As [`Ivp::solve_end`], and if a chosen name is unknown.
    pub fn solve_end(self, method: impl Method<Augmented<'s, S>>) -> Result<Sensitive<S>, Error> {
        let (End { t, y, stats, stopped_by }, directions) =
            self.run(|ivp| ivp.solve_end(method))?;
        Ok(directions.unpack(t, &y, stats, stopped_by))
    }

    /// Keeps the results at `times`.
    pub fn solve_at(
        self,
        method: impl Method<Augmented<'s, S>>,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
    ) -> Result<Vec<Sensitive<S>>, Error> {
        self.run(|ivp| ivp.solve_at(method, times))
            .map(|(samples, directions)| directions.unpack_samples(&samples))
    }

    /// Keeps the results at `t0`, at every `spacing` from there, and at `t1`.
    pub fn solve_every(
        self,
        method: impl Method<Augmented<'s, S>>,
        spacing: Time<S>,
    ) -> Result<Vec<Sensitive<S>>, Error> {
        self.run(|ivp| ivp.solve_every(method, spacing))
            .map(|(samples, directions)| directions.unpack_samples(&samples))
    }

    /// Keeps every step, so that the results can be read at any time.
    pub fn solve(
        self,
        method: impl Method<Augmented<'s, S>>,
    ) -> Result<SensitiveSolution<S>, Error> {
        self.run(|ivp| ivp.solve(method))
            .map(|(solution, directions)| SensitiveSolution { solution, directions })
    }

    fn run<R>(
        self,
        solve: impl FnOnce(Ivp<'_, Augmented<'s, S>>) -> Result<R, Error>,
    ) -> Result<(R, Directions<S>), Error> {
        let refuse =
            |cause| Error::new(cause, self.ivp.options.t0.as_f64()).keep_clone(&self.ivp.y0);
        let directions = Directions::new(&self.ivp, &self.choice).map_err(refuse)?;
        let (system, y0) = Augmented::new(&self.ivp, &directions);
        match solve(Ivp { system: &system, y0, options: directions.options(&self.ivp.options) }) {
            Ok(result) => Ok((result, directions)),
            Err(error) => {
                let mut last = self.ivp.y0;
                error
                    .last_state::<Vec<Time<S>>>()
                    .into_iter()
                    .for_each(|flat| last.fill_from(flat));
                Err(error.keep(last))
            }
        }
    }
}
