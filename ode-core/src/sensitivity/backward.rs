//! One backward pass, from the last sample to the start.

use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::adjoint::Adjoint;
use super::mesh::Mesh;
use super::weights::Weights;
use crate::control::{Options, Pace};
use crate::driver::{Demand, Run};
use crate::error::{Cause, Error};
use crate::generated::Generated;
use crate::ivp::Reporter;
use crate::methods::Method;
use crate::model::Stats;
use crate::number::{Plain, Precision, Real, resolution};
use crate::storage::List;
use crate::system::Time;

pub struct BackwardPass<'w, 's, S: Generated, M: Method<S>> {
    pub run: Run<Adjoint<'s, S>, M>,
    method: M,
    options: Options<Time<S>>,
    weights: &'w mut Weights<Time<S>>,
    /// The work of the runs before this one.
    stats: Stats,
    /// The adjoint, and the forward solution, at the start of the step in hand.
    adjoint: Vec<Time<S>>,
    state: Vec<Time<S>>,
    /// The most of Σ|λ y′| times the time from the start. See [`BackwardPass::note_timing`].
    pub timing: Time<S>,
}

impl<'w, 's, S: Generated, M: Method<S> + Clone> BackwardPass<'w, 's, S, M> {
    /// `forward` has the options of the forward pass.
    pub fn new(
        model: Adjoint<'s, S>,
        method: M,
        forward: &Options<Time<S>>,
        weights: &'w mut Weights<Time<S>>,
    ) -> Result<Self, Error> {
        let (atol, state) = (weights.atol(), model.state().to_vec());
        let adjoint = vec![Zero::zero(); atol.len()];
        let options = Options {
            t0: model.time(),
            t1: forward.t0,
            rtol: weights.rtol,
            atol_each: Some(List::Long(atol)),
            first_step: None,
            ..forward.with_steps_fixed()
        };
        let run = Self::start(model, &method, &adjoint, &options)?;
        let (stats, timing) = (Stats::default(), Zero::zero());
        Ok(Self { run, method, options, weights, stats, adjoint, state, timing })
    }

    #[inline(never)]
    fn start(
        model: Adjoint<'s, S>,
        method: &M,
        adjoint: &Vec<Time<S>>,
        options: &Options<Time<S>>,
    ) -> Result<Run<Adjoint<'s, S>, M>, Error> {
        let t = model.origin + options.t0;
        Run::new(model, method.clone(), adjoint, options)
            .map_err(|cause| Error::new(cause, t.as_f64()))
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.stats;
        stats.add(self.run.stats());
        stats
    }

    /// Goes on into a smooth part of the forward solution, which is read between these times.
    pub fn enter(&mut self, within: [Time<S>; 2]) {
        let (t, model) = (self.run.clock.t, &mut self.run.problem_mut().equations);
        model.keep_within(within);
        model.move_to::<Plain>(t);
        self.state.copy_from_slice(model.state());
    }

    /// Goes back to `target`.
    pub fn reach(
        mut self,
        target: Time<S>,
        mesh: &mut Mesh<Time<S>>,
        report: &mut Reporter<'_, Time<S>>,
    ) -> Result<Self, Error> {
        // Where the clock has been set to 0, the true time at which it is set right again.
        let mut detour = None;
        while detour.is_some() || self.run.clock.t != target {
            if let Some(end) = detour.take_if(|_| self.run.is_finished()) {
                let options = Options { t0: end, ..self.options.clone() };
                self = self.restart(Zero::zero(), options)?;
                self.state.copy_from_slice(self.run.problem().equations.state());
                continue;
            }
            let (t, origin) = (self.run.clock.t, self.run.problem().equations.origin);
            let landing = match (self.options.pace, detour) {
                (Pace::Adaptive, None) => self.prepare_step(target, mesh),
                _ => target - origin,
            };
            let outcome = self.run.driver().advance(Demand::Landing(landing));
            match outcome {
                Ok(()) if report(origin + self.run.clock.t).is_break() => {
                    return Err(Error::new(Cause::Interrupted, (origin + t).as_f64()));
                }
                Ok(()) if detour.is_none() => self.note_timing(t),
                Ok(()) => {}
                // A sample sets off the fast modes of the adjoint however late it is, and the time
                // may be too coarse for them.
                Err(Cause::StepTooSmall(..)) if detour.is_none() && !t.is_zero() => {
                    let length = t.abs() * Real::from_f64(Time::<S>::RESOLUTION.cbrt());
                    let ahead = t + length * self.run.clock.direction;
                    let end = self.run.clock.earlier(Some(landing), Some(ahead)).unwrap_or(ahead);
                    let (t0, t1, stops) = (Zero::zero(), end - t, List::Empty);
                    let options = Options { t0, t1, stops, ..self.options.clone() };
                    (self, detour) = (self.restart(t, options)?, Some(end));
                }
                Err(cause) => return Err(Error::new(cause, (origin + t).as_f64())),
            }
        }
        Ok(self)
    }

    /// Goes on with a clock that reads 0 at `origin`, where it now reads `options.t0`.
    #[cold]
    fn restart(mut self, origin: Time<S>, mut options: Options<Time<S>>) -> Result<Self, Error> {
        self.adjoint.copy_from_slice(self.run.state());
        self.stats.add(self.run.stats());
        options.max_steps = Some(options.step_budget().saturating_sub(self.stats.steps));
        let mut model = self.run.into_model();
        model.origin = origin;
        self.run = Self::start(model, &self.method, &self.adjoint, &options)?;
        Ok(self)
    }

    /// Sets the tolerances for the next step towards `target`, and gives the time that it may not pass.
    #[inline(always)]
    fn prepare_step(&mut self, target: Time<S>, mesh: &mut Mesh<Time<S>>) -> Time<S> {
        let run = &mut self.run;
        let (t, remaining) = (run.clock.t, (target - run.clock.t).abs());
        let longest = mesh.longest_step(t, remaining).max(resolution(t) * Real::from_f64(16.0));
        self.adjoint.copy_from_slice(run.state());
        if self.weights.is_refined {
            let mut noise = self.adjoint.clone();
            run.problem_mut().equations.noise(t, &self.adjoint, &mut noise);
            run.problem_mut().ledger.stats.evaluations += 2;
            let length = longest.min(run.clock.proposal.abs());
            self.weights.allow_for(&noise, length, &mut run.problem_mut().atol);
        }
        self.weights.follow(&self.adjoint, &mut run.problem_mut().atol);
        let leaves_a_sliver = longest * Real::from_f64(1.01) >= remaining;
        if leaves_a_sliver { target } else { t + longest * run.clock.direction }
    }

    /// λᵀy′ is what the loss gains by a shift in time, and a parameter may shift the solution by as
    /// long as it has run. Where the terms of that product cancel, as in a relaxation oscillation or
    /// in chaos, their errors do not.
    #[inline(always)]
    fn note_timing(&mut self, from: Time<S>) {
        let t = self.run.clock.t;
        self.run.problem_mut().equations.move_to::<Plain>(t);
        let state = self.run.problem().equations.state();
        let changes = self.state.iter().zip(state).map(|(&before, &now)| now - before);
        let terms = changes.zip(self.run.state()).map(|(change, &weight)| (change * weight).abs());
        let sum = terms.fold(Time::<S>::zero(), |sum, term| sum + term);
        self.timing = self.timing.max(sum * ((t - self.options.t1) / (t - from)).abs());
        self.state.copy_from_slice(state);
    }
}
