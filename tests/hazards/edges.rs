//! The edges of domains, and points where f is 0/0.

use ode_core::prelude::*;

use crate::near;

#[test]
fn a_state_decays_onto_the_edge_of_a_power() {
    system! { struct Hill { state x = 0.3; dx/dt = x^2.5/(8^2.5 + x^2.5) - 4*x; } }
    for_methods!(all, |method| near(Hill {}.ivp(0.0, 200.0).solve_end(method)?.y.x, 0.0, 1e-8));
}

#[test]
fn a_tank_runs_empty() {
    system! {
        struct Tank {
            param stops;
            state h = 1;
            dh/dt = -sqrt(h);
            event empty when h <= 0 { if stops == 1 { stop; } }
        }
    }
    for_methods!(all, |method| {
        // An error of ε in the level is one of 2√ε in the time.
        near(Tank { stops: 1.0 }.ivp(0.0, 5.0).solve_end(method)?.t, 2.0, 2e-3)?;
        let end = Tank { stops: 0.0 }.ivp(0.0, 5.0).solve_end(method)?;
        near(end.y.h, 0.0, 1e-9).and(near(end.stats.events as f64, 1.0, 0.0))
    });
}

#[test]
fn a_state_that_is_driven_out_of_a_domain_is_an_error() {
    system! { struct Leak { state h = 1, q; dh/dt = -1; dq/dt = sqrt(h); } }
    for_methods!([Auto Tsit5 Rodas5P Radau Bdf Taylor] of all, |method| {
        match (Leak {}).ivp(0.0, 2.0).solve_end(method) {
            Err(error) if error.kind() == ErrorKind::NonFinite => near(error.time(), 1.0, 1e-8),
            other => Err(format!("{other:?}").into()),
        }
    });
}

#[test]
fn a_corner_may_lie_on_a_removable_singularity() {
    system! {
        struct Flux {
            state v = 1, q, r, s;
            dv/dt = -1 - v^2;
            dq/dt = if abs(v) < 1e-6 { 1 } else { v/(exp(v) - 1) };
            dr/dt = v/(exp(v) - 1);
            ds/dt = max(v, 0);
        }
    }
    for_methods!(all, |method| [1e-4, 1e-6, 1e-9].into_iter().try_for_each(|rtol| {
        let y = Flux {}.ivp(0.0, 1.5).rtol(rtol).solve_end(method)?.y;
        near(y.r, 1.4973766, 1e-7 + 30.0 * rtol).and(near(y.q, 1.4973766, 1e-7 + 30.0 * rtol))
    }));
}

/// The flow has an infinite slope where the levels meet, at the mean of 2 and three times 1.
#[test]
fn two_tanks_level_out() {
    system! {
        struct Tanks {
            state a = 2, b = 1;
            let flow = sign(a - b)*sqrt(abs(a - b));
            da/dt = -flow;
            db/dt = flow/3;
        }
    }
    for_methods!([Auto Tsit5 Rodas5P Radau Bdf] of all, |method| {
        let y = Tanks {}.ivp(0.0, 100.0).max_steps(1000).solve_end(method)?.y;
        near(y.a, 1.25, 1e-5).and(near(y.b, 1.25, 1e-5))
    });
}

#[test]
fn an_implicit_method_empties_a_tank_on_time() {
    system! {
        struct Tank { param start; state h = start; dh/dt = -sqrt(h); event empty when h <= 0 { stop; } }
    }
    for_methods!([Radau Bdf] of implicit, |method| (2..200).map(f64::from).try_for_each(|root| {
        let end = Tank { start: root * root }.ivp(0.0, 50.0 * root).solve_end(method)?;
        near(end.t / root, 2.0, 1e-3)
    }));
}

#[test]
fn an_event_that_puts_a_state_on_a_hidden_pole_keeps_its_sensitivity_or_is_refused() {
    system! {
        struct Washed {
            param rest = 0, n = 1;
            state x = 1, y;
            dx/dt = 0; dy/dt = 1/(1 + (1/x)^n);
            event wash at 1 { x = rest; }
        }
    }
    let by_rest = |n: f64| {
        let washed = Washed { rest: 0.0, n };
        let end = washed.ivp(0.0, 2.0).sensitivities().only(["rest"]).solve_end(Auto);
        end.map(|end| end.by_param.rest.y)
    };
    assert_eq!(by_rest(2.0).unwrap(), 0.0);
    let error = by_rest(1.0).unwrap_err();
    assert!(error.time() == 1.0 && error.to_string().contains("`y`"), "{error}");
}
