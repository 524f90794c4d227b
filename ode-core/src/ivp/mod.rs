//! An initial value problem, and its options.

mod solve;

use core::borrow::Borrow;

use crate::driver::{List, Options, Pace};
use crate::system::Time;
use crate::{End, State, System};

/// An initial value problem: a system, a state to start from, a span of time, and options.
///
/// Nothing is checked until it is solved, when bad input comes back as an
/// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput).
#[derive(Debug)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'s, S: System> {
    system: &'s S,
    y0: S::State,
    options: Options<Time<S>>,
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

    /// The relative tolerance: 1e-6 by default, and 1e-5 in `f32`.
    ///
    /// Each step keeps the root mean square of `error / (atol + rtol · |y|)` below 1.
    #[inline]
    pub fn rtol(mut self, rtol: Time<S>) -> Self {
        self.options.rtol = rtol;
        self
    }

    /// The absolute tolerance: 1e-9 by default, and 1e-7 in `f32`.
    #[inline]
    pub fn atol(mut self, atol: Time<S>) -> Self {
        (self.options.atol, self.options.atol_each) = (atol, None);
        self
    }

    /// An absolute tolerance for each state.
    pub fn atol_each(mut self, atol: S::State) -> Self {
        let list = self.options.atol_each.insert(List::Empty);
        atol.values().for_each(|value| list.push(*value));
        self
    }

    /// The longest step allowed.
    #[inline]
    pub fn max_step(mut self, length: Time<S>) -> Self {
        self.options.max_step = length;
        self
    }

    /// The length of the first step to try, in place of an estimate.
    #[inline]
    pub fn first_step(mut self, length: Time<S>) -> Self {
        self.options.first_step = Some(length);
        self
    }

    /// The most accepted steps allowed: 1,000,000 by default, and no limit for fixed steps.
    #[inline]
    pub fn max_steps(mut self, count: usize) -> Self {
        self.options.max_steps = Some(count);
        self
    }

    /// Takes steps of this length, without error control. The last may be shorter.
    #[inline]
    pub fn fixed_step(mut self, length: Time<S>) -> Self {
        self.options.pace = Pace::Length(length);
        self
    }

    /// Takes this many equal steps, without error control.
    #[inline]
    pub fn n_steps(mut self, count: usize) -> Self {
        self.options.pace = Pace::Count(count);
        self
    }

    /// Whether steps end where an `if`, `abs`, `min`, `max`, `clamp`, `sign` or `floor` in the
    /// equations switches. They do by default. Events are found either way.
    pub fn detect_switches(mut self, detects: bool) -> Self {
        self.options.detects_switches = detects;
        self
    }

    /// Adds times that a step must end on, in any order. Those outside the span are ignored.
    ///
    /// The method starts afresh at each, so the system may jump there.
    pub fn stops(mut self, times: impl IntoIterator<Item: Borrow<Time<S>>>) -> Self {
        times.into_iter().for_each(|t| self.options.stops.push(*t.borrow()));
        self
    }
}
