//! The solution at chosen times.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use num_traits::Float;

use super::{End, Event, Output};
use crate::control::{Options, slack};
use crate::driver::Demand;
use crate::error::{Cause, check_memory};
use crate::model::{Piece, Stats};
use crate::nonsmooth::instant;
use crate::number::Real;
use crate::state::State;

/// The states at the times that were asked for. At the time of an event, it is the state after it.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// for (t, y) in (Decay {}).ivp(0.0, 1.0).solve_every(Auto, 0.25)?.iter() {
///     assert!((y.y - (-t).exp()).abs() < 1e-6);
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Samples<Y: State> {
    pub(crate) times: Vec<Y::Real>,
    pub(crate) states: Vec<Y>,
    pub(crate) events: Vec<Event<Y>>,
    pub(crate) end: End<Y>,
}

impl<Y: State> Samples<Y> {
    /// The times.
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
        self.end.stats
    }

    /// The events that fired, in order.
    pub fn events(&self) -> &[Event<Y>] {
        &self.events
    }

    /// Where the solve ended, and which event stopped it if one did.
    pub fn end(&self) -> End<Y> {
        self.end.clone()
    }
}

pub struct Sampler<Y: State> {
    times: Vec<Y::Real>,
    states: Vec<Y>,
    events: Vec<Event<Y>>,
}

const ADVICE: &str = "ask for fewer, or use `observe` or `steps`, which store nothing";

fn check_size<T>(samples: f64, values: usize) -> Result<(), Cause> {
    check_memory("the samples", samples * ((values + 1) * size_of::<T>()) as f64, ADVICE)
}

impl<Y: State> Sampler<Y> {
    pub fn new(times: Vec<Y::Real>, options: &Options<Y::Real>, y0: &Y) -> Result<Self, Cause> {
        check_times(&times, options)?;
        check_size::<Y::Real>(times.len() as f64, y0.value_count())?;
        Ok(Self { states: Vec::with_capacity(times.len()), times, events: Vec::new() })
    }

    pub fn finish(mut self, end: End<Y>) -> Samples<Y> {
        self.times.truncate(self.states.len());
        Samples { times: self.times, states: self.states, events: self.events, end }
    }
}

pub fn check_times<T: Real>(times: &[T], options: &Options<T>) -> Result<(), Cause> {
    options.check_span(false)?;
    let (t0, t1) = (options.t0, options.t1);
    if let Some(t) = times.iter().find(|t| !(t0.min(t1)..=t0.max(t1)).contains(t)) {
        return Err(Cause::OutsideSpan("the sample time", t.as_f64(), [t0.as_f64(), t1.as_f64()]));
    }
    match times.windows(2).find(|pair| if t1 < t0 { pair[0] < pair[1] } else { pair[1] < pair[0] })
    {
        Some(pair) => Err(Cause::Unordered(pair[0].as_f64(), pair[1].as_f64())),
        None => Ok(()),
    }
}

/// Times `spacing` apart from the start of the span, and its end.
pub fn grid<T: Real>(spacing: T, options: &Options<T>, values: usize) -> Result<Vec<T>, Cause> {
    options.check_span(false)?;
    options.check_length("the spacing of the samples", spacing)?;
    let (t0, t1) = (options.t0, options.t1);
    let count = ((t1 - t0) / spacing).abs().as_f64();
    check_size::<T>(count, values)?;
    let step = if t1 < t0 { -spacing.abs() } else { spacing.abs() };
    let nodes = (0..=count as usize + 1).map(|k| t0 + T::from_f64(k as f64) * step);
    let is_short_of_end =
        |&t: &T| t == t0 && t0 != t1 || (t1 - t) * step.signum() > slack(t0, t1, step);
    Ok(nodes.take_while(is_short_of_end).chain([t1]).collect())
}

impl<Y: State> Output<Y> for Sampler<Y> {
    #[inline(always)]
    fn demand(&self) -> Demand<Y::Real> {
        self.times.get(self.states.len()).map_or(Demand::Nothing, |&t| Demand::Sample(t))
    }

    #[inline]
    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()> {
        self.events.extend(Event::of(piece, scratch));
        if piece.event.is_some() {
            // A sample at 0.3 is meant to be at the event at 3 × 0.1, which comes a hair later.
            let taken = self.times.iter().zip(&mut self.states).rev();
            for (_, state) in taken.take_while(|&(&t, _)| (t - piece.to).abs() <= instant(t)) {
                state.fill_from(piece.end);
            }
        }
        let is_within = |&&t: &&Y::Real| {
            t == piece.to && piece.is_final
                || (piece.from < t && t < piece.to)
                || (piece.to < t && t < piece.from)
        };
        while let Some(&t) = self.times.get(self.states.len()).filter(is_within) {
            piece.write_at(t, scratch.values_mut());
            self.states.push(scratch.clone());
        }
        ControlFlow::Continue(())
    }
}
