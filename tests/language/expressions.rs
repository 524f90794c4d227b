//! The meaning of expressions.

use approx::assert_relative_eq;
use ode_core::prelude::*;

/// The value and the slope of an expression in `x`.
macro_rules! at {
    ($x:ident = $value:expr, $($expression:tt)+) => {{
        system! { struct Probe { state $x; d($x)/dt = $($expression)+; } }
        let y = ProbeState { $x: $value };
        (Probe {}.derivative(0.5, &y).$x, Probe {}.jacobian_at(0.5, &y)[(0, 0)])
    }};
}

#[test]
fn precedence_is_that_of_maths() {
    assert_eq!(at!(x = 3.0, -x ^ 2), (-9.0, -6.0));
    assert_eq!(at!(x = 2.0, x ^ 3 ^ 2), (512.0, 2304.0));
    assert_eq!(at!(x = 2.0, x ^ -2), (0.25, -0.25));
    assert_eq!(at!(x = 2.0, 3 * x ^ 2 + 1 - 8 / x / 2 - -x), (13.0, 14.0));
    assert_eq!(at!(x = -2.0, x ^ 3 + (-2) ^ 2), (-4.0, 12.0));
}

#[test]
fn every_number_is_real() {
    assert_eq!(at!(x = 0.0, 8 / 3).0, 8.0 / 3.0);
    assert_eq!(at!(x = 0.0, 1 + 1. + 1.0 + 25e-2 + 1_000).0, 1003.25);
    assert_eq!(at!(x = 0.0, pi * t).0, std::f64::consts::FRAC_PI_2);
}

#[test]
fn every_function_has_its_value_and_its_slope() {
    macro_rules! check {
        ($($name:ident($($arguments:tt)+) = $rust:expr;)+) => {$({
            let (rust, (value, slope)): (fn(f64) -> f64, _) = ($rust, at!(x = 0.4, $name($($arguments)+)));
            assert_relative_eq!(value, rust(0.4), max_relative = 1e-15);
            assert_near!(slope, (rust(0.4 + 1e-6) - rust(0.4 - 1e-6)) / 2e-6, 1e-8, stringify!($name));
        })+};
    }
    check! {
        sin(x) = f64::sin; cos(x) = f64::cos; tan(x) = f64::tan;
        asin(x) = f64::asin; acos(x) = f64::acos; atan(x) = f64::atan;
        sinh(x) = f64::sinh; cosh(x) = f64::cosh; tanh(x) = f64::tanh;
        asinh(x) = f64::asinh; acosh(1 + x) = |x| (1.0 + x).acosh(); atanh(x) = f64::atanh;
        exp(x) = f64::exp; exp_m1(x) = f64::exp_m1; ln(x) = f64::ln; ln_1p(x) = f64::ln_1p;
        log2(x) = f64::log2; log10(x) = f64::log10; sqrt(x) = f64::sqrt; cbrt(-x) = |x| -x.cbrt();
        atan2(x, x - 1) = |x| x.atan2(x - 1.0); pow(x, 2*x) = |x| x.powf(2.0 * x);
        hypot(x, 1 - x) = |x| x.hypot(1.0 - x); abs(-x) = f64::abs; sign(-x) = |_| -1.0;
        min(x, 2*x) = |x| x; max(x, 2*x) = |x| 2.0 * x; clamp(3*x, 0, 1) = |_| 1.0;
        floor(-9*x) = |_| -4.0;
    }
    let (value, slope) = at!(x = 0.5, erf(x));
    assert_near!(value, 0.5204998778130465, 1e-16);
    assert_near!(slope, 0.8787825789354448, 1e-15);
}

#[test]
fn conditions_combine() {
    let choose = |x| {
        at!(
            x = x,
            if x < 0 || x == 5 {
                1
            } else if x >= 1 && !(x > 2) && x != 1.5 {
                2 * x
            } else {
                3
            }
        )
    };
    assert_eq!(
        [-1.0, 5.0, 1.0, 2.0, 1.5, 0.0].map(choose),
        [(1.0, 0.0), (1.0, 0.0), (2.0, 2.0), (4.0, 2.0), (3.0, 0.0), (3.0, 0.0)]
    );
}

#[test]
fn no_rewrite_hides_a_value_outside_its_domain() {
    assert!(at!(x = -1.0, 0 * sqrt(x)).0.is_nan());
    assert!(at!(x = -1.0, sqrt(x) ^ 2).0.is_nan());
    assert!(at!(x = -1.0, exp(ln(x))).0.is_nan());
    assert!(at!(x = 0.0, x / x).0.is_nan());
    assert!(at!(x = -1.0, max(ln(x), 0)).0.is_nan());
}

#[test]
fn statements_come_in_any_order() {
    system! {
        struct Gene {
            dx/dt = hill(x, k, n) - LOSS*x;
            fn hill(x, k, n) = x^n / (k^n + x^n);
            output bound = hill(x, k, n);
            dy/dt = 2*dx/dt + bound;
            state x = k/2, y;
            param k = 2, n = k + 1;
            const LOSS = HALF^2, HALF = 0.5;
        }
    }
    let (system, y) = (Gene::default(), Gene::default().initial_state());
    assert_eq!((system.n, y.as_slice()), (3.0, &[1.0, 0.0][..]));
    assert_relative_eq!(system.bound(0.0, &y), 1.0 / 9.0);
    assert_relative_eq!(system.derivative(0.0, &y).y, 3.0 / 9.0 - 0.5);
    assert_eq!(Gene { k: 6.0, ..system }.initial_state().x, 3.0);
}

#[test]
fn a_condition_may_fold_to_a_constant() {
    system! {
        struct Switched {
            const ON = 0;
            param p = 1;
            state x;
            let is_late = t > 1 && ON > 0;
            dx/dt = 1;
            event direct when t > 1 && ON > 0 { stop; }
            event named when is_late { stop; }
            event always when x > 1 || ON == 0 { stop; }
            event by_parameter when is_late || p < 0 { stop; }
        }
    }
    let end = Switched::default().ivp(0.0, 2.0).solve_end(Tsit5).unwrap();
    assert_eq!((end.t, end.stats.events), (2.0, 0));
}
