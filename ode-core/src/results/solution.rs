//! The solution at every time.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use num_traits::Float;

use super::{End, Event, Output};
use crate::driver::Demand;
use crate::error::{Cause, Error};
use crate::model::{Piece, Stats, blend};
use crate::nonsmooth::instant;
use crate::number::Real;
use crate::state::State;

/// Every step of a solve, with the interpolants between them.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let solution = Decay {}.ivp(0.0, 1.0).solve(Auto)?;
/// assert!((solution.at(2_f64.ln())?.y - 0.5).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Solution<Y: State> {
    pub(crate) times: Vec<Y::Real>,
    pub(crate) states: Vec<Y>,
    pub(crate) coefficients: Vec<Y::Real>,
    /// Where the coefficients of the step up to each time end.
    pub(crate) coefficient_ends: Vec<usize>,
    pub(crate) events: Vec<Event<Y>>,
    pub(crate) stats: Stats,
    pub(crate) stopped_by: Option<&'static str>,
}

impl<Y: State> Solution<Y> {
    pub(crate) fn new() -> Self {
        let (times, states, coefficients) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            times,
            states,
            coefficients,
            coefficient_ends: Vec::new(),
            events: Vec::new(),
            stats: Stats::default(),
            stopped_by: None,
        }
    }

    /// The state at time `t`. At the time of an event, it is the state after it.
    ///
    /// # Errors
    ///
    /// If `t` is outside the span that was solved.
    pub fn at(&self, t: Y::Real) -> Result<Y, Error> {
        let (first, last) = (self.times[0], self.times[self.times.len() - 1]);
        if !(first <= t && t <= last || last <= t && t <= first) {
            let cause = Cause::OutsideSpan("the time", t.as_f64(), [first.as_f64(), last.as_f64()]);
            return Err(Error::new(cause, last.as_f64()));
        }
        let is_past = |node: Y::Real, t: Y::Real| if first < last { node > t } else { node < t };
        // A sample at 0.3 is meant to be at the event at 3 × 0.1, which comes a hair later.
        let later = &self.events[self.events.partition_point(|event| !is_past(event.t, t))..];
        let close = later.iter().take_while(|event| (event.t - t).abs() <= instant(t));
        let t = close.last().filter(|event| !is_past(event.t, last)).map_or(t, |event| event.t);
        let k = self.times.partition_point(|&node| !is_past(node, t)) - 1;
        let mut y = self.states[k].clone();
        if self.times[k] != t {
            let theta = (t - self.times[k]) / (self.times[k + 1] - self.times[k]);
            let (coefficients, n) = (
                &self.coefficients[self.coefficient_ends[k]..self.coefficient_ends[k + 1]],
                y.value_count(),
            );
            for (i, (value, end)) in y.values_mut().zip(self.states[k + 1].values()).enumerate() {
                *value = blend(theta, [*value, *end], coefficients, n, i);
            }
        }
        Ok(y)
    }

    /// The start, and the end of each step. The time of an event comes again, for the state after it.
    pub fn times(&self) -> &[Y::Real] {
        &self.times
    }

    /// The state at each of the times.
    pub fn states(&self) -> &[Y] {
        &self.states
    }

    /// Each time with its state.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Y::Real, &Y)> + ExactSizeIterator {
        self.times.iter().copied().zip(&self.states)
    }

    /// The work that the solve did.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The events that fired, in order.
    pub fn events(&self) -> &[Event<Y>] {
        &self.events
    }

    /// Where the solve ended, and which event stopped it if one did.
    pub fn end(&self) -> End<Y> {
        let last = self.times.len() - 1;
        End {
            t: self.times[last],
            y: self.states[last].clone(),
            stats: self.stats,
            stopped_by: self.stopped_by,
        }
    }
}

impl<Y: State> Output<Y> for Solution<Y> {
    #[inline(always)]
    fn demand(&self) -> Demand<Y::Real> {
        Demand::AllInterpolants
    }

    #[inline]
    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()> {
        self.events.extend(Event::of(piece, scratch));
        scratch.fill_from(piece.end);
        self.times.push(piece.to);
        self.states.push(scratch.clone());
        self.coefficients.extend_from_slice(piece.coefficients);
        self.coefficient_ends.push(self.coefficients.len());
        ControlFlow::Continue(())
    }
}
