//! A solve that the user drives.

use crate::control::require;
use crate::driver::{Demand, Run};
use crate::error::{Cause, Error};
use crate::methods::Method;
use crate::model::Stats;
use crate::number::Real;
use crate::state::State;
use crate::storage::Heap;
use crate::system::{Holder, ModelOf, System, Time};

/// A solve that moves when it is told to, for a game or a control loop.
///
/// It owns a copy of the system. After a change to that or to the state, the method starts afresh.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Heater { param power = 0; state warmth = 0; dwarmth/dt = power - warmth; } }
///
/// let mut room = Heater::default().ivp(0.0, f64::INFINITY).integrator(Tsit5)?;
/// for tick in 1..=200 {
///     room.system_mut().power = if room.state().warmth < 1.0 { 2.0 } else { 0.0 };
///     room.advance_to(f64::from(tick) * 0.01)?;
/// }
/// assert!((room.state().warmth - 1.0).abs() < 0.02);
/// # Ok::<(), Error>(())
/// ```
pub struct Integrator<S: System, M: Method<S>> {
    run: Run<ModelOf<S, S, Heap>, M>,
    state: S::State,
    is_changed: bool,
}

impl<S: System, M: Method<S>> Integrator<S, M> {
    pub(crate) fn new(run: Run<ModelOf<S, S, Heap>, M>, mut state: S::State) -> Self {
        state.fill_from(run.state());
        Self { run, state, is_changed: false }
    }

    /// The present time.
    pub fn time(&self) -> Time<S> {
        self.run.clock.t
    }

    /// The present state.
    pub fn state(&self) -> &S::State {
        &self.state
    }

    /// The present state, to change.
    pub fn state_mut(&mut self) -> &mut S::State {
        self.restart();
        &mut self.state
    }

    /// The system.
    pub fn system(&self) -> &S {
        self.run.problem().equations.system()
    }

    /// The system, to change.
    pub fn system_mut(&mut self) -> &mut S {
        self.restart();
        self.run.problem_mut().equations.system_mut()
    }

    /// Forgets past steps. Call it when the system has changed in a way that the integrator cannot
    /// see, such as through a `Cell` that it holds.
    pub fn restart(&mut self) {
        self.is_changed = true;
    }

    /// The event that cut the last call short with a `stop`, if one did. The next call goes on.
    pub fn stopped_by(&self) -> Option<&'static str> {
        self.run.status.stopped_by
    }

    /// Whether the end of the span has been reached, or an event has stopped the last call.
    pub fn is_finished(&self) -> bool {
        self.run.is_finished()
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.run.stats()
    }

    /// Takes one step, and fires the events at its end. At the end of the span it does nothing.
    ///
    /// # Errors
    ///
    /// If the step fails. The integrator stays where it was, and can go on after a change.
    pub fn step(&mut self) -> Result<(), Error> {
        self.drive(None).map_err(|cause| self.error(cause))
    }

    /// Steps until the time is exactly `t`, or an event stops it. `max_steps` counts afresh in each call.
    ///
    /// # Errors
    ///
    /// If `t` is not between the present time and the end of the span, or a step fails.
    pub fn advance_to(&mut self, t: Time<S>) -> Result<(), Error> {
        self.check_target(t).and_then(|()| self.drive(Some(t))).map_err(|cause| self.error(cause))
    }

    fn check_target(&self, t: Time<S>) -> Result<(), Cause> {
        let clock = &self.run.clock;
        require("the time to advance to", t, t.as_f64().is_finite(), "finite")?;
        if clock.is_before(t, clock.t) || clock.is_before(clock.end, t) {
            let span = [clock.t.as_f64(), clock.end.as_f64()];
            return Err(Cause::OutsideSpan("the time to advance to", t.as_f64(), span));
        }
        Ok(())
    }

    fn drive(&mut self, target: Option<Time<S>>) -> Result<(), Cause> {
        if self.is_changed {
            self.run.problem_mut().equations.refresh()?;
            self.run.restart(&self.state)?;
            self.is_changed = false;
        }
        self.run.renew_budget();
        self.run.status.stopped_by = None;
        let (mut outcome, start) = (Ok(()), self.time());
        let has_arrived = |t| target.map_or(t != start, |target| target == t);
        while outcome.is_ok()
            && !self.run.is_finished()
            && (self.run.has_jumps_ahead() || !has_arrived(self.time()))
        {
            outcome = self.run.driver().advance(target.map_or(Demand::End, Demand::Landing));
        }
        self.state.fill_from(self.run.state());
        outcome
    }

    fn error(&self, cause: Cause) -> Error {
        Error::new(cause, self.time().as_f64()).keep_clone(&self.state)
    }
}
