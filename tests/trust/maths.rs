//! Numerics for the references, which owe nothing to the library.

use std::f64::consts::{PI, TAU};

/// The root of a function that is negative towards `low` and positive towards `high`, by bisection.
/// Neither end is evaluated.
pub fn root(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if f(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    (low + high) / 2.0
}

/// By the two-point Gauss rule on 50 panels, for smooth integrands.
pub fn integral(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    let h = (to - from) / 50.0;
    let offset = h / 12_f64.sqrt();
    let middles = (0..50).map(|k| from + (f64::from(k) + 0.5) * h);
    middles.map(|x| f(x - offset) + f(x + offset)).sum::<f64>() * h / 2.0
}

pub fn erf(x: f64) -> f64 {
    integral(0.0, x.clamp(-6.0, 6.0), |s| (-s * s).exp()) * 2.0 / PI.sqrt()
}

/// ln(1 + eˣ), without overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

pub fn logistic(x: f64) -> f64 {
    (1.0 + (x / 2.0).tanh()) / 2.0
}

/// How many of the angles `first` + 2πk, for k ≥ 0, lie below `end`.
pub fn passes(first: f64, end: f64) -> usize {
    ((end - first) / TAU).ceil().max(0.0) as usize
}

/// `end`, moved on if it is so close to one of those angles that their count is in doubt.
pub fn clear_of(first: f64, end: f64) -> f64 {
    if passes(first, end - 0.05) == passes(first, end + 0.05) { end } else { end + 0.1 }
}
