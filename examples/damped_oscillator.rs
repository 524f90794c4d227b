//! A damped oscillator, with an observer that collects the times and the states.

use ode_core::prelude::*;

system! {
    struct Oscillator {
        param damping = 0.15;
        state x = 1, dx/dt = 0;
        d2x/dt2 = -x - damping*dx/dt;
    }
}

fn trajectory() -> Result<Vec<(f64, OscillatorState)>, Error> {
    let mut points = Vec::new();
    Oscillator::default().ivp(0.0, 10.0).observe(Tsit5, |t, y| points.push((t, *y)))?;
    Ok(points)
}

fn main() -> Result<(), Error> {
    println!("{:>8} {:>10} {:>10}", "t", "x", "dx/dt");
    for (t, y) in trajectory()? {
        println!("{t:8.4} {:10.6} {:10.6}", y.x, y.dx_dt);
    }
    Ok(())
}

#[test]
fn every_point_is_on_the_closed_form() {
    let points = trajectory().unwrap();
    assert_eq!((points[0].0, points[points.len() - 1].0), (0.0, 10.0));
    let (decay, frequency) = (0.075, (1.0_f64 - 0.075 * 0.075).sqrt());
    for (t, y) in points {
        let (sine, cosine) = (frequency * t).sin_cos();
        let exact = (-decay * t).exp() * (cosine + decay / frequency * sine);
        approx::assert_abs_diff_eq!(y.x, exact, epsilon = 1e-6);
    }
}
