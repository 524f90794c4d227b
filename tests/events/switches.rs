//! Places where the right-hand side is not smooth.

use std::f64::consts::PI;

use ode_core::prelude::*;
use proptest::test_runner::{Config, TestRng, TestRunner};

use crate::common::observed_order;

system! {
    /// A pulse of area 1, written in four ways.
    struct Pulse {
        param way, start, width;
        state y;
        let middle = start + width/2;
        let is_on = way == 0 && t >= start && t < start + width
            || way == 1 && abs(t - middle) < width/2
            || way == 2 && cos((t - middle)/40) > cos(width/80)
            || way == 3 && floor((t - start)/1000) + floor((start + width - t)/1000) == 0;
        dy/dt = -y + if is_on { 1/width } else { 0 };
    }

    struct Sliding { param bias; state y = 1; dy/dt = bias - sign(y); }

    /// Its solution is 2 − exp(t) up to ln 2, and then 2·exp(−t) − 1.
    struct Kink { state y = 1; dy/dt = if y > 0 { y - 2 } else { -y - 1 }; }
}

fn after_pulse(start: f64, width: f64, t: f64) -> f64 {
    (start - t).exp() * width.exp_m1() / width
}

#[test]
fn no_step_jumps_a_pulse() {
    for solver in every_method_and_taylor!() {
        let system = Pulse { way: 0.0, start: 50.0, width: 0.01 };
        let ivp = if solver.is_adaptive() { system.ivp(0.0, 51.0) } else { system.ivp(49.9, 51.0) };
        assert_near!(
            solver.solve_end(solver.tight(ivp)).unwrap().y.y,
            0.3697249851,
            solver.accuracy(),
            solver.name
        );
    }
}

#[test]
fn random_pulses_match_their_closed_form() {
    let config = Config { cases: 200, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config.clone(), TestRng::deterministic_rng(config.rng_algorithm));
    let solvers = solvers![Tsit5, Vern9, Rodas5P, Radau9];
    let check = |(way, start, digits, method, is_backward): (u8, f64, f64, usize, bool)| {
        let (width, solver) = (10_f64.powf(digits), &solvers[method]);
        let (system, end) = (Pulse { way: way.into(), start, width }, start + width + 1.0);
        let (from, to) = if is_backward {
            ((end, after_pulse(start, width, end)), (start - 0.5, 0.0))
        } else {
            ((0.0, 0.0), (end, after_pulse(start, width, end)))
        };
        let found = solver
            .solve_end(solver.tight(Ivp::new(&system, PulseState { y: from.1 }, from.0, to.0)))
            .unwrap()
            .y
            .y;
        // The edges are known to rounding, which the flat top of a cosine magnifies.
        assert_near!(
            found,
            to.1,
            1e-9 + 1e-13 / width + if way == 2 { 2e-12 / width / width } else { 0.0 }
        );
        Ok(())
    };
    runner.run(&(0..4_u8, 1.0..90.0, -5.0..0.5, 0..4_usize, proptest::bool::ANY), check).unwrap();
}

#[test]
fn detection_can_be_turned_off() {
    let system = Pulse { way: 0.0, start: 50.0, width: 1e-6 };
    assert_eq!(system.ivp(0.0, 51.0).detect_switches(false).solve_end(Tsit5).unwrap().y.y, 0.0);
}

#[test]
fn every_period_of_a_square_wave_is_seen() {
    system! { struct Duty { state on; don/dt = if sin(1000*t) > 0.999 { 1 } else { 0 }; } }
    let end = Duty {}.ivp(0.0, 2.0 * PI).solve_end(Tsit5).unwrap();
    assert_near!(end.y.on, 2.0 * 0.999_f64.acos(), 1e-11);
}

#[test]
fn methods_keep_their_order_across_a_switch() {
    for (solver, order) in solvers![Heun, Rk4, Tsit5, Rodas4, Radau5, AdamsBashforthMoulton<3>]
        .into_iter()
        .zip([2.0, 4.0, 5.0, 4.0, 5.0, 3.0])
    {
        let error = |steps| {
            (solver.solve_end(Kink {}.ivp(0.0, 2.0).n_steps(steps)).unwrap().y.y
                - (2.0 * (-2_f64).exp() - 1.0))
                .abs()
        };
        let observed = observed_order([error(12), error(96)], 0.0) / 3.0;
        assert!(observed > order - 0.5, "{} has order {observed}", solver.name);
    }
    assert_near!(
        Kink {}.ivp(0.0, 2.0).n_steps(7).solve_end(Radau13).unwrap().y.y,
        2.0 * (-2_f64).exp() - 1.0,
        1e-14
    );
}

#[test]
fn a_state_stays_on_a_surface_that_it_is_pushed_into() {
    for solver in every_method_and_taylor!() {
        for bias in [0.0, 0.3] {
            let end = solver.solve_end(solver.tight(Sliding { bias }.ivp(0.0, 2.0))).unwrap();
            assert_near!(end.y.y, 0.0, 1e-12, solver.name);
        }
    }
}

#[test]
fn a_branch_may_end_with_its_domain() {
    system! { struct Tank { state h = 1, out; dh/dt = -sqrt(max(h, 0)); dout/dt = if h > 0 { sqrt(h) } else { 0 }; } }
    for solver in each_family!() {
        let end = solver.solve_end(solver.tight(Tank {}.ivp(0.0, 3.0))).unwrap();
        assert_near!(end.y.out, 1.0, 1e-5, solver.name);
    }
}

/// Each guard is alone in its system, since one is enough to have all of f checked.
#[test]
fn each_kind_of_switch_can_guard_a_function() {
    system! {
        struct Branch { state x = 1, area; dx/dt = -1; darea/dt = if x > 0 { x^3*ln(x) } else { 0 }; }
        struct Argument { state x = 1, area; dx/dt = -1; darea/dt = x^4*ln(abs(x)); }
        struct Term {
            size n = 2;
            state x = 1, area;
            dx/dt = -1;
            darea/dt = sum(i in 0..n, if x > 0 { (i + 1)*x^3*ln(x) } else { 0 });
        }
    }
    macro_rules! area {
        ($system:ident) => {
            $system::default().ivp(0.0, 2.0).rtol(1e-9).solve_end(Tsit5).unwrap().y.area
        };
    }
    // From 0 to 1, the integral of xᵏ ln x is −1/(k + 1)².
    assert_near!(area!(Branch), -1.0 / 16.0, 1e-7);
    assert_near!(area!(Argument), -2.0 / 25.0, 1e-7);
    assert_near!(area!(Term), -3.0 / 16.0, 1e-7);
}

#[test]
fn a_switch_that_rests_on_its_surface_is_no_trouble() {
    system! {
        struct Twins {
            state x = 1, y = 0, gap;
            dx/dt = cos(t) + 5*(y - x);
            dy/dt = cos(t) + 5*(x - y);
            dgap/dt = abs(x - y) + max(sin(t)^2 + cos(t)^2 - 1, 0);
        }
    }
    for solver in solvers![Tsit5, Rodas5P, Radau9] {
        let end = solver.solve_end(Twins {}.ivp(0.0, 30.0).rtol(1e-8)).unwrap();
        assert_near!(end.y.gap, 0.1, 1e-6, solver.name);
        assert!(end.stats.steps < 3000, "{} {}", solver.name, end.stats);
    }
}

#[test]
fn switches_in_loops() {
    system! {
        struct Ramps {
            size n = 40;
            state x[i in 0..n] = -(i + 1)/n, area[i in 0..n];
            for i in 0..n { dx[i]/dt = 1; darea[i]/dt = if i > 0 { max(x[i - 1], 0) } else { 0 }; }
        }
    }
    for solver in solvers![Tsit5, Rodas4] {
        let end = solver.solve_end(Ramps::default().ivp(0.0, 1.0).rtol(1e-3)).unwrap();
        (1..40).for_each(|i| {
            assert_near!(end.y.area()[i], (1.0 - i as f64 / 40.0).powi(2) / 2.0, 1e-13, solver.name)
        });
    }
}

#[test]
fn an_algebraic_state_jumps_with_its_equation() {
    system! { struct Source { state x, z; dx/dt = z; 0 = z - if t < 1 { 1 } else if x < 3 { 4 } else { 0 }; } }
    for solver in solvers![Rodas5P, Radau5, Bdf] {
        let solution = solver.solve(Source {}.ivp(0.0, 2.0)).unwrap();
        assert_near!(solution.at(1.0 + 1e-9).unwrap().z, 4.0, 1e-9, solver.name);
        assert_near!(solution.end().y.x, 3.0, 1e-9, solver.name);
    }
}

#[test]
fn a_switch_on_an_input_is_found_by_sampling() {
    system! { struct Rectifier { input source; state q; dq/dt = max(source(t), 0); } }
    let end =
        Rectifier { source: f64::sin }.ivp(0.0, 20.0 * PI).rtol(1e-10).solve_end(Vern7).unwrap();
    assert_near!(end.y.q, 20.0, 1e-8);
}

#[test]
fn the_two_switches_of_a_sign_change_together() {
    system! { struct Pace { state q; dq/dt = 2 + sign(t - 1); } }
    let solution = Pace {}.ivp(0.0, 2.0).solve(Vern7).unwrap();
    let mut at_switch = solution.times().to_vec();
    at_switch.retain(|t| (t - 1.0).abs() < 1e-9);
    at_switch.dedup();
    assert_eq!(at_switch.len(), 1, "{at_switch:?}");
    assert_near!(solution.end().y.q, 4.0, 1e-14);
}
