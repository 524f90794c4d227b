//! Grids: the methods without a matrix, `Auto`'s choice among them, and threads within one system.

use std::f64::consts::PI;

use ode_core::{Preconditioner, prelude::*};

use crate::common::{assert_refused, message};

system! {
    /// Heat in a box of `n` by `m` by `m` cells with cold ends, and walls that wrap around. It starts
    /// from two of its modes, and is heated from `t = 0.02`.
    struct Heat {
        size n, m;
        param heating = 0;
        fn mode(k, i) = sin(k*pi*(i + 1)/(n + 1));
        state u[c in 0..n*m*m] = mode(1, c % n) + mode(3, c % n)*cos(2*pi*floor(c/n)/m);
        state heat;

        let power = if t >= 0.02 { heating } else { 0 };
        for i in 0..n, j in 0..m, k in 0..m {
            let c = (k*m + j)*n + i;
            let along = (if i > 0 { u[c - 1] } else { 0 }) + (if i < n - 1 { u[c + 1] } else { 0 });
            let across = u[(k*m + (j + 1) % m)*n + i] + u[(k*m + (j - 1) % m)*n + i];
            let above = u[(c + n*m) % (n*m*m)] + u[(c - n*m) % (n*m*m)];
            du[c]/dt = (n + 1)^2*(along - 2*u[c]) + m^2*(across + above - 4*u[c]) + power*mode(1, i);
        }
        dheat/dt = power;
    }
}

impl Heat {
    /// The largest error, against the modes of the differences.
    fn error(&self, t: f64, y: &HeatState, [n, m]: [usize; 2]) -> f64 {
        let (cells, around) = (n as f64 + 1.0, m as f64);
        let rate = |k: f64| (2.0 * cells * (0.5 * k * PI / cells).sin()).powi(2);
        let heated = self.heating * -(-rate(1.0) * (t - 0.02).max(0.0)).exp_m1() / rate(1.0);
        let slow = (-rate(1.0) * t).exp() + heated;
        let fast = (-(rate(3.0) + (2.0 * around * (PI / around).sin()).powi(2)) * t).exp();
        let errors = y.u().iter().enumerate().map(|(c, u)| {
            let x = PI * ((c % n) as f64 + 1.0) / cells;
            let wave = (2.0 * PI * (c / n) as f64 / around).cos();
            (u - slow * x.sin() - fast * (3.0 * x).sin() * wave).abs()
        });
        errors.fold((y.heat - self.heating * (t - 0.02).max(0.0)).abs(), f64::max)
    }
}

fn heat([n, m]: [usize; 2]) -> Heat {
    Heat { heating: 5.0, ..Heat::with_sizes(n, m) }
}

#[test]
fn each_follows_the_modes_between_its_steps_too() {
    let sizes = [30, 6];
    let heat = heat(sizes);
    for (solver, allowed) in
        solvers![Auto, Rock4, Rock2, NewtonKrylov].into_iter().zip([2.0, 2.0, 10.0, 30.0])
    {
        for tolerance in [1e-4, 1e-7] {
            let ivp = heat.ivp(0.0, 0.3).rtol(tolerance).atol(tolerance);
            let samples = solver.solve_every(ivp, 0.007).unwrap();
            for (t, y) in samples.iter() {
                assert_near!(heat.error(t, y, sizes), 0.0, allowed * tolerance, solver.name, t);
            }
        }
    }
}

#[test]
fn stabilised_steps_are_far_longer_than_explicit_ones() {
    let heat = heat([200, 1]);
    let evaluations = |solver: &crate::common::Solver<Heat>| {
        solver.solve_end(heat.ivp(0.0, 0.3).rtol(1e-4)).unwrap().stats.evaluations
    };
    let counts: Vec<usize> = solvers![Tsit5, Rock2, Rock4].iter().map(evaluations).collect();
    assert!(counts[0] > 10 * counts[1].max(counts[2]), "{counts:?}");
}

#[test]
fn auto_factors_a_rod_and_not_a_cube() {
    for (sizes, factors) in [([2000, 1], true), ([16, 16], false)] {
        let heat = heat(sizes);
        let end = heat.ivp(0.0, 0.3).solve_end(Auto).unwrap();
        assert_eq!(end.stats.factorizations > 0, factors, "{}", end.stats);
        assert_near!(heat.error(0.3, &end.y, sizes), 0.0, 2e-6);
    }
}

/// `Bdf` and `Rock4` are no more stable on waves than a pair is.
#[test]
fn auto_finds_the_method_for_stiff_waves() {
    system! {
        /// Airy's equation, on a ring of length 2π.
        struct Dispersion {
            size n = 200;
            state u[i in 0..n] = cos(2*pi*i/n);
            for i in 0..n {
                let third = u[(i + 2) % n] - 2*u[(i + 1) % n] + 2*u[(i - 1) % n] - u[(i - 2) % n];
                du[i]/dt = -third/(2*(2*pi/n)^3);
            }
        }
    }
    let (h, time) = (std::f64::consts::TAU / 200.0, 20.0);
    let frequency = (2.0 * h.sin() - (2.0 * h).sin()) / h.powi(3);
    let end = Dispersion::default().ivp(0.0, time).max_steps(10_000).solve_end(Auto).unwrap();
    for (i, &u) in end.y.u().iter().enumerate() {
        assert_near!(u, (i as f64 * h + frequency * time).cos(), 1e-5);
    }
}

#[test]
fn threads_change_no_bit() {
    let sizes = [37, 23];
    let heat = heat(sizes);
    for solver in solvers![Auto, Tsit5, NewtonKrylov] {
        let solve = |threads| {
            solver.solve_end(heat.ivp(0.0, 0.025).rtol(1e-4).atol(1e-4).threads(threads)).unwrap()
        };
        let alone = solve(1);
        assert_near!(heat.error(0.025, &alone.y, sizes), 0.0, 3e-3, solver.name);
        assert!(solve(2) == alone, "{}", solver.name);
    }
}

#[test]
fn threads_share_a_loop_with_a_sum_and_a_flat_index() {
    system! {
        /// Each row relaxes to the mean, and moves along itself.
        struct Rows {
            size n;
            state u[c in 0..n*n] = c % 2;
            let mean = sum(c in 0..n*n, u[c])/n^2;
            for c in 0..n*n { du[c]/dt = mean - 2*u[c] + u[floor(c/n)*n + (c + 2) % n]; }
        }
    }
    let rows = Rows::with_sizes(132);
    let [alone, shared] = [1, 0].map(|count| rows.ivp(0.0, 1.0).threads(count).solve_end(Rock4));
    let alone = alone.unwrap();
    assert!(shared.unwrap() == alone);
    for (c, &u) in alone.y.u().iter().enumerate() {
        assert_near!(u, 0.5 + ((c % 2) as f64 - 0.5) / 1_f64.exp(), 1e-6, c);
    }
}

#[test]
fn a_fixed_step_past_the_most_stages_is_refused() {
    let heat = heat([2000, 1]);
    let text =
        message(heat.ivp(0.0, 1.0).fixed_step(0.5).solve_end(Rock4), ErrorKind::NoConvergence);
    assert!(text.contains("step"), "{text}");
}

/// Thomas's algorithm for the rod, without the heat that it has taken in.
struct Tridiagonal {
    coupling: f64,
    pivots: Vec<f64>,
}

impl Preconditioner<f64> for Tridiagonal {
    fn set_up(&mut self, _: f64, y: &[f64], gamma: f64) {
        self.coupling = gamma * (y.len() as f64).powi(2);
        let (c, mut pivot) = (self.coupling, f64::INFINITY);
        self.pivots.clear();
        for _ in 1..y.len() {
            pivot = 1.0 + 2.0 * c - c * c / pivot;
            self.pivots.push(pivot);
        }
    }

    fn solve(&mut self, _: f64, x: &mut [f64]) {
        let (c, n) = (self.coupling, self.pivots.len());
        (1..n).for_each(|i| x[i] += c * x[i - 1] / self.pivots[i - 1]);
        for i in (0..n).rev() {
            x[i] = (x[i] + if i + 1 < n { c * x[i + 1] } else { 0.0 }) / self.pivots[i];
        }
    }
}

#[test]
fn a_preconditioner_saves_products() {
    let sizes = [300, 1];
    let (heat, thomas) = (heat(sizes), Tridiagonal { coupling: 0.0, pivots: Vec::new() });
    // In the modes alone, the iteration would have nothing to do.
    let mut rough = heat.initial_state();
    rough.u_mut().iter_mut().step_by(7).for_each(|u| *u += 1.0);
    let ivp = || Ivp::new(&heat, rough.clone(), 0.0, 0.3);
    let helped = ivp().solve_end(NewtonKrylov.preconditioned(thomas)).unwrap();
    let alone = ivp().solve_end(NewtonKrylov).unwrap();
    let factored = ivp().rtol(1e-9).solve_end(Auto).unwrap();
    assert!(3 * helped.stats.evaluations < alone.stats.evaluations, "{}", helped.stats);
    for end in [helped, alone] {
        end.y.u().iter().zip(factored.y.u()).for_each(|(&u, &best)| assert_near!(u, best, 3e-5));
    }
}

#[test]
fn a_bad_preconditioner_is_no_wrong_answer() {
    let sizes = [30, 1];
    let heat = heat(sizes);
    let solve = |preconditioner: fn(f64, &mut [f64])| {
        heat.ivp(0.0, 0.3).max_steps(20_000).solve_end(NewtonKrylov.preconditioned(preconditioner))
    };
    assert_refused(solve(|_, x| x.fill(f64::NAN)), "preconditioner");
    let poor: [fn(f64, &mut [f64]); 3] = [
        |_, x| x.iter_mut().for_each(|x| *x *= 1e-12),
        |_, x| x.iter_mut().step_by(2).for_each(|x| *x *= -40.0),
        |_, x| x.fill(0.0),
    ];
    for (k, preconditioner) in poor.into_iter().enumerate() {
        match solve(preconditioner) {
            Ok(end) => assert_near!(heat.error(0.3, &end.y, sizes), 0.0, 3e-5, k),
            Err(error) => assert!(k == 2, "{error}"),
        }
    }
}

#[test]
fn a_preconditioner_serves_each_sensitivity() {
    system! { struct Decay { param k = 1e4; state x = 1, y; dx/dt = -x; dy/dt = k*(x - y); } }
    let diagonal = |gamma: f64, v: &mut [f64]| v[1] /= 1.0 + gamma * 1e4;
    let decay = Decay::default();
    let end = decay.ivp(0.0, 1.0).rtol(1e-9).atol(1e-18).sensitivities();
    let end = end.solve_end(NewtonKrylov.preconditioned(diagonal)).unwrap();
    let exact = -(-1_f64).exp() / (decay.k - 1.0).powi(2);
    assert_near!(end.by_param.k.y / exact, 1.0, 1e-5);
}

/// Its steps are short for its accuracy, and would make those of every other method seem so too.
#[test]
fn auto_leaves_the_stabilised_method_where_reactions_cost_it_its_order() {
    system! {
        struct Plume {
            size n = 200;
            state a[i in 0..n] = 1 + 0.9*sin(2*pi*i/n), b[n], c[n];
            fn mixing(left, own, right) = 40*(left - 2*own + right);
            for i in 0..n {
                let slow = 0.04*a[i] - 1650*b[i]*c[i];
                let fast = 5.3e8*b[i]^2;
                da[i]/dt = mixing(a[(i - 1) % n], a[i], a[(i + 1) % n]) - slow;
                db[i]/dt = mixing(b[(i - 1) % n], b[i], b[(i + 1) % n]) + slow - fast;
                dc[i]/dt = mixing(c[(i - 1) % n], c[i], c[(i + 1) % n]) + fast;
            }
        }
    }
    let plume = Plume::default();
    let found = plume.ivp(0.0, 10.0).solve_end(Auto).unwrap();
    let rock = plume.ivp(0.0, 10.0).solve_end(Rock4).unwrap();
    assert!(4 * found.stats.evaluations < rock.stats.evaluations, "{} {}", found.stats, rock.stats);
    found.y.c().iter().zip(rock.y.c()).for_each(|(&found, &rock)| assert_near!(found, rock, 1e-6));
}
