//! Least squares.

use ode_core::prelude::*;

use crate::common::{assert_refused, message};

system! {
    struct Oral {
        param ka = 1, CL = 2, V = 20, F = 1, dose = 100, lag = 0, spare = 1, slope = 0, blowup = 0;
        state gut, blood, runaway = 1;
        output conc = blood/V;
        output line = spare + slope*t;
        dgut/dt = -ka*gut;
        dblood/dt = F*ka*gut - CL*conc;
        drunaway/dt = blowup*runaway^2;
        event given at lag { gut += dose; }
    }
}

const TIMES: [f64; 9] = [0.5, 1.0, 1.5, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];

/// Bateman's function, for ka = 1.5, CL = 3 and V = 30.
fn conc(dose: f64, t: f64) -> f64 {
    dose / 30.0 * 1.5 / 1.4 * ((-0.1 * t.max(0.0)).exp() - (-1.5 * t.max(0.0)).exp())
}

fn exact(model: &Oral) -> Fit<Oral> {
    Fit::new(model, 0.0).data("conc", TIMES, TIMES.map(|t| conc(100.0, t)))
}

#[test]
fn exact_data_give_the_truth_from_far_off() {
    for (ka, clearance, volume) in [(1.0, 2.0, 20.0), (10.0, 0.05, 300.0), (0.4, 0.3, 3.0)] {
        let start = Oral { ka, CL: clearance, V: volume, ..Oral::default() };
        let fit = exact(&start)
            .parameters(["ka", "CL", "V"])
            .log_scale(["ka", "CL", "V"])
            .bounds("ka", 0.2, 20.0);
        let fit = fit.solve(Tsit5).unwrap();
        for (found, expected) in [(fit.model.ka, 1.5), (fit.model.CL, 3.0), (fit.model.V, 30.0)] {
            assert_near!(found / expected, 1.0, 1e-6, start);
        }
    }
}

#[test]
fn a_weighted_line_has_the_errors_of_the_textbook() {
    let (times, values) = ([3.0, 0.0, 1.0, 1.0, 2.0, 5.0], [7.2, 0.9, 3.3, 2.8, f64::NAN, 10.6]);
    let weights = [1.0, 4.0, 2.0, 0.5, 1.0, 3.0];
    let fit =
        Fit::new(&Oral::default(), 0.0).parameters(["spare", "slope"]).data("line", times, values);
    let fit = fit.weights(weights).solve(Tsit5).unwrap();
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        [0, 1, 2, 3, 5].map(|k| weights[k] * term(times[k], values[k])).iter().sum::<f64>()
    };
    let (total, t, y) = (sum(&|_, _| 1.0), sum(&|t, _| t), sum(&|_, y| y));
    let determinant = total * sum(&|t, _| t * t) - t * t;
    let slope = (total * sum(&|t, y| t * y) - t * y) / determinant;
    let variance = sum(&|own, value| ((y - slope * t) / total + slope * own - value).powi(2)) / 3.0;
    assert_near!(fit.model.slope, slope, 1e-9);
    assert_near!(
        fit.standard_error("slope").unwrap(),
        (variance * total / determinant).sqrt(),
        1e-9
    );
    assert_near!(fit.covariance("spare", "slope").unwrap(), -variance * t / determinant, 1e-9);
}

#[test]
fn experiments_share_what_is_fitted() {
    let (low, high) =
        (Oral { lag: 0.1, ..Oral::default() }, Oral { dose: 400.0, ..Oral::default() });
    let fit = Fit::new(&low, 0.0).parameters(["ka", "CL", "V", "lag"]);
    let fit = fit.data("conc", TIMES, TIMES.map(|t| conc(100.0, t - 0.3))).experiment(&high, 0.0);
    let fit = fit.data("conc", TIMES, TIMES.map(|t| conc(400.0, t - 0.3))).data(
        "gut",
        [1.3],
        [400.0 * (-1.5_f64).exp()],
    );
    let fit = fit.solve(Tsit5).unwrap();
    assert_near!(fit.model.lag, 0.3, 1e-6);
    assert_eq!((fit.model.dose, fit.residuals.len()), (100.0, 19));
}

#[test]
fn a_bound_holds() {
    let fit = exact(&Oral::default())
        .parameters(["ka", "CL", "V"])
        .bounds("ka", 0.0, 1.2)
        .solve(Tsit5)
        .unwrap();
    let fixed =
        exact(&Oral { ka: 1.2, ..Oral::default() }).parameters(["CL", "V"]).solve(Tsit5).unwrap();
    assert_eq!(fit.model.ka, 1.2);
    assert_near!(fit.model.V, fixed.model.V, 1e-3);
    assert_refused(fit.standard_error("ka"), "bound");
}

#[test]
fn what_the_data_cannot_tell_apart_is_named() {
    let fit =
        exact(&Oral::default()).parameters(["ka", "CL", "V", "F", "spare"]).solve(Tsit5).unwrap();
    assert_eq!(fit.undetermined(), ["CL", "V", "F", "spare"]);
    assert_near!(fit.model.CL / fit.model.F, 3.0, 1e-5);
    assert_refused(fit.standard_error("F"), "apart from `CL` and `V`");
    assert_refused(fit.standard_error("spare"), "no effect");
    assert!(fit.standard_error("ka").unwrap() < 1e-5, "{fit}");
}

#[test]
fn a_trial_that_fails_shortens_the_step() {
    // runaway = 1/(1 − blowup·t), so the full step from here has a pole before the data.
    let fit = |value: f64| {
        Fit::new(&Oral::default(), 0.0).parameters(["blowup"]).data("runaway", [10.0], [value])
    };
    assert_near!(fit(50.0).solve(Tsit5).unwrap().model.blowup, 0.098, 1e-8);
    let walled = exact(&Oral { CL: 1e-3, ka: 1e-3, ..Oral::default() })
        .parameters(["ka", "CL"])
        .max_steps(8);
    assert!(message(walled.solve(Tsit5), ErrorKind::NoConvergence).contains("max_steps"));
}

#[test]
fn mistakes_are_named() {
    let model = Oral::default();
    let fit = || Fit::new(&model, 0.0).parameters(["ka"]);
    for (fit, culprit) in [
        (fit().data("conc", [1.0, 2.0], [1.0]), "2 times, but 1 values"),
        (fit().data("conc", [1.0], [1.0]).weights([1.0, 1.0]), "2 weights"),
        (fit().data("conc", [1.0], [1.0]).weights([-1.0]), "weight -1.0"),
        (fit().weights([1.0]), "follow"),
        (fit().data("cnc", [1.0], [1.0]), "did you mean `conc`?"),
        (fit().data("conc", [-1.0], [1.0]), "before the start"),
        (fit().data("conc", [1.0], [f64::INFINITY]), "inf"),
        (fit().data("conc", [1.0], [f64::NAN]), "fewer"),
        (fit().parameters(["ka"]), "twice"),
        (fit().parameters(["Cl"]), "did you mean `CL`?"),
        (fit().bounds("ka", 2.0, 3.0), "outside its bounds"),
        (fit().bounds("ka", 3.0, f64::NAN), "lower"),
        (fit().bounds("V", 2.0, 3.0), "not among"),
        (fit().parameters(["lag"]).log_scale(["lag"]), "positive"),
        (exact(&model), "nothing to fit"),
    ] {
        assert_refused(fit.solve(Tsit5), culprit);
    }
}

system! {
    struct Infused {
        input rate;
        param gain = 1, lag = 0, offset = 0, k = 1, x0 = 1;
        state total, late, x = x0;
        output signal = x + offset;
        dtotal/dt = gain*rate(t);
        dlate/dt = if t < lag { 0 } else { 1 };
        dx/dt = -k*x;
    }
}

#[test]
fn stops_and_short_steps_find_a_pulse_in_a_table() {
    let pulse = ode_core::Table::linear([70.0, 70.5, 71.0], [0.0, 2.0, 0.0]).unwrap();
    let model = Infused { k: 0.0, ..Infused::with_inputs(pulse.as_fn()) };
    let fit = Fit::new(&model, 0.0).parameters(["gain"]).data("total", [90.0, 100.0], [3.0, 3.0]);
    for fit in [fit.clone().stops(pulse.times()), fit.max_step(0.2)] {
        assert_near!(fit.solve(Tsit5).unwrap().model.gain, 3.0, 1e-5);
    }
}

#[test]
fn a_lag_leaves_a_start_of_zero() {
    let none = ode_core::Table::linear([0.0], [0.0]).unwrap();
    let fit = Fit::new(&Infused::with_inputs(none.as_fn()), 0.0).parameters(["lag"]);
    let fit = fit.data("late", [1.0, 2.0], [0.7, 1.7]).solve(Tsit5).unwrap();
    assert_near!(fit.model.lag, 0.3, 1e-6);

    // At a lag of 0, the sample at the dose has the slope of an earlier dose.
    let fit = Fit::new(&Oral { ka: 1.5, CL: 3.0, V: 30.0, ..Oral::default() }, -1.0);
    let fit = fit.data("conc", [0.0, 0.5], [0.4, conc(100.0, 0.45)]).parameters(["lag"]);
    assert_near!(fit.bounds("lag", 0.0, 1.0).solve(Tsit5).unwrap().model.lag, 0.05, 1e-3);
}

#[test]
fn an_offset_from_zero_is_fitted_in_the_unit_of_the_data() {
    let none = ode_core::Table::linear([0.0], [0.0]).unwrap();
    for unit in [1.0, 1e-6, 1e-9] {
        let model = Infused { x0: unit, ..Infused::with_inputs(none.as_fn()) };
        let values = TIMES.map(|t| unit * (1.3 * (-0.7 * t).exp() + 0.1));
        let fit = Fit::new(&model, 0.0).parameters(["x0", "k", "offset"]);
        let fit = fit.data("signal", TIMES, values).solve(Tsit5).unwrap();
        assert_near!(fit.model.k, 0.7, 1e-2, unit);
        assert_near!(fit.model.offset / unit, 0.1, 1e-2, unit);
    }
}
