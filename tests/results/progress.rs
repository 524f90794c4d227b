//! Reports of how far a solve has come.

use std::ops::ControlFlow;

use ode_core::prelude::*;

use crate::common::message;

system! { struct Swing { param k = 1; state x = 1; d2x/dt2 = -k*x; } }

fn until(last: f64) -> impl Fn(f64) -> ControlFlow<()> {
    move |t| if t > last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

#[test]
fn every_step_is_reported_and_none_changes() {
    let (swing, mut seen) = (Swing::default(), Vec::new());
    let samples = swing.ivp(0.0, 20.0).progress(|t| seen.push(t)).solve_every(Tsit5, 7.0).unwrap();
    assert_eq!(samples, swing.ivp(0.0, 20.0).solve_every(Tsit5, 7.0).unwrap());
    assert_eq!(seen, swing.ivp(0.0, 20.0).solve(Tsit5).unwrap().times()[1..]);
}

#[test]
fn a_cancelled_solve_keeps_what_it_has() {
    let swing = Swing::default();
    let error = swing.ivp(0.0, 20.0).progress(until(5.0)).solve(Tsit5).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!((5.0..6.0).contains(&error.time()), "{error}");
    assert_near!(error.solution::<SwingState>().unwrap().at(5.0).unwrap().x, 5_f64.cos(), 1e-5);
    let ivp = || swing.ivp(0.0, 20.0).progress(until(5.0));
    message(ivp().sensitivities().solve_end(Tsit5), ErrorKind::Cancelled);
    message(ivp().gradient(Tsit5, [20.0], |_, _, y, _| y.x), ErrorKind::Cancelled);
}
