//! Several things at one time.

use ode_core::prelude::*;

use crate::near;

#[test]
fn constraints_are_solved_again_at_a_stop() {
    system! { struct Circuit { input u; state v, i; dv/dt = i; 0 = u(t) - v - i; } }
    let steps: [fn(f64) -> f64; 2] = [|t| f64::from(t > 1.0), |t| f64::from(t >= 1.0)];
    for_methods!(implicit, |method| steps.into_iter().try_for_each(|u| {
        let samples = Circuit { u }.ivp(0.0, 3.0).stops([1.0]).solve_at(method, [1.0, 1.001])?;
        samples.iter().try_for_each(|(t, y)| near(y.i, (1.0 - t).exp(), 1e-5))
    }));
}

#[test]
fn each_change_of_an_instant_moves_with_its_own_time() {
    system! {
        struct Coinciding {
            param p = 2, q = 2;
            state x, a, b, c, d, e, f, both;
            dx/dt = 1; da/dt = -0.1*a; db/dt = -0.1*b; dc/dt = -0.1*c; dd/dt = -0.1*d;
            de/dt = if t > p { 1 } else { 0 };
            df/dt = if t > q { 1 } else { 0 };
            dboth/dt = -0.1*both;
            event one at [p] { a = a + 100; }
            event two at [q] { b = b + 100; }
            event three when t > p { c = c + 100; }
            event four when t > q { d = d + 100; }
            event twice at [p, q] { both = both + 100; }
        }
    }
    let moved = 10.0 * (-0.8_f64).exp();
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all_but_taylor, |method| {
        let found = Coinciding::default().ivp(0.0, 10.0).sensitivities().solve_end(method)?.by_param;
        let by_p = [0.0, moved, 0.0, moved, 0.0, -1.0, 0.0, moved];
        let by_q = [0.0, 0.0, moved, 0.0, moved, 0.0, -1.0, moved];
        let pairs = found.p.as_slice().iter().zip(by_p).chain(found.q.as_slice().iter().zip(by_q));
        pairs.into_iter().try_for_each(|(&found, expected)| near(found, expected, 1e-4))
    });
}

#[test]
fn a_time_that_is_listed_twice_fires_twice() {
    system! { struct Doses { state a; da/dt = 0; event dose at [0, 12, 12, 36] { a = a + 100; } } }
    assert_eq!(Doses {}.ivp(0.0, 48.0).solve_end(Tsit5).unwrap().y.a, 400.0);
}

#[test]
fn a_condition_fires_each_time_that_it_turns_true() {
    system! {
        struct Flips {
            state y;
            discrete m, early, late;
            dy/dt = 0;
            event first when m > 1 { early = early + 1; }
            event a at 1 { m = 2; }
            event b at 1 { m = 0; }
            event c at 1 { m = 2; }
            event last when m > 1 { late = late + 1; }
        }
    }
    let y = Flips {}.ivp(0.0, 2.0).solve_end(Tsit5).unwrap().y;
    assert_eq!((y.early, y.late), (2.0, 2.0));
}

#[test]
fn a_switch_just_before_a_timed_event_is_on_time() {
    system! {
        struct Valve {
            param opens;
            state x = 1, y;
            dx/dt = -x;
            dy/dt = if t > opens { 1 } else { 0 };
            event mark at [opens + 0.02] {}
        }
    }
    for_methods!([Auto Vern9] of all, |method| (1..195).try_for_each(|k| {
        let opens = f64::from(k) / 100.0;
        near(Valve { opens }.ivp(0.0, 2.0).solve_end(method)?.y.y, 2.0 - opens, 1e-12)
    }));
}
