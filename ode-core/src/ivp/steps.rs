//! The steps of a solve, as an iterator.

use core::iter::FusedIterator;

use crate::driver::{Demand, Run};
use crate::error::{Cause, Error};
use crate::methods::Method;
use crate::model::Stats;
use crate::number::Real;
use crate::state::State;
use crate::storage::Heap;
use crate::system::{ModelOf, System, Time};

type Lazy<'s, S, M> = Run<ModelOf<S, &'s S, Heap>, M>;

/// The iterator that [`Ivp::steps`](crate::Ivp::steps) returns.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let first_below_half = Decay {}.ivp(0.0, 9.0).steps(Auto).flatten().find(|(_, y)| y.y < 0.5);
/// assert!(first_below_half.is_some_and(|(t, _)| t > 0.69));
/// ```
#[must_use = "no step is taken until the iterator is used"]
pub struct Steps<'s, S: System, M: Method<S>> {
    run: Result<Lazy<'s, S, M>, (Cause, Time<S>)>,
    state: S::State,
    status: Status,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unstarted,
    Running,
    Failed,
}

impl<'s, S: System, M: Method<S>> Steps<'s, S, M> {
    pub(crate) fn new(run: Result<Lazy<'s, S, M>, (Cause, Time<S>)>, state: S::State) -> Self {
        Self { run, state, status: Status::Unstarted }
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.run.as_ref().map_or(Stats::default(), |run| run.stats())
    }
}

impl<S: System, M: Method<S>> Iterator for Steps<'_, S, M> {
    type Item = Result<(Time<S>, S::State), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let outcome = match (&mut self.run, self.status) {
            (_, Status::Failed) => return None,
            (Err(refusal), _) => Err(*refusal),
            (Ok(run), Status::Running) if run.is_finished() => return None,
            (Ok(run), status) => {
                let is_running = status == Status::Running;
                let outcome = if is_running { run.driver().advance(Demand::End) } else { Ok(()) };
                self.state.fill_from(run.state());
                outcome.map(|()| run.clock.t).map_err(|cause| (cause, run.clock.t))
            }
        };
        self.status = if outcome.is_ok() { Status::Running } else { Status::Failed };
        Some(match outcome {
            Ok(t) => Ok((t, self.state.clone())),
            Err((cause, t)) => Err(Error::new(cause, t.as_f64()).keep_clone(&self.state)),
        })
    }
}

impl<S: System, M: Method<S>> FusedIterator for Steps<'_, S, M> {}
