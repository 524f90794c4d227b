//! Events that fire when a condition turns true.

use std::f64::consts::{LN_2, PI};

use ode_core::prelude::*;

use crate::common::{Solver, message};

system! {
    /// One system for many cases, so that each method is compiled once. `case` picks its events.
    struct Probe {
        param case, growth, drift, slope, spring, gravity, floor, restitution;
        state y, v;
        dy/dt = growth*y + drift + slope*t + v;
        dv/dt = -spring*y - gravity;
        event below when case == 1 && y < floor {}
        event above when case == 1 && y > floor {}
        event bounce when case == 2 && y < floor { v = -restitution*v; }
        event zero when case == 3 && y == 0 { stop; }
        event logarithm when case == 4 && ln(y) < -1 { stop; }
        event half when case == 5 && y < 0.5 { stop; }
        event wall when case == 6 && y == floor { v = -v; }
    }
}

const NONE: Probe = Probe {
    case: 0.0,
    growth: 0.0,
    drift: 0.0,
    slope: 0.0,
    spring: 0.0,
    gravity: 0.0,
    floor: 0.0,
    restitution: 0.0,
};

fn start(system: &Probe, [y, v]: [f64; 2], t0: f64, t1: f64) -> Ivp<'_, Probe> {
    Ivp::new(system, ProbeState { y, v }, t0, t1)
}

fn assert_events(
    solver: &Solver<Probe>,
    solution: &Solution<ProbeState>,
    expected: &[(&str, f64)],
    slack: f64,
) {
    let names: Vec<_> = solution.events().iter().map(|event| event.name).collect();
    assert_eq!(names, expected.iter().map(|event| event.0).collect::<Vec<_>>(), "{}", solver.name);
    solution.events().iter().zip(expected).for_each(|(event, expected)| {
        assert_near!(event.t, expected.1, slack * solver.accuracy(), solver.name)
    });
}

#[test]
fn backwards() {
    let system = Probe { case: 1.0, growth: 1.0, floor: 0.25, ..NONE };
    for solver in every_method_and_taylor!() {
        let solution = solver.solve(solver.tight(start(&system, [1.0, 0.0], 1.0, -2.0))).unwrap();
        assert_events(&solver, &solution, &[("below", -0.3862943611)], 1.0);
        assert!(solution.events()[0].before.y < 0.25);
        assert_near!(solution.events()[0].before.y, 0.25, 1e-15, solver.name);
        if !["CashKarp54", "Fehlberg78", "BulirschStoer"].contains(&solver.name) {
            assert_near!(
                solution.at(-1.5).unwrap().y,
                0.0820849986,
                solver.accuracy(),
                solver.name
            );
        }
    }
}

#[test]
fn two_crossings_in_one_step() {
    let system = Probe { case: 1.0, drift: -10.0, slope: 2.0, ..NONE };
    for solver in every_method_and_taylor!().filter(|solver| solver.accuracy() < 1e-3) {
        let ivp = start(&system, [24.99, 0.0], 0.0, 10.0);
        let solution = solver
            .solve(if solver.is_adaptive() { solver.tight(ivp) } else { ivp.n_steps(1) })
            .unwrap();
        assert_events(&solver, &solution, &[("below", 4.9), ("above", 5.1)], 1.0);
    }
}

#[test]
fn events_that_pile_up_end_in_an_error() {
    for solver in every_method_and_taylor!().filter(|solver| solver.accuracy() < 1e-3) {
        for (floor, restitution) in [(0.0, 0.5), (1.0, 0.5), (1e3, 0.9), (0.0, 0.0), (1.0, 0.01)] {
            let system = Probe { case: 2.0, gravity: 2.0, floor, restitution, ..NONE };
            let error = solver
                .solve(solver.tight(start(&system, [floor + 1.0, 0.0], 0.0, 25.0)))
                .unwrap_err();
            assert!(
                error.kind() == ErrorKind::EventsPileUp && error.to_string().contains("`bounce`"),
                "{} {error}",
                solver.name
            );
            // The bounces that are left once their height is within the tolerance take this long.
            let (limit, height) =
                ((1.0 + restitution) / (1.0 - restitution), 100.0 * 1e-11 * (1.0 + floor));
            assert_near!(error.time(), limit, limit * f64::sqrt(height), solver.name, floor);
            let solution = error.solution::<ProbeState>().unwrap();
            assert!(
                solution.states().iter().all(|state| state.y > floor - 1e-9),
                "{}",
                solver.name
            );
            if (floor, restitution) == (0.0, 0.5) {
                solution.events().iter().zip([1.0, 2.0, 2.5]).for_each(|(event, t)| {
                    assert_near!(event.t, t, solver.accuracy(), solver.name)
                });
            }
        }
    }
}

#[test]
fn a_stopped_solve_resumes_without_finding_the_event_again() {
    let system = Probe { case: 3.0, spring: 1.0, ..NONE };
    for solver in every_method_and_taylor!() {
        let (mut end, mut stops) =
            (solver.solve_end(solver.tight(start(&system, [0.0, 1.0], 0.0, 10.0))).unwrap(), 0.0);
        while let Some(name) = end.stopped_by {
            stops += 1.0;
            assert_eq!(name, "zero");
            assert_near!(end.t, stops * PI, 3.0 * solver.accuracy(), solver.name);
            end = solver.solve_end(solver.tight(Ivp::resume(&system, end, 10.0))).unwrap();
        }
        assert_eq!((stops, end.t), (3.0, 10.0), "{}", solver.name);
    }
}

#[test]
fn a_condition_may_be_nan_at_the_end_of_the_step() {
    let system = Probe { case: 4.0, drift: -1.0, ..NONE };
    for solver in every_method_and_taylor!() {
        let ivp = start(&system, [1.0, 0.0], 0.0, 3.0);
        let end = solver
            .solve_end(if solver.is_adaptive() { ivp.first_step(3.0) } else { ivp.n_steps(1) })
            .unwrap();
        assert_eq!(end.stopped_by, Some("logarithm"), "{}", solver.name);
        assert_near!(end.t, 0.6321205588, 1e-10, solver.name);
    }
}

#[test]
fn samples_end_at_a_stop() {
    let system = Probe { case: 5.0, growth: -1.0, ..NONE };
    for solver in every_method_and_taylor!() {
        let samples = solver
            .solve_at(solver.tight(start(&system, [1.0, 0.0], 0.0, 2.0)), &[0.0, 0.5, 1.0, 2.0])
            .unwrap();
        assert_eq!(
            (samples.times(), samples.end().stopped_by),
            (&[0.0, 0.5][..], Some("half")),
            "{}",
            solver.name
        );
        assert_near!(samples.end().t, LN_2, solver.accuracy(), solver.name);
        assert_near!(samples.events()[0].after.y, 0.5, 1e-15, solver.name);
    }
}

#[test]
fn a_condition_that_holds_at_the_start_does_not_fire() {
    let system = Probe { case: 5.0, drift: 1.0, slope: -1.0, ..NONE };
    for solver in every_method_and_taylor!() {
        let end = solver.solve_end(solver.tight(start(&system, [0.125, 0.0], 0.0, 3.0))).unwrap();
        assert_near!(end.t, 1.5, solver.accuracy(), solver.name);
    }
}

#[test]
fn a_rebound_is_no_second_crossing() {
    for floor in [0.0, 0.3] {
        let system = Probe { case: 6.0, gravity: 2.0, floor, ..NONE };
        for solver in every_method_and_taylor!().filter(|solver| solver.accuracy() < 1e-3) {
            let solution =
                solver.solve(solver.tight(start(&system, [floor + 1.0, 0.0], 0.0, 6.0))).unwrap();
            assert_events(&solver, &solution, &[("wall", 1.0), ("wall", 3.0), ("wall", 5.0)], 3.0);
        }
    }
}

#[test]
fn location_is_relative_to_the_time_scale() {
    for unit in [1e-12, 1e9] {
        let system = Probe { case: 5.0, growth: -1.0 / unit, ..NONE };
        let end = start(&system, [1.0, 0.0], 0.0, 2.0 * unit)
            .rtol(1e-13)
            .atol(1e-15)
            .solve_end(Vern9)
            .unwrap();
        assert_near!(end.t / unit, LN_2, 1e-13);
    }
}

#[test]
fn the_events_of_one_instant_fire_in_order() {
    system! {
        struct Relay {
            state x, a = 1, b = 2;
            discrete log;
            dx/dt = 1/3; da/dt = 0; db/dt = 0;
            event first when x > 0.1 { log = 10*log + 1; x = -9; a = b; b = a; }
            event second at [0.3] { log = 10*log + 2; }
            event third when 10*x >= 1 || t > 7 { log = 10*log + 3; }
            event consequence when log == 123 { log = 10*log + 4; if a > b { stop; } }
        }
    }
    for solver in each_family!() {
        let solution = solver.solve(solver.tight(Relay {}.ivp(0.0, 1.0))).unwrap();
        let end = solution.end();
        assert_eq!(
            (end.y, end.stopped_by),
            (RelayState { x: -9.0, a: 2.0, b: 1.0, log: 1234.0 }, Some("consequence")),
            "{}",
            solver.name
        );
    }
}

#[test]
fn a_dense_solution_does_not_cross_a_jump() {
    let system = Probe { case: 2.0, gravity: 2.0, restitution: 0.5, ..NONE };
    let solution = start(&system, [1.0, 0.0], 0.0, 1.5).solve(Tsit5).unwrap();
    let event = &solution.events()[0];
    assert_near!(solution.at(event.t - 1e-9).unwrap().v, -2.0, 1e-8);
    assert_eq!(solution.at(event.t).unwrap(), event.after);
    assert_near!(event.before.v / event.after.v, -2.0, 1e-15);
}

#[test]
fn events_reach_array_elements_and_report_bad_values() {
    system! {
        struct Bank {
            size n = 3;
            param share = 1;
            state v[i in 0..n] = i;
            for i in 0..n { dv[i]/dt = 1; }
            event full when sum(i in 0..n, v[i]) > 6 { for i in 1..n { v[i] = v[i - 1]/share; } v[0] = -9; }
        }
    }
    let end = Bank::default().ivp(0.0, 1.5).solve_end(Tsit5).unwrap();
    end.y
        .v()
        .iter()
        .zip([-8.5, 1.5, 2.5])
        .for_each(|(&v, expected)| assert_near!(v, expected, 1e-13));
    assert!(
        message(Bank { n: 3, share: 0.0 }.ivp(0.0, 1.5).solve_end(Tsit5), ErrorKind::NonFinite)
            .contains("`v[1]`")
    );
}

#[test]
fn an_event_on_an_algebraic_state_fires_once() {
    system! { struct Cubic { state x = 2, z; dx/dt = -x; 0 = z^3 + z - x; event low when z < 0.5 {} } }
    for solver in solvers![Rodas4, Rodas5P, Radau5, Radau13, Bdf] {
        for rtol in [1e-2, 1e-3, 1e-5, 1e-8] {
            let solution = solver.solve(Cubic {}.ivp(0.0, 3.0).rtol(rtol)).expect(solver.name);
            assert_eq!(solution.events().len(), 1, "{} {rtol}", solver.name);
            assert_near!(solution.events()[0].t, (2.0_f64 / 0.625).ln(), 20.0 * rtol, solver.name);
        }
    }
}

#[test]
fn mechanical_methods_bounce() {
    system! { struct Ball { state h = 1; d2h/dt2 = -2; event bounce when h < 0 { dh/dt = -dh/dt; } } }
    for solver in solvers![VelocityVerlet = 0.07, Yoshida6 = 0.07, Dprkn6, Dprkn12] {
        let end = solver.solve_end(solver.tight(Ball {}.ivp(0.0, 6.0))).unwrap();
        assert_eq!(end.stats.events, 3);
        assert_near!(end.y.h, 1.0, 1e-11, solver.name);
    }
}

#[test]
fn an_edit_on_the_surface_of_a_crossing_does_not_cross_it_again() {
    system! {
        struct Ball {
            state h = 1, v;
            dh/dt = v;
            dv/dt = -2;
            event bounce when h == 0 { v = -v/2; stop; }
        }
    }
    let mut ball = Ball {}.ivp(0.0, 10.0).integrator(Auto).unwrap();
    for expected in [1.0, 2.0, 2.5] {
        ball.advance_to(10.0).unwrap();
        assert_near!(ball.time(), expected, 1e-9);
        ball.restart();
    }
}

#[test]
fn a_delayed_action_beside_the_next_turning_true_is_no_pile_up() {
    system! {
        struct Cycle {
            param period;
            state x;
            discrete count;
            dx/dt = 1;
            event reset when x >= period { x = 0; }
            event late when x >= period/2 after period { count += 1; }
        }
    }
    for period in [0.3, 1.0] {
        let (mut cycle, mut t) = (Cycle { period }.ivp(0.0, 9.0).integrator(Auto).unwrap(), 0.0);
        while t < 5.2 * period {
            t += 1.0 / 60.0;
            cycle.restart();
            cycle.advance_to(t).unwrap();
        }
        assert_eq!(cycle.state().count, 4.0);
    }
}
