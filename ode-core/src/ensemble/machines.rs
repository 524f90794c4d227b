//! Ensembles across the ranks of an MPI job.
//!
//! In each round every rank solves one batch. Rank 0 then takes their results, one rank at a time.

use alloc::{vec, vec::Vec};
use core::sync::atomic::Ordering::Relaxed;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Ends, Ensemble, Retention, records};
use crate::error::{Cause, Error};
use crate::ivp::Ivp;
use crate::methods::Method;
use crate::results::End;
use crate::system::System;

/// MPI counts in `i32`, so more words than this go in several messages.
const MAX_WORDS: usize = 1 << 16;

impl<S: System, F: Fn(usize) -> (S, S::State) + Sync> Ensemble<'_, S, F> {
    /// Like [`Ensemble::solve_end`], across the ranks of `world`, which all have to call it with the
    /// same ensemble. Rank 0 gets the results, and the others get `None`.
    ///
    /// By default a rank uses every core only if MPI was started with `Threading::Funneled` or more.
    /// If one rank panics, they all do.
    pub fn solve_end_across(
        self,
        world: &impl Communicator,
        method: impl Method<S> + Clone + Sync,
    ) -> Option<Vec<Result<End<S::State>, Error>>> {
        // Only rank 0 holds the results, so only its limit counts.
        let is_root = world.rank() == 0;
        let refusal = together(world, || self.check_size(Some(&Ends)).err().filter(|_| is_root));
        if largest(world, refusal.is_some().into()) > 0 {
            return refusal.map(|cause| vec![Err(self.error(cause))]);
        }
        let (this, mut results) = (self.within_thread_support(), Vec::new());
        this.gather(world, method, (), |(), index, result| {
            this.place(&mut results, index, result)
        })?;
        results.resize_with(this.count, || Err(this.error(Cause::Cancelled)));
        Some(results)
    }

    /// Like [`Ensemble::fold`], across the ranks of `world`. Rank 0 folds, in the order of the
    /// members, and the others get `None`. A progress callback counts the members of its own rank.
    pub fn fold_across<A>(
        self,
        world: &impl Communicator,
        method: impl Method<S> + Clone + Sync,
        start: A,
        step: impl FnMut(A, usize, Result<End<S::State>, Error>) -> A,
    ) -> Option<A> {
        self.within_thread_support().gather(world, method, start, step)
    }

    /// `Threading::Single` promises MPI that the process has one thread.
    fn within_thread_support(self) -> Self {
        let is_single = mpi::environment::threading_support() == Threading::Single;
        if is_single && self.threads == 0 { self.threads(1) } else { self }
    }

    fn gather<A>(
        &self,
        world: &impl Communicator,
        method: impl Method<S> + Clone + Sync,
        mut total: A,
        mut step: impl FnMut(A, usize, Result<End<S::State>, Error>) -> A,
    ) -> Option<A> {
        // Our messages are not to meet the user's.
        let world = &world.duplicate();
        let (rank, ranks) = (world.rank() as usize, world.size() as usize);
        let mut runner = together(world, || self.runner(method.clone(), &Ends));
        runner.batch = (largest(world, runner.batch as u64) as usize).saturating_mul(ranks);
        let mut endings = vec![None];
        while let Some(members) = runner.next_batch() {
            let (share, mut words) = (members.len().div_ceil(ranks), Vec::new());
            let [from, to] = [rank, rank + 1].map(|k| members.start + members.len().min(k * share));
            together(world, || {
                runner
                    .solve(from..to)
                    .for_each(|(k, result)| records::write(&mut words, k, &result));
            });
            let is_cancelled = largest(world, runner.is_cancelled.load(Relaxed).into()) > 0;
            runner.is_cancelled.store(is_cancelled, Relaxed);

            let mut incoming = (1..world.size()).filter(|_| rank == 0).map(|k| receive(world, k));
            let folded = catch_unwind(AssertUnwindSafe(|| {
                if rank != 0 {
                    send(world, &words);
                    return total;
                }
                [words].into_iter().chain(&mut incoming).fold(total, |total, words| {
                    records::split(&words).fold(total, |total, (index, record)| {
                        step(total, index, self.result(index, record, &method, &mut endings))
                    })
                })
            }));
            // After a panic, some ranks are still waiting to send.
            incoming.for_each(drop);
            total = agreed(world, folded);
        }
        (rank == 0).then_some(total)
    }

    /// The name of an event is a `&'static str`, which cannot be sent. So the first member that
    /// each event stops is solved again, and the name is added to `endings`.
    fn result(
        &self,
        index: usize,
        record: &[u64],
        method: &(impl Method<S> + Clone),
        endings: &mut Vec<Option<&'static str>>,
    ) -> Result<End<S::State>, Error> {
        records::read(record, (self.member)(index).1, endings).unwrap_or_else(|| {
            let (system, y0) = (self.member)(index);
            let ivp = Ivp { system: &system, y0, options: self.options.clone(), progress: () };
            Ends.solve(ivp, method.clone()).inspect(|end| endings.push(end.stopped_by))
        })
    }
}

fn largest(world: &impl Communicator, own: u64) -> u64 {
    let mut largest = 0;
    world.all_reduce_into(&own, &mut largest, SystemOperation::max());
    largest
}

/// Runs `work` on every rank. If it panics on one it does on all, so that none waits for ever.
fn together<R>(world: &impl Communicator, work: impl FnOnce() -> R) -> R {
    agreed(world, catch_unwind(AssertUnwindSafe(work)))
}

fn agreed<R>(world: &impl Communicator, outcome: std::thread::Result<R>) -> R {
    let failed = largest(world, if outcome.is_ok() { 0 } else { world.rank() as u64 + 1 });
    let result = outcome.unwrap_or_else(|panic| resume_unwind(panic));
    assert!(failed == 0, "rank {} of the ensemble panicked", failed - 1);
    result
}

/// Sends words to rank 0. A message that is not full is the last.
fn send(world: &impl Communicator, words: &[u64]) {
    for start in (0..=words.len()).step_by(MAX_WORDS) {
        world.process_at_rank(0).send(&words[start..words.len().min(start + MAX_WORDS)]);
    }
}

fn receive(world: &impl Communicator, rank: i32) -> Vec<u64> {
    let mut words = Vec::new();
    loop {
        let (message, _) = world.process_at_rank(rank).receive_vec::<u64>();
        words.extend_from_slice(&message);
        if message.len() < MAX_WORDS {
            return words;
        }
    }
}
