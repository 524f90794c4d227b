//! Robertson's reaction to t = 1e11, beside the published result.

use ode_core::prelude::*;

system! {
    /// Robertson's reaction, whose rates span nine orders of magnitude.
    pub struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b = 0, c = 0;

        da/dt = -k1*a + k3*b*c;
        db/dt =  k1*a - k3*b*c - k2*b^2;
        dc/dt =  k2*b^2;
    }
}

/// The state at t = 1e11, from the Test Set for IVP Solvers (Mazzia and Magherini, Bari).
const PUBLISHED: [f64; 3] = [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505];

fn solve() -> Result<Solution<RobertsonState>, Error> {
    Robertson::default().ivp(0.0, 1e11).rtol(1e-8).atol(1e-18).solve(Auto)
}

fn relative_error(end: &RobertsonState) -> f64 {
    let errors = end.as_slice().iter().zip(PUBLISHED).map(|(y, exact)| (y / exact - 1.0).abs());
    errors.fold(0.0, f64::max)
}

fn main() -> Result<(), Error> {
    let solution = solve()?;

    println!("{:>8} {:>14} {:>14} {:>14}", "t", "a", "b", "c");
    for t in (-5..=11).step_by(2).map(|power| 10_f64.powi(power)) {
        let y = solution.at(t)?;
        println!("{t:>8.0e} {:>14.6e} {:>14.6e} {:>14.6e}", y.a, y.b, y.c);
    }
    println!("\n{}", solution.stats());

    let error = relative_error(&solution.at(1e11)?);
    println!("largest relative error against the published value: {error:.1e}");
    Ok(())
}

#[test]
fn the_end_is_the_published_one() {
    let error = relative_error(&solve().unwrap().at(1e11).unwrap());
    assert!(error < 1e-7, "{error:e}");
}
