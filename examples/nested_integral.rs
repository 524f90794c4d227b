//! One solve inside another: the integral of x·y over the square [−1, 2]².

use ode_core::prelude::*;

fn integral(f: impl Fn(f64) -> f64, from: f64, to: f64) -> Result<f64, Error> {
    let system = from_fn(|x: f64, _: &[f64; 1], slope: &mut [f64; 1]| slope[0] = f(x));
    let end = Ivp::new(&system, [0.0], from, to).rtol(1e-10).atol(1e-10).solve_end(Dopri5)?;
    Ok(end.y[0])
}

fn over_the_square(f: impl Fn(f64, f64) -> f64) -> Result<f64, Error> {
    // A right-hand side cannot return an error, but a NaN makes the outer solve fail too.
    integral(|x| integral(|y| f(x, y), -1.0, 2.0).unwrap_or(f64::NAN), -1.0, 2.0)
}

fn main() -> Result<(), Error> {
    println!("{:.10}", over_the_square(|x, y| x * y)?);
    Ok(())
}

#[test]
fn the_integrals_meet_the_tolerance() {
    approx::assert_abs_diff_eq!(over_the_square(|x, y| x * y).unwrap(), 2.25, epsilon = 1e-10);
    let exact = (2_f64.exp() - (-1_f64).exp()).powi(2);
    let found = over_the_square(|x, y| (x + y).exp()).unwrap();
    approx::assert_relative_eq!(found, exact, max_relative = 1e-9);
}
