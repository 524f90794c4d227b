//! Events through closures.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use ode_core::{Condition, Hybrid, prelude::*};

use crate::common::{by_hand, message, scalar};

#[test]
fn two_crossings_in_one_step() {
    let level = |_, y: &Vec<f64>| y[0];
    let system = Hybrid::new(scalar(|t, _| 2.0 * (t - 5.0)))
        .when("below", Condition::negative(level), |_, _| ())
        .when("above", Condition::positive(level), |_, _| ());
    for solver in each_family!() {
        let solution =
            solver.solve(solver.tight(Ivp::new(&system, vec![24.999999], 0.0, 10.0))).unwrap();
        assert_eq!(
            solution.events().iter().map(|event| event.name).collect::<Vec<_>>(),
            ["below", "above"],
            "{}",
            solver.name
        );
        assert_near!(solution.events()[1].t, 5.001, 1e-6, solver.name);
    }
}

#[test]
fn conditions_combine_and_actions_stop() {
    let upwards =
        Condition::zero(|_, y: &Vec<f64>| y[0]).and(Condition::positive(|_, y: &Vec<f64>| y[1]));
    let system = Hybrid::new(by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], -y[0], 0.0])))
        .when("section", upwards.or(Condition::positive(|t, _| t - 1e3)), |t, _| {
            if t > 10.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .every("tick", 4.0, 0.0, |_, y| y[2] += 1.0)
        .at("bonus", [1.0], |_, y| y[2] += 100.0);
    let end = Ivp::new(&system, vec![0.0, 1.0, 0.0], 0.0, 100.0)
        .rtol(1e-11)
        .atol(1e-11)
        .solve_end(Tsit5)
        .unwrap();
    assert_eq!((end.stopped_by, end.y[2], end.stats.events), (Some("section"), 104.0, 7));
    assert_near!(end.t, 4.0 * PI, 1e-9);
}

#[test]
fn a_ball_comes_to_an_error_and_not_through_the_floor() {
    let flight = by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], -2.0]));
    let ball =
        Hybrid::new(flight)
            .when("bounce", Condition::negative(|_, y: &Vec<f64>| y[0]), |_, y| y[1] *= -0.5);
    assert!(
        message(
            Ivp::new(&ball, vec![1.0, 0.0], 0.0, 4.0).solve_end(Tsit5),
            ErrorKind::EventsPileUp
        )
        .contains("pile up")
    );
}
