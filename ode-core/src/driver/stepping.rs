//! The steps of a solve, each from its first attempt to the one that stands.

use core::mem::{swap, take};

use super::interruptions::Inspected;
use super::{Demand, Driver, Outcome, Phase, Recorder, diagnosis};
use crate::control::Plan;
use crate::error::{Cause, Hindrance};
use crate::model::{Piece, Step};
use crate::number::{Plain, Real, all_finite};
use crate::storage::Workspace;

const REJECTIONS_BEFORE_REPAIR: usize = 6;

impl<T: Real> Driver<'_, T> {
    /// A whole solve, from a state that has not been checked.
    #[inline(never)]
    pub fn run(
        &mut self,
        fires_timed_events: bool,
        mut recorder: Option<&mut dyn Recorder<T>>,
    ) -> Outcome<T> {
        #[cfg(feature = "alloc")]
        self.trade_journals(&mut recorder);
        let failure =
            self.settle(fires_timed_events).and_then(|()| self.solve(&mut recorder)).err();
        #[cfg(feature = "alloc")]
        self.trade_journals(&mut recorder);
        let stats = self.status.complete(self.method.context().ledger.stats);
        Outcome { t: self.clock.t, stats, stopped_by: self.status.stopped_by, failure }
    }

    #[cfg(feature = "alloc")]
    fn trade_journals(&mut self, recorder: &mut Option<&mut dyn Recorder<T>>) {
        if let Some(journal) = recorder.as_mut().and_then(|recorder| recorder.journal()) {
            swap(journal, &mut self.watcher.status.journal);
        }
    }

    pub fn state(&self) -> &[T] {
        self.current
    }

    /// The model, the time and the state.
    #[cfg(feature = "alloc")]
    pub fn view(&mut self) -> (crate::model::DynContext<'_, T>, T, &[T]) {
        (self.method.context(), self.clock.t, self.current)
    }

    #[cfg(feature = "alloc")]
    pub fn stopped_by(&self) -> Option<&'static str> {
        self.status.stopped_by
    }

    /// The time of the last event that waits for its delay.
    #[cfg(feature = "alloc")]
    pub fn last_delayed(&self) -> Option<T> {
        self.watcher.last_delayed()
    }

    /// Whether a switch or a condition would have changed by the time `t`, if the state stood still.
    #[cfg(feature = "alloc")]
    pub fn would_switch_at(&mut self, t: T) -> bool {
        self.setup.properties.is_watched
            && self.watcher.would_switch(
                self.method.context().model,
                [self.clock.t, t],
                self.current,
            )
    }

    /// Goes on to the end, or until the recorder has had enough.
    #[inline(never)]
    pub(super) fn solve(
        &mut self,
        recorder: &mut Option<&mut dyn Recorder<T>>,
    ) -> Result<(), Cause> {
        loop {
            let mut demand = Demand::Nothing;
            if let Some(recorder) = recorder {
                if recorder.record(&self.piece()).is_break() {
                    return Ok(());
                }
                demand = recorder.demand();
            }
            if self.status.has_ended(self.clock) && !self.has_jumps_ahead() {
                return Ok(());
            }
            self.proceed(demand, recorder)?;
        }
    }

    fn has_jumps_ahead(&self) -> bool {
        self.watcher.next_due().is_some()
            || self
                .status
                .has_changes_ahead(&self.setup.properties, self.watcher.follows_instants())
    }

    /// The last step, or the start as a step of no length.
    fn piece(&mut self) -> Piece<'_, T> {
        let (is_final, mut event, mut coefficients) = (!self.has_jumps_ahead(), None, &[][..]);
        if self.status.has_interpolant {
            coefficients = self.method.with_last_step().1.coefficients(self.current.len());
        } else if let Some(number) = self.status.event {
            event = Some((self.method.context().model.event_name(number), self.status.row));
        }
        let (from, to) = (self.status.earlier_time, self.clock.t);
        Piece { from, to, start: self.earlier, end: self.current, coefficients, event, is_final }
    }

    /// Fires one event, or takes one step that `demand` has to see, and any before it that it need not.
    /// After a failure, the state is still the last good one.
    pub fn advance(&mut self, demand: Demand<T>) -> Result<(), Cause> {
        self.proceed(demand, &mut None)
    }

    /// The same, where steps before the last may be shown to the `recorder` that has the `demand`.
    #[inline(never)]
    pub(super) fn proceed(
        &mut self,
        demand: Demand<T>,
        recorder: &mut Option<&mut dyn Recorder<T>>,
    ) -> Result<(), Cause> {
        if matches!(self.status.phase, Phase::Interrupted | Phase::Firing) && self.jump()? {
            return Ok(());
        }
        if self.status.phase == Phase::Unchecked {
            self.begin()?;
        }
        if self.status.steps >= self.status.step_limit {
            return Err(self.explain_spent_budget());
        }
        swap(&mut self.earlier, &mut self.current);
        self.status.is_swapped ^= true;
        (self.status.earlier_time, self.status.event) = (self.clock.t, None);
        self.step(demand, recorder).inspect_err(|_| {
            self.current.copy_from_slice(self.earlier);
            (self.status.phase, self.status.has_interpolant) = (Phase::Fresh, false);
        })
    }

    #[cold]
    fn explain_spent_budget(&mut self) -> Cause {
        if self.watcher.status.crowding.has_lasted() {
            return Cause::MaxSteps(self.status.step_budget, Hindrance::Crowding);
        }
        let (last, n) = (
            (self.clock.t, &*self.current, self.clock.typical_step(self.status.steps)),
            self.current.len(),
        );
        let (cx, work) = (&mut self.method.context(), Workspace::new(self.scratch, n));
        Cause::MaxSteps(
            self.status.step_budget,
            diagnosis::stiffness(cx, self.abilities.explicit, last, work),
        )
    }

    /// Tries steps from `earlier` until one stands.
    #[inline(always)]
    fn step(
        &mut self,
        demand: Demand<T>,
        recorder: &mut Option<&mut dyn Recorder<T>>,
    ) -> Result<(), Cause> {
        let (setup, mut failures) = (self.setup, 0);
        let mut landing = match demand {
            Demand::Sample(t) if !self.abilities.interpolates => Some(t),
            Demand::Landing(t) => Some(t),
            _ => None,
        };
        self.size_step();
        if let Some(routines) = &setup.interruptions {
            landing = (routines.look_ahead)(self, landing)?;
        }
        loop {
            let mut plan = self.clock.plan(landing);
            let mut step = self.step_between(plan.seen, plan.end - self.clock.t);
            if step.fresh {
                self.status.monitors.forget(true);
            }
            let (mut verdict, has_coasted) =
                self.attempt(&mut plan, &mut step, (demand, landing), recorder);
            if has_coasted {
                failures = usize::from(!step.advanced);
            }
            self.status.phase = Phase::Retrying;
            if verdict.accepted {
                verdict = self.vet(&step, plan.end, demand, verdict.factor);
                // The method believes that it has moved on. One that has only started loses nothing.
                if !verdict.accepted && (step.fresh || !self.withdraw()) {
                    self.status.phase = Phase::Fresh;
                }
            }
            if !verdict.accepted {
                failures += 1;
                if let Err(cause) = self.reject(&step, &plan, verdict.factor, failures) {
                    plan = self.dash(&cause, landing).ok_or(cause)?;
                    step = self.step_between(plan.seen, plan.end - self.clock.t);
                    verdict.factor = T::one();
                } else {
                    if let Some(routines) = &setup.interruptions
                        && self.watcher.captures()
                    {
                        landing = (routines.look_ahead)(self, landing)?;
                    }
                    continue;
                }
            }
            if step.fresh && failures > 0 {
                verdict.factor = T::smaller(verdict.factor, T::from_f64(2.0));
            }
            if let Some(routines) = &setup.interruptions {
                match (routines.inspect)(self, (step, plan.end))? {
                    Inspected::Stands => {}
                    Inspected::Cut(t) => (plan, verdict.factor) = (plan.cut_to(t), T::one()),
                    Inspected::Again(t) => {
                        self.status.rejected += 1;
                        (self.status.phase, landing) = (Phase::Fresh, Some(t));
                        continue;
                    }
                }
            }
            let is_stop = self.clock.accept(&plan, verdict.factor);
            (self.status.phase, self.status.steps) = (Phase::Advanced, self.status.steps + 1);
            if setup.properties.has_dependents {
                // The step may be the last of many that have coasted.
                let model = self.method.context().model;
                model.set_dependents(self.status.earlier_time, self.earlier);
                model.set_dependents(self.clock.t, self.current);
            }
            let is_goal = matches!(demand, Demand::Landing(t) if t == self.clock.t);
            let has_jumped = setup
                .interruptions
                .as_ref()
                .is_some_and(|routines| (routines.arrive)(self, is_goal));
            if has_jumped || is_stop && self.clock.t != self.clock.end {
                self.status.retakes = 0;
                self.interrupt();
                return Ok(());
            }
            if let Some(routines) = &setup.edges {
                (routines.follow)(self);
            }
            #[cfg(feature = "alloc")]
            if let Some(routines) = &setup.invariants {
                (routines.follow)(self).inspect_err(|_| self.clock.t = self.status.earlier_time)?;
            }
            return Ok(());
        }
    }

    #[inline(always)]
    fn step_between(&self, [t, end]: [T; 2], h: T) -> Step<T> {
        let phase = self.status.phase;
        Step { t, h, end, fresh: phase == Phase::Fresh, advanced: phase == Phase::Advanced }
    }

    /// The step that takes the place of one which has failed for this `cause`.
    #[cold]
    fn dash(&mut self, cause: &Cause, landing: Option<T>) -> Option<Plan<T>> {
        let is_too_short = matches!(cause, Cause::StepTooSmall(..) | Cause::NonFiniteAhead(..));
        (self.setup.interruptions.as_ref().filter(|_| is_too_short)?.dash)(self, landing)
    }

    /// Whether the method could take back its last step, which it cannot if that was not finite.
    #[cold]
    fn withdraw(&mut self) -> bool {
        all_finite::<Plain, _>(self.current)
            && self.method.with_last_step().1.withdraw(self.current.len())
    }

    /// Gets ready to try again, after so many `failures` of this step.
    #[inline(never)]
    fn reject(
        &mut self,
        step: &Step<T>,
        plan: &Plan<T>,
        factor: T,
        failures: usize,
    ) -> Result<(), Cause> {
        let (setup, cx) = (self.setup, self.method.context());
        self.status.rejected += 1;
        if take(&mut cx.ledger.is_out_of_memory) {
            return Err(Cause::OutOfMemory);
        } else if take(&mut cx.ledger.has_bad_preconditioner) {
            return Err(Cause::Input("the preconditioner gave a value that is not finite"));
        }
        let has_fault = cx.model.fault().is_some();
        // Bounds cost many evaluations, and a lone rejection with a finite result is no sign of an edge.
        let is_ordinary = failures == 1 && all_finite::<Plain, _>(self.current);
        if !is_ordinary
            && setup.edges.as_ref().is_some_and(|routines| (routines.starts_clamping)(self))
        {
            self.status.phase = Phase::Fresh;
        } else if has_fault || !self.clock.reject(plan, factor) {
            let (cx, work) = (&mut self.method.context(), &mut self.scratch[..self.current.len()]);
            return Err(diagnosis::failed_step(cx, step, [self.earlier, self.current], work));
        } else if setup.properties.has_mass && failures == REJECTIONS_BEFORE_REPAIR {
            self.repair_constraints();
        }
        let most = self.clock.proposal;
        self.size_step();
        if self.clock.is_before(most, self.clock.proposal) {
            self.clock.proposal = most;
        }
        Ok(())
    }

    /// Lets a method that can tell beforehand say how long the step may be.
    #[inline(always)]
    fn size_step(&mut self) {
        if self.setup.sizes_its_step {
            let step = self.step_between([self.clock.t; 2], self.clock.usual_step());
            self.clock.proposal = self.method.size_step(&step, self.earlier);
        }
    }
}
