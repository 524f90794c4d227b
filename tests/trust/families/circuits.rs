//! Diodes, whose exponential makes the Jacobian huge wherever a step overshoots.

use std::f64::consts::TAU;

use ode_core::prelude::*;

use crate::case::Case;
use crate::draw::Draw;
use crate::trial::Trial;

const THERMAL_VOLTAGE: f64 = 0.026;

/// The reference takes this many steps in a period, and is read only at their ends.
const STEPS: f64 = 8000.0;

/// The voltage x and the current i = saturation·(exp(x/Vt) − 1) of a diode that `source` drives
/// through `resistance`. x + resistance·i is convex, so Newton's method converges from above.
fn junction(source: f64, resistance: f64, saturation: f64) -> (f64, f64) {
    let drop = resistance * saturation;
    let mut x = (source + drop).min(THERMAL_VOLTAGE * (source.max(0.0) / drop).ln_1p());
    loop {
        let growth = (x / THERMAL_VOLTAGE).exp_m1();
        let change = (x + drop * growth - source) / (1.0 + drop * (growth + 1.0) / THERMAL_VOLTAGE);
        if change < 1e-11 {
            return (x, saturation * growth);
        }
        x -= change;
    }
}

/// A sine charges a capacitor with a load, through a resistor and a diode.
struct Rectifier {
    amplitude: f64,
    period: f64,
    saturation: f64,
    series: f64,
    load: f64,
    capacitance: f64,
}

impl Rectifier {
    fn draw(draw: &mut Draw) -> Self {
        let (period, load) = (draw.time_scale(), draw.log_uniform(1e2, 1e5));
        Self {
            amplitude: draw.log_uniform(2.0, 400.0),
            period,
            saturation: draw.log_uniform(1e-15, 1e-9),
            series: 0.0,
            load,
            capacitance: draw.log_uniform(0.3, 50.0) * period / load,
        }
    }

    /// The voltages of the capacitor and the anode at each step of BDF2, from rest.
    fn reference(&self, steps: usize) -> Vec<[f64; 2]> {
        let gain = self.period / STEPS / self.capacitance;
        let pivot = 1.5 + gain / self.load;
        let mut table = vec![[0.0; 2]];
        for k in 1..=steps {
            let source = self.amplitude * (TAU * k as f64 / STEPS).sin();
            let unfed = (2.0 * table[k - 1][0] - 0.5 * table[k.saturating_sub(2)][0]) / pivot;
            let (_, i) = junction(source - unfed, self.series + gain / pivot, self.saturation);
            table.push([unfed + gain / pivot * i, source - self.series * i]);
        }
        table
    }

    fn case<const N: usize>(&self, draw: &mut Draw, names: [&'static str; N]) -> Case<'static> {
        let (step, steps) = (self.period / STEPS, (draw.periods(20) * STEPS).round());
        let table = self.reference(steps as usize);
        let exact = move |t: f64| std::array::from_fn(|k| table[(t / step).round() as usize][k]);
        let mut case = Case::new(draw, (0.0, steps * step), names, exact);
        case.times.iter_mut().for_each(|t| *t = (*t / step).round() * step);
        case.times.dedup();
        case
    }
}

pub fn rectifier_ode(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param amplitude, period, saturation, load, capacitance;
            state v;
            let current = saturation*exp_m1((amplitude*sin(2*pi*t/period) - v)/0.026);
            dv/dt = (current - v/load)/capacitance;
        }
    }
    let circuit = Rectifier::draw(draw);
    let Rectifier { amplitude, period, saturation, load, capacitance, .. } = circuit;
    let model = Model { amplitude, period, saturation, load, capacitance };
    let case = circuit.case(draw, ["v"]);
    check!(trial, model, case, implicit + [Rodas5P], solve_at);
}

pub fn rectifier_dae(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param amplitude, period, saturation, series, load, capacitance;
            state v, anode;
            let current = saturation*exp_m1((anode - v)/0.026);
            capacitance*dv/dt = current - v/load;
            0 = amplitude*sin(2*pi*t/period) - anode - series*current;
        }
    }
    let mut circuit = Rectifier::draw(draw);
    circuit.series = circuit.load * draw.log_uniform(1e-4, 1e-1);
    let Rectifier { amplitude, period, saturation, series, load, capacitance } = circuit;
    let model = Model { amplitude, period, saturation, series, load, capacitance };
    let case = circuit.case(draw, ["v", "anode"]);
    check!(trial, model, case, implicit + [Rodas5P, Bdf], solve_at);
}

/// The guess for the junction is anything up to the supply, which then fades.
pub fn diode_guess(draw: &mut Draw, trial: &mut Trial) {
    system! {
        struct Model {
            param rate, supply, resistance, saturation, guess;
            state source = supply, x = guess;
            dsource/dt = -rate*source;
            0 = (source - x)/resistance - saturation*exp_m1(x/0.026);
        }
    }
    let (rate, supply) = (draw.rate(), draw.uniform(1.0, 12.0));
    let (resistance, saturation) = (draw.log_uniform(1.0, 1e6), draw.log_uniform(1e-15, 1e-9));
    let guess = draw.uniform(-0.3, 1.0) * supply;
    let model = Model { rate, supply, resistance, saturation, guess };
    let end = draw.uniform(0.5, 8.0) / rate;
    let case = Case::new(draw, (0.0, end), ["source", "x"], |t| {
        let source = supply * (-rate * t).exp();
        [source, junction(source, resistance, saturation).0]
    })
    .read_at([0.0]);
    check!(trial, model, case, implicit + [], solve_at);
}
