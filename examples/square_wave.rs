//! What it saves to end steps at the jumps of a square wave that drives an oscillator.

use ode_core::prelude::*;

system! {
    struct Driven {
        state x = 1, dx/dt = 0;
        d2x/dt2 = -x + if t % 2 < 1 { 1 } else { -1 };
    }
}

const END: f64 = 20.5;
const TARGET: f64 = 1e-10;

/// The force changes by ∓2 at each whole time, and each change adds a step response.
fn exact() -> DrivenState {
    let mut y = DrivenState { x: 1.0, dx_dt: 0.0 };
    for k in 1..=END as i32 {
        let (jump, age) = (2.0 * (-1_f64).powi(k), END - f64::from(k));
        y.x += jump * (1.0 - age.cos());
        y.dx_dt += jump * age.sin();
    }
    y
}

/// Tightens the tolerance until the error is below the target, and gives the evaluations then.
fn cost(method: impl Method<Driven> + Copy, detects: bool) -> Result<Option<usize>, Error> {
    let exact = exact();
    for tolerance in (24..=60).map(|k| 10_f64.powf(f64::from(-k) / 4.0)) {
        let ivp = Driven {}.ivp(0.0, END).rtol(tolerance).atol(tolerance);
        let end = ivp.detect_switches(detects).solve_end(method)?;
        if (end.y.x - exact.x).hypot(end.y.dx_dt - exact.dx_dt) <= TARGET {
            return Ok(Some(end.stats.evaluations));
        }
    }
    Ok(None)
}

fn report(name: &str, method: impl Method<Driven> + Copy) {
    let [with, without] = [true, false].map(|detects| match cost(method, detects) {
        Ok(Some(evaluations)) => evaluations.to_string(),
        Ok(None) => "not reached".to_owned(),
        Err(error) => format!("{:?}", error.kind()),
    });
    println!("{name:<8} {with:>14} {without:>14}");
}

fn main() {
    println!("Evaluations for an error of {TARGET:e} at t = {END}");
    println!("{:<8} {:>14} {:>14}", "method", "with detection", "without");
    report("Tsit5", Tsit5);
    report("Vern7", Vern7);
    report("Vern9", Vern9);
}

#[test]
fn detection_saves_evaluations() {
    let [with, without] = [true, false].map(|detects| cost(Tsit5, detects).unwrap().unwrap());
    assert!(with < without, "{with} and {without}");
}
