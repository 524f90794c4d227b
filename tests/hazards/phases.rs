//! Switches whose swing is small beside the tolerance of the states that they read, and is real even so.

use std::f64::consts::{PI, TAU};

use ode_core::prelude::*;

use crate::near;

#[test]
fn pulses_keep_their_width_when_their_phase_has_grown() {
    system! {
        struct Carrier {
            param start = 0, duty = 0.01;
            state phase = start + 0.5, leading, trailing;
            dphase/dt = 1;
            dleading/dt = if phase % 1 < duty { 1/duty } else { 0 };
            dtrailing/dt = if phase % 1 > 1 - duty { 1/duty } else { 0 };
        }
    }
    for (start, duty) in [(0.0, 1e-7), (2e4, 0.01), (4e5, 0.3)] {
        for span in [20.0, -20.0] {
            for_methods!(all, |method| {
                let end = Carrier { start, duty }.ivp(0.0, span).solve_end(method)?.y;
                near(end.leading, span, 1e-4)?;
                near(end.trailing, span, 1e-4)
            });
        }
    }
}

#[test]
fn a_cam_closes_its_contact_in_every_turn() {
    system! {
        struct Cam {
            param start = 0, reach = 0.01, rate = 0;
            state angle = start + 1, closed, follower;
            discrete ticks;
            dangle/dt = 1;
            dclosed/dt = if cos(angle) > cos(reach) { 1/(2*reach) } else { 0 };
            dfollower/dt = rate*(sin(angle) - follower);
            event tick when cos(angle) > cos(reach) { ticks += 1; }
        }
    }
    for (turns, reach) in [(100.0, 1e-3), (1000.0, 3e-3), (5000.0, 0.03), (5e5, 0.03)] {
        let cam = Cam { start: TAU * turns, reach, rate: 0.0 };
        for_methods!(all, |method| {
            let end = cam.ivp(0.0, 30.0 * TAU).solve_end(method)?.y;
            near(end.closed, 30.0, 1e-3)?;
            near(end.ticks, 30.0, 0.0)
        });
    }
}

/// Both a stiff step and the end of a slide give bands to what is near its threshold.
#[test]
fn a_pulse_ends_on_time_in_a_stiff_system_and_after_a_slide() {
    system! {
        struct Valve {
            param start = 0, reach = 0.01;
            state angle = start + pi, follower, opened, v, x;
            discrete open;
            dangle/dt = 1;
            dfollower/dt = 1e4*(sin(angle) - follower);
            dopened/dt = open/(2*reach);
            event opens when cos(angle) > cos(reach) { open = 1; }
            event shuts when cos(angle) < cos(reach) { open = 0; }
            // Pushed for 2·reach against half as much friction, it moves by 4·reach².
            dv/dt = (if cos(angle) > cos(reach) { 2 } else { 0 }) - sign(v);
            dx/dt = v/(4*reach^2);
        }
    }
    for (turns, reach) in [(1000.0, 0.01), (48754.0, 0.1), (339493.0, 0.1), (5e5, 0.1)] {
        for_methods!([Auto Rodas5P Radau], |method| {
            let end = Valve { start: TAU * turns, reach }.ivp(0.0, 10.0 * TAU).solve_end(method)?.y;
            near(end.opened, 10.0, 1e-4)?;
            near(end.x, 10.0, 1e-3)
        });
    }
}

#[test]
fn a_constraint_keeps_the_pulses_of_a_phase_that_is_beyond_its_tolerance() {
    system! {
        struct Chopper {
            state phase = 2e6 + 0.5, level, area;
            dphase/dt = 1;
            0 = level + level^3 - if phase % 1 < 0.1 { 2 } else { 0 };
            darea/dt = level;
        }
    }
    for_methods!(implicit, |method| near(
        Chopper {}.ivp(0.0, 20.0).solve_end(method)?.y.area,
        2.0,
        1e-4
    ));
}

#[test]
fn a_valve_between_twins_is_not_searched_for_ever() {
    system! {
        struct Tanks {
            param k = 1, conductance = 1;
            state a = 1, b = 1;
            let flow = conductance*max(a - b, 0);
            da/dt = k*(1 + sin(t) - a) - flow;
            db/dt = k*(1 + sin(t) - b) + flow;
        }
    }
    for draw in 0..64 {
        let [k, conductance] = [draw / 8, draw % 8].map(|power| 3.7f64.powi(power));
        let end =
            Tanks { k, conductance }.ivp(0.0, 100.0).max_steps(20_000).solve_end(Auto).unwrap();
        let (sin, cos) = f64::sin_cos(100.0);
        near(end.y.a, 1.0 + k * (k * sin - cos) / (1.0 + k * k), 1e-5).unwrap();
    }
}

/// Now and then a step happens to start just before a pulse, which must not be taken for a dip.
#[test]
fn a_shallow_pulse_fires_its_event_wherever_the_steps_fall() {
    system! {
        struct Tick {
            param rate = 1;
            state angle = 2000*pi + 1, follower;
            discrete ticks;
            dangle/dt = 1;
            dfollower/dt = rate*(sin(angle) - follower);
            event tick when cos(angle) > cos(1e-3) { ticks += 1; }
        }
    }
    for k in 0..600 {
        let tick = Tick { rate: 100.0 + 3.7 * f64::from(k) };
        assert_eq!(tick.ivp(0.0, 20.0 * TAU).solve_end(Auto).unwrap().y.ticks, 20.0, "{tick:?}");
    }
}

#[test]
fn shafts_that_have_turned_far_still_rattle_in_their_backlash() {
    system! {
        struct Drive {
            param play = 0.005, stiffness = 3000, slip = 0.02;
            state a = 6000, b = 6000, u = 300 + slip, v = 300;
            let torque = stiffness*(a - b - clamp(a - b, -play, play));
            da/dt = u;
            db/dt = v;
            du/dt = -torque;
            dv/dt = torque;
        }
    }
    // They cross the play twice in a period, and each contact is half a harmonic swing.
    let drive = Drive::default();
    let period = 4.0 * drive.play / drive.slip + 2.0 * PI / (2.0 * drive.stiffness).sqrt();
    for_methods!([Auto Vern7 Radau], |method| {
        let end = drive.ivp(0.0, 3.5 * period).solve_end(method)?.y;
        near(end.u - end.v, -drive.slip, 0.05 * drive.slip)?;
        near(end.a - end.b, 0.0, 0.2 * drive.play)
    });
}

#[test]
fn a_grid_that_starts_on_its_switches_gets_under_way() {
    system! {
        struct Reactor {
            size n = 50;
            state u[n];
            for i in 0..n { du[i]/dt = n*((if i > 0 { u[i - 1] } else { 1 }) - u[i]) - 2*max(u[i], 0); }
        }
    }
    for_methods!([Auto Tsit5 Rodas5P], |method| {
        let end = Reactor::default().ivp(0.0, 3.0).max_steps(1000).solve_end(method)?;
        // In the steady state, each cell passes on n/(n + 2) of what it gets.
        near(end.y.u()[49], f64::powi(50.0 / 52.0, 50), 1e-5)
    });
}

#[test]
fn a_switch_that_a_state_follows_to_rounding_is_searched_quickly() {
    system! {
        /// The play between two gears.
        struct Backlash {
            param w = 2.25, play = 0.02;
            state y;
            let lead = sin(w*t) - y;
            let speed = w*cos(w*t);
            dy/dt = if lead >= play && speed > 0 || lead <= -play && speed < 0 { speed } else { 0 };
        }
    }
    // The budget of the search goes with that of the steps.
    for_methods!([Auto Vern9], |method| [1e-8, 1e-9, 1e-10].into_iter().try_for_each(|rtol| {
        let end = Backlash::default().ivp(0.0, 25.0).rtol(rtol).max_steps(1000).solve_end(method)?;
        near(end.y.y, 56.25_f64.sin() - 0.02, 1e-6)
    }));
}
