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
    for tolerance in [1e-4, 1e-6, 1e-10] {
        let system = Spell::default();
        let solution = system.ivp(0.0, 300.0).rtol(tolerance).atol(tolerance).solve(Auto).unwrap();
        let stats = solution.stats();
        assert!(
            stats.method_changes >= 2 && stats.jacobians < stats.steps / 2 && stats.steps < 4000,
            "{stats:?}"
        );
        assert_near!(solution.at(300.0).unwrap().y, 300_f64.sin(), 10.0 * tolerance);
    }
}

#[test]
fn it_stays_explicit_without_stiffness() {
    let stats = Spell { peak: 0.0 }.ivp(0.0, 100.0).rtol(1e-8).solve_end(Auto).unwrap().stats;
    assert_eq!((stats.method_changes, stats.jacobians), (0, 0));
}

#[test]
fn it_keeps_fixed_steps_stable() {
    let end = Spell::default().ivp(0.0, 10.0).fixed_step(0.01).solve_end(Auto).unwrap();
    assert_near!(end.y.y, 10_f64.sin(), 1e-7);
}
