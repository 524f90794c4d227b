//! Ensembles, in lanes and on cores.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod hybrid;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ode_core::prelude::*;

system! {
    struct Riccati { param a; state y = 1; dy/dt = a*y^2; }

    struct Reactor {
        param heat;
        state c = 1, temperature = 0;
        let rate = c^1.3*exp(temperature)*(2 + sin(t + c));
        dc/dt = 1 - c - rate;
        dtemperature/dt = heat*rate - 30*temperature + ln(1 + c)*cos(t);
    }
}

fn riccati(a: f64) -> (Riccati, RiccatiState) {
    (Riccati { a }, RiccatiState { y: 1.0 })
}

fn reactor(i: usize) -> (Reactor, ReactorState) {
    let system = Reactor { heat: (i * 37 % 101) as f64 / 10.0 };
    (system, system.initial_state())
}

#[test]
fn a_failure_is_one_error_among_the_results() {
    fn check(method: impl Method<Riccati> + Clone + Sync) {
        let a = [-1.0, -0.5, 0.0, 2.0, f64::NAN];
        let ends =
            Ensemble::new(5, 0.0, 1.0, |i| riccati(a[i])).rtol(1e-10).atol(1e-10).solve_end(method);
        ends.iter()
            .zip([0.5, 2.0 / 3.0, 1.0])
            .for_each(|(end, y)| assert_near!(end.as_ref().unwrap().y.y, y, 1e-8));
        assert_near!(ends[3].as_ref().unwrap_err().time(), 0.5, 1e-6);
        common::assert_refused(ends[4].clone(), "`a`");
    }
    check(Tsit5);
    check(Taylor);
    check(Rodas5P);
    check(Radau5);
}

#[test]
fn no_member_depends_on_its_neighbours_or_the_threads() {
    fn check(method: impl Method<Reactor> + Copy + Sync) {
        let solve = |count, threads, member: &(dyn Fn(usize) -> (Reactor, ReactorState) + Sync)| {
            let samples =
                Ensemble::new(count, 0.0, 2.0, member).threads(threads).solve_every(method, 0.7);
            samples.into_iter().map(Result::unwrap).collect::<Vec<_>>()
        };
        let together = solve(70, 1, &reactor);
        assert_eq!(together, solve(70, 3, &reactor));
        assert!(together.iter().eq(solve(70, 0, &|i| reactor(69 - i)).iter().rev()));
        for i in [0, 13, 69] {
            assert_eq!(together[i], solve(1, 1, &|_| reactor(i))[0]);
            let exact =
                reactor(i).0.ivp(0.0, 2.0).rtol(1e-12).atol(1e-12).solve_every(Vern9, 0.7).unwrap();
            assert_eq!(together[i].times(), exact.times());
            together[i]
                .states()
                .iter()
                .zip(exact.states())
                .for_each(|(y, exact)| assert_near!(y.c, exact.c, 3e-6));
        }
    }
    check(Vern7);
    check(Taylor);
    check(Rodas4);
}

/// Few members take narrower lanes than many, and at this size only those fit on the stack.
#[test]
fn the_width_of_the_lanes_changes_no_bit() {
    system! {
        struct Ring {
            const n = 12;
            param force;
            state x[i in 0..n] = i/n;
            for i in 0..n { dx[i]/dt = force*tanh(x[(i + 1) % n]) - x[i]*x[(i + 5) % n]; }
        }
    }
    let ring =
        |i| (Ring { force: i as f64 / 20.0 }, Ring { force: i as f64 / 20.0 }.initial_state());
    let many = Ensemble::new(40, 0.0, 3.0, ring).threads(1).solve_end(Tsit5);
    let few = Ensemble::new(5, 0.0, 3.0, |i| ring(8 * i)).solve_end(Tsit5);
    for (a, b) in many.into_iter().step_by(8).zip(few) {
        assert_eq!(a.unwrap().y, b.unwrap().y);
    }
}

#[test]
fn the_sizes_of_its_neighbours_change_no_bit_of_a_member() {
    // The first size makes no difference to the number of states.
    system! {
        struct Chain {
            size terms, n;
            param weight[j in 0..terms] = 1/(j + 1);
            state y[i in 0..n] = 1;
            for i in 0..n { dy[i]/dt = sum(j in 0..terms, weight[j]*sin(j*t - y[(i + 1) % n])); }
        }
    }
    let chain = |i: usize| {
        let system = Chain::with_sizes(2 + i % 2, 1 + i % 3);
        let y0 = system.initial_state();
        (system, y0)
    };
    let together = Ensemble::new(20, 0.0, 3.0, chain).threads(1).solve_end(Tsit5);
    for (i, end) in together.into_iter().enumerate() {
        let alone = Ensemble::new(1, 0.0, 3.0, |_| chain(i)).solve_end(Tsit5).remove(0);
        assert_eq!(end.unwrap(), alone.unwrap(), "member {i}");
    }
}

#[test]
fn a_size_that_shapes_no_array_is_each_members_own() {
    system! { struct Terms { size n; state y; dy/dt = sum(i in 0..n, 1 + i*t); } }
    let member = |i| (Terms { n: i + 1 }, TermsState { y: 0.0 });
    let ends = Ensemble::new(3, 0.0, 2.0, member).threads(1).solve_end(Tsit5);
    for (end, exact) in ends.into_iter().zip([2.0, 6.0, 12.0]) {
        assert_near!(end.unwrap().y.y, exact, 1e-12);
    }
}

#[test]
fn a_lane_whose_pivots_fail_takes_the_steps_of_a_single_solve() {
    system! {
        struct Servo {
            param gain;
            state a = 1, b, s = 1;
            da/dt = b;
            db/dt = gain^2*(s - a) - gain*b;
            ds/dt = -s/100;
        }
    }
    let servo = |i: usize| {
        let system = Servo { gain: [1e7, 3.0, 2e7][i % 3] };
        (system, system.initial_state())
    };
    let together = Ensemble::new(11, 0.0, 1000.0, servo).threads(1).solve_end(Rodas5P);
    for (i, end) in together.into_iter().map(Result::unwrap).enumerate() {
        let single = servo(i).0.ivp(0.0, 1000.0).solve_end(Rodas5P).unwrap();
        let attempts = [end.stats, single.stats].map(|stats| stats.steps + stats.rejected);
        assert!(attempts[0] <= 2 * attempts[1], "member {i}: {attempts:?}");
        assert_near!(end.y.a, single.y.a, 1e-8);
        let alone = Ensemble::new(1, 0.0, 1000.0, |_| servo(i)).solve_end(Rodas5P).remove(0);
        assert_eq!(end, alone.unwrap(), "member {i}");
    }
}

#[test]
fn fixed_steps_match_a_single_solve() {
    let ends = Ensemble::new(20, 0.8, 0.0, |i| riccati(i as f64)).fixed_step(0.003).solve_end(Rk4);
    for (i, end) in ends.into_iter().enumerate() {
        let (end, alone) = (
            end.unwrap(),
            Riccati { a: i as f64 }.ivp(0.8, 0.0).fixed_step(0.003).solve_end(Rk4).unwrap(),
        );
        assert_eq!((end.t, end.stats.steps), (alone.t, alone.stats.steps));
        assert_near!(end.y.y, alone.y.y, 1e-15);
    }
}

#[test]
fn events_sizes_and_hand_written_systems() {
    system! {
        struct Fall { param g; state h = 1; d2h/dt2 = -g; event ground when h < 0 { stop; } }
        struct Many { size n; state y[i in 0..n] = 1; for i in 0..n { dy[i]/dt = -(i + 1)*y[i]; } }
    }
    let fall = |i| (Fall { g: 2.0 / (i as f64 + 1.0).powi(2) }, FallState { h: 1.0, dh_dt: 0.0 });
    for (end, t) in Ensemble::new(9, 0.0, 20.0, fall).solve_end(Tsit5).into_iter().zip(1..) {
        assert_near!(end.unwrap().t, t.into(), 1e-12);
    }
    let many = |i| (Many { n: 1 + i % 3 }, Many { n: 1 + i % 3 }.initial_state());
    for (i, end) in Ensemble::new(12, 0.0, 1.0, many).solve_end(Vern7).into_iter().enumerate() {
        assert_near!(end.unwrap().y.y()[i % 3], (-1.0 - (i % 3) as f64).exp(), 1e-6);
    }
    let by_hand = |i| (from_fn(move |_: f64, _: &f64, dy: &mut f64| *dy = i as f64), 0.0);
    assert_near!(
        Ensemble::new(5, 0.0, 2.0, by_hand).solve_end(Auto)[4].as_ref().unwrap().y,
        8.0,
        1e-12
    );
}

#[test]
fn a_fold_sees_every_member_in_order() {
    let count = 200_000;
    let ensemble =
        Ensemble::new(count, 0.0, 1.0, |i| riccati(-(i as f64 + 0.5) / count as f64)).n_steps(2);
    let (seen, sum) = ensemble.fold(Rk4, (0, 0.0), |(seen, sum), index, end| {
        assert_eq!(index, seen);
        (seen + 1, sum + end.unwrap().y.y)
    });
    assert_eq!(seen, count);
    assert_near!(sum / count as f64, std::f64::consts::LN_2, 1e-4);
}

#[test]
fn progress_is_reported_and_can_cancel() {
    let reported = AtomicUsize::new(0);
    let ensemble = || Ensemble::new(2000, 0.0, 1.0, |_| riccati(-1.0));
    let ends = ensemble().progress(|done| _ = reported.fetch_max(done, Relaxed)).solve_end(Tsit5);
    assert!(reported.into_inner() == 2000 && ends.iter().all(Result::is_ok));

    let ends = ensemble().threads(1).progress(|_| ControlFlow::Break(())).solve_end(Tsit5);
    assert!(ends.len() == 2000 && ends[0].is_ok());
    assert_eq!(ends[1999].as_ref().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn bad_input_is_refused() {
    let ensemble = |count| Ensemble::new(count, 0.0, 1.0, |_| riccati(1.0));
    assert!(ensemble(0).solve_end(Tsit5).is_empty());
    ensemble(3)
        .rtol(-1.0)
        .solve_end(Tsit5)
        .into_iter()
        .for_each(|end| common::assert_refused(end, "rtol"));
    common::assert_refused(ensemble(3).solve_end(Rk4).remove(2), "fixed_step");
    common::assert_refused(ensemble(3).solve_at(Tsit5, [2.0]).remove(2), "outside");
    common::assert_refused(ensemble(usize::MAX).solve_end(Tsit5).remove(0), "fold");
}
