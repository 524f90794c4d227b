//! DAEs: consistent values, jumps, the choice of root, and algebraic states between steps.

use std::f64::consts::TAU;

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::trial::Trial;

/// An RC circuit whose input jumps at stops. Between them v relaxes to it, and i = (u − v)/r.
pub fn stepped_input(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            input u;
            param r, c;
            state v, i;
            dv/dt = i/c;
            0 = u(t) - v - r*i;
        }
    }
    let (tau, r, size) = (draw.time_scale(), draw.log_uniform(0.1, 10.0), draw.size());
    let spacing = tau * draw.log_uniform(0.3, 1e4);
    let jumps = [1.0, 2.0, 3.0].map(|k| (k * spacing, size * draw.pick(&[-1.5, -1.0, 1.0, 2.0])));
    let is_inclusive = draw.chance(0.5);
    let past = |t: f64| jumps.into_iter().filter(move |&(at, _)| t > at || is_inclusive && t == at);
    let model = Model { u: |t: f64| past(t).map(|(_, step)| step).sum::<f64>(), r, c: tau / r };
    let mut case = Case::new(draw, (0.0, 4.0 * spacing), ["v", "i"], |t| {
        let lag: f64 = past(t).map(|(at, step)| step * ((at - t) / tau).exp()).sum();
        [(model.u)(t) - lag, lag / r]
    })
    .read_at(jumps.map(|(at, _)| at + 1e-3 * tau))
    .feature(draw, spacing, tau);
    case.stops = jumps.map(|(at, _)| at).to_vec();
    let text = format!("r: {r:?}, c: {:?}, jumps: {jumps:?}, inclusive: {is_inclusive}", model.c);
    check!(trial, model as text, case, implicit + [Bdf], solve_at);
}

/// The way from the guess to the only solution, k = g and x = y/g, leads through a singular
/// Jacobian, at the start or at the event.
pub fn sign_flip(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, size, before, after, flip_time, guess;
            state y = size, k = 1, x = guess;
            discrete g = before;
            dy/dt = -rate*y;
            0 = k - g;
            0 = k*x - y;
            event flip at [flip_time] { g = after; }
        }
    }
    let (rate, size) = (draw.rate(), draw.size());
    let before = draw.pick(&[-1.0, 1.0]) * draw.log_uniform(0.2, 5.0);
    let after = -before * draw.log_uniform(0.2, 5.0);
    let (flip_time, guess) = (draw.uniform(0.2, 1.0) / rate, size * draw.uniform(-6.0, 6.0));
    let model = Model { rate, size, before, after, flip_time, guess };
    let case = Case::new(draw, (0.0, 2.0 / rate), ["y", "k", "x"], |t| {
        let (y, g) = (size * (-rate * t).exp(), if t < flip_time { before } else { after });
        [y, g, y / g]
    })
    .read_at([0.0, flip_time])
    .fires("flip", 1);
    check!(trial, model, case, implicit + [], solve_at);
}

/// A singular mass whose rows differ widely in scale. The sum of the first two rows is a + b = 1,
/// and a − b relaxes from its initial value to 1 with the time constant 2rc.
pub fn floating_capacitor(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param r, c, lag;
            state a = 0.3, b = 0.1, probe = 1;
            c*da/dt - c*db/dt = (1 - a)/r;
            c*db/dt - c*da/dt = -b/r;
            lag*dprobe/dt = 1 - probe;
        }
    }
    let (tau, r) = (draw.time_scale(), draw.log_uniform(1.0, 1e7));
    let model = Model { r, c: tau / (2.0 * r), lag: tau * draw.log_uniform(1e-15, 1.0) };
    let end = tau * draw.log_uniform(0.5, 50.0);
    let case = Case::new(draw, (0.0, end), ["a", "b", "probe"], |t| {
        let b = 0.4 * (-t / tau).exp();
        [1.0 - b, b, 1.0]
    })
    .read_at([0.0]);
    check!(trial, model, case, implicit + [], solve_at);
}

/// The charge balance is a quadratic in h, whose negative root lies across a pole.
pub fn titration(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param flow, acid, kw;
            state base, h = acid;
            dbase/dt = flow;
            0 = h + base - acid - kw/h;
        }
    }
    let (rate, acid) = (draw.rate(), draw.log_uniform(1e-2, 1.0));
    let kw = if draw.chance(0.3) { 1e-14 } else { draw.log_uniform(1e-10, 1e-5) };
    let model = Model { flow: rate * acid, acid, kw };
    let exact = |t: f64| {
        let excess = acid - model.flow * t;
        let larger = (excess.abs() + (excess * excess + 4.0 * kw).sqrt()) / 2.0;
        [model.flow * t, if excess > 0.0 { larger } else { kw / larger }]
    };
    let end = draw.uniform(1.2, 3.0) / rate;
    let mut case = Case::new(draw, (0.0, end), ["base", "h"], exact);
    // The tolerance has to tell h from the pole.
    case.atol = Some(exact(end)[1]).filter(|&h| h < 1e-7).map(|h| 1e-4 * h);
    check!(trial, model, case, implicit + [Rodas5P], solve_at);
}

/// A manufactured z = sin(2πt/period), beside a state so slow that it allows long steps.
pub fn algebraic_tracking(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param period, rate, cubic;
            state y = 1, z;
            let target = sin(2*pi*t/period);
            dy/dt = -rate*y;
            0 = z + cubic*z^3 - target - cubic*target^3;
        }
    }
    let period = draw.time_scale();
    let end = period * draw.periods(50);
    let (rate, cubic) = (draw.log_uniform(1e-6, 1.0) / end, draw.pick(&[0.0, 0.1, 10.0]));
    let model = Model { period, rate, cubic };
    let exact = |t: f64| [(-rate * t).exp(), (TAU * t / period).sin()];
    let case = Case::new(draw, (0.0, end), ["y", "z"], exact).feature(draw, 0.0, period);
    check!(trial, model, case, implicit + [Rodas5P], solve);
}
