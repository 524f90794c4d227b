//! The adjoint method through events and switches, and with a loss on outputs.

use ode_core::Time;
use ode_core::prelude::*;

use crate::common::assert_refused;

/// Compares the gradient of the sum of the squares of an output with forward sensitivities.
fn assert_agrees<S: SymbolicSystem<State: State<Real = f64>>>(
    system: &S,
    output: &str,
    times: &[Time<S>],
) where
    Tsit5: SensitivityMethod<S>,
{
    let ivp = system.ivp(0.0, times[times.len() - 1]).rtol(1e-10).atol(1e-11);
    let samples = ivp.clone().sensitivities().solve_at(Tsit5, times).unwrap();
    let mut expected = vec![0.0; system.parameters().len()];
    let mut values = Vec::new();
    let gradient = ivp.gradient_of(Tsit5, [output], times, |_, _, value, by_value| {
        values.push(value[0]);
        by_value[0] = 2.0 * value[0];
        value[0] * value[0]
    });
    for (s, value) in samples.iter().zip(values) {
        let slopes = s.of_outputs(system).by_parameters(output).unwrap();
        expected.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += 2.0 * value * slope);
    }
    let (gradient, names) = (gradient.unwrap(), system.parameter_names());
    for ((found, expected), name) in gradient.by_parameters().iter().zip(expected).zip(names) {
        assert_near!(*found, expected, 1e-6 * (1.0 + expected.abs()), name);
    }
}

system! {
    struct Bolus {
        size doses = 2;
        param time[i in 0..doses] = 3*i, amount[doses] = 100, lag = 0.5, CL = 2, V = 20;
        state blood;
        output conc = blood/V;
        dblood/dt = -CL*conc;
        for i in 0..doses { event dose at time[i] + lag { blood += amount[i]; } }
    }
}

#[test]
fn doses_have_the_gradient_of_their_closed_form() {
    let model = Bolus::with_sizes(300);
    // The second is at a dose, and sees it.
    let times = [2.0, 3.5, 450.0, 1000.0];
    let gradient =
        model.ivp(0.0, 1000.0).gradient_of(Auto, ["conc"], times, |_, _, conc, by_conc| {
            by_conc[0] = 1.0;
            conc[0]
        });
    let gradient = gradient.unwrap();
    let ages = |dose: usize| {
        times.map(|t| t - 3.0 * dose as f64 - 0.5).into_iter().filter(|age| *age >= 0.0)
    };
    let conc = |age: f64| 5.0 * (-0.1 * age).exp();
    let total = |term: &dyn Fn(f64) -> f64| (0..300).flat_map(ages).map(term).sum::<f64>();
    assert_near!(gradient.loss, total(&conc), 1e-4);
    assert_near!(gradient.by_param.lag, 0.1 * total(&conc), 1e-5);
    assert_near!(gradient.by_param.V, total(&|age| conc(age) * (0.1 * age - 1.0) / 20.0), 1e-5);
    for dose in [0, 1, 149, 150] {
        assert_near!(
            gradient.by_param.amount[dose],
            ages(dose).map(conc).sum::<f64>() / 100.0,
            1e-6,
            dose
        );
        assert_near!(
            gradient.by_param.time[dose],
            0.1 * ages(dose).map(conc).sum::<f64>(),
            1e-5,
            dose
        );
    }
    assert_agrees(&Bolus { lag: 0.0, ..Bolus::default() }, "conc", &[0.0, 1.0, 3.0]);
}

#[test]
fn bounces_periods_and_switches_agree_with_forward_sensitivities() {
    system! {
        struct Mixed {
            param g = 9.81, loss = 0.8, start = 0.31, period = 0.53, size = 1.2;
            state h = size, dh/dt = 0, drug;
            discrete gain = 1;
            d2h/dt2 = -g + if t > start && h < 0.4 { 2*gain } else { 0 };
            ddrug/dt = -drug*abs(dh/dt) + floor(t/period);
            output mix = drug*h + loss*dh/dt;
            event bounce when h < 0 { dh/dt = -loss*dh/dt; gain = gain*drug + 1; }
            event dose every period from start/2 { drug = sqrt(drug + size*t); }
        }
    }
    assert_agrees(&Mixed::default(), "mix", &[0.2, 0.9, 0.9, 1.5]);
}

#[test]
fn the_starts_of_pulses_move_with_their_period() {
    system! {
        struct Train {
            param period = 8;
            state dose;
            ddose/dt = if t % period < 1 { t } else { 0 };
        }
    }
    let gradient = Train::default().ivp(0.0, 30.0).gradient(Auto, [30.0], |_, _, y, by| {
        by.dose = 1.0;
        y.dose
    });
    // Pulse k adds k·period + 1/2.
    assert_near!(gradient.unwrap().by_param.period, 1.0 + 2.0 + 3.0, 1e-6);
}

#[test]
fn a_loss_may_read_a_state_that_follows_from_the_others() {
    system! {
        struct Resistor { param R = 2; state u, i; 0 = u - R*i; }
        struct Discharge {
            param C = 0.5;
            state v = 1;
            part load = Resistor {};
            0 = load.u - v;
            dv/dt = -load.i/C;
        }
    }
    // i = exp(−t/(R C))/R
    let gradient = Discharge::default().ivp(0.0, 2.0).gradient(Tsit5, [2.0], |_, _, y, by_y| {
        by_y.load_i = 1.0;
        y.load_i
    });
    assert_near!(gradient.unwrap().by("load.R").unwrap(), (-2_f64).exp() / 4.0, 1e-6);
}

#[test]
fn what_has_no_such_gradient_is_refused() {
    system! {
        struct Ends {
            param friction = 0;
            state v = 1;
            dv/dt = -0.1 - friction*sign(v);
            event halt when v < -0.5 { stop; }
        }
    }
    let gradient = |friction, name| {
        Ends { friction }.ivp(0.0, 20.0).gradient_of(Tsit5, [name], [20.0], |_, _, _, _| 0.0)
    };
    assert_refused(gradient(0.0, "v"), "stopped");
    assert_refused(gradient(1.0, "v"), "slide");
    assert_refused(gradient(0.0, "speed"), "`speed`");
}
