//! Solves that the user drives.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Decay {
        param k = 1;
        state y = 1;
        dy/dt = -sqrt(k^2)*y;
    }
}

fn after_a_change(method: impl Method<Decay>, step: Option<f64>) -> f64 {
    let system = Decay::default();
    let ivp = system.ivp(0.0, f64::INFINITY).rtol(1e-11).atol(1e-12);
    let mut run = step.into_iter().fold(ivp, Ivp::fixed_step).integrator(method).unwrap();
    run.advance_to(1.0).unwrap();
    run.system_mut().k = 3.0;
    run.state_mut().y += 1.0;
    run.advance_to(2.0).unwrap();
    assert_eq!(run.time(), 2.0);
    run.state().y
}

#[test]
fn nothing_stale_survives_a_change() {
    let ends = [
        after_a_change(Tsit5, None),
        after_a_change(Adams, None),
        after_a_change(BulirschStoer, None),
        after_a_change(AdamsBashforthMoulton::<5>, Some(0.003)),
        after_a_change(Rodas5P, None),
        after_a_change(Radau, None),
        after_a_change(Bdf, None),
    ];
    ends.into_iter().enumerate().for_each(|(k, y)| assert_near!(y, 0.0681027073, 1e-9, k));
}

#[test]
fn single_steps_are_those_of_a_whole_solve() {
    let system = Decay::default();
    let (mut run, mut times) = (system.ivp(0.0, 5.0).integrator(Tsit5).unwrap(), vec![0.0]);
    while !run.is_finished() {
        run.step().unwrap();
        times.push(run.time());
    }
    assert_eq!(times, system.ivp(0.0, 5.0).solve(Tsit5).unwrap().times());
}

#[test]
fn a_mistake_can_be_mended() {
    let mut run = Decay::default().ivp(0.0, 2.0).integrator(Tsit5).unwrap();
    run.advance_to(1.0).unwrap();
    assert_refused(run.advance_to(0.5), "outside");
    assert_refused(run.advance_to(3.0), "outside");
    run.system_mut().k = f64::NAN;
    assert_refused(run.step(), "`k`");
    run.system_mut().k = 1.0;
    run.advance_to(2.0).unwrap();
    assert_near!(run.state().y, (-2_f64).exp(), 1e-6);
}
