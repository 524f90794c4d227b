//! Short pulses after a long quiet, in which the steps have grown.

use std::f64::consts::{PI, TAU};

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::{erf, softplus};
use crate::trial::Trial;

/// The end of a span, and the place and width of a pulse within it.
fn timing(draw: &mut Draw) -> (f64, f64, f64) {
    let width = draw.time_scale();
    let end = width * draw.log_uniform(30.0, 3e4);
    let share = if draw.chance(0.3) { 0.5 } else { draw.uniform(0.2, 0.8) };
    (end, share * end, width)
}

/// The Erlang density of shape n + 1, which starts flat. Its integral is 1 − e⁻ˢ·Σ sᵏ/k!, to k = n.
/// Without a delay there is no switch to warn of it.
pub fn gamma_pulse(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param delay, width, n, gain;
            state a;
            let s = (t - delay)/width;
            da/dt = if s > 0 { gain*exp(n*ln(s) - s) } else { 0 };
        }
    }
    let (end, start, width) = timing(draw);
    let (delay, n, size) = (draw.pick(&[0.0, start, start]), draw.whole(1, 12), draw.size());
    let orders = || (1..=n as u32).map(f64::from);
    let model = Model { delay, width, n, gain: size / (width * orders().product::<f64>()) };
    let case = Case::new(draw, (0.0, end), ["a"], |t| {
        let s = (t - delay).max(0.0) / width;
        let sum = orders().rev().fold(1.0, |sum, k| 1.0 + sum * s / k);
        [size * (1.0 - (-s).exp() * sum)]
    })
    .least_scale(size)
    .feature(draw, delay, width);
    check!(trial, model, case, ode + [], solve_end);
}

pub fn gaussian_pulse(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param centre, width, size, start;
            state a = start;
            da/dt = size*exp(-((t - centre)/width)^2)/(width*sqrt(pi));
        }
    }
    let ((end, centre, width), size) = (timing(draw), draw.size());
    let start = draw.pick(&[0.0, size]);
    let model = Model { centre, width, size, start };
    let exact = |t: f64| [start + size * (erf((t - centre) / width) + erf(centre / width)) / 2.0];
    let case = Case::new(draw, (0.0, end), ["a"], exact).feature(draw, centre - width, width);
    check!(trial, model, case, ode + [Taylor], solve_at);
}

/// A smoothed box. (1 + tanh x)/2 is the derivative of ln(1 + e²ˣ)/2.
pub fn tanh_window(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param opening, width, edge, size;
            state a;
            da/dt = size*(tanh((t - opening)/edge) - tanh((t - opening - width)/edge))/(2*width);
        }
    }
    let ((end, opening, width), size) = (timing(draw), draw.size());
    let edge = width * draw.log_uniform(1e-3, 0.5);
    let model = Model { opening, width, edge, size };
    let ramp = |t: f64| edge * softplus(2.0 * (t - opening) / edge) / 2.0;
    let area = |t: f64| size * (ramp(t) - ramp(t - width)) / width;
    let case =
        Case::new(draw, (0.0, end), ["a"], |t| [area(t) - area(0.0)]).feature(draw, opening, width);
    check!(trial, model, case, ode + [], solve_at);
}

/// A switched sin² pulse heats the slowest mode of a rod, which may be large enough for `Auto` to
/// take `Bdf`. The mode's amplitude obeys a′ = −λa + (1 − cos 2πs)/2, with s in widths.
pub fn heated_rod(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            size n = 10;
            param coupling, opening, width, power;
            state u[i in 0..n] = sin(pi*(i + 1)/(n + 1));
            fn at(i) = if i < 0 || i >= n { 0 } else { u[i] };
            let s = (t - opening)/width;
            let heat = if s > 0 && s < 1 { power*sin(pi*s)^2/width } else { 0 };
            for i in 0..n {
                du[i]/dt = coupling*(at(i - 1) - 2*u[i] + at(i + 1)) + heat*sin(pi*(i + 1)/(n + 1));
            }
        }
    }
    let ((end, opening, width), power) = (timing(draw), draw.log_uniform(1.0, 100.0));
    let (n, decay) = (draw.pick(&[20, 60, 210]), draw.log_uniform(0.1, 3.0) * width / end);
    let angle = PI / (n + 1) as f64;
    let coupling = decay / (width * 4.0 * (angle / 2.0).sin().powi(2));
    let model = Model { n, coupling, opening, width, power };
    let case = Case::new(draw, (0.0, end), ["u[0]", "u[1]", "u[2]"], |t| {
        let s = (t - opening) / width;
        let within = s.clamp(0.0, 1.0);
        let (sin, cos) = (TAU * within).sin_cos();
        let fade = (-decay * within).exp();
        let ripple = (decay * (cos - fade) + TAU * sin) / (decay * decay + TAU * TAU);
        let heated = ((1.0 - fade) / decay - ripple) / 2.0 * (decay * (within - s)).exp();
        let amplitude = (-decay * t / width).exp() + power * heated;
        [1.0, 2.0, 3.0].map(|i| amplitude * (i * angle).sin())
    })
    .feature(draw, opening, width);
    check!(trial, model, case, implicit + [], solve_at);
}
