//! How `Auto` chooses.

use ode_core::prelude::*;

system! {
    /// Stiff only around t = 5. Its solution is sin t.
    struct Spell {
        param peak = 1e6;
        state y = 0;
        dy/dt = cos(t) - (1 + peak*exp(-4*(t - 5)^2))*(y - sin(t));
    }
}

#[test]
fn it_switches_both_ways() {
    for tolerance in [1e-4, 1e-6, 1e-10, 1e-12] {
        let system = Spell::default();
        let solution = system.ivp(0.0, 600.0).rtol(tolerance).atol(tolerance).solve(Auto).unwrap();
        let stats = solution.stats();
        assert!(
            stats.method_changes >= 2 && stats.jacobians < stats.steps / 2 && stats.steps < 4000,
            "{stats:?}"
        );
        assert_near!(solution.at(600.0).unwrap().y, 600_f64.sin(), 10.0 * tolerance);
    }
}

#[test]
fn it_stays_explicit_without_stiffness() {
    let stats = Spell { peak: 0.0 }.ivp(0.0, 100.0).rtol(1e-8).solve_end(Auto).unwrap().stats;
    assert_eq!((stats.method_changes, stats.jacobians), (0, 0));
}

system! {
    /// Stability alone bounds its explicit steps, to about 0.004.
    struct Lag { state y = 1; dy/dt = 1e3*(1 - y) + cos(t); }
}

#[test]
fn it_tries_no_implicit_method_for_the_last_few_steps() {
    let changes = |end| {
        let ivp = Lag {}.ivp(0.0, end).rtol(1e-3).atol(1e-3).first_step(0.004);
        ivp.solve_end(Auto).unwrap().stats.method_changes
    };
    assert_eq!([changes(0.07), changes(0.7)], [0, 1]);
}

#[test]
fn it_soon_repeats_a_trial_that_restarts_have_spoilt() {
    let stops: Vec<f64> = (0..16).map(|k| 0.05 + 1e-7 * f64::from(k)).collect();
    let ivp = Lag {}.ivp(0.0, 1.0).rtol(1e-3).atol(1e-3).first_step(0.004).stops(&stops);
    let stats = ivp.solve_end(Auto).unwrap().stats;
    assert!(stats.method_changes == 3 && stats.steps < 50, "{stats:?}");
}

#[test]
fn it_keeps_fixed_steps_stable() {
    let end = Spell::default().ivp(0.0, 10.0).fixed_step(0.01).solve_end(Auto).unwrap();
    assert_near!(end.y.y, 10_f64.sin(), 1e-7);
}

#[test]
fn it_takes_the_series_at_tight_tolerances() {
    system! { struct Spring { state x = 1; d2x/dt2 = -x; } }
    let ivp = Spring {}.ivp(0.0, 100.0).rtol(1e-12).atol(1e-12);
    let end = ivp.clone().solve_end(Auto).unwrap();
    assert_near!(end.y.x, 100_f64.cos(), 1e-11);
    assert!(end.stats.evaluations < ivp.solve_end(Vern9).unwrap().stats.evaluations / 4);
}

#[test]
fn it_takes_the_series_sooner_where_that_spares_calls() {
    system! { struct Gompertz { state x = 0.01; dx/dt = -0.2*x*ln(x); } }
    let ivp = Gompertz {}.ivp(0.0, 20.0).rtol(1e-8).atol(1e-12);
    let end = ivp.clone().solve_end(Auto).unwrap();
    assert_near!(end.y.x, 0.01_f64.powf((-4_f64).exp()), 1e-9);
    assert!(end.stats.evaluations < ivp.solve_end(Vern9).unwrap().stats.evaluations / 4);
}

#[test]
fn it_keeps_the_factors_of_a_large_system() {
    system! {
        struct Lags {
            size n = 300;
            state y[i in 0..n];
            for i in 0..n { dy[i]/dt = cos(t) - 1e4*(i + 1)*(y[i] - sin(t)); }
        }
    }
    let end = Lags::default().ivp(0.0, 10.0).solve_end(Auto).unwrap();
    assert_near!(end.y.y()[0], 10_f64.sin(), 1e-6);
    assert!(end.stats.factorizations < end.stats.steps / 3, "{}", end.stats);
}

#[test]
fn it_finds_stiffness_that_costs_accuracy_well_within_the_stability_region() {
    system! { struct Slaved { state y = 0; dy/dt = cos(t) - 200*(y - tanh(sin(t))); } }
    for tolerance in [1e-9, 1e-10, 1e-11] {
        let ivp = Slaved {}.ivp(0.0, 50.0).rtol(tolerance).atol(tolerance);
        let (auto, radau) = (ivp.clone().solve_end(Auto).unwrap(), ivp.solve_end(Radau).unwrap());
        assert!(auto.stats.steps < 2 * radau.stats.steps, "{:?} at {tolerance}", auto.stats);
    }
}

/// The pair's steps stay far within its stability there, so each time is a trial, and each trial pays.
#[test]
fn auto_is_as_quick_to_turn_stiff_after_each_dose() {
    system! {
        struct Saturable {
            state gut, blood, tissue;
            dgut/dt = -1.65*gut;
            dblood/dt = 1.65*gut - 19.4*blood/(2.4e-5 + blood) - 1.51e-3*(blood - tissue);
            dtissue/dt = 1.51e-3*(blood - tissue);
            event dose every 24 { gut += 271; }
        }
    }
    let steps = |days: f64| {
        Saturable {}.ivp(0.0, 24.0 * days).rtol(1e-9).solve(Auto).unwrap().stats().steps
    };
    assert!(steps(5.0) < 10 * steps(1.0), "{} {}", steps(5.0), steps(1.0));
}
