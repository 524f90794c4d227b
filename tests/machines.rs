//! Ensembles across machines. `.ci/run` starts this under `mpirun`, with three ranks.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ode_core::mpi::traits::Communicator;
use ode_core::mpi::{Threading, initialize_with_threading};
use ode_core::prelude::*;

system! {
    struct Lorenz {
        param rho;
        state x = 1, y, z;
        dx/dt = 10*(y - x);
        dy/dt = x*(rho - z) - y;
        dz/dt = x*y - 8/3*z;
    }

    struct Fall { param g; state h = 1; d2h/dt2 = -g; event ground when h < 0 { stop; } }
}

fn main() {
    let (universe, _) = initialize_with_threading(Threading::Funneled).unwrap();
    let world = universe.world();
    assert!(world.size() > 1, "run this under mpirun");

    failures_are_sent_whole(&world);
    a_panic_reaches_every_rank(&world);
    every_rank_gets_a_whole_batch(&world);

    let member = |i: usize| {
        (
            Lorenz { rho: if i % 97 == 5 { f64::NAN } else { i as f64 / 10.0 } },
            LorenzState { x: 1.0, y: 0.0, z: 0.0 },
        )
    };
    let lorenz = || Ensemble::new(301, 0.0, 2.0, member).threads(1);
    let gathered = lorenz().solve_end_across(&world, Tsit5);
    let add =
        |sum: f64, _, end: Result<End<LorenzState>, Error>| sum + end.map_or(0.0, |end| end.y.z);
    let folded = lorenz().fold_across(&world, Tsit5, 0.0, add);
    let falls = || {
        Ensemble::new(2, 0.0, 1.0, |i| {
            (Fall { g: 1.0 + 8.0 * i as f64 }, FallState { h: 1.0, dh_dt: 0.0 })
        })
    };
    let fallen = falls().solve_end_across(&world, Tsit5);

    assert_eq!(gathered.is_some(), world.rank() == 0);
    if world.rank() == 0 {
        // `Debug` shows every bit of a number, and the message of an error.
        assert_eq!(format!("{:?}", gathered.unwrap()), format!("{:?}", lorenz().solve_end(Tsit5)));
        assert_eq!(format!("{:?}", fallen.unwrap()), format!("{:?}", falls().solve_end(Tsit5)));
        assert_eq!(folded, Some(lorenz().fold(Tsit5, 0.0, add)));
        println!("{} ranks agree with one process", world.size());
    }
}

fn failures_are_sent_whole(world: &impl Communicator) {
    let starts = AtomicUsize::new(0);
    let blow_up = |i: usize| {
        let starts = &starts;
        let system = from_fn(move |t: f64, y: &f64, dy: &mut f64| {
            starts.fetch_add(usize::from(t == 0.0 && i == 8), Relaxed);
            *dy = y * y;
        });
        (system, 2.0 + i as f64)
    };
    let ensemble = || Ensemble::new(9, 0.0, 1.0, blow_up);
    let Some(ends) = ensemble().solve_end_across(world, Tsit5) else { return };
    assert_eq!(starts.load(Relaxed), 0, "rank 0 solved the last member again");
    let whole = |end: Result<End<f64>, Error>| {
        let error = end.unwrap_err();
        (error.kind(), error.to_string(), error.time(), *error.last_state::<f64>().unwrap())
    };
    assert!(ends.into_iter().map(whole).eq(ensemble().solve_end(Tsit5).into_iter().map(whole)));
}

fn a_panic_reaches_every_rank(world: &impl Communicator) {
    let falls = |bad: usize| {
        Ensemble::new(30_000, 0.0, 0.1, move |i| {
            assert_ne!(i, bad, "this panic is part of the test");
            (Fall { g: 1.0 }, FallState { h: 1.0, dh_dt: 0.0 })
        })
    };
    let in_a_member = || falls(29_999).fold_across(world, Tsit5, (), |(), _, _| ());
    assert!(catch_unwind(AssertUnwindSafe(in_a_member)).is_err());
    let in_the_fold =
        || falls(usize::MAX).fold_across(world, Tsit5, (), |(), _, _| panic!("so is this one"));
    assert!(catch_unwind(AssertUnwindSafe(in_the_fold)).is_err());
}

/// Twenty such states fill a batch, and each takes several messages.
fn every_rank_gets_a_whole_batch(world: &impl Communicator) {
    let own = AtomicUsize::new(0);
    let member = |i: usize| {
        (from_fn(|_: f64, _: &Vec<f64>, dy: &mut Vec<f64>| dy.fill(1.0)), vec![i as f64; 100_000])
    };
    let count = 20 * world.size() as usize;
    let ensemble = Ensemble::new(count, 0.0, 1.0, member).threads(1).n_steps(1);
    let ensemble = ensemble.progress(|done| own.store(done, Relaxed));
    let seen = ensemble.fold_across(world, Euler, 0, |seen, index, end| {
        assert_eq!(own.load(Relaxed), 20);
        assert!(index == seen && end.unwrap().y.iter().all(|&y| y == index as f64 + 1.0));
        seen + 1
    });
    assert_eq!(seen, (world.rank() == 0).then_some(count));
}
