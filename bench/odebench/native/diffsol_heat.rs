//! The heat equation on a square, by BDF with sparse LU. Finding the pattern is not timed.
mod harness;

use diffsol::{
    FaerSparseLU, FaerSparseMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason, Vector,
};

fn laplacian(n: usize, u: &[f64], f: &mut [f64]) {
    let c = ((n + 1) * (n + 1)) as f64;
    for i in 0..n {
        for j in 0..n {
            let k = i * n + j;
            let up = if i == 0 { 0.0 } else { u[k - n] };
            let down = if i == n - 1 { 0.0 } else { u[k + n] };
            let left = if j == 0 { 0.0 } else { u[k - 1] };
            let right = if j == n - 1 { 0.0 } else { u[k + 1] };
            f[k] = c * (up + down + left + right - 4.0 * u[k]);
        }
    }
}

fn main() {
    let job = harness::Job::<0, 1>::read();
    let n = job.first_member().0[0] as usize;
    let problem = OdeBuilder::<FaerSparseMat<f64>>::new()
        .t0(job.t0)
        .rtol(job.rtol)
        .atol([job.atol])
        .rhs_implicit(|u, _, _, f| laplacian(n, u, f), |_, _, _, v, f| laplacian(n, v, f))
        .init(|_, _, u| u.fill(1.0), n * n)
        .build()
        .unwrap();
    job.measure_one(|_, _| {
        let mut solver = problem.bdf::<FaerSparseLU<f64>>().ok()?;
        solver.set_stop_time(job.t1).ok()?;
        while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
        Some((solver.state().y.clone_as_vec(), solver.get_statistics().number_of_steps))
    });
}
