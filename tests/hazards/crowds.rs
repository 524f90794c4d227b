//! Grids with a switch in each cell, which change too often to stop at each.

use ode_core::prelude::*;

use crate::{heun, near};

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

system! {
    /// The same masses, beside a pulse of unit area that only the peak of a quotient opens.
    struct Peaked {
        size n = 200;
        param centre = 5, width = 0.01;
        state x[i in 0..n] = sin(1.7*i^2), v[n], clock, area;
        for i in 0..n {
            dx[i]/dt = v[i];
            dv[i]/dt = -(1 + i/n)*x[i] - 0.02*v[i]*abs(v[i]);
        }
        dclock/dt = 1;
        darea/dt = if width^2/(width^2 + (clock - centre)^2) > 0.5 { 0.5/width } else { 0 };
    }
}

#[test]
fn no_peak_of_a_quotient_hides_in_a_crowd() {
    for_methods!([Auto Bdf] of all, |method| {
        for k in 1..5 {
            let (centre, width) = (2.0 + 0.83 * f64::from(k), 0.1f64.powi(k));
            near(Peaked { n: 200, centre, width }.ivp(0.0, 7.0).solve_end(method)?.y.area, 1.0, 1e-4)?;
        }
        Ok(())
    });
}

system! {
    /// A dam that breaks onto a dry bed, with Rusanov's flux. The cells at the ends are held.
    struct DamBreak {
        size n = 40;
        param dry = 1e-12;
        state h[i in 0..n] = if i < n/2 { 1 } else { 0 }, q[n];
        let u[i in 0..n] = if h[i] > dry { q[i]/h[i] } else { 0 };
        let speed[i in 0..n] = abs(u[i]) + sqrt(max(h[i], 0));
        let fastest[i in 0..n - 1] = max(speed[i], speed[i + 1]);
        let push[i in 0..n] = q[i]*u[i] + h[i]^2/2;
        let flow[i in 0..n - 1] = q[i] + q[i + 1] - fastest[i]*(h[i + 1] - h[i]);
        let force[i in 0..n - 1] = push[i] + push[i + 1] - fastest[i]*(q[i + 1] - q[i]);
        for i in 0..n {
            dh[i]/dt = if i == 0 || i == n - 1 { 0 } else { (flow[i - 1] - flow[i])/2 };
            dq[i]/dt = if i == 0 || i == n - 1 { 0 } else { (force[i - 1] - force[i])/2 };
        }
    }
}

#[test]
fn water_runs_onto_a_dry_bed() {
    let DamBreak { n, dry } = DamBreak::default();
    let start = (0..2 * n).map(|i| f64::from(i < n / 2)).collect();
    let expected = heun(start, 5.0, 2000, |y| {
        let (h, q) = y.split_at(n);
        let u = |i: usize| if h[i] > dry { q[i] / h[i] } else { 0.0 };
        let speed = |i: usize| u(i).abs() + h[i].max(0.0).sqrt();
        let flux = |k: usize| if k < n { q[k] } else { y[k] * u(k - n) + h[k - n].powi(2) / 2.0 };
        let face = |k: usize| {
            flux(k) + flux(k + 1) - speed(k % n).max(speed(k % n + 1)) * (y[k + 1] - y[k])
        };
        let is_inner = |k: usize| (1..n - 1).contains(&(k % n));
        (0..2 * n).map(|k| if is_inner(k) { (face(k - 1) - face(k)) / 2.0 } else { 0.0 }).collect()
    });
    let end = DamBreak { n, dry }.ivp(0.0, 5.0).max_steps(1000).solve_end(Auto).unwrap().y;
    let found = end.h().iter().chain(end.q());
    found.zip(expected).for_each(|(&found, expected)| near(found, expected, 2e-6).unwrap());
}

system! {
    /// A square wave under Roe's limiter. Its ratio is all but 0/0 wherever the wave is flat.
    struct Superbee {
        size n = 20;
        state u[i in 0..n] = if i > 5 && i < 10 { 1 } else { 0 };
        fn limiter(r) = max(0, max(min(2*r, 1), min(r, 2)));
        let rise[i in 0..n] = u[(i + 1) % n] - u[i];
        let slope[i in 0..n] = if abs(rise[i]) > 1e-12 { limiter(rise[(i - 1) % n]/rise[i])*rise[i] } else { 0 };
        for i in 0..n { du[i]/dt = -rise[(i - 1) % n] - (slope[i] - slope[(i - 1) % n])/2; }
    }
}

#[test]
fn a_search_that_gets_nowhere_is_given_up() {
    let n = Superbee::default().n;
    let expected = heun((0..n).map(|i| f64::from(i > 5 && i < 10)).collect(), 4.0, 4000, |u| {
        let face = |i: usize| {
            let (a, b) = (u[i % n] - u[(i - 1) % n], u[(i + 1) % n] - u[i % n]);
            let slope = (2.0 * a.abs()).min(b.abs()).max(a.abs().min(2.0 * b.abs()));
            u[i % n] + if a * b > 0.0 { 0.5 * slope.copysign(a) } else { 0.0 }
        };
        (n..2 * n).map(|i| face(i - 1) - face(i)).collect()
    });
    let end = Superbee { n }.ivp(0.0, 4.0).max_steps(2000).solve_end(Auto).unwrap().y;
    end.u()
        .iter()
        .zip(expected)
        .for_each(|(&found, expected)| near(found, expected, 2e-6).unwrap());
}
