//! Bad input, and problems that cannot be solved.

use std::f64::consts::FRAC_PI_2;

use ode_core::prelude::*;

use crate::common::{assert_refused, by_hand, message, scalar};

#[test]
fn a_blow_up_is_located() {
    let tangent = scalar(|_, y| 1.0 + y * y);
    for solver in every_method!().filter(|solver| solver.accuracy() < 1e-6 && solver.is_adaptive())
    {
        let error = solver
            .solve(Ivp::new(&tangent, vec![0.0], 0.0, 2.0).rtol(1e-9).atol(1e-9))
            .unwrap_err();
        assert_ne!(error.kind(), ErrorKind::MaxSteps, "{}", solver.name);
        assert_near!(error.time(), FRAC_PI_2, 1e-6, solver.name);
        assert!(
            error.last_state::<Vec<f64>>().unwrap()[0] > 1e6 && error.to_string().contains("y[0]"),
            "{error}"
        );
        assert_eq!(error.solution::<Vec<f64>>().unwrap().times().last(), Some(&error.time()));
    }
    let overflow = Ivp::new(&tangent, vec![0.0], 0.0, 2.0).fixed_step(0.01).solve_end(Rk4);
    assert!(message(overflow, ErrorKind::NonFinite).contains("y[0]"));
}

#[test]
fn input_that_is_not_finite_is_named() {
    system! { struct Decay { param rate = 1; state amount = 1; damount/dt = -rate*amount; } }
    let (decay, y0) = (Decay::default(), DecayState { amount: 1.0 });
    let solve = |ivp: Ivp<'_, Decay>| ivp.solve_end(Tsit5);
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert_refused(solve(Ivp::new(&decay, DecayState { amount: bad }, 0.0, 1.0)), "`amount`");
        assert_refused(solve(Decay { rate: bad }.ivp(0.0, 1.0)), "`rate`");
        assert_refused(solve(decay.ivp(0.0, bad)), "t1");
        assert_refused(solve(decay.ivp(bad, 1.0)), "t0");
    }
    let ivp = Ivp::new(&decay, y0, 0.0, 1.0);
    for bad in [f64::NAN, f64::INFINITY, -1e-3] {
        assert_refused(solve(ivp.clone().rtol(bad)), "rtol");
        assert_refused(solve(ivp.clone().atol(bad)), "atol");
        assert_refused(solve(ivp.clone().atol_each(DecayState { amount: bad })), "`amount`");
        assert_refused(solve(ivp.clone().first_step(bad)), "first_step");
        assert_refused(solve(ivp.clone().fixed_step(bad)), "fixed_step");
    }
    assert_refused(solve(ivp.clone().fixed_step(0.0)), "fixed_step");
    assert_refused(solve(ivp.clone().n_steps(0)), "n_steps");
    assert_refused(solve(ivp.clone().max_step(0.0)), "max_step");
    assert_refused(solve(ivp.clone().stops([f64::NAN])), "stops");
    assert_refused(solve(ivp.clone().rtol(1e-20).atol(0.0)), "more digits");
    assert_refused(ivp.solve_end(Rk4), "fixed_step");
}

#[test]
fn a_derivative_that_is_not_finite_is_named() {
    let system = by_hand(|_, y, dy| dy[1] = y[0].ln());
    for solver in every_method!() {
        let result = solver.solve_end(solver.tight(Ivp::new(&system, vec![-1.0, 0.0], 0.0, 1.0)));
        assert!(message(result, ErrorKind::NonFinite).contains("y[1]"));
    }
}

#[test]
fn the_end_of_a_domain_is_an_error_and_never_a_nan() {
    let system = scalar(|t, _| (0.5 - t).sqrt());
    for solver in every_method!() {
        let error =
            solver.solve_end(solver.tight(Ivp::new(&system, vec![0.0], 0.0, 1.0))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NonFinite, "{} {error}", solver.name);
        assert_near!(error.time(), 0.5, 4e-3, solver.name);
        assert!(error.last_state::<Vec<f64>>().unwrap()[0].is_finite());
    }
}

#[test]
fn a_failure_of_auto_does_not_suggest_auto() {
    let tangent = scalar(|_, y| 1.0 + y * y);
    let ivp = Ivp::new(&tangent, vec![0.0], 0.0, 20.0);
    for ivp in [ivp.clone(), ivp.clone().max_steps(3), ivp.fixed_step(1.0)] {
        let error = ivp.solve_end(Auto).unwrap_err();
        assert!(!error.to_string().contains("Auto"), "{error}");
    }
}

#[test]
fn stiffness_is_pointed_out() {
    let system = scalar(|t, y| -1e6 * (y - t.cos()) - t.sin());
    let ivp = Ivp::new(&system, vec![1.0], 0.0, 1.0);
    for solver in adaptive_explicit!() {
        let error = solver.solve_every(ivp.clone().max_steps(100), 0.1).unwrap_err();
        assert!(
            error.kind() == ErrorKind::MaxSteps && error.to_string().contains("stiff"),
            "{} {error}",
            solver.name
        );
        assert_near!(
            error.last_state::<Vec<f64>>().unwrap()[0],
            error.time().cos(),
            1e-4,
            solver.name
        );
        assert_eq!(error.samples::<Vec<f64>>().unwrap().times(), [0.0]);
    }
    for solver in implicit!() {
        assert_near!(
            solver.solve_end(solver.tight(ivp.clone())).unwrap().y[0],
            0.5403023059,
            solver.accuracy(),
            solver.name
        );
    }
    let oscillator = by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], -y[0]]));
    let result = Ivp::new(&oscillator, vec![1.0, 0.0], 0.0, 1e6).max_steps(100).solve_end(Tsit5);
    assert!(!message(result, ErrorKind::MaxSteps).contains("stiff"));
}

#[test]
fn an_error_of_zero_grows_the_step() {
    for slope in [0.0, 3.0] {
        let system = scalar(move |_, _| slope);
        for solver in every_method!().filter(|solver| solver.is_adaptive()) {
            let end = solver.solve_end(Ivp::new(&system, vec![1.0], 0.0, 1e6)).unwrap();
            assert!(end.stats.steps < 50, "{} {}", solver.name, end.stats);
            assert_near!(end.y[0], 1.0 + slope * 1e6, 1e-5, solver.name);
        }
    }
}

#[test]
fn a_zero_without_an_absolute_tolerance_is_refused() {
    let system = by_hand(|_, y, dy| dy.copy_from_slice(&[-y[0], y[0], 0.0]));
    for solver in every_method!().filter(|solver| solver.is_adaptive()) {
        assert_refused(
            solver.solve_end(Ivp::new(&system, vec![1.0, 0.0, 0.0], 0.0, 1.0).atol(0.0)),
            "y[1]",
        );
    }
}

#[test]
fn a_quadrature_is_controlled() {
    let system = scalar(|t, _| t.cos());
    for solver in every_method!().filter(|solver| solver.is_adaptive() && solver.accuracy() < 1e-6)
    {
        let end = solver.solve_end(solver.tight(Ivp::new(&system, vec![0.0], 0.0, 20.0))).unwrap();
        assert_near!(end.y[0], 20_f64.sin(), solver.accuracy(), solver.name);
    }
}

#[test]
fn large_fixed_sizes_fit_a_small_stack() {
    fn decay<const N: usize>(_: f64, y: &[f64; N], dy: &mut [f64; N]) {
        dy.iter_mut().zip(y).for_each(|(dy, y)| *dy = -y);
    }
    let run = |solve: fn() -> f64| {
        std::thread::Builder::new().stack_size(2 << 20).spawn(solve).unwrap().join().unwrap()
    };
    let explicit = run(|| {
        Ivp::new(&from_fn(decay), [1.0; 20_000], 0.0, 1.0)
            .rtol(1e-10)
            .atol(1e-10)
            .solve_end(Vern9)
            .unwrap()
            .y[19_999]
    });
    let implicit = run(|| {
        Ivp::new(&from_fn(decay), [1.0; 600], 0.0, 1.0)
            .rtol(1e-8)
            .atol(1e-8)
            .solve_end(Radau13)
            .unwrap()
            .y[599]
    });
    assert_near!(explicit, 0.3678794412, 1e-9);
    assert_near!(implicit, 0.3678794412, 1e-9);
}

#[test]
fn mistakes_in_hand_written_code_are_reported() {
    let shrinks = by_hand(|t, _, dy| dy.truncate(if t > 0.5 { 1 } else { 2 }));
    assert_refused(
        Ivp::new(&shrinks, vec![1.0; 2], 0.0, 1.0).solve_end(Tsit5),
        "derivative has 1 values",
    );
    let strays = scalar(|_, y| -y).with_jacobian(|_, _, entries| entries[(0, 1)] = -1.0);
    assert_refused(Ivp::new(&strays, vec![1.0], 0.0, 1.0).solve_end(Rodas4), "(0, 1)");
    let huge = by_hand(|_, _, _| ());
    assert_refused(Ivp::new(&huge, vec![1.0; 100_000], 0.0, 1.0).solve_end(Bdf), "Sparsity");
    for solver in every_method!() {
        assert_eq!(
            solver.solve(solver.tight(Ivp::new(&huge, vec![], 0.0, 1.0))).unwrap().at(0.5).unwrap(),
            [0.0; 0]
        );
    }
}

#[test]
fn an_error_crosses_threads_and_the_question_mark() {
    fn boxed(error: Error) -> Box<dyn std::error::Error + Send + Sync> {
        error.into()
    }
    let error = Ivp::new(&scalar(|_, y| y), vec![1.0], 0.0, 1.0)
        .max_steps(1)
        .rtol(1e-12)
        .solve_end(Tsit5)
        .unwrap_err();
    assert!(
        std::thread::spawn(|| boxed(error).to_string()).join().unwrap().contains("`max_steps` = 1")
    );
}
