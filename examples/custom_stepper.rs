//! A stepper of one's own, on a complex state whose length is the first command-line argument.

use num_complex::Complex64;
use ode_core::{Stepper, Trial, prelude::*};

struct MyEuler;

impl Stepper for MyEuler {
    type Real = f64;
    const ORDER: usize = 1;

    fn step(&mut self, _: impl FnMut(f64, &[f64], &mut [f64]), trial: Trial<'_, f64>) {
        for (i, next) in trial.next.iter_mut().enumerate() {
            *next = trial.y[i] + trial.h * trial.slope[i];
        }
    }
}

/// Element `k` decays, and turns at the angular frequency `k`.
fn spirals(length: usize) -> Result<Vec<Complex64>, Error> {
    let system = from_fn(|_t: f64, z: &Vec<Complex64>, dz: &mut Vec<Complex64>| {
        for (k, dz) in dz.iter_mut().enumerate() {
            *dz = Complex64::new(-1.0, k as f64) * z[k];
        }
    });
    let ivp = Ivp::new(&system, vec![Complex64::ONE; length], 0.0, 1.0);
    Ok(ivp.n_steps(1000).solve_end(MyEuler)?.y)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let length = std::env::args().nth(1).map_or(Ok(4), |argument| argument.parse());
    let length = length.map_err(|error| format!("the argument is the state's length: {error}"))?;
    for (k, z) in spirals(length)?.iter().enumerate() {
        println!("z[{k}] = {z:.6}");
    }
    Ok(())
}

#[test]
fn each_step_multiplies_by_one_plus_h_lambda() {
    for length in [1, 7] {
        let end = spirals(length).unwrap();
        assert_eq!(end.len(), length);
        for (k, z) in end.iter().enumerate() {
            let exact = (1.0 + 1e-3 * Complex64::new(-1.0, k as f64)).powi(1000);
            approx::assert_abs_diff_eq!((z - exact).norm(), 0.0, epsilon = 1e-12);
        }
    }
}
