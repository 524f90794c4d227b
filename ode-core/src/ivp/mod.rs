//! An initial value problem, and its options.

mod builder;
mod integrator;
mod progress;
mod solve;
#[cfg(feature = "alloc")]
mod steady;
mod steps;

pub(crate) use builder::option_methods;
pub use integrator::Integrator;
pub use progress::Progress;
pub use steps::Steps;
#[cfg(feature = "alloc")]
pub use {progress::Reporter, solve::collect_times};

use crate::control::Options;
use crate::results::End;
use crate::system::{Flow, System, Time};

/// An initial value problem: a system, a state to start from, a span of time, and options.
///
/// Nothing is checked until it is solved, when bad input comes back as an
/// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput).
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let declared = Decay {}.ivp(0.0, 1.0).rtol(1e-9).solve_end(Auto)?;
/// let doubled = Ivp::new(&Decay {}, DecayState { y: 2.0 }, 0.0, 1.0).solve_end(Auto)?;
/// assert!((doubled.y.y - 2.0 * declared.y.y).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'s, S: System, P = ()> {
    pub(crate) system: &'s S,
    pub(crate) y0: S::State,
    pub(crate) options: Options<Time<S>>,
    pub(crate) progress: P,
}

impl<S: System, P: Clone> Clone for Ivp<'_, S, P> {
    fn clone(&self) -> Self {
        Self {
            system: self.system,
            y0: self.y0.clone(),
            options: self.options.clone(),
            progress: self.progress.clone(),
        }
    }
}

impl<'s, S: System> Ivp<'s, S> {
    /// The problem of going from `y0` at `t0` to `t1`, which may be earlier.
    #[inline]
    pub fn new(system: &'s S, y0: S::State, t0: Time<S>, t1: Time<S>) -> Self {
        Self { system, y0, options: Options::new(t0, t1), progress: () }
    }

    /// The problem of going on from where another solve ended, to `t1`.
    ///
    /// Unlike [`Ivp::new`], it does not fire the timed events at its start again.
    pub fn resume(system: &'s S, end: End<S::State>, t1: Time<S>) -> Self {
        Self {
            system,
            y0: end.y,
            options: Options { is_resumed: true, ..Options::new(end.t, t1) },
            progress: (),
        }
    }

    /// Calls `report` with the time after each step. That does not change the result.
    ///
    /// It may return [`ControlFlow::Break`](core::ops::ControlFlow::Break) to cancel the solve, which then
    /// fails with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) and keeps what it has.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Decay { state y = 1; dy/dt = -y; } }
    ///
    /// let mut reached = 0.0;
    /// Decay {}.ivp(0.0, 24.0).progress(|t| reached = t).solve_every(Auto, 1.0)?;
    /// assert_eq!(reached, 24.0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn progress<R: Flow, F: FnMut(Time<S>) -> R>(self, report: F) -> Ivp<'s, S, F> {
        Ivp { system: self.system, y0: self.y0, options: self.options, progress: report }
    }
}

impl<'s, S: System, P> Ivp<'s, S, P> {
    #[cfg(feature = "alloc")]
    pub(crate) fn without_progress(self) -> (Ivp<'s, S>, P) {
        (
            Ivp { system: self.system, y0: self.y0, options: self.options, progress: () },
            self.progress,
        )
    }

    option_methods!();

    /// How many threads share this one solve, with the `rayon` feature: 1 by default, and with 0 one
    /// for each core. The result has the same bits for any number.
    ///
    /// A solve takes at most one for each core, and for each 8,192 states.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! {
    ///     struct Ring {
    ///         size n = 20_000;
    ///         state u[i in 0..n] = i/n;
    ///         for i in 0..n { du[i]/dt = u[(i + 1) % n] - u[i]; }
    ///     }
    /// }
    ///
    /// let ring = Ring::default();
    /// let end = ring.ivp(0.0, 0.1).threads(2).solve_end(Auto)?;
    /// assert_eq!(end.y, ring.ivp(0.0, 0.1).solve_end(Auto)?.y);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn threads(mut self, count: usize) -> Self {
        self.options.threads = count;
        self
    }
}

/// The problem from the declared initial state, `y0`.
#[inline]
pub fn declared<S: System>(system: &S, y0: S::State, t0: Time<S>, t1: Time<S>) -> Ivp<'_, S> {
    let mut ivp = Ivp::new(system, y0, t0, t1);
    ivp.options.starts_as_declared = true;
    ivp
}
