//! Forward sensitivities by every parameter, with exact products and under error control.
mod harness;
mod model;

use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason, Vector};
use model::Model;

fn head<const N: usize>(slice: &[f64]) -> &[f64; N] {
    slice.first_chunk().unwrap()
}

fn head_mut<const N: usize>(slice: &mut [f64]) -> &mut [f64; N] {
    slice.first_chunk_mut().unwrap()
}

fn run_stiff<M: Model<N, P>, const N: usize, const P: usize>() {
    let job = harness::Job::<N, P>::read();
    let (params, initial) = job.first_member();
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .t0(job.t0)
        .rtol(job.rtol)
        .atol([job.atol])
        .sens_rtol(job.rtol)
        .sens_atol([job.atol])
        .param_scales(params)
        .p(params)
        .rhs_sens_implicit(
            |y, p, t, f| M::rhs(t, head(y), head(p), head_mut(f)),
            |y, p, t, v, f| M::jacobian_times(t, head(y), head(p), head(v), head_mut(f)),
            |y, p, t, v, f| M::by_params_times(t, head(y), head(p), head(v), head_mut(f)),
        )
        .init_sens(|_, _, y| y.copy_from_slice(&initial), |_, _, _, s| s.fill(0.0), N)
        .build()
        .unwrap();
    problem.ode_options.max_number_timesteps = job.steps;
    problem.ode_options.max_nonlinear_solver_failures = job.steps;
    problem.ode_options.min_timestep = f64::MIN_POSITIVE;

    macro_rules! measure {
        ($solver:ident) => {
            job.measure_one(|_, _| {
                let mut solver = problem.$solver::<NalgebraLU<f64>>().ok()?;
                solver.set_stop_time(job.t1).ok()?;
                while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
                let mut values = solver.state().y.clone_as_vec();
                let by_param = solver.state().s.clone_as_vec();
                values.extend(by_param.iter().enumerate().map(|(i, s)| s * params[i / N]));
                Some((values, solver.get_statistics().number_of_steps))
            })
        };
    }
    match job.method.as_str() {
        "bdf" => measure!(bdf_sens),
        "esdirk34" => measure!(esdirk34_sens),
        other => panic!("unknown method {other}"),
    }
}
