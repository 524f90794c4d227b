//! Smooth problems that strain the clock: many periods, late starts and backward spans.

use std::f64::consts::TAU;

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::trial::Trial;

/// Hopf's normal form, either way in time, with the attraction in the direction of the solve. The
/// angle is rate·t, and 1/r² − 1 decays at the rate 2·pull.
pub fn oscillator(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, pull, size, start;
            state x = size*start, y;
            let growth = pull*(1 - (x^2 + y^2)/size^2);
            dx/dt = growth*x - rate*y;
            dy/dt = growth*y + rate*x;
        }
    }
    let (rate, size, direction) = (draw.rate(), draw.size(), draw.pick(&[-1.0, 1.0]));
    let (pull, start) = (direction * rate * draw.log_uniform(1e-4, 1e3), draw.uniform(0.2, 2.0));
    let model = Model { rate, pull, size, start };
    // Errors of phase add up, so more periods would let steps that meet the tolerance pass 1e-3.
    let end = direction * TAU * draw.periods(20) / rate;
    let case = Case::new(draw, (0.0, end), ["x", "y"], |t| {
        let radius = size / (1.0 + (start.powi(-2) - 1.0) * (-2.0 * pull * t).exp()).sqrt();
        [radius * (rate * t).cos(), radius * (rate * t).sin()]
    })
    .fastest_rate(2.0 * pull.abs());
    check!(trial, model, case, ode + [Taylor], solve_end);
}

/// A span as much as 1e8 time scales from 0, as under a calendar's clock. The logistic equation
/// with a seasonal rate: ln(y/(size − y)) grows by s + sin s, where s = rate·(t − epoch).
pub fn late_start(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, epoch, size, start;
            state y = size*start;
            dy/dt = rate*(1 + cos(rate*(t - epoch)))*y*(1 - y/size);
        }
    }
    let (rate, size) = (draw.pick(&[-1.0, 1.0]) * draw.rate(), 100.0 * draw.size());
    let epoch = draw.pick(&[-1.0, 1.0]) * draw.log_uniform(1.0, 1e8) / rate;
    let start = draw.log_uniform(1e-3, 0.5);
    let model = Model { rate, epoch, size, start };
    let end = epoch + draw.log_uniform(1e-3, 100.0) / rate;
    let case = Case::new(draw, (epoch, end), ["y"], |t| {
        let s = rate * (t - epoch);
        [size / (1.0 + (1.0 / start - 1.0) * (-s - s.sin()).exp())]
    });
    check!(trial, model, case, ode + [], solve_at);
}
