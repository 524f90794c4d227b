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

#[test]
fn loops_sums_and_branches_agree_with_forward_sensitivities() {
    system! {
        struct Field {
            size n = 5;
            param coupling = 0.7, gain[i in 0..n] = 1 + i/n, mix[i in 0..n, j in 0..n] = sin(i + 2*j);
            state u[i in 0..n] = coupling + i/3, v = 0.5;
            let mean = sum(j in 0..n, gain[j]*u[j]^2)/n;
            for i in 0..n {
                let left = if i == 0 { v } else { u[i - 1] };
                du[i]/dt = coupling*(left - u[i])/(1 + mean) - sqrt(1 + u[i]^2)*exp(-gain[i])
                    + cos(u[i])*sum(j in 0..n if j != i, mix[i, j]*tanh(u[j] - u[i]));
            }
            dv/dt = -v*mean + sin(t*coupling);
        }
    }
    let system = Field::default();
    let ivp = system.ivp(0.0, 2.0).rtol(1e-10).atol(1e-10);
    let s = ivp.clone().sensitivities().solve_end(Vern7).unwrap();
    let total = |y: &FieldState| y.as_slice().iter().sum::<f64>();
    let term = |_, _, y: &FieldState, by_y: &mut FieldState| {
        by_y.as_mut_slice().fill(1.0);
        total(y)
    };
    for gradient in [
        ivp.clone().gradient(Tsit5, [2.0], term),
        ivp.clone().gradient(Rodas5P, [2.0], term),
        ivp.clone().gradient(Radau9, [2.0], term),
        ivp.gradient(Bdf, [2.0], term),
    ] {
        let ode_core::Gradient { by_param, by_initial, .. } = gradient.unwrap();
        assert_near!(by_param.coupling, total(&s.by_param.coupling), 1e-6);
        for (found, expected) in [
            (&by_param.gain, &s.by_param.gain),
            (&by_param.mix, &s.by_param.mix),
            (&by_initial.u, &s.by_initial.u),
        ] {
            assert_eq!(found.len(), expected.len());
            found.iter().zip(expected).for_each(|(&by, y)| assert_near!(by, total(y), 1e-6));
        }
    }
}

#[test]
fn a_long_loop_whose_neighbours_share_states_and_parameters() {
    system! {
        struct Flow {
            size n = 150;
            param rate[i in 0..n] = 2 + sin(i);
            state y[i in 0..n] = 1 + cos(i);
            for i in 0..n {
                let inflow = if i < 2 { 0 } else { rate[i - 2]*y[i - 2] };
                dy[i]/dt = inflow - rate[i]*y[i]*y[(i + 1) % n];
            }
        }
    }
    let (system, squares) = (Flow::default(), |y: &FlowState| y.y().iter().map(|y| y * y).sum());
    let loss = |system: &Flow| -> f64 {
        squares(&system.ivp(0.0, 1.0).rtol(1e-13).atol(1e-13).solve_end(Vern9).unwrap().y)
    };
    let gradient = system.ivp(0.0, 1.0).rtol(1e-10).gradient(Vern7, [1.0], |_, _, y, by_y| {
        by_y.y_mut().iter_mut().zip(y.y()).for_each(|(by, y)| *by = 2.0 * y);
        squares(y)
    });
    let by_rate = gradient.unwrap().by_param.rate;
    for k in [0, 1, 2, 64, 65, 66, 148, 149] {
        let [mut above, mut below] = [system.clone(), system.clone()];
        (above.rate[k], below.rate[k]) = (system.rate[k] + 1e-4, system.rate[k] - 1e-4);
        assert_near!(by_rate[k], (loss(&above) - loss(&below)) / 2e-4, 1e-6, k);
    }
}

#[test]
fn an_implicit_method_factors_only_the_states() {
    // With the parameters, the matrix would be far past the limit on memory.
    system! {
        struct Wide {
            size n = 100_000;
            param k[i in 0..n] = 1/n;
            state y = 1;
            dy/dt = -y*sum(i in 0..n, k[i]);
        }
    }
    let gradient = Wide::default().ivp(0.0, 1.0).gradient(Radau9, [1.0], |_, _, y, by_y| {
        by_y.as_mut_slice()[0] = 1.0;
        y.as_slice()[0]
    });
    assert_near!(gradient.unwrap().by_param.k[77], -(-1.0_f64).exp(), 1e-6);
}
