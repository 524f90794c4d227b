mod harness;

use ode_core::prelude::*;

system! {
    /// Fisher's equation in the unit cube, with 0 on its walls.
    pub struct Cube {
        size n;
        state u[c in 0..n*n*n] = 1;

        for i in 0..n, j in 0..n, k in 0..n {
            let c = (i*n + j)*n + k;
            let across = (if i > 0 { u[c - n*n] } else { 0 }) + (if i < n - 1 { u[c + n*n] } else { 0 });
            let along = (if j > 0 { u[c - n] } else { 0 }) + (if j < n - 1 { u[c + n] } else { 0 });
            let beside = (if k > 0 { u[c - 1] } else { 0 }) + (if k < n - 1 { u[c + 1] } else { 0 });
            du[c]/dt = (n + 1)^2*(across + along + beside - 6*u[c]) + u[c]*(1 - u[c]);
        }
    }

    /// As in SciMLBenchmarks: periodic, and forced within a disc from t = 1.1.
    pub struct Brusselator {
        size n;
        param source[i in 0..n, j in 0..n] =
            if (i/(n - 1) - 0.3)^2 + (j/(n - 1) - 0.6)^2 <= 0.01 { 5 } else { 0 };
        fn hump(x) = (x*(1 - x))^1.5;
        state u[i in 0..n, j in 0..n] = 22*hump(j/(n - 1));
        state v[i in 0..n, j in 0..n] = 27*hump(i/(n - 1));

        let c = 10*(n - 1)^2;
        for i in 0..n, j in 0..n {
            let u_around = u[(i - 1) % n, j] + u[(i + 1) % n, j] + u[i, (j - 1) % n] + u[i, (j + 1) % n];
            let v_around = v[(i - 1) % n, j] + v[(i + 1) % n, j] + v[i, (j - 1) % n] + v[i, (j + 1) % n];
            let reaction = u[i, j]^2*v[i, j];
            let forcing = if t >= 1.1 { source[i, j] } else { 0 };
            du[i, j]/dt = c*(u_around - 4*u[i, j]) + 1 + reaction - 4.4*u[i, j] + forcing;
            dv[i, j]/dt = c*(v_around - 4*v[i, j]) + 3.4*u[i, j] - reaction;
        }
    }

    /// The Brusselator of Hairer and Wanner, closed to a ring. It is factored, unlike the others.
    pub struct Ring {
        size n;
        state u[i in 0..n] = 1 + sin(2*pi*i/n), v[n] = 3;

        let c = 0.02*n^2;
        for i in 0..n {
            let reaction = u[i]^2*v[i];
            du[i]/dt = c*(u[(i - 1) % n] - 2*u[i] + u[(i + 1) % n]) + 1 + reaction - 4*u[i];
            dv[i]/dt = c*(v[(i - 1) % n] - 2*v[i] + v[(i + 1) % n]) + 3*u[i] - reaction;
        }
    }
}

/// A method is `Auto` with the number of its threads, and is timed on the wall.
fn main() {
    let mut job = harness::Job::<0, 1>::read();
    job.clock = rustix::time::ClockId::Monotonic;
    let threads = job.method.trim_start_matches("Auto").parse().expect("a number of threads");
    macro_rules! measure {
        ($system:ident) => {
            job.measure_one(|&[n], _| {
                let system = $system::with_sizes(n as usize);
                let ivp = system.ivp(job.t0, job.t1).rtol(job.rtol).atol(job.atol);
                let end = ivp.max_steps(job.steps).threads(threads).solve_end(Auto).ok()?;
                Some((end.y.as_slice().to_vec(), end.stats.steps))
            })
        };
    }
    match harness::problem_name().split('-').next() {
        Some("cube") => measure!(Cube),
        Some("ring") => measure!(Ring),
        _ => measure!(Brusselator),
    }
}
