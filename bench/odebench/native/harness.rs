//! Reads a job from standard input, times it and prints the outcome. See contest.py.
#![allow(dead_code)]

use rustix::time::{clock_gettime, ClockId};
use std::hint::black_box;

/// Far above the cost of reading the clock.
const SHORTEST_SAMPLE: f64 = 2e-4;

pub fn problem_name() -> String {
    std::env::args().nth(1).expect("a problem name")
}

/// The parameters and the initial state of one trajectory.
pub type Member<const N: usize, const P: usize> = ([f64; P], [f64; N]);

/// A job for a problem with `N` states and `P` parameters.
pub struct Job<const N: usize, const P: usize> {
    pub method: String,
    pub t0: f64,
    pub t1: f64,
    pub rtol: f64,
    pub atol: f64,
    /// The step count of a fixed-step method, otherwise the limit.
    pub steps: usize,
    /// Thread CPU time, unless the program chooses otherwise.
    pub clock: ClockId,
    budget: f64,
    members: Vec<Member<N, P>>,
}

impl<const N: usize, const P: usize> Job<N, P> {
    pub fn read() -> Self {
        let input = std::io::read_to_string(std::io::stdin()).expect("a job");
        let mut words = input.split_whitespace();
        let mut next = || words.next().and_then(|word| word.parse().ok()).expect("a number");
        let [t0, t1, rtol, atol, steps, budget, count]: [f64; 7] = std::array::from_fn(|_| next());
        let members = (0..count as usize)
            .map(|_| (std::array::from_fn(|_| next()), std::array::from_fn(|_| next())))
            .collect();
        let method = std::env::args().nth(2).expect("a method name");
        let clock = ClockId::ThreadCPUTime;
        Self { method, t0, t1, rtol, atol, steps: steps as usize, clock, budget, members }
    }

    pub fn first_member(&self) -> Member<N, P> {
        self.members[0]
    }

    /// Times `solve(params, initial)`, which gives the end state, or `None` on failure.
    pub fn measure(&self, mut solve: impl FnMut(&[f64; P], &[f64; N]) -> Option<[f64; N]>) {
        self.measure_batch(|members, ends| {
            for ((params, initial), end) in members.iter().zip(ends) {
                *end = solve(params, initial)?;
            }
            Some(())
        });
    }

    /// Times `solve(members, ends)`, which fills in the end states of all the members.
    pub fn measure_batch(
        &self,
        mut solve: impl FnMut(&[Member<N, P>], &mut [[f64; N]]) -> Option<()>,
    ) {
        let mut ends = vec![[f64::NAN; N]; self.members.len()];
        let Some(best) = self.fastest(|| solve(black_box(&self.members), black_box(&mut ends)))
        else {
            return println!("failed");
        };
        println!("{:e}", best / self.members.len() as f64);
        ends.iter().for_each(|end| print_row(end));
    }

    /// Times `solve(params, initial)` on the only member. It gives any values and a step count.
    pub fn measure_one(
        &self,
        mut solve: impl FnMut(&[f64; P], &[f64; N]) -> Option<(Vec<f64>, usize)>,
    ) {
        let (params, initial) = &self.members[0];
        let idle_kib = status_kib("VmRSS:");
        let mut last = None;
        let best = self.fastest(|| {
            last = None; // so that the previous result does not count as memory of this solve
            last = black_box(solve(black_box(params), black_box(initial)));
            last.as_ref().map(|_| ())
        });
        let (Some(best), Some((values, steps))) = (best, last) else {
            return println!("failed");
        };
        println!("{best:e} steps={steps} peak_kib={}", status_kib("VmHWM:") - idle_kib);
        print_row(&values);
    }

    fn fastest(&self, mut work: impl FnMut() -> Option<()>) -> Option<f64> {
        let (mut best, mut spent, mut repeats) = (f64::INFINITY, 0.0, 1u32);
        while spent < self.budget {
            let start = self.now();
            for _ in 0..repeats {
                work()?;
            }
            let elapsed = self.now() - start;
            best = best.min(elapsed / f64::from(repeats));
            spent += elapsed;
            if elapsed < SHORTEST_SAMPLE {
                repeats *= 2;
            }
        }
        Some(best)
    }

    fn now(&self) -> f64 {
        let time = clock_gettime(self.clock);
        time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
    }
}

fn print_row(values: &[f64]) {
    println!("{}", values.iter().map(|x| format!("{x:e}")).collect::<Vec<_>>().join(" "));
}

fn status_kib(key: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("the status of this process");
    let rest = status.split_once(key).expect("a memory figure").1;
    rest.split_whitespace().next().and_then(|word| word.parse().ok()).expect("a number")
}
