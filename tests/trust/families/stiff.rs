//! Stiff states, which are right at the ends of a step however long it is.

use std::f64::consts::TAU;

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::{clear_of, passes};
use crate::trial::Trial;

/// A first-order lag behind a sine, which starts on its periodic solution.
pub fn stiff_tracking(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, period, mean, swing, start, level;
            state z = start;
            dz/dt = rate*(mean + swing*sin(2*pi*t/period) - z);
            event warm when z > level { }
        }
    }
    let (period, swing, ratio) = (draw.time_scale(), draw.size(), draw.log_uniform(1.0, 1e9));
    let (rate, mean, lag) =
        (ratio * TAU / period, draw.pick(&[0.0, 4.0]) * swing, ratio.recip().atan());
    let exact = |t: f64| [mean + swing * lag.cos() * (TAU * t / period - lag).sin()];
    // An event shortens the steps, so some levels are out of reach.
    let share: f64 = draw.pick(&[0.3, 0.8, 0.98, 3.0]);
    let level = mean + share * swing * lag.cos();
    let model = Model { rate, period, mean, swing, start: exact(0.0)[0], level };
    let first = lag + share.min(1.0).asin();
    let angle = clear_of(first, TAU * draw.periods(50));
    let case = Case::new(draw, (0.0, angle / TAU * period), ["z"], exact)
        .fires("warm", if share < 1.0 { passes(first, angle) } else { 0 })
        .fastest_rate(rate);
    check!(trial, model, case, ode + [Rodas5P], solve_at);
}

/// A lag behind a step that comes after a long rest.
pub fn stiff_step(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, onset, size;
            state a;
            da/dt = rate*((if t > onset { size } else { 0 }) - a);
        }
    }
    let (onset, size) = (draw.time_scale(), draw.size());
    let rate = draw.log_uniform(10.0, 1e9) / onset;
    let model = Model { rate, onset, size };
    let exact = |t: f64| [-size * (-rate * (t - onset).max(0.0)).exp_m1()];
    let case = Case::new(draw, (0.0, 2.0 * onset), ["a"], exact)
        .read_at([1.002, 1.02, 1.2].map(|share| share * onset))
        .feature(draw, onset, 1.0 / rate)
        .fastest_rate(rate);
    check!(trial, model, case, ode + [Bdf], solve);
}

/// Prothero and Robinson's problem, y = 2 + sin(rate·t), with a stiffness that dies away. A Jacobian
/// that is kept from the start makes every Newton correction look small.
pub fn fading_stiffness(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, stiffness, fading;
            state y = 2;
            dy/dt = stiffness*exp(-fading*t)*(2 + sin(rate*t) - y) + rate*cos(rate*t);
        }
    }
    let rate = draw.rate();
    let (stiffness, end) = (rate * draw.log_uniform(1e2, 1e12), TAU * draw.periods(10) / rate);
    let model = Model { rate, stiffness, fading: draw.log_uniform(20.0, 1e4) / end };
    let case = Case::new(draw, (0.0, end), ["y"], |t| [2.0 + (rate * t).sin()]);
    check!(trial, model, case, implicit + [Bdf], solve_at);
}
