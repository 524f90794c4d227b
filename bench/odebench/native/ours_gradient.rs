//! A least-squares gradient by 100 parameters, and the plain solve that it is compared with.
mod harness;

use ode_core::prelude::*;
use std::hint::black_box;

system! {
    /// A synthetic generalised Lotka-Volterra community.
    pub struct Community {
        param a[i in 0..10, j in 0..10] = 0.1 + 0.4*sin(i - j) + 0.2*exp(-(i - j)^2);
        state x[i in 0..10] = 0.5 + i/10;
        for i in 0..10 {
            dx[i]/dt = x[i] * (1 - sum(j in 0..10, a[i, j]*x[j]));
        }
    }
}

fn misfit(_: usize, _: f64, y: &CommunityState, by_state: &mut CommunityState) -> f64 {
    for (slope, x) in by_state.x_mut().iter_mut().zip(y.x()) {
        *slope = 2.0 * (x - 1.0);
    }
    y.x().iter().map(|x| (x - 1.0).powi(2)).sum()
}

fn main() {
    let job = harness::Job::<0, 0>::read();
    let system = Community::default();
    let times: Vec<f64> = (1..=10).map(f64::from).collect();
    let ivp = || black_box(&system).ivp(job.t0, job.t1).rtol(job.rtol).atol(job.atol);
    match job.method.as_str() {
        "solve" => job.measure_one(|_, _| {
            let end = ivp().solve_end(Tsit5).ok()?;
            Some((end.y.x().to_vec(), end.stats.steps))
        }),
        "gradient" => job.measure_one(|_, _| {
            let gradient = ivp().gradient(Tsit5, &times, misfit).ok()?;
            Some((gradient.by_param.a.to_vec(), 0))
        }),
        other => panic!("unknown method {other}"),
    }
}
