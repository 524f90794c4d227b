//! Grids with a switch in each cell, which change too often to stop at each.

use ode_core::prelude::*;

use crate::near;

system! {
    /// Masses that are thrown about against quadratic drag, beside three narrow pulses of unit area.
    struct Crowd {
        size n = 40;
        param centre = 5, width = 0.01;
        state x[i in 0..n] = sin(1.7*i^2), v[n], clock, window, tent, cap;
        discrete laps;
        for i in 0..n {
            dx[i]/dt = v[i];
            dv[i]/dt = -(1 + i/n)*x[i] - 0.02*v[i]*abs(v[i]);
        }
        dclock/dt = 1;
        dwindow/dt = (sign(clock - centre) - sign(clock - centre - width))/(2*width);
        dtent/dt = max(0, 1 - abs(clock - centre - 1)/width)/width;
        dcap/dt = 0.75*max(0, width^2 - (clock - centre - 2)^2)/width^3;
        event lap when x[0] == 0 { laps += 1; }
    }
}

system! {
    /// One of those masses, whose one switch is always tracked.
    struct Single {
        param stiffness = 1, x0 = 1;
        state x = x0, v;
        dx/dt = v;
        dv/dt = -stiffness*x - 0.02*v*abs(v);
    }
}

fn position(mass: &Single, t: f64) -> f64 {
    mass.ivp(0.0, t).rtol(1e-11).atol(1e-11).solve_end(Auto).unwrap().y.x
}

#[test]
fn no_pulse_hides_in_a_crowd() {
    for_methods!([Auto Bdf] of all, |method| {
        for k in 1..5 {
            let (centre, width) = (1.0 + 0.83 * f64::from(k), 0.1f64.powi(k));
            let end = Crowd { n: 200, centre, width }.ivp(0.0, 7.0).solve_end(method)?.y;
            [end.window, end.tent, end.cap].into_iter().try_for_each(|area| near(area, 1.0, 1e-4))?;
        }
        Ok(())
    });
}

#[test]
fn a_crowd_takes_fewer_steps_than_it_has_changes_and_keeps_to_the_tolerance() {
    let n = 600;
    for end in [20.0, -10.0] {
        let found = Crowd { n, ..Crowd::default() }.ivp(0.0, end).solve_end(Auto).unwrap();
        // Each mass turns round more than once in every π.
        assert!((found.stats.steps as f64) < n as f64 * end.abs() / 3.15, "{:?}", found.stats);
        for i in (1..n).step_by(37) {
            let (stiffness, x0) = (1.0 + i as f64 / n as f64, (1.7 * (i * i) as f64).sin());
            near(found.y.x()[i], position(&Single { stiffness, x0 }, end), 1e-5).unwrap();
        }
    }
}

#[test]
fn events_are_found_in_a_crowd() {
    let crowd = Crowd::with_sizes(200);
    let mut start = crowd.initial_state();
    start.x_mut()[0] = 1.0;
    let solution = Ivp::new(&crowd, start, 0.0, 20.0).solve(Auto).unwrap();
    assert_eq!(solution.events().len(), 6);
    for event in solution.events() {
        near(position(&Single::default(), event.t), 0.0, 1e-5).unwrap();
    }
}
