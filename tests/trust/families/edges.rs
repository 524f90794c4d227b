//! Poles, the edges of domains, and 0/0.

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::{integral, root};
use crate::trial::Trial;

/// Batch growth, with a pole at s = −half. x + s/2 is conserved, and with c = half/(2x₀ + s₀),
/// rate·t = (1 + c)·ln(x/x₀) − c·ln(s/s₀).
pub fn monod(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, half, food, seed;
            state s = food, x = seed;
            let growth = rate*s/(half + s)*x;
            ds/dt = -2*growth;
            dx/dt = growth;
        }
    }
    let (rate, food) = (draw.rate(), draw.log_uniform(1.0, 100.0));
    let (half, seed) = (draw.log_uniform(1e-6, 1.0), food * draw.log_uniform(3e-3, 0.3));
    let model = Model { rate, half, food, seed };
    let c = half / (2.0 * seed + food);
    let state = |depletion: f64| {
        let s = food * (-depletion).exp();
        [s, seed + (food - s) / 2.0]
    };
    let time =
        |depletion: f64| ((1.0 + c) * (state(depletion)[1] / seed).ln() + c * depletion) / rate;
    let end = time(5.0) * draw.log_uniform(0.8, 10.0);
    let case = Case::new(draw, (0.0, end), ["s", "x"], |t| state(root(0.0, 50.0, |d| time(d) - t)))
        .fastest_rate(rate / c);
    check!(trial, model, case, ode + [Rodas5P], solve_end);
}

/// Torricelli's law: √h falls linearly to 0, where the slope is infinite. Under the inflow
/// u = √(h/h∞) then rises by −u − ln(1 − u) = k·(t − opening)/(2√h∞).
pub fn refilled_tank(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param k, height, opening, inflow;
            state h = height;
            dh/dt = -k*sqrt(max(h, 0)) + if t > opening { inflow } else { 0 };
        }
    }
    let (empty, height) = (draw.time_scale(), draw.log_uniform(0.1, 1e3));
    let (k, settled) = (2.0 * height.sqrt() / empty, height * draw.log_uniform(1e-5, 1.0));
    let opening = empty * draw.uniform(1.1, 4.0);
    let model = Model { k, height, opening, inflow: k * settled.sqrt() };
    let (rate, end) = (k / (2.0 * settled.sqrt()), opening + empty * draw.log_uniform(0.5, 30.0));
    let case = Case::new(draw, (0.0, end), ["h"], |t| {
        let u = root(0.0, 1.0, |u| -u - (-u).ln_1p() - rate * (t - opening));
        [height * (1.0 - t / empty).max(0.0).powi(2) + settled * u * u]
    })
    .feature(draw, opening, 1.0 / rate)
    .fastest_rate(rate);
    check!(trial, model, case, ode + [Rodas5P], solve_at);
}

/// The same law without the guard. The event is at the edge of the root's domain, at age 1.
pub fn emptied_tank(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param k, height, lifetime;
            state h = height, age;
            dh/dt = -k*sqrt(h);
            dage/dt = 1/lifetime;
            event empty when h <= 0 { stop; }
        }
    }
    // An error of `atol` in h moves the time by √(atol/height).
    let (lifetime, height) = (draw.time_scale(), draw.log_uniform(1.0, 1e4));
    let model = Model { k: 2.0 * height.sqrt() / lifetime, height, lifetime };
    let end = lifetime * draw.log_uniform(1.1, 100.0);
    let case = Case::new(draw, (0.0, end), ["h", "age"], |t| {
        let age = (t / lifetime).min(1.0);
        [height * (1.0 - age).powi(2), age]
    })
    .fires("empty", 1);
    check!(trial, model, case, ode + [], solve_end);
}

/// x decays to 0, below which its power does not exist. Bernoulli's equation: x^(1 − n) − 1 grows
/// as exp((n − 1)·rate·t).
pub fn fractional_power(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, n, start;
            state x = start;
            dx/dt = rate*(x^n - x);
        }
    }
    let (rate, n, start) = (draw.rate(), draw.uniform(1.2, 3.8), draw.uniform(0.05, 0.8));
    let model = Model { rate, n, start };
    let end = draw.log_uniform(10.0, 1e5) / rate;
    let case = Case::new(draw, (0.0, end), ["x"], |t| {
        let growth = ((n - 1.0) * rate * t).exp();
        [(1.0 + (start.powf(1.0 - n) - 1.0) * growth).powf(1.0 / (1.0 - n))]
    })
    .feature(draw, 0.0, 1.0 / rate)
    .fastest_rate(rate);
    check!(trial, model, case, ode + [Bdf], solve_at);
}

/// A gating rate that is 0/0 at v = 0, once with a guard and once without, as in models of cells.
/// v = tan(atan v₀ − rate·t), and the other two follow by quadrature.
pub fn removable_singularity(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, start, guard;
            state v = start, guarded, bare;
            dv/dt = -rate*(1 + v^2);
            dguarded/dt = rate*(if abs(v) < guard { 1 } else { v/(exp(v) - 1) });
            dbare/dt = rate*v/(exp(v) - 1);
        }
    }
    let (rate, start) = (draw.rate(), draw.uniform(0.3, 3.0));
    let model = Model { rate, start, guard: draw.pick(&[1e-4, 1e-6, 1e-7, 1e-9]) };
    let end = (start.atan() + draw.uniform(0.2, 1.2)) / rate;
    let case = Case::new(draw, (0.0, end), ["v", "guarded", "bare"], |t| {
        let v = |angle: f64| (start.atan() - angle).tan();
        let total = integral(0.0, rate * t, |angle| v(angle) / v(angle).exp_m1());
        [v(rate * t), total, total]
    });
    check!(trial, model, case, ode + [], solve_end);
}
