//! Cuts an ensemble into batches that fit in memory, and those into blocks for the threads.

use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::{Block, Ensemble, Retention};
use crate::error::Error;
use crate::methods::Method;
use crate::state::State;
use crate::system::{Backend, System, Time};

/// What the results of one batch may take, for each thread.
const BATCH_BYTES: usize = 16 << 20;
/// At the end of a block some lanes stand idle, so it should hold many members.
const SHORTEST_BLOCK: usize = 64;
const LONGEST_BLOCK: usize = 512;
const BLOCKS_PER_THREAD: usize = 16;

/// For each member of a block, unless it was cancelled.
type Outcomes<T> = Vec<Option<Result<T, Error>>>;

pub struct Runner<'e, S: System, F, M, P> {
    ensemble: &'e Ensemble<'e, S, F>,
    method: M,
    retention: &'e P,
    next: usize,
    pub batch: usize,
    threads: usize,
    done: AtomicUsize,
    pub is_cancelled: AtomicBool,
    #[cfg(feature = "rayon")]
    pool: Option<alloc::sync::Arc<rayon::ThreadPool>>,
}

impl<S: System, F: Fn(usize) -> (S, S::State) + Sync> Ensemble<'_, S, F> {
    pub(super) fn bytes_per_member<P: Retention<S>>(&self, retention: &P) -> usize {
        let values = if self.count > 0 { (self.member)(0).1.value_count() } else { 0 };
        let states =
            (retention.states_kept() + 1).saturating_mul((values + 1) * size_of::<Time<S>>());
        states.saturating_add(size_of::<Error>())
    }

    pub(super) fn runner<'e, M, P: Retention<S>>(
        &'e self,
        method: M,
        retention: &'e P,
    ) -> Runner<'e, S, F, M, P> {
        let threads = self.thread_count();
        let per_thread = (BATCH_BYTES / self.bytes_per_member(retention)).max(1);
        Runner {
            ensemble: self,
            method,
            retention,
            next: 0,
            batch: per_thread.saturating_mul(threads).max(16),
            threads,
            done: AtomicUsize::new(0),
            is_cancelled: AtomicBool::new(false),
            #[cfg(feature = "rayon")]
            pool: (self.threads > 1).then(|| super::pool::with_threads(threads)).flatten(),
        }
    }

    fn thread_count(&self) -> usize {
        #[cfg(feature = "rayon")]
        return if self.threads == 0 {
            rayon::current_num_threads()
        } else {
            self.threads.min(1024)
        };
        #[cfg(not(feature = "rayon"))]
        1
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State) + Sync, M: Method<S> + Clone + Sync, P: Retention<S>>
    Runner<'_, S, F, M, P>
{
    pub fn next_batch(&mut self) -> Option<Range<usize>> {
        let members = self.next..self.ensemble.count.min(self.next.saturating_add(self.batch));
        self.next = members.end;
        (!members.is_empty() && !self.is_cancelled.load(Relaxed)).then_some(members)
    }

    /// The results in order, with their indices. Those that were cancelled are missing.
    pub fn solve(
        &self,
        members: Range<usize>,
    ) -> impl Iterator<Item = (usize, Result<P::Output, Error>)> {
        let length = (members.len() / (BLOCKS_PER_THREAD * self.threads))
            .clamp(members.len().div_ceil(self.threads).clamp(1, SHORTEST_BLOCK), LONGEST_BLOCK);
        let blocks: Vec<Range<usize>> = members
            .clone()
            .step_by(length)
            .map(|start| start..members.end.min(start + length))
            .collect();
        let results = self.each_block(&blocks);
        blocks.into_iter().zip(results).flat_map(|(block, results)| {
            block.zip(results).filter_map(|(index, result)| Some((index, result?)))
        })
    }

    fn each_block(&self, blocks: &[Range<usize>]) -> Vec<Outcomes<P::Output>> {
        #[cfg(feature = "rayon")]
        if self.threads > 1 {
            use rayon::prelude::*;
            let all = || {
                blocks.par_iter().with_max_len(1).map(|block| self.block(block.clone())).collect()
            };
            return self.pool.as_ref().map_or_else(all, |pool| pool.install(all));
        }
        blocks.iter().map(|block| self.block(block.clone())).collect()
    }

    fn count_as_done(&self, count: usize) -> usize {
        #[cfg(feature = "rayon")]
        return self.done.fetch_add(count, Relaxed) + count;
        // There is one thread, and some targets can only load and store.
        #[cfg(not(feature = "rayon"))]
        {
            self.done.store(self.done.load(Relaxed) + count, Relaxed);
            self.done.load(Relaxed)
        }
    }

    fn block(&self, members: Range<usize>) -> Outcomes<P::Output> {
        if self.is_cancelled.load(Relaxed) {
            return Vec::new();
        }
        let (count, results) = (members.len(), members.clone().map(|_| None).collect());
        let mut block = Block {
            member: &self.ensemble.member,
            options: &self.ensemble.options,
            retention: self.retention,
            members,
            results,
        };
        if M::RUNS_IN_LANES {
            S::Jacobian::with_batches((&mut block, &self.method));
        }
        // What the lanes could not finish is solved alone, which also explains any failure.
        for (index, result) in
            block.members.zip(&mut block.results).filter(|(_, result)| result.is_none())
        {
            let (system, y0) = (self.ensemble.member)(index);
            *result = Some(self.retention.solve(
                crate::ivp::Ivp {
                    progress: (),
                    system: &system,
                    y0,
                    options: block.options.clone(),
                },
                self.method.clone(),
            ));
        }
        let done = self.count_as_done(count);
        if self.ensemble.progress.as_ref().is_some_and(|report| report(done).is_break()) {
            self.is_cancelled.store(true, Relaxed);
        }
        block.results
    }
}
