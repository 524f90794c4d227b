//! The features that take long to build: `faer`, `nalgebra` and `ndarray`.

#[macro_use]
mod common;

use std::f64::consts::PI;

use ode_core::prelude::*;

#[test]
fn nalgebra_and_ndarray() {
    use nalgebra::{DVector, Matrix2};
    use ndarray::{Array2, array};

    let turn = Matrix2::new(0.0, 1.0, -1.0, 0.0);
    let flow = from_fn(|_: f64, y: &Matrix2<f64>, dy: &mut Matrix2<f64>| *dy = turn * y);
    assert_near!(
        Ivp::new(&flow, Matrix2::identity(), 0.0, 1.0).solve_end(Vern7).unwrap().y[(0, 1)],
        1_f64.sin(),
        1e-7
    );

    let decay = from_fn(|_: f64, y: &DVector<f64>, dy: &mut DVector<f64>| *dy = -y);
    assert_near!(
        Ivp::new(&decay, DVector::repeat(5, 1.0), 0.0, 1.0).solve_end(Radau5).unwrap().y[4],
        (-1_f64).exp(),
        1e-7
    );

    let transpose = from_fn(|_: f64, y: &Array2<f64>, dy: &mut Array2<f64>| *dy = y.t().to_owned());
    let end =
        Ivp::new(&transpose, array![[0.0, 1.0], [0.0, 0.0]], 0.0, 1.0).solve_end(Vern7).unwrap();
    assert_near!(end.y[[1, 0]], 1_f64.sinh(), 1e-7);
}

#[test]
fn a_pattern_too_wide_for_a_band() {
    system! {
        struct Star {
            size n;
            state hub = 1, tip[i in 0..n];
            dhub/dt = sum(i in 0..n, tip[i] - hub)/n;
            for i in 0..n { dtip[i]/dt = hub - tip[i]; }
        }
    }
    for solver in solvers![Bdf, Radau5] {
        let end = solver.solve_end(Star { n: 400 }.ivp(0.0, 1.0).rtol(1e-8)).unwrap();
        assert_near!(end.y.hub, (1.0 + (-2_f64).exp()) / 2.0, 2e-7, solver.name);
    }
}

#[test]
fn heat_in_two_dimensions() {
    system! {
        struct Plate {
            size n;
            state u[i in 0..n, j in 0..n] = sin(pi*(i + 1)/(n + 1))*sin(pi*(j + 1)/(n + 1));
            fn at(i, j) = if i < 0 || i >= n || j < 0 || j >= n { 0 } else { u[i, j] };
            for i in 0..n, j in 0..n {
                du[i, j]/dt = at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1) - 4*u[i, j];
            }
        }
    }
    let middle = (-100.0 * (4.0 - 4.0 * (PI / 42.0).cos())).exp();
    let end = Plate { n: 41 }.ivp(0.0, 100.0).solve_end(Rodas5P).unwrap();
    assert_near!(end.y.u()[20 * 41 + 20], middle, 1e-6);
}

/// The other tests here stay far below this limit, which they share.
#[test]
fn sparse_factors_keep_to_the_memory_limit() {
    system! {
        struct Scattered {
            size n;
            state u[i in 0..n] = i;
            for i in 0..n { du[i]/dt = u[(7*i + 1) % n] + u[(31*i + 11) % n] - 2*u[i]; }
        }
    }
    ode_core::set_memory_limit(16 << 20);
    common::assert_refused(Scattered { n: 20_011 }.ivp(0.0, 1.0).solve_end(Bdf), "sparse factors");
}
