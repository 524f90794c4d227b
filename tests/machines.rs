//! Ensembles across machines. `.ci/run` starts this under `mpirun`, with three ranks.

use ode_core::mpi::traits::Communicator;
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
    let universe = ode_core::mpi::initialize().unwrap();
    let world = universe.world();
    assert!(world.size() > 1, "run this under mpirun");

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
