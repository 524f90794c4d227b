//! Gradients by the adjoint method.

use ode_core::prelude::*;

use crate::common::assert_refused;
use crate::{LotkaVolterra, Robertson, RobertsonState};

#[test]
fn it_agrees_with_forward_sensitivities() {
    let (system, times) = (LotkaVolterra::default(), [0.0, 1.0, 2.5, 2.5, 7.0]);
    let ivp = system.ivp(0.0, 9.0).rtol(1e-11).atol(1e-11);
    let samples = ivp.clone().sensitivities().solve_at(Vern7, times).unwrap();
    let gradient = ivp.gradient(Tsit5, times, |_, t, y, by_y| {
        (by_y.x, by_y.y) = (2.0 * y.x, t);
        y.x * y.x + t * y.y
    });
    let gradient = gradient.unwrap();
    macro_rules! expected {
        ($($by:ident).+) => { samples.iter().map(|s| 2.0 * s.y.x * s.$($by).+.x + s.t * s.$($by).+.y).sum() };
    }
    assert_near!(gradient.loss, samples.iter().map(|s| s.y.x * s.y.x + s.t * s.y.y).sum(), 1e-7);
    assert_near!(gradient.by_param.alpha, expected!(by_param.alpha), 1e-6);
    assert_near!(gradient.by_param.delta, expected!(by_param.delta), 1e-6);
    assert_near!(gradient.by_initial.y, expected!(by_initial.y), 1e-6);
}

#[test]
fn a_stiff_system() {
    let system = Robertson::default();
    let ivp = system.ivp(0.0, 40.0).rtol(1e-9).atol(1e-13);
    let s = ivp.clone().sensitivities().solve_end(Radau9).unwrap();
    let last_a = |_, _, y: &RobertsonState, by_y: &mut RobertsonState| {
        by_y.a = 1.0;
        y.a
    };
    for gradient in
        [ivp.clone().gradient(Auto, [40.0], last_a), ivp.gradient(Rodas5P, [40.0], last_a)]
    {
        let by = gradient.unwrap().by_param;
        assert_near!(by.k1 / s.by_param.k1.a, 1.0, 1e-6);
        assert_near!(by.k2 / s.by_param.k2.a, 1.0, 1e-6);
    }
}

#[test]
fn a_parameter_of_zero_whose_term_the_solution_never_shows() {
    system! { struct Quiet { param amplitude = 0; state y = 1; dy/dt = amplitude*cos(100*t); } }
    let gradient =
        Quiet::default().ivp(0.0, 1.0).rtol(1e-9).gradient(Tsit5, [1.0], |_, _, y, by_y| {
            by_y.y = 1.0;
            y.y
        });
    assert_near!(gradient.unwrap().by_param.amplitude, 100_f64.sin() / 100.0, 1e-8);
}

#[test]
fn a_solution_too_long_to_keep_is_solved_again_in_stretches() {
    system! {
        struct Many { size n = 5000; param k[i in 0..n] = 1 + i/n; state y[i in 0..n] = 1; for i in 0..n { dy[i]/dt = -k[i]*y[i]; } }
    }
    let system = Many::default();
    let gradient = system.ivp(0.0, 1.0).n_steps(250).gradient(Rk4, [0.3, 1.0], |_, _, y, by_y| {
        by_y.y_mut().fill(1.0);
        y.y().iter().sum()
    });
    let gradient = gradient.unwrap();
    assert!(gradient.stats.steps > 2 * 250 + 100, "{}", gradient.stats);
    for (&k, &by_k) in system.k.iter().zip(&gradient.by_param.k) {
        assert_near!(by_k, -0.3 * (-0.3 * k).exp() - (-k).exp(), 1e-9);
    }
}

#[test]
fn what_it_cannot_serve_is_refused_with_the_reason() {
    system! {
        struct Constrained { state x = 1, z; dx/dt = z; 0 = z + x; }
        struct Dosed { state x; dx/dt = -x; event dose at [0.5] { x = 1; } }
        struct Bent { param k = 1; state x = 1; dx/dt = -k*abs(x); }
    }
    assert_refused(Constrained {}.ivp(0.0, 1.0).gradient(Radau5, [1.0], |_, _, _, _| 0.0), "DAE");
    assert_refused(Dosed {}.ivp(0.0, 1.0).gradient(Euler, [1.0], |_, _, _, _| 0.0), "events");
    let bent = Bent::default();
    let gradient = |ivp: Ivp<'_, Bent>, t, loss| ivp.gradient(Tsit5, [t], move |_, _, _, _| loss);
    assert_refused(gradient(bent.ivp(0.0, 1.0), 1.0, 0.0), "detect_switches");
    assert_refused(gradient(bent.ivp(0.0, 1.0).detect_switches(false), 2.0, 0.0), "outside");
    assert_refused(gradient(bent.ivp(0.0, 1.0).detect_switches(false), 1.0, f64::NAN), "loss");
    assert_refused(
        LotkaVolterra::default().ivp(0.0, 1.0).gradient(Fehlberg78, [1.0], |_, _, _, _| 0.0),
        "interpolant",
    );
}
