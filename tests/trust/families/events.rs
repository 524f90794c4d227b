//! Events that are easy to miss, or to count twice.

use std::f64::consts::{PI, TAU};

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::{clear_of, passes};
use crate::trial::Trial;

/// Nothing in the state calls for short steps. The sine falls through −depth once in each period.
pub fn periodic_event(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, depth, rate;
            state y = 1;
            dy/dt = -rate*y;
            event low when sin(2*pi*t/period) < -depth { }
        }
    }
    let period = draw.time_scale();
    let depth = if draw.chance(0.5) { 0.0 } else { 1.0 - draw.log_uniform(1e-6, 1.0) };
    let first = PI + f64::asin(depth);
    let periods = clear_of(first, TAU * draw.periods(200)) / TAU;
    let rate = draw.pick(&[0.0, 1e-3, 1.0]) / (periods * period);
    let model = Model { period, depth, rate };
    let case = Case::new(draw, (0.0, periods * period), ["y"], |t| [(-rate * t).exp()])
        .fires("low", passes(first, TAU * periods));
    check!(trial, model, case, ode + [], solve_at);
}

/// A narrow spike beside a condition whose terms cancel, which no bound can clear.
pub fn narrow_event(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, centre, width, margin;
            state x, a, b;
            dx/dt = rate;
            da/dt = rate*cos(rate*t);
            db/dt = rate*cos(rate*t);
            event spike when exp(-((x - centre)/width)^2) > 0.5 { }
            event drift when a - b > margin { }
        }
    }
    let (rate, centre) = (draw.rate(), draw.uniform(1.0, 9.0));
    let (width, margin) = (draw.log_uniform(1e-5, 0.1), draw.log_uniform(1e-9, 1e-3));
    let model = Model { rate, centre, width, margin };
    let exact = |t: f64| [rate * t, (rate * t).sin(), (rate * t).sin()];
    let case = Case::new(draw, (0.0, 10.0 / rate), ["x", "a", "b"], exact)
        .feature(draw, centre / rate, width / rate)
        .fires("spike", 1)
        .fires("drift", 0);
    check!(trial, model, case, ode + [], solve_at);
}

/// x = −cos(rate·t) only just passes one level, and only just misses another, either way in time.
pub fn grazing(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, gap;
            state x = -1, v;
            dx/dt = rate*v;
            dv/dt = -rate*x;
            event touch when x > 1 - gap { }
            event miss when x > 1 + gap { }
        }
    }
    let (rate, gap) = (draw.rate(), draw.log_uniform(1e-3, 0.1));
    let model = Model { rate, gap };
    let first = (gap - 1.0).acos();
    let angle = clear_of(first, TAU * draw.periods(8));
    let end = draw.pick(&[-1.0, 1.0]) * angle / rate;
    let case = Case::new(draw, (0.0, end), ["x", "v"], |t| [-(rate * t).cos(), (rate * t).sin()])
        .fires("touch", passes(first, angle))
        .fires("miss", 0);
    check!(trial, model, case, ode + [Tsit5, Taylor], solve_at);
}

/// Doses at listed times, some of which coincide or lie on an end. Each adds a Bateman function.
pub fn doses(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param uptake, clearance, amount, t1, t2, t3, t4;
            state gut, blood;
            dgut/dt = -uptake*gut;
            dblood/dt = uptake*gut - clearance*blood;
            event dose at [t1, t2, t3, t4] { gut = gut + amount; }
        }
    }
    let (interval, amount) = (draw.time_scale(), draw.size());
    let clearance = draw.log_uniform(0.1, 3.0) / interval;
    let uptake = clearance * draw.log_uniform(2.0, 1e7);
    let mut times = [0; 4].map(|_| draw.whole(0, 5) * interval);
    times.sort_by(f64::total_cmp);
    let [t1, t2, t3, t4] = times;
    let model = Model { uptake, clearance, amount, t1, t2, t3, t4 };
    let end = draw.pick(&[5.0, 7.3]) * interval;
    let case = Case::new(draw, (0.0, end), ["gut", "blood"], |t| {
        let left = |rate: f64| -> f64 {
            times.iter().filter(|&&at| at <= t).map(|at| amount * (rate * (at - t)).exp()).sum()
        };
        [left(uptake), (left(clearance) - left(uptake)) * uptake / (uptake - clearance)]
    })
    .least_scale(amount)
    .feature(draw, t2, 1.0 / uptake)
    .fastest_rate(uptake);
    check!(trial, model, case, ode + [], solve_at);
}

/// Parabolas, which a method can cross in one step. In units of the first fall, the ball leaves
/// bounce k at the speed 2·restitutionᵏ, and lands after that same time.
pub fn bouncing_ball(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, height, restitution;
            state h = height, v;
            dh/dt = rate*v;
            dv/dt = -2*rate*height;
            event bounce when h < 0 { v = -restitution*v; }
        }
    }
    let (rate, height, restitution) = (draw.rate(), draw.size(), draw.uniform(0.6, 1.0));
    let model = Model { rate, height, restitution };
    let count = draw.whole(1, 10) as usize;
    let flight = |k: usize| 2.0 * restitution.powi(k as i32);
    let bounces: Vec<f64> =
        (0..count).map(|k| (1.0 + (1..=k).map(flight).sum::<f64>()) / rate).collect();
    let end = bounces[count - 1] + flight(count) * draw.uniform(0.2, 0.8) / rate;
    let case = Case::new(draw, (0.0, end), ["h", "v"], |t| {
        let k = bounces.partition_point(|&at| at < t);
        let s = if k == 0 { rate * t + 1.0 } else { rate * (t - bounces[k - 1]) };
        [height * s * (flight(k) - s), height * (flight(k) - 2.0 * s)]
    })
    .away_from(&bounces)
    .fires("bounce", count);
    check!(trial, model, case, ode + [], solve);
}
