//! Gradients by the adjoint method.

use ode_core::prelude::*;

use crate::common::assert_refused;
use crate::{LotkaVolterra, Robertson, RobertsonState, differences};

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
        struct Dosed { state x; dx/dt = -x; event dose when t > 0.5 after 0.1 { x = 1; } }
        struct Bent { param k = 1; state x = 1; dx/dt = -k*abs(x); }
    }
    assert_refused(Constrained {}.ivp(0.0, 1.0).gradient(Radau5, [1.0], |_, _, _, _| 0.0), "DAE");
    assert_refused(Dosed {}.ivp(0.0, 1.0).gradient(Euler, [1.0], |_, _, _, _| 0.0), "`after`");
    let bent = Bent::default();
    let gradient = |ivp: Ivp<'_, Bent>, t, loss| ivp.gradient(Tsit5, [t], move |_, _, _, _| loss);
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

/// The gradient of one state's value at the end of the span.
macro_rules! gradient_of {
    ($state:ident at $t:expr, $ivp:expr, $method:expr) => {
        $ivp.gradient($method, [$t], |_, _, y, by_y| {
            by_y.$state = 1.0;
            y.$state
        })
    };
}

system! {
    /// Past the front, y = start + t − 1 − threshold.
    pub struct Front {
        param k = 200, threshold = 0, start = 0;
        state x = -1, y = start;
        dx/dt = 1;
        dy/dt = 1/(1 + exp(-k*(x - threshold)));
    }
}

#[test]
fn a_front_is_not_stepped_over_however_steep() {
    for (k, start) in [(200.0, 0.0), (1e3, 0.0), (1e6, 0.0), (1e6, 100.0), (1e9, 1.0)] {
        let system = Front { k, start, threshold: 0.0 };
        for gradient in [
            gradient_of!(y at 3.0, system.ivp(0.0, 3.0), Auto),
            gradient_of!(y at 3.0, system.ivp(0.0, 3.0), Rodas5P),
        ] {
            let gradient = gradient.unwrap();
            assert_near!(gradient.by_param.threshold, -1.0, 1e-5, k, start);
            assert_near!(gradient.by_initial.x, 1.0, 1e-5, k, start);
        }
    }
    let system = Front { k: 1e20, ..Front::default() };
    assert_refused(gradient_of!(y at 3.0, system.ivp(0.0, 3.0), Auto), "jump");
}

#[test]
fn a_state_that_decays_by_many_orders() {
    // Late on, b = k1 a/k3 and a′ = −k2 b², so a = k3²/(k2 k1² t).
    let system = Robertson::default();
    let problem = || system.ivp(0.0, 1e9).atol(1e-14);
    let expected = -2.0 * 1e8 / 3e7 / 0.04_f64.powi(3) / 1e9;
    for gradient in [
        gradient_of!(a at 1e9, problem(), Auto),
        gradient_of!(a at 1e9, problem(), Rodas5P),
        gradient_of!(a at 1e9, problem(), Bdf),
    ] {
        assert_near!(gradient.unwrap().by_param.k1 / expected, 1.0, 2e-4);
    }
}

#[test]
fn derivatives_far_smaller_than_the_loss() {
    system! { struct Ripple { param size, unit; state y = 1; dy/dt = 1 - y + unit*size*sin(20*t); } }
    let expected = (600_f64.sin() - 20.0 * 600_f64.cos()) / 401.0;
    for (size, unit) in [(1e-12, 1.0), (0.0, 1e-12)] {
        let gradient =
            gradient_of!(y at 30.0, Ripple { size, unit }.ivp(0.0, 30.0), Tsit5).unwrap();
        assert_near!(gradient.by_param.size / (unit * expected), 1.0, 1e-4, size);
        assert_near!(gradient.by_initial.y / (-30_f64).exp(), 1.0, 1e-3, size);
    }
}

#[test]
fn a_gradient_that_is_only_rounding_does_not_hold_the_steps_up() {
    let system = Robertson::default();
    let gradient = system.ivp(0.0, 40.0).gradient(Auto, [40.0], |_, _, y, by_y| {
        by_y.as_mut_slice().fill(0.7);
        0.7 * y.as_slice().iter().sum::<f64>()
    });
    let gradient = gradient.unwrap();
    assert_near!(gradient.by_param.k1, 0.0, 1e-12);
    assert!(gradient.stats.steps < 500, "{}", gradient.stats);
}

#[test]
fn undetected_switches_may_bend_or_jump_at_a_fixed_time() {
    system! {
        struct Ramp {
            param edge, jump;
            state x = -1, y = 1;
            dx/dt = 1;
            dy/dt = max(x - edge, 0) + if t > 0.77 { 1 } else { 0 } + if x > edge { jump } else { 0 };
        }
    }
    let by_edge = |edge, jump| {
        let system = Ramp { edge, jump };
        let gradient = gradient_of!(y at 3.0, system.ivp(0.0, 3.0).detect_switches(false), Tsit5);
        gradient.map(|gradient| gradient.by_param.edge)
    };
    for edge in [0.0, 0.3, 1.1] {
        assert_near!(by_edge(edge, 0.0).unwrap(), edge - 2.0, 1e-4);
        assert_refused(by_edge(edge, 1.0), "jump");
        assert_refused(by_edge(edge, 1e-3), "jump");
    }
}

#[test]
fn errors_that_grow_are_made_up_for_or_refused() {
    system! {
        struct Relaxation { param mu = 1000; state x = 2, v; dx/dt = v; dv/dt = mu*(1 - x^2)*v - x; }
        struct Lorenz {
            state x = 1, y = 1, z = 20;
            dx/dt = 10*(y - x);
            dy/dt = x*(28 - z) - y;
            dz/dt = x*y - 8/3*z;
        }
    }
    let end = |factor: f64| {
        let system = Relaxation { mu: 1000.0 * factor };
        vec![system.ivp(0.0, 1000.0).rtol(1e-11).atol(1e-11).solve_end(Radau9).unwrap().y.x]
    };
    let (system, mut calls) = (Relaxation::default(), 0);
    let gradient = system.ivp(0.0, 1000.0).gradient(Radau9, [1000.0], |_, _, y, by_y| {
        (by_y.x, calls) = (1.0, calls + 1);
        y.x
    });
    assert_near!(gradient.unwrap().by_param.mu * 1000.0 / differences(end)[0], 1.0, 1e-4);
    assert_eq!(calls, 1);
    assert_refused(gradient_of!(x at 60.0, Lorenz {}.ivp(0.0, 60.0), Tsit5), "chaos");
}

system! {
    /// Each integrand rises from 0 to 1 at x = c, or is a peak of area 1 there, and overflows beside it.
    pub struct Saturating {
        param k = 1000, c = 1;
        state x = 0.01, logistic, ratio, peak, hill, inverse_hill, gompertz, richards;
        let u = k*(x - c);
        dx/dt = 1;
        dlogistic/dt = 1/(1 + 3*exp(-u));
        dratio/dt = exp(u)/(1 + exp(u));
        dpeak/dt = k/2/cosh(u)^2*x;
        dhill/dt = 1 - 1/(1 + (x/c)^(2*k));
        dinverse_hill/dt = 1/(1 + (c/x)^k);
        dgompertz/dt = exp(-exp(-u));
        drichards/dt = (1 + exp(-u))^-0.5 + (1 + exp(-u))^-0.3 - 1;
    }
}

/// Up to here, `exp(u)` is finite, though not its slope.
pub const SATURATED: f64 = 1.699;

/// The derivatives by c of the integrals, the first term of each series in 1/k.
pub const BY_CENTRE: [f64; 7] = [-1.0, -1.0, 1.0, -1.0, -1.0, -1.0, -2.0];

#[test]
fn slopes_that_overflow_where_values_do_not() {
    let system = Saturating::default();
    for (i, expected) in BY_CENTRE.into_iter().enumerate() {
        let gradient =
            system.ivp(0.0, SATURATED).rtol(1e-8).gradient(Tsit5, [SATURATED], |_, _, _, by_y| {
                by_y.as_mut_slice()[i + 1] = 1.0;
                0.0
            });
        assert_near!(gradient.unwrap().by_param.c, expected, 1e-5, i);
    }
}

#[test]
fn an_overflow_spares_the_other_terms_of_a_jacobian() {
    system! {
        struct Gates {
            state x = 2, y = 1e-200;
            dx/dt = -3*x + 1/(1 + exp(1000*x)) + 1/cosh(500*x)^2 + exp(354*x)/(1 + exp(354*x))
                + 1/(1 + x^2000) + tanh(exp(x^10));
            dy/dt = -5*y + 1/(1 + (2/y)^4);
        }
    }
    let jacobian = Gates {}.jacobian_at(0.0, &Gates {}.initial_state());
    assert_near!(jacobian[(0, 0)], -3.0, 1e-9);
    assert_near!(jacobian[(1, 1)], -5.0, 1e-9);
}

#[test]
fn a_second_pass_solves_the_stretches_again() {
    system! {
        struct Many {
            size n = 2000;
            param size = 1e-12;
            state y[i in 0..n] = 1;
            for i in 0..n { dy[i]/dt = size*sin(t) - y[i]; }
        }
    }
    let system = Many::default();
    let gradient = system.ivp(0.0, 1.0).max_step(2e-3).gradient(Tsit5, [1.0], |_, _, y, by_y| {
        by_y.y_mut()[7] = 1.0;
        y.y()[7]
    });
    let gradient = gradient.unwrap();
    assert!(gradient.stats.steps > 4 * 500, "{}", gradient.stats);
    let expected = (1_f64.sin() - 1_f64.cos() + (-1_f64).exp()) / 2.0;
    assert_near!(gradient.by_param.size, expected, 1e-7);
}

#[test]
fn a_state_may_leave_zero_slowly_under_a_power() {
    system! {
        /// Absorption through transit compartments, and a Hill effect.
        struct Transit {
            param stages, hill = 1.8;
            state gut, blood, effect;
            dgut/dt = (2*t)^stages*exp(-2*t) - gut;
            dblood/dt = gut - 0.2*blood;
            deffect/dt = blood^hill/(1 + blood^hill) - effect;
        }
    }
    for stages in (0..30).map(|k| 2.0 + 0.1 * f64::from(k)) {
        let system = Transit { stages, hill: 1.8 };
        let expected = system.ivp(0.0, 40.0).sensitivities().solve_end(Auto).unwrap().by_param;
        let gradient = system.ivp(0.0, 40.0).gradient(Auto, [40.0], |_, _, y, by| {
            by.effect = 1.0;
            y.effect
        });
        assert_near!(gradient.unwrap().by_param.hill / expected.hill.effect, 1.0, 1e-3, stages);
    }
}
