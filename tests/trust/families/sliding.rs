//! States that stay on a switch for a time, and leave it. The references are Filippov's solutions,
//! written in the angle θ = rate·t.

use std::f64::consts::{PI, TAU};

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::root;
use crate::trial::Trial;

/// Each half period is a cosine about ±friction, and takes 2·friction from the amplitude. The mass
/// sticks at the first turn within ±friction.
pub fn dry_friction(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, start, friction;
            state x = start, v;
            dx/dt = rate*v;
            dv/dt = -rate*(x + friction*sign(v));
        }
    }
    let (rate, start, swings) = (draw.rate(), draw.size(), draw.whole(1, 12));
    let friction = start / (2.0 * swings + draw.uniform(-0.8, 0.8));
    let model = Model { rate, start, friction };
    let end = PI * swings * draw.log_uniform(0.8, 10.0) / rate;
    let case = Case::new(draw, (0.0, end), ["x", "v"], |t| {
        let angle = (rate * t).min(PI * swings);
        let swing = (angle / PI).floor().min(swings - 1.0);
        let amplitude = start - (2.0 * swing + 1.0) * friction;
        [amplitude * angle.cos() + friction * (PI * swing).cos(), -amplitude * angle.sin()]
    })
    .least_scale(start / 2.0);
    check!(trial, model, case, ode + [Tsit5], solve_at);
}

/// A shaken block slips from θ₀ = asin(friction), with v = cos θ₀ − cos θ − friction·(θ − θ₀), until
/// that is 0. With a friction above 0.54 it then sticks, until it slips the other way at θ₀ + π.
pub fn stick_slip(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, force, friction;
            state v;
            dv/dt = rate*force*(sin(rate*t) - friction*sign(v));
        }
    }
    let (rate, force, friction) = (draw.rate(), 10.0 * draw.size(), draw.uniform(0.58, 0.95));
    let model = Model { rate, force, friction };
    let (slip, end) = (friction.asin(), TAU * draw.periods(15) / rate);
    let case = Case::new(draw, (0.0, end), ["v"], |t| {
        let since = (rate * t - slip).max(0.0);
        let (half, angle) = ((since / PI).floor(), since % PI);
        let speed = slip.cos() - (slip + angle).cos() - friction * angle;
        [force * speed.max(0.0) * (PI * half).cos()]
    });
    check!(trial, model, case, ode + [], solve_at);
}

/// A PI controller that stops integrating while it saturates. At first y = limit·(1 − exp(−θ)). The
/// integral is 0, and then slides along u = limit until ki·e = kp·y′. After that the loop is linear:
/// e″ + (kp + 1)·e′ + ki·e = 0.
pub fn clamped_integrator(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, kp, ki, limit;
            state y, integral;
            let e = 1 - y;
            let u = kp*e + integral;
            dy/dt = rate*(clamp(u, -limit, limit) - y);
            dintegral/dt = if abs(u) > limit && e*u > 0 { 0 } else { rate*ki*e };
        }
    }
    let (rate, kp, limit) = (draw.rate(), draw.uniform(1.5, 4.0), draw.uniform(1.05, 1.4));
    let e0 = limit / kp * draw.uniform(0.1, 0.8);
    let (slope, leaving) = (1.0 - e0 - limit, -(1.0 - (1.0 - e0) / limit).ln());
    let ki = -kp * slope / e0;
    let model = Model { rate, kp, ki, limit };
    let end = draw.log_uniform(4.0, 60.0) / rate;
    let case = Case::new(draw, (0.0, end), ["y", "integral"], |t| {
        let s = rate * t - leaving;
        if s < 0.0 {
            let y = -limit * (-rate * t).exp_m1();
            return [y, (limit - kp * (1.0 - y)).max(0.0)];
        }
        let damping = (kp + 1.0) / 2.0;
        let w = (ki - damping * damping).abs().sqrt();
        let (sin, cos) = if ki > damping * damping {
            (w * s).sin_cos()
        } else {
            ((w * s).sinh(), (w * s).cosh())
        };
        let fade = (-damping * s).exp();
        let e = fade * (e0 * cos + (slope + damping * e0) * sin / w);
        let de = fade * (slope * cos - (damping * slope + ki * e0) * sin / w);
        [1.0 - e, 1.0 - de - (kp + 1.0) * e]
    });
    check!(trial, model, case, ode + [], solve_at);
}

/// A pump that outruns the mean inflow. The level is the free one less its lowest negative value
/// so far (Skorokhod's reflection), and the free one has its minima at asin(pump − 1) + 2πk.
pub fn empty_bucket(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, size, pump, start;
            state h = size*start;
            dh/dt = rate*size*(1 + sin(rate*t) - if h > 0 { pump } else { 0 });
        }
    }
    let (rate, size, pump) = (draw.rate(), draw.size(), draw.uniform(1.1, 1.98));
    let start = draw.pick(&[0.0, 1.0, 1.0]) * draw.uniform(0.1, 2.0);
    let model = Model { rate, size, pump, start };
    let free = |angle: f64| start + (1.0 - pump) * angle + 1.0 - angle.cos();
    let (first, end) = ((pump - 1.0).asin(), TAU * draw.periods(15) / rate);
    let case = Case::new(draw, (0.0, end), ["h"], |t| {
        let angle = rate * t;
        let minimum = (angle - (angle - first).rem_euclid(TAU)).max(0.0);
        [size * (free(angle) - free(angle).min(free(minimum)).min(0.0))]
    });
    check!(trial, model, case, ode + [Rodas5P], solve_at);
}

/// A mass drops onto a floor, and lifts off whenever sin θ passes its weight. With a weight above
/// 0.31 it lands within the period. Each flight is the force, integrated twice.
pub fn lift_off(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, size, weight, drop;
            state z = size*drop, v;
            let force = size*(sin(rate*t) - weight);
            dz/dt = rate*v;
            dv/dt = rate*(if z <= 0 { max(force, 0) } else { force });
            event land when z < 0 { z = 0; v = 0; }
        }
    }
    let (rate, size) = (draw.rate(), draw.size());
    let (weight, drop) = (draw.uniform(0.4, 0.8), draw.uniform(0.1, 1.0));
    let model = Model { rate, size, weight, drop };
    let flight = |from: f64, height: f64, s: f64| {
        let z = height + from.cos() * s + from.sin() - (from + s).sin() - weight * s * s / 2.0;
        [size * z, size * (from.cos() - (from + s).cos() - weight * s)]
    };
    let lift = weight.asin();
    let fall = root(0.0, PI, |s| -flight(PI, drop, s)[0]);
    let hop = root(PI - 2.0 * lift, TAU, |s| -flight(lift, 0.0, s)[0]);
    let hops = draw.whole(1, 10);
    let mut landings = vec![(PI + fall) / rate];
    landings.extend((1..=hops as u32).map(|k| (TAU * f64::from(k) + lift + hop) / rate));
    let end = (TAU * hops + lift + hop * draw.uniform(0.2, 0.9)) / rate;
    let case = Case::new(draw, (PI / rate, end), ["z", "v"], |t| {
        let since = (rate * t - lift) % TAU;
        if rate * t < PI + fall {
            flight(PI, drop, rate * t - PI)
        } else if rate * t > TAU + lift && since < hop {
            flight(lift, 0.0, since)
        } else {
            [0.0; 2]
        }
    })
    .least_scale(size * drop)
    .away_from(&landings);
    check!(trial, model, case, ode + [], solve_at);
}
