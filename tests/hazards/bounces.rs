//! Events that turn a state back at a surface, or stop it there.

use ode_core::prelude::*;

use crate::{Outcome, near};

/// The time at which the events have piled up.
fn pile_up<Y: std::fmt::Debug>(result: Result<Y, Error>) -> Result<f64, String> {
    match result {
        Err(error) if error.kind() == ErrorKind::EventsPileUp => Ok(error.time()),
        other => Err(format!("no pile-up, but {other:?}")),
    }
}

/// Runs a `check` with several coefficients of restitution, and the time at which a ball that is dropped
/// from a height of 1 in a gravity of 2 comes to rest with each.
fn for_restitutions(check: impl Fn(f64, f64) -> Outcome) -> Outcome {
    [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
        .into_iter()
        .try_for_each(|e| check(e, (1.0 + e) / (1.0 - e)))
}

#[test]
fn a_ball_does_not_fall_through_a_floor_that_moves() {
    system! {
        struct Table {
            param e = 0.5;
            state x = 1, v = 0.7 + 0.05;
            let floor_speed = 0.7 + 0.05*cos(5*t);
            dx/dt = v;
            // Seen from the table, it falls freely.
            dv/dt = -2 - 0.25*sin(5*t);
            event bounce when x < 0.7*t + 0.01*sin(5*t) { v = floor_speed - e*(v - floor_speed); }
        }
    }
    for_methods!([Auto Tsit5 Vern9 Bdf Adams Taylor], |method| for_restitutions(|e, rest| {
        near(pile_up(Table { e }.ivp(0.0, 10.0).solve_end(method))?, rest, 0.1)
    }));
}

#[test]
fn a_ball_does_not_fall_through_a_floor_that_it_meets_exactly() {
    system! {
        struct Ball {
            param e = 0.5;
            state x = 2, v;
            dx/dt = v;
            dv/dt = -2;
            event bounce when x == 1 { v = -e*v; }
        }
    }
    for_methods!(all, |method| for_restitutions(|e, rest| {
        near(pile_up(Ball { e }.ivp(0.0, 10.0).solve_end(method))?, rest, 0.1)
    }));
}

#[test]
fn a_ball_does_not_fall_through_a_floor_that_a_constraint_measures() {
    system! {
        struct Ball {
            param e = 0.5;
            state x = 1, v, z = 1;
            dx/dt = v;
            dv/dt = -2;
            0 = z + z^3 - x;
            event bounce when z < 0 { v = -e*v; }
        }
    }
    for_methods!(implicit, |method| for_restitutions(|e, rest| {
        near(pile_up(Ball { e }.ivp(0.0, 10.0).solve_end(method))?, rest, 0.1)
    }));
}

#[test]
fn a_state_that_has_been_stopped_at_a_threshold_may_go_on_later() {
    system! {
        struct Train {
            param kick = 0, push = 0;
            state x, v = 1;
            dx/dt = v;
            dv/dt = if t > 4 { push } else { 0 };
            event arrive when x > 1.3 { v = 0; }
            event leave at 3 { v = kick; }
        }
    }
    for_methods!(all, |method| [(1.0, 0.0, 4.3), (0.0, 1.0, 3.3), (-1.0, 0.0, -1.7)]
        .into_iter()
        .try_for_each(|(kick, push, x)| {
            near(Train { kick, push }.ivp(0.0, 6.0).solve_end(method)?.y.x, x, 1e-4)
        }));
}

#[test]
fn a_hysteresis_within_the_tolerance_keeps_its_events() {
    system! {
        struct Barostat {
            state p = 101324, sensed = 101324;
            discrete on = 1, cycles;
            dp/dt = 2*on - 1;
            dsensed/dt = 1e7*(p - sensed);
            event high when sensed > 101325.02 { on = 0; cycles += 1; }
            event low when sensed < 101324.98 { on = 1; }
        }
    }
    for_methods!(implicit, |method| {
        let end = Barostat {}.ivp(0.0, 3.0).solve_end(method)?.y;
        // It first turns at 1.02, and then every 0.08.
        near(end.cycles, 25.0, 0.0)?;
        near(end.p, 101325.0, 0.021)
    });
}

#[test]
fn impacts_that_use_up_the_steps_are_named() {
    system! {
        /// McGeer's rimless wheel, on a slope that is too gentle for it.
        struct Wheel {
            state angle = -0.42, spin = 1.5;
            dangle/dt = spin;
            dspin/dt = sin(angle);
            event forwards when angle > 0.5 { angle = -0.42; spin *= cos(0.92); }
            event backwards when angle < -0.42 { angle = 0.5; spin *= cos(0.92); }
        }
    }
    let error = Wheel {}.ivp(0.0, 30.0).max_steps(10_000).solve_end(Auto).unwrap_err();
    assert!(error.to_string().contains("pile up"), "{error}");
}

#[test]
fn a_hop_that_is_lost_is_no_pile_up_if_its_event_has_nothing_left_to_do() {
    system! {
        struct AntiWindup {
            param gain = 0.42, reset = 0.08;
            state x, integral;
            discrete hold;
            let u = gain*(2 - x) + integral;
            dx/dt = 2*min(u, 1.5) - x;
            dintegral/dt = (1 - hold)*gain*(2 - x)/reset;
            event freeze when u > 1.5 { hold = 1; }
            event thaw when u < 1.49 { hold = 0; }
        }
    }
    for_methods!(all, |method| {
        near(AntiWindup::default().ivp(0.0, 50.0).solve_end(method)?.y.x, 2.0, 1e-4)
    });
}

#[test]
fn a_part_that_is_put_on_a_table_is_not_under_it() {
    system! {
        struct Shaker {
            param w = 50;
            state y, v = 0.04*w;
            discrete on = 1;
            let table = 0.04*sin(w*t);
            dy/dt = v;
            dv/dt = if on == 1 { -w^2*table } else { -10 };
            event lift when w^2*table > 10 && on == 1 { on = 0; y = table; v = 0.04*w*cos(w*t); }
            event land when y < table && on == 0 { stop; }
        }
    }
    for_methods!([Auto Tsit5 Vern9], |method| (40..70).map(f64::from).try_for_each(|w| {
        let end = Shaker { w }.ivp(0.0, 10.0).solve_end(method)?;
        // It is thrown at nearly the table's top speed, and comes down within the table's stroke.
        near(end.t, 2.0 * 0.04 * w / 10.0, 0.05)
    }));
}

#[test]
fn a_clutch_slips_again_from_speeds_that_differ_by_rounding() {
    system! {
        struct Clutch {
            param top = 20;
            state driving = 5, driven;
            discrete way = 1;
            let need = top*sin(0.1*t)/2;
            let torque = if way == 0 { need } else { 5*way };
            ddriving/dt = 2*need - torque;
            ddriven/dt = torque;
            event lock when way*(driving - driven) < 0 { way = if abs(need) < 5 { 0 } else { -way }; }
            event slip when way == 0 && abs(need) > 5 { way = sign(need); }
        }
    }
    for_methods!([Auto Tsit5 Radau], |method| (15..30).map(f64::from).try_for_each(|top| {
        // Until it slips, the two share the momentum.
        let phase = (10.0 / top).asin();
        let driven = 2.5 + 5.0 * top * (1.0 - phase.cos()) + 5.0 * (10.0 - 10.0 * phase);
        near(Clutch { top }.ivp(0.0, 10.0).solve_end(method)?.y.driven, driven, 1e-3)
    }));
}
