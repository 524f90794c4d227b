//! The Taylor method.

#[macro_use]
mod common;

use std::f64::consts::TAU;

use ode_core::prelude::*;

/// Solves y′ = … from y(t0) and returns y(t1).
macro_rules! end {
    ($y:ident($t0:literal) = $y0:expr, $t1:expr, $($slope:tt)+) => {{
        system! { struct Probe { param n = 2; state $y; d($y)/dt = $($slope)+; } }
        Ivp::new(&Probe::default(), ProbeState { $y: $y0 }, $t0, $t1).rtol(1e-13).atol(1e-13).solve_end(Taylor).unwrap().y.$y
    }};
}

#[test]
fn every_function_has_its_series() {
    system! {
        struct All {
            param p = 1.7;
            state x = 0.3, y[i in 0..6];
            dx/dt = 0.2*cos(3*t) + x/9;
            dy[0]/dt = sin(x) + cos(2*x)*tan(x) + asin(x)/acos(x) + atan(x);
            dy[1]/dt = sinh(x)*cosh(2*x) + tanh(x) + asinh(x)*acosh(2 + x) + atanh(x);
            dy[2]/dt = exp(x) + exp_m1(x)*ln(x) + ln_1p(x) + log2(x)*log10(x) + erf(x);
            dy[3]/dt = sqrt(x) + cbrt(-x) + x^-1.5 + x^2.5 + x^p + p^x + x^(x + t) + x^-3;
            dy[4]/dt = atan2(x, t - 3) + hypot(x, t) + p/x + t/x + x/p;
            dy[5]/dt = abs(x - 0.35) + sign(t - 1) + min(x, t)*max(x, 0.33) + floor(20*x) + clamp(t, 0.5, 1.5);
        }
    }
    let system = All::default();
    let ivp = system.ivp(0.0, 2.0).rtol(1e-13).atol(1e-13);
    let (series, steps) = (ivp.clone().solve_end(Taylor).unwrap(), ivp.solve_end(Vern9).unwrap());
    series
        .y
        .as_slice()
        .iter()
        .zip(steps.y.as_slice())
        .for_each(|(&a, &b)| assert_near!(a, b, 2e-12 * (1.0 + b.abs())));
    assert_eq!(series.stats.rejected, 0);
}

#[test]
fn series_that_end_or_have_gaps() {
    assert_near!(end!(y(0.0) = 0.0, 10.0, 3 * t ^ 2), 1000.0, 1e-10);
    assert_near!(end!(y(0.0) = 1.0, 1.0, 5 * t ^ 4 * y), 1_f64.exp(), 1e-12);
    assert_near!(end!(y(0.0) = 0.0, 1.0, 61 * (t ^ 30) ^ 2), 1.0, 1e-11);
    assert_near!(
        end!(y(0.0) = 0.0, TAU, (sin(t) ^ 20) ^ 2),
        TAU * 137_846_528_820.0 / 2_f64.powi(40),
        1e-11
    );
    assert_eq!(end!(y(0.0) = 0.0, 1e6, y ^ 2), 0.0);
}

#[test]
fn whole_powers_of_a_base_that_passes_zero() {
    assert_near!(end!(y(-1.0) = 0.0, 2.0, t ^ 3), 3.75, 1e-12);
    assert_near!(end!(y(-1.0) = 0.0, 2.0, t ^ n), 3.0, 1e-12);
    assert_near!(end!(y(0.0) = 0.0, 1.0, 1 - y ^ n), 1_f64.tanh(), 1e-12);
}

#[test]
fn points_where_no_series_exists() {
    assert_near!(end!(y(0.0) = 0.0, 1.0, 1 - sqrt(y)), 0.4876095348, 1e-9);
    assert_near!(end!(y(-1.0) = 0.0, 2.0, sqrt(t ^ 2)), 2.5, 1e-9);
    assert_near!(end!(y(0.0) = 0.0, 1.0, sqrt(1 - t)), 2.0 / 3.0, 1e-10);
}

#[test]
fn the_unit_of_time_does_not_matter() {
    system! { struct Decay { param unit; state y = 1; dy/dt = -y^2/unit; } }
    for unit in [1e-30, 1e30] {
        let end =
            Decay { unit }.ivp(0.0, 9.0 * unit).rtol(1e-15).atol(1e-16).solve_end(Taylor).unwrap();
        assert_near!(end.y.y, 0.1, 1e-15);
        assert!(end.stats.steps < 20, "{}", end.stats);
    }
}

#[test]
fn arrays_of_a_size_chosen_at_run_time() {
    system! {
        struct Logistic { size n = 50; state x[i in 0..n] = 1/(i + 2); for i in 0..n { dx[i]/dt = x[i]*(1 - x[i]); } }
    }
    let solution = Logistic::default().ivp(0.0, 5.0).rtol(1e-13).atol(1e-14).solve(Taylor).unwrap();
    for (x, i) in solution.at(2.2).unwrap().x().iter().zip(1..) {
        assert_near!(*x, 1.0 / (1.0 + f64::from(i) * (-2.2_f64).exp()), 1e-13);
    }
}

#[test]
fn the_order_follows_the_tolerance() {
    system! { struct Tangent { state y; dy/dt = 1 + y^2; } }
    let error = |steps| {
        (Tangent {}.ivp(0.0, 1.0).rtol(0.1).n_steps(steps).solve_end(Taylor).unwrap().y.y
            - 1_f64.tan())
        .abs()
    };
    assert_near!(common::observed_order([32, 64].map(error), 0.0), 6.0, 0.3);
}

#[test]
fn keplers_energy_stays_at_rounding_level() {
    system! {
        struct Kepler {
            state q1 = 0.8, q2, p1, p2 = sqrt(1.5);
            hamiltonian (q1, p1), (q2, p2) = (p1^2 + p2^2)/2 - 1/sqrt(q1^2 + q2^2);
        }
    }
    let end = Kepler {}.ivp(0.0, 10_000.0 * TAU).rtol(1e-16).atol(1e-16).solve_end(Taylor).unwrap();
    // Errors of one rounding in each step, which add up as a random walk.
    assert_near!(
        Kepler {}.hamiltonian(end.t, &end.y),
        -0.5,
        2.0 * f64::EPSILON * (end.stats.steps as f64).sqrt()
    );
}

#[test]
fn a_root_that_touches_zero_turns_back() {
    system! {
        struct Dips {
            param level, half = 0.5;
            state a, b, c;
            da/dt = sqrt((sin(t) + level)^2);
            db/dt = ((sin(t) + level)^2)^half;
            dc/dt = hypot(0*t, sin(t) + level);
        }
        struct Parabola { state y; dy/dt = sqrt(((t - 5)^2 - 0.25)^2); }
        struct Triangle { state y; dy/dt = asin(sin(t)); }
    }
    for (level, tolerance) in [(0.9, 1e-6), (0.9, 1e-11), (0.999, 1e-11)] {
        let system = Dips { level, half: 0.5 };
        let end = system.ivp(0.0, 3.0 * TAU).rtol(tolerance).atol(tolerance).solve_end(Taylor);
        let exact = 12.0 * (level * f64::asin(level) + (1.0 - level * level).sqrt());
        end.unwrap().y.as_slice().iter().for_each(|&y| assert_near!(y, exact, 1e3 * tolerance));
    }
    let end = Parabola {}.ivp(0.0, 20.0).rtol(1e-10).solve_end(Taylor).unwrap();
    assert_near!(end.y.y, 3500.0 / 3.0 - 5.0 + 1.0 / 3.0, 1e-5);
    let end = Triangle {}.ivp(0.0, 2.5 * TAU).rtol(1e-9).solve_end(Taylor).unwrap();
    assert_near!(end.y.y, TAU * TAU / 16.0, 1e-6);
}

#[test]
fn a_smooth_pulse_is_seen_from_afar() {
    system! {
        struct Pulse {
            param width;
            state bell, box_;
            dbell/dt = exp(-((t - 5)/width)^2)/(width*sqrt(pi));
            dbox_/dt = (tanh((t - 7)/width*30) - tanh((t - 7 - width)/width*30))/(2*width);
        }
    }
    for (width, tolerance) in [(0.5, 1e-6), (0.5, 1e-12), (1e-3, 1e-8)] {
        let system = Pulse { width };
        let end = system.ivp(0.0, 10.0).rtol(tolerance).atol(tolerance).solve_end(Taylor).unwrap();
        end.y.as_slice().iter().for_each(|&y| assert_near!(y, 1.0, 30.0 * tolerance, width));
    }
}
