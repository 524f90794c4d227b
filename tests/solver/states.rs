//! The types that can be states, and Jacobians written by hand.

use num_complex::Complex;
use ode_core::{Fixed, Given, Jacobian, JacobianEntries, Sparsity, prelude::*};

use crate::common::by_hand;

#[test]
fn complex_numbers() {
    let rotation = from_fn(|_: f64, y: &[Complex<f64>; 1], dy: &mut [Complex<f64>; 1]| {
        dy[0] = Complex::new(-0.5, 3.0) * y[0]
    });
    for solver in solvers![Tsit5, Rodas5P] {
        let end = solver
            .solve_end(solver.tight(Ivp::new(&rotation, [Complex::new(1.0, 0.0)], 0.0, 2.0)))
            .unwrap();
        assert_near!((end.y[0] - Complex::new(-1.0, 6.0).exp()).norm(), 0.0, 1e-9, solver.name);
    }
}

#[derive(Clone, Debug)]
struct Particle {
    label: &'static str,
    position: f64,
    velocity: f64,
}

impl State for Particle {
    type Real = f64;
    type Size = Fixed<2>;

    fn values(&self) -> impl Iterator<Item = &f64> {
        [&self.position, &self.velocity].into_iter()
    }
    fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        [&mut self.position, &mut self.velocity].into_iter()
    }
}

struct Dashpot {
    friction: f64,
}

impl System for Dashpot {
    type State = Particle;
    type Jacobian = Given;

    fn rhs(&self, _: f64, y: &Particle, dy: &mut Particle) {
        (dy.position, dy.velocity) = (y.velocity, -self.friction * y.velocity);
    }
}

impl Jacobian for Dashpot {
    fn jacobian(&self, _: f64, _: &Particle, entries: &mut JacobianEntries<'_, f64>) {
        (entries[(0, 1)], entries[(1, 1)]) = (1.0, -self.friction);
    }
}

#[test]
fn a_struct_with_a_jacobian() {
    let start = Particle { label: "bead", position: 0.0, velocity: 1e6 };
    let end = Ivp::new(&Dashpot { friction: 1e6 }, start, 0.0, 1.0).solve_end(Radau5).unwrap();
    assert_eq!(end.y.label, "bead");
    assert_near!(end.y.position, 1.0, 1e-9);
}

#[test]
fn a_declared_pattern_saves_evaluations_and_changes_no_result() {
    let n = 60;
    let diffusion = move |_, u: &Vec<f64>, du: &mut Vec<f64>| {
        (0..n).for_each(|i| {
            du[i] = 1e3 * (u[(i + n - 1) % n] - 2.0 * u[i] + u[(i + 1) % n]) - u[i].powi(3)
        });
    };
    let start: Vec<f64> = (0..n).map(|i| (i as f64).sin() + 1.0).collect();
    let solve = |sparsity| {
        Ivp::new(&by_hand(diffusion).with_sparsity(sparsity), start.clone(), 0.0, 0.5)
            .rtol(1e-8)
            .solve_end(Rodas5P)
    };
    let dense = solve(Sparsity::dense()).unwrap();
    let ring = solve(Sparsity::entries((0..n).flat_map(|i| [(i, (i + 1) % n), ((i + 1) % n, i)])))
        .unwrap();
    assert!(ring.stats.evaluations * 4 < dense.stats.evaluations);
    ring.y.iter().zip(&dense.y).for_each(|(&a, &b)| assert_near!(a, b, 1e-9));
    crate::common::assert_refused(solve(Sparsity::entries([(0, n)])), "(0, 60)");
}

#[test]
fn a_band_lets_a_hand_written_system_be_large() {
    let n = 20_000;
    let chain = by_hand(move |_, y, dy| {
        (0..n).for_each(|i| dy[i] = if i > 0 { y[i - 1] } else { 0.0 } - y[i])
    });
    let mut start = vec![0.0; n];
    start[0] = 1.0;
    let end = Ivp::new(&chain.with_sparsity(Sparsity::banded(1, 0)), start, 0.0, 5.0)
        .rtol(1e-8)
        .solve_end(Bdf)
        .unwrap();
    assert_near!(end.y[5], 0.1754673698, 1e-5);
}
