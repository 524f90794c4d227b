//! An initial value problem, and its options.

mod builder;
mod integrator;
mod solve;
mod steps;

pub(crate) use builder::option_methods;
pub use integrator::Integrator;
pub use steps::Steps;

use crate::control::Options;
use crate::results::End;
use crate::system::{System, Time};

/// An initial value problem: a system, a state to start from, a span of time, and options.
///
/// Nothing is checked until it is solved, when bad input comes back as an
/// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput).
#[derive(Debug)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'s, S: System> {
    pub(crate) system: &'s S,
    pub(crate) y0: S::State,
    pub(crate) options: Options<Time<S>>,
}

impl<S: System> Clone for Ivp<'_, S> {
    fn clone(&self) -> Self {
        Self { system: self.system, y0: self.y0.clone(), options: self.options.clone() }
    }
}

impl<'s, S: System> Ivp<'s, S> {
    /// The problem of going from `y0` at `t0` to `t1`, which may be earlier.
    #[inline]
    pub fn new(system: &'s S, y0: S::State, t0: Time<S>, t1: Time<S>) -> Self {
        Self { system, y0, options: Options::new(t0, t1) }
    }

    /// The problem of going on from where another solve ended, to `t1`.
    ///
    /// Unlike [`Ivp::new`], it does not fire the timed events at its start again.
    pub fn resume(system: &'s S, end: End<S::State>, t1: Time<S>) -> Self {
        Self { system, y0: end.y, options: Options { is_resumed: true, ..Options::new(end.t, t1) } }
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
