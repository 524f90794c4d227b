//! The classical Runge-Kutta method on the Lorenz system, as a bare loop with no library.
mod harness;

use std::array::from_fn;

fn main() {
    let job = harness::Job::<3, 3>::read();
    let h = (job.t1 - job.t0) / job.steps as f64;
    job.measure(|&[sigma, rho, beta], initial| {
        let f = |[x, y, z]: [f64; 3]| [sigma * (y - x), x * (rho - z) - y, x * y - beta * z];
        let mut y = *initial;
        for _ in 0..job.steps {
            let k1 = f(y);
            let k2 = f(from_fn(|i| y[i] + h / 2.0 * k1[i]));
            let k3 = f(from_fn(|i| y[i] + h / 2.0 * k2[i]));
            let k4 = f(from_fn(|i| y[i] + h * k3[i]));
            y = from_fn(|i| y[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]));
        }
        Some(y)
    });
}
