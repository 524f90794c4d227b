//! The calls that solve, and what they hand back.

use std::cell::Cell;
use std::ops::ControlFlow;

use ode_core::prelude::*;

use crate::common::{assert_refused, by_hand, scalar};

#[test]
fn every_call_takes_the_same_steps() {
    let system = scalar(|t, y| t.cos() - y * y);
    let ivp = Ivp::new(&system, vec![1.0], 0.0, 3.0);
    let solution = ivp.clone().solve(Auto).unwrap();
    let stored: Vec<_> = solution.iter().map(|(t, y)| (t, y.clone())).collect();
    assert_eq!(stored[0], (0.0, vec![1.0]));
    assert_eq!(ivp.clone().steps(Auto).collect::<Result<Vec<_>, _>>().unwrap(), stored);

    let mut observed = Vec::new();
    let end = ivp.clone().observe(Auto, |t, y| observed.push((t, y.clone()))).unwrap();
    assert_eq!(observed, stored);
    assert_eq!(end, ivp.clone().solve_end(Auto).unwrap());
    assert_eq!(end.stats.steps + 1, stored.len());
    assert_eq!(ivp.solve_at(Auto, [1.5]).unwrap().states(), [solution.at(1.5).unwrap()]);
}

#[test]
fn samples_keep_the_accuracy_of_the_method() {
    let oscillator = by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], -y[0]]));
    for solver in every_method!() {
        let samples = solver
            .solve_every(solver.tight(Ivp::new(&oscillator, vec![0.0, 1.0], 0.0, 2.0)), 0.0713)
            .unwrap();
        samples
            .iter()
            .for_each(|(t, y)| assert_near!(y[0], t.sin(), solver.accuracy(), solver.name, t));
    }
}

#[test]
fn a_solution_is_read_only_within_its_span() {
    let solution = Ivp::new(&scalar(|_, y| y), vec![1.0], 0.0, -1.0).solve(Tsit5).unwrap();
    assert_near!(solution.at(-0.4).unwrap()[0], (-0.4_f64).exp(), 1e-6);
    for outside in [1e-9, -1.000001, f64::NAN] {
        assert_refused(solution.at(outside), "outside the span");
    }
}

#[test]
fn an_observer_can_stop_the_solve() {
    let stop_below_half = |_, y: &Vec<f64>| {
        if y[0] < 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let end = Ivp::new(&scalar(|_, y| -y), vec![1.0], 0.0, 9.0)
        .fixed_step(0.1)
        .observe(Rk4, stop_below_half)
        .unwrap();
    assert_eq!(end.stats.steps, 7);
    assert_near!(end.y[0], (-end.t).exp(), 1e-6);
}

#[test]
fn steps_are_lazy_and_end_with_their_error() {
    let latest = Cell::new(0.0_f64);
    let system = scalar(|t, y| {
        latest.set(latest.get().max(t));
        -y
    });
    let mut steps = Ivp::new(&system, vec![1.0], 0.0, 9.0).fixed_step(0.5).max_steps(3).steps(Rk4);
    assert_eq!(steps.nth(2).unwrap().unwrap().0, 1.0);
    assert_eq!(latest.get(), 1.0);
    assert_eq!(steps.nth(1).unwrap().unwrap_err().kind(), ErrorKind::MaxSteps);
    assert!(steps.next().is_none());
    assert_refused(
        Ivp::new(&system, vec![f64::NAN], 0.0, 1.0).steps(Tsit5).next().unwrap(),
        "y[0]",
    );
}

#[test]
fn every_evaluation_is_counted() {
    let calls = Cell::new(0);
    let system = scalar(|t, y| {
        calls.set(calls.get() + 1);
        -50.0 * (y - t.sin())
    });
    for solver in every_method!() {
        let ivp = Ivp::new(&system, vec![1.0], 0.0, 1.0);
        let stats = solver
            .solve(if solver.is_adaptive() { ivp } else { ivp.n_steps(500) })
            .unwrap()
            .stats();
        assert_eq!(stats.evaluations, calls.take(), "{}", solver.name);
        assert_eq!(stats.jacobians > 0, stats.factorizations > 0, "{}", solver.name);
    }
}

#[test]
fn options_take_effect() {
    let system = by_hand(|t, y, dy| dy.copy_from_slice(&[-y[0], 1e-9 * (40.0 * t).cos()]));
    let ivp = Ivp::new(&system, vec![1.0, 0.0], 0.0, 1.0);
    assert_eq!(ivp.clone().first_step(1e-5).solve(Tsit5).unwrap().times()[1], 1e-5);
    let end = ivp.clone().atol_each(vec![1e-3, 1e-18]).solve_end(Tsit5).unwrap();
    assert_near!(end.y[1], 1e-9 * 40_f64.sin() / 40.0, 1e-16);
    assert_refused(ivp.atol_each(vec![1e-3]).solve_end(Tsit5), "atol_each");
}
