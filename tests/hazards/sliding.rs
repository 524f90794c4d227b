//! States that are pushed into a switch from both sides, and that lift off again.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ode_core::prelude::*;

use crate::near;

/// Each half swing loses twice the friction, until the spring is too weak.
#[test]
fn dry_friction_sticks() {
    system! { struct Block { state x = 1.05, v; dx/dt = v; dv/dt = -x - 0.1*sign(v); } }
    for_methods!(all, |method| {
        let y = Block {}.ivp(0.0, 40.0).solve_end(method)?.y;
        near(y.x, -0.05, 1e-4).and(near(y.v, 0.0, 1e-12))
    });
}

/// A force that rises as t frees the block at t = 1, after which 2v = (t − 1)²/2.
#[test]
fn a_block_with_a_mass_breaks_loose() {
    system! {
        struct Pulled {
            state v, friction;
            2*dv/dt = t - friction;
            0 = friction - sign(v);
            event moves when v > 1e-6 {}
        }
    }
    for_methods!(implicit, |method| {
        let solution = Pulled {}.ivp(0.0, 3.0).solve(method)?;
        near(solution.at(0.5)?.friction, 0.5, 1e-6)?;
        near(solution.events().len() as f64, 1.0, 0.0)?;
        near(solution.end().y.v, 1.0, 1e-5)
    });
}

#[test]
fn many_blocks_stick_and_break_loose_each_in_its_time() {
    system! {
        struct Row {
            size n = 4;
            state v[i in 0..n];
            for i in 0..n { dv[i]/dt = t - (1 + floor(i/2))*sign(v[i]); }
        }
    }
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all_but_taylor, |method| {
        let end = Row::default().ivp(0.0, 3.0).solve_end(method)?;
        end.y.v().iter().zip([2.0, 2.0, 0.5, 0.5]).try_for_each(|(&v, exact)| near(v, exact, 1e-4))
    });
}

#[test]
fn a_clamped_integrator_settles() {
    system! {
        struct Controller {
            state y, I;
            let e = 1 - y;
            let v = 2*e + I;
            dI/dt = if abs(v) > 1.2 && e*v > 0 { 0 } else { 8*e };
            dy/dt = clamp(v, -1.2, 1.2) - y;
        }
    }
    for_methods!(all, |method| {
        let samples = Controller {}.ivp(0.0, 40.0).solve_at(method, [1.0, 40.0])?;
        // It is saturated at first, and slides along v = 1.2 from y = 0.4.
        let (sliding, end) = (samples.states()[0], samples.states()[1]);
        near(sliding.y, 1.2 * (1.0 - (-1.0_f64).exp()), 1e-5)?;
        near(sliding.I, 1.2 - 2.0 * (1.0 - sliding.y), 1e-5)?;
        near(end.y, 1.0, 1e-5).and(near(end.I, 1.0, 1e-5))
    });
}

/// It fills while 1 + sin t is above 1.5, and is empty again before each period ends.
#[test]
fn a_bucket_runs_empty_in_each_period() {
    system! { struct Bucket { state h; dh/dt = 1 + sin(t) - if h > 0 { 1.5 } else { 0 }; } }
    let filled = (PI / 6.0).cos() - 2.0_f64.cos() - 0.5 * (2.0 - PI / 6.0);
    for_methods!(all, |method| {
        near(Bucket {}.ivp(0.0, 20.0 * PI + 2.0).solve_end(method)?.y.h, filled, 1e-4)
    });
}

#[test]
fn a_mass_lifts_off_its_stop() {
    system! {
        struct Valve {
            state z = 0.5, v;
            let f = sin(t) - 0.5;
            dz/dt = v;
            dv/dt = if z <= 0 { max(f, 0) } else { f };
            event land when z < 0 { z = 0; v = 0; }
        }
    }
    let flight = 2.0 - PI / 6.0;
    let height = 0.5 - 2.0_f64.sin() + (PI / 6.0).cos() * flight - 0.25 * flight * flight;
    for_methods!(all, |method| {
        let end = Valve {}.ivp(0.0, 20.0 * PI + 2.0).solve_end(method)?;
        near(end.y.z, height, 1e-4).and(near(end.stats.events as f64, 10.0, 0.0))
    });
}

#[test]
fn an_event_knocks_a_block_loose() {
    system! { struct Tapped { state x, v; dx/dt = v; dv/dt = 0.5 - sign(v); event tap every 5 from 1 { v = v + 1; } } }
    for_methods!([Auto Rodas5P Bdf Taylor] of all, |method| {
        near(Tapped {}.ivp(0.0, 15.0).solve_end(method)?.y.x, 3.0, 1e-4)
    });
}

#[test]
fn sensitivities_refuse_to_slide() {
    system! { struct Brake { param mu = 1; state v = 1; dv/dt = 0.5 - mu*sign(v); } }
    let error = Brake::default().ivp(0.0, 5.0).sensitivities().solve_end(Tsit5).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(error.to_string().contains("slide") && (error.time() - 2.0).abs() < 1e-9, "{error}");
}

#[test]
fn a_corner_with_no_one_motion_is_chatter() {
    system! {
        struct Corner {
            state x = 1, y = 2, z;
            dx/dt = 0.1 - sign(x); dy/dt = 0.2 - sign(y); dz/dt = sign(x)*sign(y);
        }
    }
    let error = Corner {}.ivp(0.0, 5.0).solve_end(Tsit5).unwrap_err();
    assert!(error.kind() == ErrorKind::Chatter && error.to_string().contains("`z`"), "{error}");
}

/// Nothing moves while the bucket is empty, so steps grow to many periods of the inflow.
#[test]
fn a_long_step_misses_no_end_of_a_slide() {
    system! { struct Bucket { param pump; state h; dh/dt = 1 + sin(t) - if h > 0 { pump } else { 0 }; } }
    for k in 0..200 {
        let bucket = Bucket { pump: 1.75 + f64::from(k) * 1e-3 };
        let start = (bucket.pump - 1.0).asin();
        let level = start.cos() + (1.0 - bucket.pump) * (FRAC_PI_2 - start);
        let peaks = (0..9).map(|period| FRAC_PI_2 + TAU * f64::from(period));
        for y in bucket.ivp(0.0, 58.0).solve_at(Auto, peaks).unwrap().states() {
            near(y.h, level, 1e-6).unwrap();
        }
    }
}

/// It slips from where the pulse passes 1, so its speed at the peak is ∫ (2 exp(−u²) − 1) du from −√(ln 2) to 0.
#[test]
fn a_brief_pulse_frees_a_block_that_has_stuck() {
    system! {
        struct Block { state v = 1; dv/dt = 2*exp(-((t - 617)/0.01)^2) - sign(v); }
        struct OneSided { state v = 1; dv/dt = if v > 0 { 2*exp(-((t - 617)/0.01)^2) - 1 } else { 1 }; }
    }
    let speed = 0.01 * 0.516226243;
    for_methods!(all, |method| {
        near(Block {}.ivp(0.0, 1e3).solve(method)?.at(617.0)?.v, speed, 1e-6)?;
        near(OneSided {}.ivp(0.0, 1e3).solve(method)?.at(617.0)?.v, speed, 1e-6)
    });
}

system! {
    /// A controller whose integrator halts at the limit. Its filtered derivative magnifies errors of the
    /// tolerance beyond the whole range of the drive.
    struct Pid {
        param kp, ki, lag, filter, target, later;
        state y, drive, integral, filtered;
        let error = (if t < 25 { target } else { later }) - y;
        let slope = if filter > 0 { (y - filtered)/filter } else { drive - y };
        let u = kp*error + integral - 0.1*kp*slope;
        ddrive/dt = (clamp(u, -1, 1) - drive)/lag;
        dy/dt = drive - y;
        dfiltered/dt = slope;
        dintegral/dt = if u > 1 && error > 0 || u < -1 && error < 0 { 0 } else { ki*error };
    }
}

#[test]
fn a_switch_that_magnifies_a_stiff_state_is_not_lost_in_its_band() {
    for [kp, ki, lag, filter, target, later] in [
        [1.87, 1.89, 1.49, 1.03e-4, 1.27, 0.2],
        [0.696, 0.292, 0.119, 1.29e-4, 1.92, 0.2],
        [0.661, 0.173, 0.0166, 1.22e-4, 1.77, 0.2],
        [0.738, 1.4, 1.09, 1.04e-4, 1.33, 0.2],
        // A target that is still out of reach moves the drive off its limit for a while.
        [0.99, 0.115, 0.0118, 1.17e-3, 1.61, 1.45],
    ] {
        let pid = Pid { kp, ki, lag, filter, target, later };
        // Without the filter, nothing is stiff or magnified.
        let ideal = Pid { filter: 0.0, ..pid }.ivp(0.0, 50.0).rtol(1e-9).solve(Vern7).unwrap();
        for (rtol, distance) in [(1e-3, 1e-2), (1e-6, 1e-3)] {
            let found = pid.ivp(0.0, 50.0).rtol(rtol).max_steps(2000).solve(Auto).unwrap();
            for t in (1..50).map(f64::from) {
                near(found.at(t).unwrap().drive, ideal.at(t).unwrap().drive, distance).unwrap();
            }
        }
    }
}
