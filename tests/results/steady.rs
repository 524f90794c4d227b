//! The rest that a start leads to.

use ode_core::prelude::*;

use crate::common::{ByHand, by_hand, message, scalar};

fn rest(system: &ByHand<'_>, y0: &[f64]) -> Result<End<Vec<f64>>, Error> {
    Ivp::new(system, y0.to_vec(), 0.0, f64::INFINITY).steady_state()
}

#[test]
fn conserved_sums_are_kept_through_many_decades() {
    let robertson = by_hand(|_, y, dy| {
        let (slow, back, fast) = (0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]);
        dy.copy_from_slice(&[back - slow, slow - back - fast, fast]);
    });
    let end = rest(&robertson, &[2.0, 0.0, 0.0]).unwrap();
    assert_near!(end.y[0], 0.0, 1e-8);
    assert_near!(end.y[2], 2.0, 1e-6);
}

#[test]
fn the_rest_is_that_of_its_own_basin() {
    let bistable = scalar(|_, y| y * (1.0 - y) * (y - 0.3));
    for (start, expected) in [(0.2999, 0.0), (0.3001, 1.0), (0.3, 0.3), (50.0, 1.0)] {
        assert_near!(rest(&bistable, &[start]).unwrap().y[0], expected, 1e-8, start);
    }
    assert_near!(rest(&scalar(|_, y| y * (1.0 - y)), &[1e-14]).unwrap().y[0], 1.0, 1e-8);
}

#[test]
fn a_pause_is_no_rest() {
    let slow = by_hand(|_, y, dy| dy.copy_from_slice(&[1e3 * (1.0 - y[0]), 1e-13 * (2.0 - y[1])]));
    assert_near!(rest(&slow, &[0.0, 1.0]).unwrap().y[1], 2.0, 1e-6);
    // The ghost of a fold holds it up for 30,000.
    assert_near!(
        rest(&scalar(|_, y| (1e-8 + y * y) * (1.0 - y)), &[-1.0]).unwrap().y[0],
        1.0,
        1e-6
    );
    let late = scalar(|t, y| (t / 1e12).tanh() - y);
    assert_near!(rest(&late, &[0.0]).unwrap().y[0], 1.0, 1e-6);
}

#[test]
fn a_state_that_dwindles_as_a_power_of_the_time_stays_on_its_side_of_zero() {
    system! {
        struct Pairs {
            param k;
            state a = 2, dimer, b = 1, c = 1, product;
            reaction 2 a -> dimer, k;
            reaction b + c -> product, 3*k;
        }
    }
    for k in (-20..=20).map(|power| 1.5_f64.powi(power)) {
        let rest = Pairs { k }.ivp(0.0, f64::INFINITY).steady_state().unwrap().y;
        assert_near!(rest.dimer, 1.0, 1e-6, k);
        assert_near!(rest.product, 1.0, 1e-6, k);
    }
}

#[test]
fn a_block_that_sticks_does_not_creep() {
    system! { struct Block { param from; state x = from, v; dx/dt = v; dv/dt = -x - 0.1*sign(v); } }
    for from in (1..20).map(|k| 0.9 + 0.01 * f64::from(k)) {
        // Each of its five swings loses 0.2.
        let rest = Block { from }.ivp(0.0, f64::INFINITY).steady_state().unwrap().y;
        assert_near!(rest.x, 1.0 - from, 1e-5, from);
    }
}

#[test]
fn a_weakly_damped_swing_comes_to_rest() {
    let swing = by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], 1.0 - y[0] - 0.02 * y[1]]));
    let end = rest(&swing, &[0.0, 0.0]).unwrap();
    assert_near!(end.y[0], 1.0, 1e-8);
    assert!((1e3..1e4).contains(&end.t), "{}", end.t);
    message(Ivp::new(&swing, vec![0.0; 2], 0.0, 100.0).steady_state(), ErrorKind::NoConvergence);
}

#[test]
fn what_never_rests_is_an_error() {
    let never = |system: &ByHand<'_>, y0: &[f64], rtol| {
        let ivp = Ivp::new(system, y0.to_vec(), 0.0, f64::INFINITY).rtol(rtol).max_steps(5000);
        message(ivp.steady_state(), ErrorKind::NoConvergence)
    };
    let swing = by_hand(|_, y, dy| dy.copy_from_slice(&[y[1], 100.0 - y[0]]));
    assert!(never(&swing, &[0.0, 0.0], 1e-6).contains("oscillates"));
    never(&swing, &[101.0, 0.0], 1e-2);
    never(&scalar(|t, y| t.sin() - y), &[0.0], 1e-6);
    never(&scalar(|_, _| 1e-20), &[1.0], 1e-6);
    never(&scalar(|_, y| (-y).exp()), &[1.0], 1e-6);
}

#[test]
fn events_switches_and_constraints_are_followed() {
    system! {
        struct Loop {
            param limit = 9;
            state x, z;
            discrete aim = 1;
            dx/dt = clamp(aim - x, -0.1, 0.1);
            0 = z^3 + z - x;
            event raise at 1e6 { aim = 2; }
            event trip when x > limit { stop; }
        }
    }
    let rest = |model: Loop| model.ivp(0.0, f64::INFINITY).steady_state();
    let end = rest(Loop::default()).unwrap();
    assert_near!(end.y.z, 1.0, 1e-8);
    assert!(message(rest(Loop { limit: 1.5 }), ErrorKind::NoConvergence).contains("`trip`"));
}

#[test]
fn a_rest_waits_for_all_that_is_yet_to_happen() {
    system! {
        struct Late {
            param case = 0, day = 86400;
            state y;
            discrete u = 1;
            dy/dt = 1e6*(if case == 0 && t > day { 2 } else { u } - y);
            event delayed when case == 1 && y > 0.5 after day { u = 2; }
            event timed when case == 2 && t > day { u = 2; }
        }
        struct Dosed { state y; dy/dt = -1e6*y; event dose every 86400 { y += 1; } }
    }
    for case in [0.0, 1.0, 2.0] {
        let end = Late { case, day: 86400.0 }.ivp(0.0, f64::INFINITY).steady_state().unwrap();
        assert_near!(end.y.y, 2.0, 1e-8, case);
    }
    let error = Dosed {}.ivp(0.0, f64::INFINITY).max_steps(2000).steady_state().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoConvergence);
}

#[test]
fn a_sampled_controller_rests_though_its_events_go_on() {
    system! {
        struct Sampled {
            state x;
            discrete u;
            dx/dt = u - x;
            event sample every 0.1 { u += 0.05*(2 - x); }
        }
    }
    let end = Sampled {}.ivp(0.0, f64::INFINITY).max_steps(10_000).steady_state().unwrap();
    assert_near!(end.y.x, 2.0, 1e-8);
}
