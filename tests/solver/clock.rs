//! The span, the grid and the clock.

use std::cell::Cell;

use ode_core::prelude::*;

use crate::common::{assert_refused, message, scalar};

#[test]
fn a_grid_has_both_ends_and_no_sliver() {
    let decay = scalar(|_, y| -2.0 * y);
    for solver in every_method!() {
        for (end, count, value) in
            [(0.3, 4, 0.5488116361), (0.7, 8, 0.2465969639), (0.25, 4, 0.6065306597)]
        {
            let samples = solver
                .solve_every(solver.tight(Ivp::new(&decay, vec![1.0], 0.0, end)), 0.1)
                .unwrap();
            assert_eq!(
                (samples.times().len(), samples.times()[count - 1]),
                (count, end),
                "{}",
                solver.name
            );
            assert_near!(samples.states()[count - 1][0], value, solver.accuracy(), solver.name);
            assert_near!(samples.states()[1][0], (-0.2_f64).exp(), solver.accuracy(), solver.name);
        }
    }
}

#[test]
fn a_grid_in_single_precision() {
    let decay = from_fn(|_: f32, y: &f32, dy: &mut f32| *dy = -2.0 * y);
    for solver in solvers![Auto, Fehlberg78, Radau5, Bdf] {
        let samples = solver.solve_every(Ivp::new(&decay, 1.0, 0.0, 2.0), 0.1).unwrap();
        assert_eq!((samples.times().len(), samples.times()[20]), (21, 2.0));
        assert_near!(samples.states()[20].into(), 0.01831564, 5e-6, solver.name);
    }
}

#[test]
fn fixed_steps_end_exactly() {
    let drift = scalar(|_, _| 1.0);
    for solver in every_method!() {
        for (step, t1, steps) in [(0.1, 0.8, 8), (0.3, 1.0, 4), (0.1, -0.7, 7), (5.0, 1.0, 1)] {
            let end =
                solver.solve_end(Ivp::new(&drift, vec![0.0], 0.0, t1).fixed_step(step)).unwrap();
            assert_eq!((end.stats.steps, end.t), (steps, t1), "{}", solver.name);
            assert_near!(end.y[0], t1, 1e-12, solver.name);
        }
        let end = solver.solve_end(Ivp::new(&drift, vec![0.0], 0.1, 0.8).n_steps(49)).unwrap();
        assert_eq!((end.stats.steps, end.t), (49, 0.8), "{}", solver.name);
    }
}

#[test]
fn nothing_is_evaluated_outside_the_span() {
    let outside = Cell::new(None);
    let system = scalar(|t, _| {
        outside.set(outside.get().or((!(0.0..=0.001).contains(&t)).then_some(t)));
        (0.001 - t).sqrt()
    });
    for solver in every_method!() {
        let solution =
            solver.solve(solver.tight(Ivp::new(&system, vec![1.0], 0.0, 0.001))).unwrap();
        assert_eq!(outside.get(), None, "{}", solver.name);
        let accuracy = if solver.is_adaptive() { solver.accuracy().min(1e-6) } else { 2e-6 };
        assert_near!(solution.at(0.001).unwrap()[0], 1.0000210819, accuracy, solver.name);
    }
}

#[test]
fn an_empty_span_takes_no_step() {
    let decay = scalar(|_, y| -y);
    for solver in every_method!() {
        let ivp = solver.tight(Ivp::new(&decay, vec![7.0], 3.0, 3.0));
        for samples in [
            solver.solve_at(ivp.clone(), &[3.0]).unwrap(),
            solver.solve_every(ivp.clone(), 0.1).unwrap(),
        ] {
            assert_eq!(
                (samples.times(), samples.states(), samples.stats().steps),
                (&[3.0][..], &[vec![7.0]][..], 0)
            );
        }
        assert_eq!(solver.solve(ivp).unwrap().at(3.0).unwrap(), [7.0]);
    }
}

#[test]
fn stops_may_be_one_rounding_error_apart() {
    let decay = scalar(|_, y| -y);
    for solver in every_method!() {
        let solution = solver
            .solve(solver.tight(Ivp::new(&decay, vec![1.0], 0.0, 1.0)).stops([
                0.1 + 0.2,
                0.3,
                7.0,
                0.3,
            ]))
            .unwrap();
        assert!(
            solution.times().contains(&0.3) && solution.times().contains(&(0.1 + 0.2)),
            "{}",
            solver.name
        );
        assert_near!(solution.at(1.0).unwrap()[0], 0.3678794412, solver.accuracy(), solver.name);
    }
}

#[test]
fn a_system_may_jump_at_a_stop_whichever_side_owns_it() {
    for is_later in [|t| t >= 0.5, |t| t > 0.5] {
        let system = scalar(move |t, _| if is_later(t) { -3.0 } else { 1.0 });
        for solver in every_method!() {
            let end = solver
                .solve_end(Ivp::new(&system, vec![0.0], 0.0, 1.0).fixed_step(0.2).stops([0.5]))
                .unwrap();
            assert_near!(end.y[0], -1.0, 1e-12, solver.name);
        }
    }
}

#[test]
fn backwards_with_a_longest_step() {
    let system = scalar(|t, y| -t * y);
    for solver in every_method!() {
        let ivp = solver.tight(Ivp::new(&system, vec![1.0], 2.0, -1.0)).max_step(0.25);
        let samples = solver.solve_at(ivp.clone(), &[2.0, 1.0, 0.0, -1.0]).unwrap();
        for (y, exact) in
            samples.states().iter().zip([1.0, 4.4816890703, 7.3890560989, 4.4816890703])
        {
            assert_near!(y[0], exact, 10.0 * solver.accuracy(), solver.name);
        }
    }
    for solver in every_method!().filter(|solver| solver.is_adaptive()) {
        for longest in [0.25, 0.1] {
            let solution = solver
                .solve(Ivp::new(&system, vec![1.0], 2.0, -1.0).rtol(1e-2).max_step(longest))
                .unwrap();
            assert!(
                solution
                    .times()
                    .windows(2)
                    .all(|pair| pair[1] < pair[0] && pair[0] - pair[1] <= longest),
                "{}",
                solver.name
            );
        }
    }
}

#[test]
fn a_step_below_the_resolution_of_time_is_refused() {
    let drift = scalar(|_, _| 1.0);
    let ivp = Ivp::new(&drift, vec![0.0], 1e17, 1e17 + 64.0);
    for solver in every_method!() {
        assert!(
            message(solver.solve_end(ivp.clone().fixed_step(1.0)), ErrorKind::StepTooSmall)
                .contains("resolution")
        );
    }
    assert_near!(ivp.solve_end(Tsit5).unwrap().y[0], 64.0, 1e-12);
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for solver in every_method!().filter(|solver| solver.is_adaptive()) {
        let steps = [1e-12, 1.0, 1e12].map(|unit| {
            let system = scalar(move |t, y| ((t / unit).cos() - y) / unit);
            let end = solver.solve_end(Ivp::new(&system, vec![1.0], 0.0, 5.0 * unit)).unwrap();
            let exact = (5_f64.cos() + 5_f64.sin() + (-5_f64).exp()) / 2.0;
            assert_near!(end.y[0], exact, solver.accuracy().max(2e-5), solver.name, unit);
            end.stats.steps as f64
        });
        assert!(
            steps.iter().all(|count| (count - steps[1]).abs() <= 2.0 + 0.15 * steps[1]),
            "{} {steps:?}",
            solver.name
        );
    }
}

#[test]
fn sample_times_are_checked() {
    let decay = scalar(|_, y| -y);
    let ivp = Ivp::new(&decay, vec![1.0], 0.0, 1.0);
    assert_refused(ivp.clone().solve_at(Tsit5, [0.5, 1.5]), "1.5");
    assert_refused(ivp.clone().solve_at(Tsit5, [f64::NAN]), "NaN");
    assert_refused(ivp.clone().solve_at(Tsit5, [0.5, 0.25]), "sort");
    assert_refused(ivp.clone().solve_every(Tsit5, 0.0), "spacing");
    assert_refused(ivp.clone().solve_every(Tsit5, 1e-15), "GiB");
    assert_refused(ivp.clone().fixed_step(1e-12).solve(Rk4), "GiB");
    assert_eq!(ivp.solve_at(Tsit5, [0.5, 0.5]).unwrap().states().len(), 2);
}

#[test]
fn fixed_steps_are_the_same_whether_or_not_they_are_watched() {
    system! { struct Forced { state y = 1; dy/dt = sin(3*t) - y*sqrt(4 - t); } }
    let ivp = |end: f64| Forced {}.ivp(1.0, end).fixed_step(0.007).stops([0.5, 2.0]);
    let outcome = |result: Result<End<ForcedState>, Error>| match result {
        Ok(end) => (None, end.t, end.y, end.stats.steps),
        Err(error) => (Some(error.kind()), error.time(), *error.last_state().unwrap(), 0),
    };
    for ivp in [ivp(3.0), ivp(-1.0), ivp(5.0), ivp(3.0).max_steps(200)] {
        let watched = outcome(ivp.clone().observe(Rk4, |_, _| ()));
        assert_eq!(outcome(ivp.solve_end(Rk4)), watched);
    }
    let (solution, times) = (ivp(3.0).solve(Rk4).unwrap(), [1.7, 2.0, 2.001, 2.9]);
    let samples = ivp(3.0).solve_at(Rk4, times).unwrap();
    assert_eq!(samples.states(), times.map(|t| solution.at(t).unwrap()));
}
