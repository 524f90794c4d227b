//! Inputs, and constants and functions from Rust.

use std::cell::Cell;

use ode_core::{Table, prelude::*};

use crate::common::assert_refused;

const G: f64 = 9.81;
const CELLS: usize = 3;

fn drag(v: f64, c: f64) -> f64 {
    c * v * v
}

fn drag_by_v(v: f64, c: f64) -> f64 {
    2.0 * c * v
}

fn drag_by_c(v: f64, _: f64) -> f64 {
    v * v
}

fn saturation(x: f64) -> f64 {
    2.0 + x / (1.0 + x * x)
}

#[test]
fn a_function_with_its_derivatives() {
    system! {
        struct Fall {
            extern const G;
            extern fn drag(v, c) with drag_by_v, drag_by_c;
            param c = G/100;
            state v;
            dv/dt = G - drag(v, c);
        }
    }
    let system = Fall::default();
    assert_eq!(system.jacobian_at(0.0, &FallState { v: 3.0 })[(0, 0)], -drag_by_v(3.0, system.c));
    assert_near!(
        system.ivp(0.0, 1.0).rtol(1e-10).solve_end(Rodas5P).unwrap().y.v,
        10.0 * (G / 10.0).tanh(),
        1e-8
    );
}

#[test]
fn a_function_without_derivatives_is_differenced_alone() {
    system! {
        struct Mixed {
            extern const CELLS;
            extern fn saturation(x);
            size n = CELLS;
            state x[i in 0..n];
            for i in 0..n { dx[i]/dt = 1e9*x[(i + 1) % n] + saturation(x[i]); }
        }
    }
    let mut y = Mixed::default().initial_state();
    y.x_mut().copy_from_slice(&[0.0, 1e-25, 2.0]);
    let j = Mixed::default().jacobian_at(0.0, &y);
    assert_eq!(j[(0, 1)], 1e9);
    [1.0, 1.0, -0.12]
        .into_iter()
        .enumerate()
        .for_each(|(i, slope)| assert_near!(j[(i, i)], slope, 1e-7));
}

#[test]
fn work_on_parameters_alone_is_done_once() {
    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
    fn costly(x: f64) -> f64 {
        CALLS.set(CALLS.get() + 1);
        2.0 * x
    }
    system! { struct Decay { extern fn costly(x); param k = 1; state y = 1; dy/dt = -costly(k)*y; } }
    let end =
        Ivp::new(&Decay::default(), DecayState { y: 1.0 }, 0.0, 1.0).solve_end(Rodas4).unwrap();
    assert_near!(end.y.y, (-2_f64).exp(), 1e-6);
    assert_eq!(CALLS.get(), 1);
}

#[test]
fn an_input_may_capture_and_is_read_only_within_the_span() {
    system! { struct Driven { input force; param k = 1; state y = force(0); dy/dt = -k*y + force(t); } }
    let (frequency, latest) = (3e6, Cell::new(0.0_f64));
    let force = |t: f64| {
        latest.set(latest.get().max(t));
        assert!(t >= 0.0);
        (frequency * t).sin() + frequency * (frequency * t).cos()
    };
    let system = Driven::with_inputs(force);
    assert_eq!(
        (system.initial_state().y, format!("{system:?}").as_str()),
        (frequency, "Driven { k: 1.0, .. }")
    );
    let end =
        Ivp::new(&system, DrivenState { y: 0.0 }, 0.0, 1e-6).rtol(1e-9).solve_end(Rodas5P).unwrap();
    assert_near!(end.y.y, 3_f64.sin(), 1e-8);
    assert!(end.stats.steps < 100 && latest.get() == 1e-6, "{}", end.stats);
}

#[test]
fn tables_interpolate_without_overshoot() {
    let (times, values) = ([0.0, 1.0, 1.1, 4.0, 5.0], [0.0, 0.1, 5.0, 5.0, 2.0]);
    let (linear, cubic) =
        (Table::linear(times, values).unwrap(), Table::monotone_cubic(times, values).unwrap());
    assert_eq!([-1.0, 0.5, 4.5, 9.0].map(linear.into_fn()), [0.0, 0.05, 3.5, 2.0]);
    assert_eq!(times.map(cubic.as_fn()), values);
    let curve: Vec<f64> = (0..=400).map(|k| cubic.at(f64::from(k) / 100.0)).collect();
    assert!(curve.is_sorted() && curve[400] == 5.0);
    let slope = |t: f64| (cubic.at(t + 1e-9) - cubic.at(t)) / 1e-9;
    assert_near!(slope(1.0 - 1e-9), slope(1.0), 1e-4);
}

#[test]
fn tables_refuse_bad_data() {
    assert_refused(Table::linear([0.0, 2.0, 1.0], [0.0; 3]), "point 2");
    assert_refused(Table::linear([0.0, 0.0], [0.0; 2]), "increasing");
    assert_refused(Table::monotone_cubic([0.0, 1.0], [0.0, f64::NAN]), "not finite");
    assert_refused(Table::linear([0.0, 1.0], [0.0]), "has 1 values");
    assert_refused(Table::<f64>::linear([], []), "at least one");
}

#[test]
fn a_difference_finds_the_slope_on_any_scale() {
    system! { struct Lookup { input g; state x; dx/dt = g(x); } }
    let slope = |g: &dyn Fn(f64) -> f64, x: f64| {
        Lookup::with_inputs(g).jacobian_at(0.0, &LookupState { x })[(0, 0)]
    };
    for (start, gap) in [(1.7e9, 60.0), (0.0, 1e-9), (300.0, 1e-4)] {
        let times = [0.0, 1.0, 2.0, 3.0].map(|k| start + k * gap);
        let table = Table::linear(times, [1.0, 3.0, 3.0, 2.5]).unwrap();
        for (place, rise) in [(0.01, 2.0), (0.9, 2.0), (1.0, 1.0), (1.3, 0.0), (2.99, -0.5)] {
            assert_near!(
                slope(&table.as_fn(), start + place * gap) * gap,
                rise,
                1e-4,
                start,
                place
            );
        }
    }
    let date = 1.7e9;
    assert_near!(slope(&|t| (t / 64.0).sin(), date) * 64.0, (date / 64.0).cos(), 1e-5);
    for x in (1..100).map(|k| 0.01 * f64::from(k)) {
        assert_near!(
            slope(&|x| 1.1 * f64::from((x as f32).exp()), 1.0 + x),
            1.1 * (1.0 + x).exp(),
            0.1
        );
    }
}
