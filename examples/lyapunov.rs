//! The largest Lyapunov exponent of Lorenz's system, from the derivatives by the initial values.

use ode_core::prelude::*;

system! {
    struct Lorenz {
        param sigma = 10, rho = 28, beta = 8/3;
        state x = 1, y = 1, z = 1;
        dx/dt = sigma*(y - x);
        dy/dt = x*(rho - z) - y;
        dz/dt = x*y - beta*z;
    }
}

/// Carries a small displacement along, and takes note of its growth in each unit of time.
fn exponent(units: u32) -> Result<f64, Error> {
    let lorenz = Lorenz::default();
    let mut y = lorenz.ivp(0.0, 50.0).solve_end(Vern7)?.y;
    let (mut direction, mut growth) = ([1.0, 0.0, 0.0], 0.0);
    for _ in 0..units {
        let ivp = Ivp::new(&lorenz, y, 0.0, 1.0).atol(1e-6);
        let s = ivp.sensitivities().initial_values_only().solve_end(Vern7)?;
        let columns = [s.by_initial.x, s.by_initial.y, s.by_initial.z];
        let moved: [f64; 3] =
            [0, 1, 2].map(|i| (0..3).map(|j| columns[j].as_slice()[i] * direction[j]).sum());
        let length = moved.iter().map(|part| part * part).sum::<f64>().sqrt();
        (y, direction) = (s.y, moved.map(|part| part / length));
        growth += length.ln();
    }
    Ok(growth / f64::from(units))
}

fn main() -> Result<(), Error> {
    println!("{:.3}", exponent(100_000)?);
    Ok(())
}

#[test]
fn it_is_the_published_one() {
    approx::assert_abs_diff_eq!(exponent(2000).unwrap(), 0.906, epsilon = 0.015);
}
