//! The calls that solve a problem.

use core::borrow::Borrow;

use super::progress::Reporting;
use super::{Ivp, Progress};
use crate::driver::{Driver, Lean, Outcome, Recorder, Run};
use crate::error::{Cause, Error};
use crate::ivp::{Integrator, Steps};
use crate::methods::{Algorithm, Method};
use crate::model::Model;
use crate::number::Real;
use crate::results::{End, Observer, Output};
#[cfg(feature = "alloc")]
use crate::results::{Sampler, Samples, Solution, grid};
use crate::state::State;
use crate::storage::{Heap, Place, Presence, STACK_LIMIT, Stack};
use crate::system::{Backend, Flow, ModelOf, System, Time};

type Started<M, R, Dense> = Result<Run<M, R, Dense>, Cause>;

impl<'s, S: System> Ivp<'s, S> {
    /// Takes steps as they are asked for, starting with `(t0, y0)`. An error is the last item.
    pub fn steps<M: Method<S>>(self, method: M) -> Steps<'s, S, M> {
        let run = self
            .start::<_, Heap, M, _>(self.system, method, false)
            .and_then(|run| self.settled(run));
        Steps::new(run.map_err(|cause| (cause, self.options.t0)), self.y0)
    }

    /// Starts a solve to drive by hand, with a copy of the system. The end may be infinite.
    pub fn integrator<M: Method<S>>(self, method: M) -> Result<Integrator<S, M>, Error>
    where
        S: Clone,
    {
        match self
            .start::<S, Heap, M, _>(self.system.clone(), method, true)
            .and_then(|run| self.settled(run))
        {
            Ok(run) => Ok(Integrator::new(run, self.y0)),
            Err(cause) => Err(self.error(cause, self.options.t0)),
        }
    }
}

impl<S: System, R: Progress<Time<S>>> Ivp<'_, S, R> {
    /// Solves to the end, and keeps nothing on the way. A system of fixed size needs no heap,
    /// unless its working memory would pass 96 KiB.
    ///
    /// # Errors
    ///
    /// Like every call that solves: if the input is unfit, or the solve cannot go on.
    #[inline]
    pub fn solve_end(self, method: impl Method<S>) -> Result<End<S::State>, Error> {
        self.solve_into::<Lean>(method, None)
    }

    /// The output may ask for interpolants only if it is `Dense`.
    #[inline(always)]
    pub(crate) fn solve_into<Dense: Presence>(
        mut self,
        method: impl Algorithm<Time<S>>,
        output: Option<&mut dyn Output<S::State>>,
    ) -> Result<End<S::State>, Error> {
        let outcome = self.drive::<Dense, _>(method, output);
        self.check(&outcome)?;
        Ok(End { t: outcome.t, y: self.y0, stats: outcome.stats, stopped_by: outcome.stopped_by })
    }

    /// Calls `observer` at the start and after each step. It may return
    /// [`ControlFlow::Break`](core::ops::ControlFlow::Break) to end the solve there.
    #[inline]
    pub fn observe<F: Flow>(
        self,
        method: impl Method<S>,
        observer: impl FnMut(Time<S>, &S::State) -> F,
    ) -> Result<End<S::State>, Error> {
        self.solve_into::<Lean>(method, Some(&mut Observer(observer)))
    }

    #[inline(always)]
    pub(super) fn start<H: Borrow<S>, P: Place, M: Algorithm<Time<S>>, Dense: Presence>(
        &self,
        system: H,
        method: M,
        endless: bool,
    ) -> Started<ModelOf<S, H, P>, M, Dense> {
        self.options.check(endless)?;
        Run::new(S::Jacobian::model(system, &self.y0)?, method, &self.y0, &self.options)
    }

    fn settled<E: Model<Value = Time<S>>, M: Method<S>>(
        &self,
        mut run: Run<E, M>,
    ) -> Result<Run<E, M>, Cause> {
        run.driver().settle(!self.options.is_resumed).map(|()| run)
    }

    /// Runs the solve, and leaves its last good state in `y0`.
    #[inline(always)]
    fn drive<Dense: Presence, M: Algorithm<Time<S>>>(
        &mut self,
        method: M,
        output: Option<&mut dyn Output<S::State>>,
    ) -> Outcome<Time<S>> {
        if const { size_of::<Run<ModelOf<S, &S, Stack>, M>>() <= STACK_LIMIT } {
            self.drive_in::<Stack, M, Dense>(method, output)
        } else {
            self.drive_in::<Heap, M, Dense>(method, output)
        }
    }

    #[inline(never)]
    fn drive_in<P: Place, M: Algorithm<Time<S>>, Dense: Presence>(
        &mut self,
        method: M,
        output: Option<&mut dyn Output<S::State>>,
    ) -> Outcome<Time<S>> {
        let run = &mut match self.start::<&S, P, M, Dense>(self.system, method, false) {
            Ok(run) => run,
            Err(cause) => return Outcome::refused(self.options.t0, cause),
        };
        self.finish(run.driver(), output)
    }

    /// What is left of [`Ivp::drive`] is the same for every method.
    fn finish(
        &mut self,
        mut driver: Driver<'_, Time<S>>,
        output: Option<&mut dyn Output<S::State>>,
    ) -> Outcome<Time<S>> {
        let fires_timed_events = !self.options.is_resumed;
        let mut output = output.map(|output| (output as &mut dyn Output<_>, &mut self.y0));
        let inner = output.as_mut().map(|output| output as &mut dyn Recorder<_>);
        let outcome = if const { R::IS_PRESENT } {
            let (inner, report) = (inner.map(|inner| inner as _), &mut |t| self.progress.report(t));
            let mut reporting = Reporting { inner, report, is_cancelled: false };
            let outcome = driver.run(fires_timed_events, Some(&mut reporting));
            Outcome {
                failure: outcome.failure.or(reporting.is_cancelled.then_some(Cause::Interrupted)),
                ..outcome
            }
        } else {
            driver.run(fires_timed_events, inner)
        };
        self.y0.fill_from(driver.state());
        outcome
    }

    #[inline(always)]
    fn check(&self, outcome: &Outcome<Time<S>>) -> Result<(), Error> {
        outcome.failure.map_or(Ok(()), |cause| Err(self.error(cause, outcome.t)))
    }

    #[cold]
    #[inline(never)]
    pub(super) fn error(&self, cause: Cause, t: Time<S>) -> Error {
        Error::new(cause, t.as_f64()).keep_clone(&self.y0)
    }
}

#[cfg(feature = "alloc")]
pub fn collect_times<T: Copy>(times: impl IntoIterator<Item: Borrow<T>>) -> alloc::vec::Vec<T> {
    times.into_iter().map(|t| *t.borrow()).collect()
}

#[cfg(feature = "alloc")]
impl<S: System, R: Progress<Time<S>>> Ivp<'_, S, R> {
    /// Keeps every step, so that the solution can be read at any time.
    pub fn solve(self, method: impl Method<S>) -> Result<Solution<S::State>, Error> {
        self.keep_steps(method)
    }

    #[inline(always)]
    pub(crate) fn keep_steps(
        mut self,
        method: impl Algorithm<Time<S>>,
    ) -> Result<Solution<S::State>, Error> {
        if let Err(cause) = self.check_storage() {
            return Err(self.error(cause, self.options.t0));
        }
        let mut solution = Solution::new();
        let outcome = self.drive::<crate::storage::Present, _>(method, Some(&mut solution));
        self.close_solution(solution, outcome)
    }

    fn close_solution(
        &self,
        mut solution: Solution<S::State>,
        outcome: Outcome<Time<S>>,
    ) -> Result<Solution<S::State>, Error> {
        (solution.stats, solution.stopped_by) = (outcome.stats, outcome.stopped_by);
        match self.check(&outcome) {
            Ok(()) => Ok(solution),
            Err(error) if solution.times().is_empty() => Err(error),
            Err(error) => Err(error.keep(solution)),
        }
    }

    /// Keeps the states at `times`, which lie within the span, in the order of the solve.
    pub fn solve_at(
        mut self,
        method: impl Method<S>,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
    ) -> Result<Samples<S::State>, Error> {
        self.sample(method, Ok(collect_times(times)))
    }

    /// Keeps the states at `t0`, at every `spacing` from there, and at `t1`.
    pub fn solve_every(
        mut self,
        method: impl Method<S>,
        spacing: Time<S>,
    ) -> Result<Samples<S::State>, Error> {
        self.sample(method, grid(spacing, &self.options, self.y0.value_count()))
    }

    pub(crate) fn sample(
        &mut self,
        method: impl Algorithm<Time<S>>,
        times: Result<alloc::vec::Vec<Time<S>>, Cause>,
    ) -> Result<Samples<S::State>, Error> {
        let mut sampler = self.open_sampler(times)?;
        let outcome = self.drive::<crate::storage::Present, _>(method, Some(&mut sampler));
        self.close_sampler(sampler, outcome)
    }

    fn open_sampler(
        &self,
        times: Result<alloc::vec::Vec<Time<S>>, Cause>,
    ) -> Result<Sampler<S::State>, Error> {
        let sampler = times.and_then(|times| Sampler::new(times, &self.options, &self.y0));
        sampler.map_err(|cause| self.error(cause, self.options.t0))
    }

    fn close_sampler(
        &self,
        sampler: Sampler<S::State>,
        outcome: Outcome<Time<S>>,
    ) -> Result<Samples<S::State>, Error> {
        let samples = sampler.finish(End {
            t: outcome.t,
            y: self.y0.clone(),
            stats: outcome.stats,
            stopped_by: outcome.stopped_by,
        });
        match self.check(&outcome) {
            Ok(()) => Ok(samples),
            Err(error) => Err(error.keep(samples)),
        }
    }

    /// Refuses to store fixed steps that are known to be too many.
    fn check_storage(&self) -> Result<(), Cause> {
        self.options.check(false)?;
        let Some(step) = self.options.fixed_step().filter(|step| step.as_f64() > 0.0) else {
            return Ok(());
        };
        let steps = ((self.options.t1 - self.options.t0) / step).as_f64().abs();
        let bytes = (3 * self.y0.value_count() + 2) * size_of::<Time<S>>();
        crate::error::check_memory(
            "the solution",
            steps.min(self.options.step_budget() as f64) * bytes as f64,
            "use `solve_every` or `observe`, which do not store every step",
        )
    }
}
