//! The threads that help a solve.

use std::boxed::Box;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::vec::Vec;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{BLOCK, Divisible, Part, Work, each_block, split_off};
use crate::number::Number;

/// With fewer states than this for each, handing work to a thread takes longer than doing it.
const MIN_STATES: usize = 4 * BLOCK;
/// How often the caller looks whether the helpers are done, before it sleeps.
const PATIENCE: usize = 1 << 14;

/// At most one pool of each size, and none larger than the machine.
static POOLS: Mutex<Vec<&'static ThreadPool>> = Mutex::new(Vec::new());

pub fn helpers(threads: usize, len: usize) -> Option<&'static ThreadPool> {
    if len < 2 * MIN_STATES {
        return None;
    }
    let most = std::thread::available_parallelism().map_or(1, usize::from).min(len / MIN_STATES);
    let count = if threads == 0 { most } else { threads.min(most) } - 1;
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    let find = |pools: &[&'static ThreadPool]| {
        pools.iter().copied().find(|pool| pool.current_num_threads() == count)
    };
    if count > 0 && find(&pools).is_none() {
        pools.push(Box::leak(Box::new(ThreadPoolBuilder::new().num_threads(count).build().ok()?)));
    }
    find(&pools)
}

/// Runs the first of `jobs` here, and the others on the helpers.
fn run<J: Send>(
    helpers: &ThreadPool,
    mut jobs: impl Iterator<Item = J>,
    work: &(dyn Fn(J) + Sync),
) {
    let (own, running) = (jobs.next(), &AtomicUsize::new(0));
    helpers.in_place_scope(|scope| {
        for job in jobs {
            running.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move |_| {
                work(job);
                running.fetch_sub(1, Ordering::Relaxed);
            });
        }
        own.into_iter().for_each(work);
        // Falling asleep and waking would take as long as a whole job.
        (0..PATIENCE)
            .take_while(|_| running.load(Ordering::Relaxed) > 0)
            .for_each(|_| std::hint::spin_loop());
    });
}

/// What `work` gives for each block.
pub fn map_blocks<V: Number, const K: usize>(
    helpers: &ThreadPool,
    len: usize,
    mut vectors: [&mut [V]; K],
    work: Work<'_, V, K>,
) -> Vec<[V; 2]> {
    let mut results = std::vec![[V::constant(0.0); 2]; len.div_ceil(BLOCK)];
    let each = results.len().div_ceil(helpers.current_num_threads() + 1).max(1);
    let jobs = results.chunks_mut(each).enumerate().map(|(k, results)| {
        let states = k * each * BLOCK..len.min((k + 1) * each * BLOCK);
        (split_off(&mut vectors, states.len()), states, results)
    });
    run(helpers, jobs, &|(vectors, states, results): ([&mut [V]; K], _, &mut [[V; 2]])| {
        let mut results = results.iter_mut();
        each_block(states, vectors, work, &mut |result| {
            results.next().into_iter().for_each(|place| *place = result)
        });
    });
    results
}

struct Shared<'a, V>(&'a [Cell<V>], Divisible<'a, V>);

// SAFETY: see `Divisible`. This cannot be avoided, since only the equations know which values of f
// a part writes.
#[allow(unsafe_code)]
unsafe impl<V: Send> Sync for Shared<'_, V> {}

pub fn evaluate<V: Number>(helpers: &ThreadPool, f: &[Cell<V>], equations: Divisible<'_, V>) {
    let (shared, count) = (&Shared(f, equations), helpers.current_num_threads() as u32 + 1);
    run(helpers, 0..count, &move |number| {
        let Shared(f, equations) = shared;
        (equations.0)(f, Part { number, count });
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::team::Team;

    #[test]
    fn any_number_of_threads_gives_the_same_sums() {
        let len = 9 * BLOCK + 17;
        let sums = |helpers: Option<usize>| {
            let pool = |count| {
                &*Box::leak(Box::new(ThreadPoolBuilder::new().num_threads(count).build().unwrap()))
            };
            let mut terms = std::vec![0.0; len];
            let [sum, blocks] =
                Team { helpers: helpers.map(pool) }.sum(len, [&mut terms], &|states, [terms]| {
                    states
                        .zip(&mut *terms)
                        .for_each(|(i, term)| *term = 1.0 / (1.0 + i as f64).powi(2));
                    [terms.iter().sum(), 1.0]
                });
            (sum.to_bits(), blocks, terms)
        };
        let alone = sums(None);
        let exact = std::f64::consts::PI.powi(2) / 6.0 - 1.0 / (len as f64 + 0.5);
        assert!((f64::from_bits(alone.0) - exact).abs() < 1e-12 && alone.1 == 10.0);
        for helpers in [1, 2, 6, 15] {
            assert!(sums(Some(helpers)) == alone, "{helpers}");
        }
    }

    #[test]
    fn the_parts_of_a_loop_follow_one_another() {
        for (from, to) in [(0, 10), (-3, 1), (5, 2), (i64::MIN, i64::MAX)] {
            let parts: Vec<_> =
                (0..7).map(|number| Part { number, count: 7 }.of(from, to)).collect();
            assert_eq!([parts[0][0], parts[6][1]], [from, to.max(from)]);
            assert!(
                parts.windows(2).all(|pair| pair[0][0] <= pair[0][1] && pair[0][1] == pair[1][0])
            );
        }
    }
}
