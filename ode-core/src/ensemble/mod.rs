//! Many solves of one kind of system.

mod batches;
mod block;
mod interruptions;
mod lanes;
#[cfg(feature = "mpi")]
mod machines;
mod occupants;
#[cfg(feature = "rayon")]
mod pool;
#[cfg(feature = "mpi")]
mod records;
mod retention;
mod seats;
mod switches;
mod turns;
mod vetting;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::ops::ControlFlow;

use block::Block;
use retention::Retention;

use crate::control::Options;
use crate::error::{Cause, Error, check_memory};
use crate::methods::Method;
use crate::number::Real;
use crate::results::{End, Samples, grid};
use crate::system::{Flow, System, Time};
use retention::{AtTimes, Ends};

type Progress<'a> = Box<dyn Fn(usize) -> ControlFlow<()> + Sync + 'a>;

/// Many problems over one span, each with its own parameters and initial state.
///
/// [`Auto`](crate::Auto), explicit Runge-Kutta methods, [`Taylor`](crate::Taylor) and Rosenbrock methods
/// run the members of a generated system in SIMD lanes, through timed events and linear switches too.
/// Anything else runs them one at a time. Either way, a member's result depends neither on the other
/// members nor on the number of threads.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k; state y = 1; dy/dt = -k*y; } }
///
/// let ends = Ensemble::new(100, 0.0, 1.0, |i| {
///     let decay = Decay { k: i as f64 / 100.0 };
///     (decay, decay.initial_state())
/// })
/// .solve_end(Tsit5);
/// assert!((ends[50].as_ref().unwrap().y.y - (-0.5_f64).exp()).abs() < 1e-6);
/// ```
#[must_use = "an ensemble does nothing until it is solved"]
pub struct Ensemble<'a, S: System, F> {
    count: usize,
    member: F,
    options: Options<Time<S>>,
    threads: usize,
    progress: Option<Progress<'a>>,
}

impl<'a, S: System, F: Fn(usize) -> (S, S::State) + Sync> Ensemble<'a, S, F> {
    /// `member(i)` gives the system and the initial state of member `i`. It may be called more than
    /// once for a member, and has to give the same each time.
    pub fn new(count: usize, t0: Time<S>, t1: Time<S>, member: F) -> Self {
        Self { count, member, options: Options::new(t0, t1), threads: 0, progress: None }
    }

    crate::ivp::option_methods!();

    /// How many threads to use with the `rayon` feature. The default, or 0, is every core, through
    /// rayon's current pool. Any other count leaves the global pool alone:
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Decay { state y = 1; dy/dt = -y; } }
    ///
    /// let ensemble = Ensemble::new(100, 0.0, 1.0, |_| (Decay {}, DecayState { y: 1.0 }));
    /// assert!(ensemble.threads(2).solve_end(Tsit5).iter().all(Result::is_ok));
    /// # #[cfg(feature = "rayon")]
    /// rayon::ThreadPoolBuilder::new().build_global().unwrap();
    /// ```
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// Calls `report` with the number of members that are done, now and then and from any thread.
    ///
    /// It may return [`ControlFlow::Break`] to cancel the members that have not started. Those then
    /// fail with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled), and a fold leaves them out.
    pub fn progress<R: Flow>(mut self, report: impl Fn(usize) -> R + Sync + 'a) -> Self {
        self.progress = Some(Box::new(move |done| report(done).decide()));
        self
    }

    /// The end of each member, in order.
    ///
    /// If the results would pass the [memory limit](crate::set_memory_limit), there is only one, an
    /// error that says so.
    pub fn solve_end(
        self,
        method: impl Method<S> + Clone + Sync,
    ) -> Vec<Result<End<S::State>, Error>> {
        self.collect(method, Ok(Ends))
    }

    /// Each member's states at `times`, in order.
    pub fn solve_at(
        self,
        method: impl Method<S> + Clone + Sync,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
    ) -> Vec<Result<Samples<S::State>, Error>> {
        self.collect(method, Ok(AtTimes(times.into_iter().map(|t| *t.borrow()).collect())))
    }

    /// Each member's states at `t0`, at every `spacing` from there, and at `t1`.
    pub fn solve_every(
        self,
        method: impl Method<S> + Clone + Sync,
        spacing: Time<S>,
    ) -> Vec<Result<Samples<S::State>, Error>> {
        let times = grid(spacing, &self.options, 1);
        self.collect(method, times.map(AtTimes))
    }

    /// Folds the ends of the members, in order and with their indices, in constant memory.
    pub fn fold<A>(
        self,
        method: impl Method<S> + Clone + Sync,
        start: A,
        step: impl FnMut(A, usize, Result<End<S::State>, Error>) -> A,
    ) -> A {
        self.fold_retained(method, &Ends, start, step)
    }

    /// Like [`Ensemble::fold`], over each member's states at `times`.
    pub fn fold_at<A>(
        self,
        method: impl Method<S> + Clone + Sync,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        start: A,
        step: impl FnMut(A, usize, Result<Samples<S::State>, Error>) -> A,
    ) -> A {
        self.fold_retained(
            method,
            &AtTimes(times.into_iter().map(|t| *t.borrow()).collect()),
            start,
            step,
        )
    }

    fn fold_retained<P: Retention<S>, A>(
        &self,
        method: impl Method<S> + Clone + Sync,
        retention: &P,
        start: A,
        mut step: impl FnMut(A, usize, Result<P::Output, Error>) -> A,
    ) -> A {
        let (mut total, mut runner) = (start, self.runner(method, retention));
        while let Some(members) = runner.next_batch() {
            total = runner
                .solve(members)
                .fold(total, |total, (index, result)| step(total, index, result));
        }
        total
    }

    fn collect<P: Retention<S>>(
        &self,
        method: impl Method<S> + Clone + Sync,
        retention: Result<P, Cause>,
    ) -> Vec<Result<P::Output, Error>> {
        let retention = match self.check_size(retention.as_ref().ok()) {
            Ok(()) => retention,
            Err(cause) => return alloc::vec![Err(self.error(cause))],
        };
        let mut results = Vec::with_capacity(self.count);
        if let Ok(retention) = &retention {
            self.fold_retained(method, retention, (), |(), index, result| {
                self.place(&mut results, index, result)
            });
        }
        results.resize_with(self.count, || {
            Err(self.error(retention.as_ref().err().copied().unwrap_or(Cause::Cancelled)))
        });
        results
    }

    fn check_size<P: Retention<S>>(&self, retention: Option<&P>) -> Result<(), Cause> {
        let bytes =
            retention.map_or(size_of::<Error>(), |retention| self.bytes_per_member(retention));
        check_memory(
            "the results",
            self.count as f64 * bytes as f64,
            "use `fold`, which keeps none",
        )
    }

    /// Appends a result. Any members before it that are missing were cancelled.
    fn place<T>(
        &self,
        results: &mut Vec<Result<T, Error>>,
        index: usize,
        result: Result<T, Error>,
    ) {
        results.resize_with(index, || Err(self.error(Cause::Cancelled)));
        results.push(result);
    }

    fn error(&self, cause: Cause) -> Error {
        Error::new(cause, self.options.t0.as_f64())
    }
}
