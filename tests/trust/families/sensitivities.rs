//! Derivatives through events, switches and narrow features. Each is checked as p·∂y/∂p, the form
//! that is held to the tolerances of y.

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::maths::{logistic, softplus};
use crate::trial::Trial;

/// Two doses and two switches, whose times are parameters that often coincide. Each state depends
/// on its own time alone: a = size·exp(−rate·(t − p)), and c = size·(1 − exp(−rate·(t − r))).
pub fn timed_sensitivity(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, size, p, q, r, s;
            state a, b, c, e;
            da/dt = -rate*a;
            db/dt = -rate*b;
            dc/dt = rate*((if t > r { size } else { 0 }) - c);
            de/dt = rate*((if t > s { size } else { 0 }) - e);
            event one at [p] { a = a + size; }
            event two at [q] { b = b + size; }
        }
    }
    let (rate, size) = (draw.rate(), draw.size());
    let shared = draw.uniform(0.3, 1.5);
    let [p, q, r, s] =
        [0; 4].map(|_| if draw.chance(0.5) { shared } else { draw.uniform(0.3, 1.5) } / rate);
    let model = Model { rate, size, p, q, r, s };
    let names = [
        "p·∂a/∂p",
        "q·∂b/∂q",
        "r·∂c/∂r",
        "s·∂e/∂s",
        "p·∂b/∂p",
        "q·∂a/∂q",
        "r·∂e/∂r",
        "s·∂c/∂s",
        "p·∂c/∂p",
        "r·∂a/∂r",
    ];
    let case = Case::new(draw, (0.0, 2.0 / rate), names, |t| {
        let by = |at: f64| if t > at { at * rate * size * (rate * (at - t)).exp() } else { 0.0 };
        [by(p), by(q), -by(r), -by(s), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    })
    .least_scale(size);
    check!(trial, model, case, differentiable + [], "sensitivities().solve_end", |ivp, method| {
        let end = ivp.sensitivities().only(["p", "q", "r", "s"]).solve_end(method)?;
        let by = &end.by_param;
        let own = [p * by.p.a, q * by.q.b, r * by.r.c, s * by.s.e];
        let others = [p * by.p.b, q * by.q.a, r * by.r.e, s * by.s.c, p * by.p.c, r * by.r.a];
        case.at_end(&[&own[..], &others].concat(), end.stats)
    });
}

/// Times that move with the state. After n refills, y = high·(high/low)ⁿ·exp(−rate·t).
pub fn reset_sensitivity(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, low, high;
            state y = high;
            dy/dt = -rate*y;
            event refill when y < low { y = high; }
        }
    }
    let (rate, low, ratio) = (draw.rate(), draw.size(), draw.log_uniform(1.2, 20.0));
    let (high, period) = (ratio * low, ratio.ln() / rate);
    let model = Model { rate, low, high };
    let end = period * (draw.whole(1, 12) + draw.uniform(0.1, 0.9));
    let names = ["y", "rate·∂y/∂rate", "low·∂y/∂low", "high·∂y/∂high"];
    let case = Case::new(draw, (0.0, end), names, |t| {
        let n = (t / period).floor();
        let y = high * (-rate * (t - n * period)).exp();
        [y, -rate * t * y, -n * y, (n + 1.0) * y]
    });
    check!(
        trial,
        model,
        case,
        differentiable + [Rodas5P],
        "sensitivities().solve_end",
        |ivp, method| {
            let end = ivp.sensitivities().parameters_only().solve_end(method)?;
            let by = &end.by_param;
            case.at_end(&[end.y.y, rate * by.rate.y, low * by.low.y, high * by.high.y], end.stats)
        }
    );
}

system! {
    /// The derivative by the threshold comes wholly from the narrow front.
    struct Sigmoid {
        param rate, steepness, threshold;
        state x, y;
        dx/dt = rate;
        dy/dt = rate/(1 + exp(-steepness*(x - threshold)));
    }
}

/// y is a softplus function of x = rate·t.
fn sigmoid(draw: &mut Draw) -> (Sigmoid, Case<'static>) {
    let (rate, steepness) = (draw.rate(), draw.log_uniform(5.0, 5e3));
    let threshold = draw.uniform(0.5, 2.0);
    let names = ["y", "threshold·∂y/∂threshold", "rate·∂y/∂rate"];
    let case = Case::new(draw, (0.0, 3.0 / rate), names, move |t| {
        let (from, to) = (-steepness * threshold, steepness * (rate * t - threshold));
        let y = (softplus(to) - softplus(from)) / steepness;
        [y, threshold * (logistic(from) - logistic(to)), rate * t * logistic(to)]
    })
    .feature(draw, threshold / rate, 1.0 / (steepness * rate));
    (Sigmoid { rate, steepness, threshold }, case)
}

pub fn sigmoid_sensitivity(draw: &mut Draw, trial: &mut Trial) {
    let (model, case) = sigmoid(draw);
    check!(trial, model, case, differentiable + [], "sensitivities().solve_end", |ivp, method| {
        let end = ivp.sensitivities().parameters_only().solve_end(method)?;
        let by = &end.by_param;
        case.at_end(&[end.y.y, model.threshold * by.threshold.y, model.rate * by.rate.y], end.stats)
    });
}

pub fn sigmoid_adjoint(draw: &mut Draw, trial: &mut Trial) {
    fn loss(_: usize, _: f64, state: &SigmoidState, by_state: &mut SigmoidState) -> f64 {
        by_state.y = 1.0;
        state.y
    }
    let (model, case) = sigmoid(draw);
    check!(trial, model, case, differentiable + [], "gradient", |ivp, method| {
        let found = ivp.gradient(method, [case.span.1], loss)?;
        let by = &found.by_param;
        case.at_end(
            &[found.loss, model.threshold * by.threshold, model.rate * by.rate],
            found.stats,
        )
    });
}

/// A fast reaction splits a at the start, and b then decays slowly. The loss b(end) depends on the
/// split only through that first instant: b = keep/(total − decay)·(exp(−decay·t) − exp(−total·t)).
pub fn branching_adjoint(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param keep, lose, decay;
            state a = 1, b;
            da/dt = -(keep + lose)*a;
            db/dt = keep*a - decay*b;
        }
    }
    fn loss(_: usize, _: f64, state: &ModelState, by_state: &mut ModelState) -> f64 {
        by_state.b = 1.0;
        state.b
    }
    let decay = draw.rate();
    let (total, share) = (decay * draw.log_uniform(10.0, 1e9), draw.uniform(0.1, 0.9));
    let (keep, lose) = (share * total, (1.0 - share) * total);
    let model = Model { keep, lose, decay };
    let names = ["b", "keep·∂b/∂keep", "lose·∂b/∂lose"];
    let end = draw.uniform(0.3, 3.0) / decay;
    let case = Case::new(draw, (0.0, end), names, |t| {
        let (gain, fast) = (keep / (total - decay), (-total * t).exp());
        let b = gain * ((-decay * t).exp() - fast);
        let by_total = gain * t * fast - b / (total - decay);
        [b, b + keep * by_total, lose * by_total]
    })
    .fastest_rate(total);
    check!(trial, model, case, differentiable + [], "gradient", |ivp, method| {
        let found = ivp.gradient(method, [end], loss)?;
        let by = &found.by_param;
        case.at_end(&[found.loss, keep * by.keep, lose * by.lose], found.stats)
    });
}
