//! The members of an ensemble share their lanes, and pass the same checks as a single solve.

use std::f64::consts::PI;

use ode_core::prelude::*;

use crate::near;

#[test]
fn no_member_crosses_a_pole() {
    system! {
        struct Culture {
            param half;
            state s = 10, x = 0.1;
            let mu = 0.5*s/(half + s);
            ds/dt = -2*mu*x;
            dx/dt = mu*x;
        }
    }
    let member = |i: usize| {
        let culture = Culture { half: 10f64.powi(-(i as i32)) };
        (culture, culture.initial_state())
    };
    let check = |ends: Vec<Result<End<CultureState>, Error>>| {
        ends.into_iter().try_for_each(|end| {
            let y = end?.y;
            near(y.s, 0.0, 1e-3).and(near(y.x, 5.1, 1e-3))
        })
    };
    for_methods!([Auto Rodas5P] of implicit, |method| check(Ensemble::new(6, 0.0, 14.0, member).solve_end(method)));
    // The last two are too stiff for an explicit method.
    for_methods!([Tsit5] of all_but_taylor, |method| check(Ensemble::new(4, 0.0, 14.0, member).solve_end(method)));
}

#[test]
fn no_member_misses_a_pulse() {
    system! {
        struct Flash { param when; state y; dy/dt = exp(-((t - when)/1e-2)^2)/(1e-2*sqrt(pi)); }
    }
    let member = |i: usize| (Flash { when: 3.0 + 97.0 * i as f64 }, FlashState { y: 0.0 });
    for_methods!([Auto Tsit5 Rodas5P] of all, |method| {
        let ends = Ensemble::new(10, 0.0, 1000.0, member).solve_end(method);
        ends.into_iter().try_for_each(|end| near(end?.y.y, 1.0, 1e-4))
    });
}

#[test]
fn the_samples_of_a_stiff_member_follow_its_forcing() {
    system! {
        struct Sensor { param rate; state z = 20; dz/dt = rate*(20 + 5*sin(2*pi*t/24) - z); }
    }
    let member = |i: usize| (Sensor { rate: 10f64.powi(5 + i as i32) }, SensorState { z: 20.0 });
    for_methods!([Auto Rodas5P] of implicit, |method| {
        for samples in Ensemble::new(5, 0.0, 240.0, member).solve_every(method, 0.25) {
            let samples = samples?;
            for (t, y) in samples.times().iter().zip(samples.states()) {
                near(y.z, 20.0 + 5.0 * (2.0 * PI * t / 24.0).sin(), 1e-3)?;
            }
        }
        Ok(())
    });
}
