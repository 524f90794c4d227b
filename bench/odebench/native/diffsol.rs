#![allow(dead_code)] // a set of problems may be all stiff or all non-stiff
mod harness;
mod model;

use diffsol::{
    NalgebraLU, NalgebraMat, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverStopReason, Vector,
};
use harness::Job;
use model::Model;

fn head<const N: usize>(slice: &[f64]) -> &[f64; N] {
    slice.first_chunk().unwrap()
}

fn head_mut<const N: usize>(slice: &mut [f64]) -> &mut [f64; N] {
    slice.first_chunk_mut().unwrap()
}

fn end_state<'a, E, const N: usize>(
    mut solver: impl OdeSolverMethod<'a, E>,
    t1: f64,
) -> Option<[f64; N]>
where
    E: OdeEquations<T = f64> + 'a,
{
    solver.set_stop_time(t1).ok()?;
    while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
    let y = solver.state().y;
    Some(std::array::from_fn(|i| y.get_index(i)))
}

/// The problem is built once, untimed. The initial state travels behind the parameters.
macro_rules! measure {
    ($job:ident, $($solver:tt)+) => {{
        let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
            .t0($job.t0)
            .rtol($job.rtol)
            .atol([$job.atol])
            .p(vec![0.0; P + N])
            .rhs_implicit(rhs::<M, N, P>, jacobian_times::<M, N, P>)
            .init(initial::<N, P>, N)
            .build()
            .unwrap();
        problem.ode_options.max_number_timesteps = $job.steps;
        problem.ode_options.max_nonlinear_solver_failures = $job.steps;
        problem.ode_options.min_timestep = f64::MIN_POSITIVE;
        $job.measure(|p, y| {
            let values = Vector::from_vec([&p[..], &y[..]].concat(), Default::default());
            problem.eqn_mut().set_params(&values);
            end_state(problem.$($solver)+().ok()?, $job.t1)
        })
    }};
}

fn rhs<M: Model<N, P>, const N: usize, const P: usize>(
    y: &[f64],
    p: &[f64],
    t: f64,
    f: &mut [f64],
) {
    M::rhs(t, head(y), head(p), head_mut(f));
}

fn jacobian_times<M: Model<N, P>, const N: usize, const P: usize>(
    y: &[f64],
    p: &[f64],
    t: f64,
    v: &[f64],
    f: &mut [f64],
) {
    M::jacobian_times(t, head(y), head(p), head(v), head_mut(f));
}

fn initial<const N: usize, const P: usize>(p: &[f64], _: f64, y: &mut [f64]) {
    y.copy_from_slice(&p[P..P + N]);
}

fn run_nonstiff<M: Model<N, P>, const N: usize, const P: usize>() {
    let job = Job::<N, P>::read();
    match job.method.as_str() {
        "tsit45" => measure!(job, tsit45),
        other => panic!("unknown method {other}"),
    }
}

fn run_stiff<M: Model<N, P>, const N: usize, const P: usize>() {
    let job = Job::<N, P>::read();
    match job.method.as_str() {
        "bdf" => measure!(job, bdf::<NalgebraLU<f64>>),
        "esdirk34" => measure!(job, esdirk34::<NalgebraLU<f64>>),
        "tr_bdf2" => measure!(job, tr_bdf2::<NalgebraLU<f64>>),
        other => panic!("unknown method {other}"),
    }
}
