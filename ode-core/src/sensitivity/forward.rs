//! The forward pass of the adjoint method, in stretches from checkpoints.

use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::loss::Term;
use super::tape::Tape;
use crate::control::Options;
use crate::error::{Cause, Error, Hindrance};
use crate::generated::Generated;
use crate::ivp::{Ivp, Reporter};
use crate::methods::Method;
use crate::model::Stats;
use crate::number::{Precision, Real};
use crate::state::State;
use crate::storage::{Presence, Present};
use crate::system::Time;

/// What the forward pass leaves for the backward one.
pub struct Forward<S: Generated> {
    /// Where each stretch starts.
    pub checkpoints: Vec<(Time<S>, S::State)>,
    /// It holds the last stretch, until a backward pass has been through.
    pub tape: Tape<Time<S>>,
    /// The most that a term changes by, as one state changes by its size at that time.
    pub stake: Time<S>,
    pub loss: Time<S>,
    /// The time that each term was taken at, and its derivative by the state.
    pub times: Vec<Time<S>>,
    pub seeds: Vec<Time<S>>,
    pub stats: Stats,
}

/// A gradient in the making.
pub struct Passes<'a, 's, S: Generated, M> {
    pub ivp: &'a Ivp<'s, S>,
    pub method: &'a M,
    pub times: &'a [Time<S>],
    pub atol: &'a [Time<S>],
    pub report: &'a mut Reporter<'a, Time<S>>,
}

impl<S: Generated, M: Method<S> + Clone> Passes<'_, '_, S, M> {
    pub fn last(&self) -> Time<S> {
        self.times.last().copied().unwrap_or(self.ivp.options.t0)
    }

    /// Solves from a checkpoint until the tape is full.
    pub fn record(
        &mut self,
        (t0, y0): (Time<S>, S::State),
        tape: &mut Tape<Time<S>>,
        stats: &mut Stats,
    ) -> Result<(Time<S>, S::State), Error> {
        let (given, t1) = (&self.ivp.options, self.last());
        let is_resumed = given.is_resumed || t0 != given.t0;
        let options = Options { t0, t1, is_resumed, ..given.with_steps_fixed() };
        tape.rewind(S::Watch::IS_PRESENT);
        let ivp = Ivp { system: self.ivp.system, y0, options, progress: &mut *self.report };
        let end = ivp.solve_into::<Present>(self.method.clone(), Some(tape))?;
        stats.add(end.stats);
        if end.stopped_by.is_some() && end.t != t1 {
            let cause = Cause::Input("an event stopped the solve before the last time of the loss");
            return Err(Error::new(cause, end.t.as_f64()).keep(end.y));
        }
        Ok((end.t, end.y))
    }

    pub fn go_forwards(&mut self, term: &mut Term<'_, Time<S>>) -> Result<Forward<S>, Error> {
        let (n, t0, budget) =
            (self.atol.len(), self.ivp.options.t0, self.ivp.options.step_budget());
        let mut forward = Forward::<S> {
            checkpoints: Vec::new(),
            tape: Tape::new(n),
            stake: Zero::zero(),
            loss: Zero::zero(),
            times: Vec::new(),
            seeds: Vec::new(),
            stats: Stats::default(),
        };
        let (mut reached, mut y) = ((t0, self.ivp.y0.clone()), vec![t0; n]);
        let mut samples = self.times.iter().copied().enumerate().peekable();
        while forward.checkpoints.is_empty() || reached.0 != self.last() {
            forward.checkpoints.push(reached.clone());
            reached = self.record(reached, &mut forward.tape, &mut forward.stats)?;
            if forward.stats.steps > budget {
                let cause = Cause::MaxSteps(budget, Hindrance::Unknown);
                return Err(Error::new(cause, reached.0.as_f64()));
            }
            while let Some((k, t)) =
                samples.next_if(|&(_, t)| (t - t0).abs() <= (reached.0 - t0).abs())
            {
                forward.times.push(forward.tape.sample(t, &mut y));
                forward.seeds.resize((k + 1) * n, Zero::zero());
                let seeds = &mut forward.seeds[k * n..];
                forward.loss += term(k, t, &y, seeds);
                if !forward.loss.is_finite() || seeds.iter().any(|value| !value.is_finite()) {
                    reached.1.fill_from(&y);
                    return Err(Error::new(Cause::Loss, t.as_f64()).keep(reached.1));
                }
                for ((seed, y), &atol) in seeds.iter().zip(&y).zip(self.atol) {
                    forward.stake = forward.stake.max(seed.abs() * self.size(y.abs(), atol));
                }
            }
        }
        Ok(forward)
    }

    pub fn relative_accuracy(&self) -> Time<S> {
        let Options { rtol, atol, .. } = self.ivp.options;
        if rtol.is_zero() { atol } else { rtol }.max(Real::from_f64(100.0 * Time::<S>::RESOLUTION))
    }

    /// The size of a state, as error control sees it.
    pub fn size(&self, magnitude: Time<S>, atol: Time<S>) -> Time<S> {
        magnitude + atol / self.relative_accuracy()
    }
}
