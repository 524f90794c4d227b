mod harness;

use ode_core::prelude::*;

system! {
    pub struct Heat {
        size n;
        state u[i in 0..n, j in 0..n] = 1;

        let c = (n + 1)^2;
        for i in 0..n, j in 0..n {
            let up    = if i == 0     { 0 } else { u[i - 1, j] };
            let down  = if i == n - 1 { 0 } else { u[i + 1, j] };
            let left  = if j == 0     { 0 } else { u[i, j - 1] };
            let right = if j == n - 1 { 0 } else { u[i, j + 1] };
            du[i, j]/dt = c*(up + down + left + right - 4*u[i, j]);
        }
    }
}

fn main() {
    let job = harness::Job::<0, 1>::read();
    macro_rules! measure {
        ($method:ident) => {
            job.measure_one(|&[n], _| {
                let system = Heat { n: n as usize };
                let ivp = system.ivp(job.t0, job.t1).rtol(job.rtol).atol(job.atol);
                let end = ivp.max_steps(job.steps).solve_end($method).ok()?;
                Some((end.y.u().to_vec(), end.stats.steps))
            })
        };
    }
    match job.method.as_str() {
        "Auto" => measure!(Auto),
        "Bdf" => measure!(Bdf),
        other => panic!("unknown method {other}"),
    }
}
