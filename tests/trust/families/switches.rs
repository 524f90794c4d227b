//! Periodic switches, over spans that often start and end on one.

use std::f64::consts::{PI, TAU};

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::trial::Trial;

/// q counts the periods of daylight. The sine is above `level` from asin(level) to π − asin(level).
pub fn square_wave(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, level, size;
            state q;
            dq/dt = if sin(2*pi*t/period) > level { size/period } else { 0 };
        }
    }
    let (period, size) = (draw.time_scale(), draw.size());
    let level = if draw.chance(0.5) { 0.0 } else { draw.uniform(-0.9, 0.99) };
    let model = Model { period, level, size };
    let (dawn, day) = (f64::asin(level) / TAU, 0.5 - f64::asin(level) / PI);
    let lit = |periods: f64| {
        let whole = (periods - dawn).floor();
        whole * day + (periods - dawn - whole).min(day)
    };
    let end = draw.pick(&[-1.0, 1.0, 1.0]) * period * draw.periods(200);
    let case = Case::new(draw, (0.0, end), ["q"], |t| [size * (lit(t / period) - lit(0.0))]);
    check!(trial, model, case, ode + [], solve_end);
}

/// The slope is 0 on both sides of each switch. A period adds 1/π.
pub fn half_wave(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, size;
            state q;
            dq/dt = size*max(sin(2*pi*t/period), 0)/period;
        }
    }
    let (period, size) = (draw.time_scale(), draw.size());
    let model = Model { period, size };
    let end = period * draw.periods(100);
    let case = Case::new(draw, (0.0, end), ["q"], |t| {
        let (whole, part) = ((t / period).floor(), (t / period).fract());
        [size * (whole / PI + (1.0 - (TAU * part.min(0.5)).cos()) / TAU)]
    });
    check!(trial, model, case, ode + [Bdf], solve_end);
}

/// The fractional part of the time, far from 0 too. A period adds 1/2.
pub fn sawtooth(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, size;
            state q;
            dq/dt = size*(t/period - floor(t/period))/period;
        }
    }
    let (period, size) = (draw.time_scale(), draw.size());
    let model = Model { period, size };
    let first = draw.pick(&[0.0, 0.0, -3.0, 1e3, 1e6]);
    let span = (first * period, (first + draw.periods(100)) * period);
    let case = Case::new(draw, span, ["q"], |t| {
        let periods = t / period - first;
        [size * (periods.floor() + (periods - periods.floor()).powi(2)) / 2.0]
    });
    check!(trial, model, case, ode + [], solve_at);
}

/// x passes through a narrow window, which may slow it down, and in which q may gain a `kick`.
pub fn narrow_window(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, size, distance, width, speed, kick;
            state x = -distance, q;
            dx/dt = if abs(x) < width { speed } else { 1 }/period;
            dq/dt = size*(cos(x) + if abs(x) < width { kick*speed/(2*width) } else { 0 })/period;
        }
    }
    let (period, size) = (draw.time_scale(), draw.size());
    let (distance, width) = (draw.uniform(0.1, 1.0), draw.log_uniform(1e-9, 1e-3));
    let [delay, kick] =
        [(); 2].map(|()| if draw.chance(0.5) { 0.0 } else { draw.log_uniform(1e-9, 1.0) });
    let model =
        Model { period, size, distance, width, speed: 1.0 / (1.0 + delay / (2.0 * width)), kick };
    let end = period * draw.uniform(2.5, 9.0);
    let case = Case::new(draw, (0.0, end), ["x", "q"], |t| {
        let part = ((t / period - distance + width) / (delay + 2.0 * width)).clamp(0.0, 1.0);
        let x = t / period - distance - part * delay;
        // Within the window, the cosine is 1 to a millionth.
        [x, size * (x.sin() + distance.sin() + part * (delay + kick))]
    });
    check!(trial, model, case, ode + [], solve_end);
}
