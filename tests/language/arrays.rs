//! Arrays, loops and sums.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Kuramoto {
        const N = 8;
        param coupling = 2, omega[i in 0..N] = i/N;
        state theta[i in 0..N] = i;
        for i in 0..N {
            dtheta[i]/dt = omega[i] + coupling/N * sum(j in 0..N if j != i, sin(theta[j] - theta[i]));
        }
    }

    struct Heat {
        size n = 40, m = 30;
        state u[i in 0..n, j in 0..m] = sin(pi*(i + 1)/(n + 1))*sin(pi*(j + 1)/(m + 1));
        fn at(i, j) = if i < 0 || i >= n || j < 0 || j >= m { 0 } else { u[i, j] };
        for i in 0..n, j in 0..m {
            du[i, j]/dt = at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1) - 4*u[i, j];
        }
    }

    struct Chain {
        size n = 6, shift = 1, last = 0;
        param rate[i in 0..n] = 1;
        state y[i in 0..n] = if i == 0 { 1 } else { 0 }, lost;
        for i in 0..min(n, 1) { dy[i]/dt = -rate[i]*y[i]; }
        for i in 1..n - last { dy[i]/dt = rate[i - 1]*y[i - shift] - rate[i]*y[i]; }
        dlost/dt = if n > 0 { rate[n - 1]*y[n - 1] } else { 0 };
        output total = lost + sum(i in 0..n, y[i]);
    }
}

#[test]
fn a_constant_size_gives_plain_arrays() {
    let system = Kuramoto { coupling: 8.0, ..Kuramoto::default() };
    assert_eq!(system.omega[2], 0.25);
    let mut y = system.initial_state();
    y.theta_mut()[0] = 0.5;
    let pull: f64 = y.theta().iter().map(|other| (other - 3.0).sin()).sum();
    assert_near!(system.derivative(0.0, &y).theta()[3], 0.375 + pull, 1e-15);
    assert_near!(system.jacobian_at(0.0, &y)[(3, 5)], 2_f64.cos(), 1e-15);
}

#[test]
fn two_indices_run_row_by_row() {
    let system = Heat::default();
    let decay = |n: f64| 2.0 - 2.0 * (std::f64::consts::PI / (n + 1.0)).cos();
    let (start, factor) = (system.initial_state(), (-50.0 * (decay(40.0) + decay(30.0))).exp());
    assert_near!(
        start.u()[31],
        (std::f64::consts::TAU / 41.0).sin() * (std::f64::consts::TAU / 31.0).sin(),
        1e-15
    );
    for solver in solvers![Auto, Bdf, Radau5] {
        let end = solver.solve_end(system.ivp(0.0, 50.0).rtol(1e-7)).unwrap();
        end.y
            .u()
            .iter()
            .zip(start.u())
            .for_each(|(&u, u0)| assert_near!(u, factor * u0, 2e-6, solver.name));
    }
    assert_eq!(system.jacobian_at(0.0, &start).entries().count(), 5 * 1200 - 2 * 70);
}

#[test]
fn every_size_behaves() {
    for n in [0, 1, 2, 6, 3000] {
        let system = Chain::with_sizes(n, 1, 0);
        for solver in solvers![Tsit5, Rodas5P, Bdf] {
            let end = solver.solve_end(system.ivp(0.0, 5.0).rtol(1e-10).atol(1e-13)).unwrap();
            assert_eq!((end.y.y().len(), end.y.as_slice().len()), (n, n + 1));
            assert_near!(system.total(end.t, &end.y), n.min(1) as f64, 1e-10);
            assert_near!(
                end.y.y().get(5).copied().unwrap_or(0.1754673698),
                0.1754673698,
                3e-8,
                solver.name
            );
        }
    }
    let mut y = Chain::with_sizes(1, 1, 0).initial_state();
    y.lost += 2.0;
    assert_eq!(format!("{y:?}"), "ChainState { y: [1.0], lost: 2.0 }");
}

#[test]
fn mistakes_that_need_the_sizes_are_refused_before_the_first_step() {
    let solve = |system: Chain| system.ivp(0.0, 1.0).solve_end(Tsit5);
    assert_refused(solve(Chain { shift: 2, ..Chain::default() }), "`y[-1]`");
    assert_refused(solve(Chain { last: 2, ..Chain::default() }), "`y[4]` has no equation");
    assert_refused(solve(Chain { n: 7, ..Chain::default() }), "`rate` has 6 values");
    assert_refused(
        solve(Chain { rate: vec![1.0, 1.0, f64::NAN, 1.0, 1.0, 1.0], ..Chain::default() }),
        "`rate[2]`",
    );
    assert_refused(solve(Chain::with_sizes(usize::MAX, 1, 0)), "limit");
    assert_refused(
        Ivp::new(&Chain::default(), Chain::with_sizes(3, 1, 0).initial_state(), 0.0, 1.0)
            .solve_end(Tsit5),
        "state",
    );
    assert_refused(
        Ivp::new(&Heat::default(), Heat { n: 30, m: 40 }.initial_state(), 0.0, 1.0).solve_end(Bdf),
        "other sizes",
    );

    system! { struct Overlap { size n = 1; state x[i in 0..n]; dx[0]/dt = 1; dx[n - 1]/dt = 1; for i in 1..n - 1 { dx[i]/dt = 0; } } }
    assert_refused(Overlap::default().ivp(0.0, 1.0).solve_end(Tsit5), "`x[0]` has 2 equations");
}

/// Loops run in stretches, which end wherever a condition changes or an index wraps or runs out.
#[test]
fn indices_that_wrap_lag_and_run_out() {
    system! {
        struct Lagged {
            size n, lag;
            param p[i in 1..n + 1] = 1/i;
            state a[i in -2..n - 2] = sin(i), b[i in 0..2, j in 0..n] = cos(i + 3*j);
            for i in -2..n - 2 {
                let behind = if i - lag >= -2 { a[i - lag] } else { i };
                da[i]/dt = behind*p[i + 3] + if lag < i { b[1, (i + 5) % n] } else { a[n - 5 - i] };
            }
            for i in 0..2, j in 0..n {
                let above = if i == 0 || j + lag >= n { 7 } else { b[i - 1, j + lag] };
                db[i, j]/dt = above - (j % 2)*p[(j - 1) % n + 1]*a[(j + lag) % n - 2];
            }
        }
    }
    for (n, lag) in (0..35).flat_map(|n| [0, 1, 9, 17].map(|lag| (n, lag))) {
        let system = Lagged::with_sizes(n, lag);
        let y = system.initial_state();
        let (slope, a, b, p) = (system.derivative(0.0, &y), y.a(), y.b(), &system.p);
        for k in 0..n {
            let behind = if k >= lag { a[k - lag] } else { k as f64 - 2.0 };
            let other = if lag + 2 < k { b[n + (k + 3) % n] } else { a[n - 1 - k] };
            assert_near!(slope.a()[k], behind * p[k] + other, 1e-14);
            let loss = (k % 2) as f64 * p[(k + n - 1) % n] * a[(k + lag) % n];
            let above = if k + lag < n { b[k + lag] } else { 7.0 };
            assert_near!(slope.b()[k], 7.0 - loss, 1e-14);
            assert_near!(slope.b()[n + k], above - loss, 1e-14);
        }
    }
}

#[test]
fn lists_and_ranges_from_one() {
    system! {
        struct Linear {
            param a[i in 1..=2, j in 1..=3] = [[1, 2, 3], [4, 5, 6]];
            state x[i in 1..=3] = [1, 10, 100];
            let product[i in 1..=2] = sum(j in 1..=3, a[i, j]*x[j]);
            for i in 1..=3 {
                if i < 3 { dx[i]/dt = product[i]; } else { dx[i]/dt = x[floor(i/2)]; }
            }
        }
    }
    let system = Linear::default();
    assert_eq!(system.a[1], [4.0, 5.0, 6.0]);
    assert_eq!(system.derivative(0.0, &system.initial_state()).x(), [321.0, 654.0, 1.0]);
}

/// The same model with a size of each kind, and with no loop at all.
macro_rules! tangle {
    ($name:ident, $($size:tt)+) => {
        system! {
            struct $name {
                $($size)+;
                param w[i in 0..n] = 1 + i/2;
                state x[i in 0..n], z;
                let mean = sum(j in 0..n, w[j]*x[j]^2)/n;
                for i in 0..n {
                    let edge = if i > 0 && x[i - 1] > 0 { x[i - 1]^1.5 } else { z };
                    dx[i]/dt = mean*x[(i - 2) % n] + edge*t + sum(j in 0..i if x[j] < x[i], sin(x[i] - x[j]));
                }
                dz/dt = sum(i in 0..n, j in 0..n if i != j, x[i]*exp(x[j]))*z;
            }
        }
    };
}
tangle!(Looped, size n = 3);
tangle!(Unrolled, const n = 3);

system! {
    struct Written {
        state x0, x1, x2, z;
        let mean = (x0^2 + 1.5*x1^2 + 2*x2^2)/3;
        fn edge(x) = if x > 0 { x^1.5 } else { z };
        fn pull(a, b) = if b < a { sin(a - b) } else { 0 };
        dx0/dt = mean*x1 + z*t;
        dx1/dt = mean*x2 + edge(x0)*t + pull(x1, x0);
        dx2/dt = mean*x0 + edge(x1)*t + pull(x2, x0) + pull(x2, x1);
        dz/dt = (x0*(exp(x1) + exp(x2)) + x1*(exp(x0) + exp(x2)) + x2*(exp(x0) + exp(x1)))*z;
    }
}

#[test]
fn loops_and_written_out_equations_agree() {
    use proptest::test_runner::TestRunner;
    macro_rules! f_and_j {
        ($system:expr, $values:expr) => {{
            let mut y = $system.initial_state();
            y.as_mut_slice().copy_from_slice(&$values);
            let j = $system.jacobian_at(0.7, &y);
            [
                $system.derivative(0.7, &y).as_slice().to_vec(),
                (0..16).map(|k| j[(k / 4, k % 4)]).collect(),
            ]
            .concat()
        }};
    }
    let agree = |values: [f64; 4]| {
        let written = f_and_j!(Written {}, values);
        for found in [f_and_j!(Looped::default(), values), f_and_j!(Unrolled::default(), values)] {
            found
                .iter()
                .zip(&written)
                .for_each(|(&found, &expected)| assert_near!(found, expected, 1e-12));
        }
        Ok(())
    };
    TestRunner::deterministic().run(&proptest::array::uniform4(-2.0..2.0), agree).unwrap();
}

#[test]
fn a_sum_that_every_equation_uses_is_checked_once() {
    system! {
        struct MeanField {
            size n, terms;
            state u[i in 0..n] = i % 2;
            for i in 0..n { du[i]/dt = sum(j in 0..terms, u[j])/terms - u[i]; }
        }
    }
    // Once for each equation, it would be 4e10 checks.
    let n = 200_000;
    let end = MeanField::with_sizes(n, n).ivp(0.0, 0.5).n_steps(1).solve_end(Euler).unwrap();
    assert_eq!(end.y.u()[..2], [0.25, 0.75]);
    assert_refused(MeanField::with_sizes(3, 4).ivp(0.0, 1.0).solve_end(Auto), "u[3]");
}
