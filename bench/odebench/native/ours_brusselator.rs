mod harness;

use ode_core::prelude::*;

system! {
    pub struct Brusselator {
        size n = 500;
        param alpha = 0.02;
        state u[i in 0..n] = 1 + sin(2*pi*(i + 1)/(n + 1))/2;
        state v[i in 0..n] = 3;

        let c = alpha * (n + 1)^2;
        for i in 0..n {
            let u_left  = if i == 0     { 1 } else { u[i - 1] };
            let u_right = if i == n - 1 { 1 } else { u[i + 1] };
            let v_left  = if i == 0     { 3 } else { v[i - 1] };
            let v_right = if i == n - 1 { 3 } else { v[i + 1] };
            du[i]/dt = 1 + u[i]^2*v[i] - 4*u[i] + c*(u_left - 2*u[i] + u_right);
            dv[i]/dt = 3*u[i] - u[i]^2*v[i] + c*(v_left - 2*v[i] + v_right);
        }
    }
}

fn main() {
    let job = harness::Job::<0, 1>::read();
    macro_rules! measure {
        ($method:ident) => {
            job.measure_one(|&[n], _| {
                let system = Brusselator { n: n as usize, ..Brusselator::default() };
                let ivp = system.ivp(job.t0, job.t1).rtol(job.rtol).atol(job.atol);
                let end = ivp.max_steps(job.steps).solve_end($method).ok()?;
                let interleaved = end.y.u().iter().zip(end.y.v()).flat_map(|(&u, &v)| [u, v]);
                Some((interleaved.collect(), end.stats.steps))
            })
        };
    }
    match job.method.as_str() {
        "Auto" => measure!(Auto),
        "Bdf" => measure!(Bdf),
        "Rodas5P" => measure!(Rodas5P),
        "Radau5" => measure!(Radau5),
        other => panic!("unknown method {other}"),
    }
}
