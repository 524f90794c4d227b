//! Ensembles across the ranks of an MPI job.
//!
//! Each rank solves its share of a batch, and sends their ends to rank 0 as plain numbers. An
//! error holds more than numbers, so rank 0 solves a failed member again to get it.

use alloc::{vec, vec::Vec};
use core::sync::atomic::Ordering::Relaxed;

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use super::{Ends, Ensemble, Product};
use crate::error::{Cause, Error};
use crate::output::Stats;
use crate::{End, Ivp, Method, Real, State, System};

const FAILED: u64 = 0;
const FINISHED: u64 = 1;

fn fingerprint(name: Option<&str>) -> u64 {
    name.map_or(FINISHED, |name| {
        name.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        }) | 2
    })
}

/// A record is its length, the member's index, how it ended, its counts, its time and its state.
fn encode<Y: State>(words: &mut Vec<u64>, index: usize, result: &Result<End<Y>, Error>) {
    let start = words.len();
    words.extend([
        0,
        index as u64,
        result.as_ref().map_or(FAILED, |end| fingerprint(end.stopped_by)),
    ]);
    if let Ok(End { t, y, stats, .. }) = result {
        words.extend({ *stats }.counters().map(|count| *count as u64));
        for &value in [t].into_iter().chain(y.values()) {
            words.extend(
                [value.as_f64(), (value - Real::from_f64(value.as_f64())).as_f64()]
                    .map(f64::to_bits),
            );
        }
    }
    words[start] = (words.len() - start) as u64;
}

fn decode<Y: State>(words: &[u64], mut y: Y, stopped_by: Option<&'static str>) -> End<Y> {
    let (mut stats, mut t) = (Stats::default(), Y::Real::from_f64(0.0));
    let counters = stats.counters();
    let (counts, values) = words.split_at(counters.len());
    counters.into_iter().zip(counts).for_each(|(counter, &count)| *counter = count as usize);
    for (value, parts) in [&mut t].into_iter().chain(y.values_mut()).zip(values.as_chunks::<2>().0)
    {
        *value = crate::number::Precision::from_exact(parts.map(f64::from_bits).into());
    }
    End { t, y, stats, stopped_by }
}

impl<S: System, F: Fn(usize) -> (S, S::State) + Sync> Ensemble<'_, S, F> {
    /// Like [`Ensemble::solve_end`], across the ranks of `world`, which all have to call it with the
    /// same ensemble. Rank 0 gets the results, and the others get `None`.
    pub fn solve_end_across(
        self,
        world: &impl Communicator,
        method: impl Method<S> + Clone + Sync,
    ) -> Option<Vec<Result<End<S::State>, Error>>> {
        if let Err(cause) = self.check_size(Some(&Ends)) {
            return (world.rank() == 0).then(|| vec![Err(self.error(cause))]);
        }
        let mut results = Vec::new();
        self.gather(world, method, (), |(), index, result| {
            self.place(&mut results, index, result)
        })?;
        results.resize_with(self.count, || Err(self.error(Cause::Cancelled)));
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
        self.gather(world, method, start, step)
    }

    fn gather<A>(
        &self,
        world: &impl Communicator,
        method: impl Method<S> + Clone + Sync,
        mut total: A,
        mut step: impl FnMut(A, usize, Result<End<S::State>, Error>) -> A,
    ) -> Option<A> {
        let (rank, ranks) = (world.rank() as usize, world.size() as usize);
        let (mut runner, mut endings) = (self.runner(method.clone(), &Ends), vec![None]);
        while let Some(members) = runner.next_batch() {
            let (share, mut words) = (members.len().div_ceil(ranks), Vec::new());
            let own = (members.start + rank * share).min(members.end)
                ..(members.start + (rank + 1) * share).min(members.end);
            runner.solve(own).for_each(|(index, result)| encode(&mut words, index, &result));
            let mut is_cancelled = 0;
            world.all_reduce_into(
                &i32::from(runner.is_cancelled.load(Relaxed)),
                &mut is_cancelled,
                SystemOperation::max(),
            );
            runner.is_cancelled.store(is_cancelled > 0, Relaxed);

            let mut records = &gather_words(world, &words)[..];
            while let Some((record, rest)) =
                records.first().map(|&length| records.split_at(length as usize))
            {
                let (index, (system, y0)) = (record[1] as usize, (self.member)(record[1] as usize));
                let result = match endings.iter().find(|&&name| fingerprint(name) == record[2]) {
                    Some(&stopped_by) => Ok(decode(&record[3..], y0, stopped_by)),
                    // The name of an event that stops a member is learnt in the same way.
                    None => Ends.solve(
                        Ivp { system: &system, y0, options: self.options.clone() },
                        method.clone(),
                    ),
                };
                endings.extend(
                    result
                        .as_ref()
                        .ok()
                        .map(|end| end.stopped_by)
                        .filter(|name| !endings.contains(name)),
                );
                (total, records) = (step(total, index, result), rest);
            }
        }
        (rank == 0).then_some(total)
    }
}

/// The words of every rank in turn, on rank 0.
fn gather_words(world: &impl Communicator, words: &[u64]) -> Vec<u64> {
    let (root, mut counts) = (world.process_at_rank(0), vec![0; world.size() as usize]);
    world.all_gather_into(&(words.len() as i32), &mut counts[..]);
    if world.rank() != 0 {
        root.gather_varcount_into(words);
        return Vec::new();
    }
    let starts: Vec<i32> =
        counts.iter().scan(0, |end, &count| Some(core::mem::replace(end, *end + count))).collect();
    let mut all = vec![0; counts.iter().sum::<i32>() as usize];
    root.gather_varcount_into_root(words, &mut PartitionMut::new(&mut all[..], counts, starts));
    all
}
