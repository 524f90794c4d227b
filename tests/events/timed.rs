//! Events that fire at given times.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Doses {
        param period = 1e9, from = 1e9, times[i in 0..3] = [0, 1, 2];
        state y;
        discrete k = ln(2);
        dy/dt = -k*y;
        event listed at times { y = y + 1; }
        event regular every period from from { y = y + 1; k = 3; }
    }
}

#[test]
fn both_ends_of_the_span_count() {
    for solver in every_method_and_taylor!() {
        let samples =
            solver.solve_every(solver.tight(Doses::default().ivp(0.0, 2.0)), 1.0).unwrap();
        assert_eq!((samples.times().len(), samples.events().len()), (3, 3), "{}", solver.name);
        samples
            .states()
            .iter()
            .zip([1.0, 1.5, 1.75])
            .for_each(|(state, y)| assert_near!(state.y, y, solver.accuracy(), solver.name));
    }
}

#[test]
fn no_method_remembers_the_time_before() {
    let system = Doses { period: 9.0, from: 1.0, times: [-1.0; 3] };
    for solver in every_method_and_taylor!() {
        let end = solver
            .solve_end(solver.tight(Ivp::new(&system, DosesState { y: 1.0, k: 1.0 }, 0.0, 2.0)))
            .unwrap();
        assert_near!(end.y.y, 0.0681027073, solver.accuracy(), solver.name);
        assert_eq!(end.y.k, 3.0, "{}", solver.name);
    }
}

#[test]
fn a_period_meets_the_ends_despite_rounding() {
    let system = Doses { period: 0.1, from: 0.0, times: [f64::MAX; 3] };
    let times = |t0, t1| {
        system
            .ivp(t0, t1)
            .solve(Tsit5)
            .unwrap()
            .events()
            .iter()
            .map(|event| event.t)
            .collect::<Vec<_>>()
    };
    assert_eq!(times(0.0, 0.3), [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(times(0.3, -0.2), [0.3, 0.2, 0.1, 0.0]);
    assert_eq!(times(0.0, 1000.0).len(), 10_001);
    assert_refused(Doses { period: 0.0, ..system }.ivp(0.0, 1.0).solve_end(Tsit5), "`regular`");
}

#[test]
fn a_timed_stop_can_be_passed() {
    system! { struct Pause { state y; dy/dt = 1; event pause at [1, 2] { y = y + 10; stop; } } }
    let first = Pause {}.ivp(0.0, 3.0).solve_end(Tsit5).unwrap();
    let second = Ivp::resume(&Pause {}, first, 3.0).solve_end(Tsit5).unwrap();
    assert_eq!(second.t, 2.0);
    assert_near!(second.y.y, 22.0, 1e-13);

    let mut run = Pause {}.ivp(0.0, 3.0).integrator(Tsit5).unwrap();
    for (t, stopped_by) in [(1.0, Some("pause")), (2.0, Some("pause")), (3.0, None)] {
        run.advance_to(3.0).unwrap();
        assert_eq!((run.time(), run.stopped_by()), (t, stopped_by));
    }
    assert_eq!(Pause {}.ivp(0.0, 3.0).steps(Tsit5).last().unwrap().unwrap().0, 1.0);
}

#[test]
fn algebraic_states_are_solved_again() {
    system! {
        struct Feedback {
            state x = 1, z = 0;
            discrete k = 2;
            dx/dt = -z;
            0 = z - k*x;
            event stiffen at [0.5] { k = 4; }
        }
    }
    for solver in implicit!() {
        let solution = solver.solve(solver.tight(Feedback {}.ivp(0.0, 1.0))).unwrap();
        assert_near!(solution.states()[0].z, 2.0, 1e-14);
        assert_near!(solution.events()[0].after.z, 1.4715177647, solver.accuracy(), solver.name);
        assert_near!(solution.end().y.x, 0.0497870684, solver.accuracy(), solver.name);
        assert_near!(solution.end().y.z, 0.1991482735, solver.accuracy(), solver.name);
    }
}

#[test]
fn a_sample_meets_an_event_despite_rounding() {
    system! { struct Ticks { state count; dcount/dt = 0; event tick every 0.1 { count = count + 1; } } }
    for solver in solvers![Tsit5, Fehlberg78] {
        let samples = solver.solve_at(Ticks {}.ivp(0.0, 1.0), &[0.25, 0.3, 0.7]).unwrap();
        assert_eq!(samples.states(), [3.0, 4.0, 8.0].map(|count| TicksState { count }));
    }
}

#[test]
fn every_call_meets_an_event_despite_rounding() {
    system! { struct Count { state x; dx/dt = 0; event add every 0.1 { x += 1; } } }
    let solution = Count {}.ivp(0.0, 10.0).solve(Auto).unwrap();
    let mut count = Count {}.ivp(0.0, 10.0).integrator(Auto).unwrap();
    for k in (1..=100).map(f64::from) {
        count.advance_to(k / 10.0).unwrap();
        assert_eq!((count.time(), count.state().x), (k / 10.0, k + 1.0));
        assert_eq!(solution.at(k / 10.0).unwrap().x, k + 1.0);
    }
}

#[test]
fn an_edit_a_rounding_error_before_an_event_does_not_lose_it() {
    system! { struct Count { state x; dx/dt = 0; event add every 1 { x += 1; } } }
    let (mut count, mut t) = (Count {}.ivp(0.0, 30.0).integrator(Auto).unwrap(), 0.0);
    for _ in 0..245 {
        t += 0.1;
        count.advance_to(t).unwrap();
        count.restart();
    }
    assert_eq!(count.state().x, 25.0);
}
