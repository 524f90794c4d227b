//! The residuals of a fit, and their derivatives.

use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use num_traits::{Float, One, Zero};

use super::search::{Evaluation, Unknown};
use super::{Experiment, Fit, Series};
use crate::error::lookup::Names;
use crate::error::{Error, ErrorKind};
use crate::generated::dual_constants;
use crate::ivp::Ivp;
use crate::number::Real;
use crate::sensitivity::SensitivityMethod;
use crate::state::State;
use crate::symbolic::{Observables, SymbolicSystem, parameter_labels, set_at};
use crate::system::Time;

/// A trial may take so many times the steps of the start, or else so many steps.
const STEP_FACTOR: usize = 100;
const LEAST_STEPS: usize = 10_000;

/// One measurement.
struct Datum<T> {
    t: T,
    /// Among the states and the outputs.
    place: usize,
    value: f64,
    /// The root of its weight.
    scale: f64,
}

pub struct Objective<S: SymbolicSystem> {
    fit: Fit<S>,
    /// For each experiment. The addresses are those of the unknowns.
    data: Vec<Vec<Datum<Time<S>>>>,
    addresses: Vec<Vec<usize>>,
    names: Vec<String>,
}

fn add_data<T: Real>(
    series: &Series<T>,
    (place, t0): (usize, T),
    data: &mut Vec<Datum<T>>,
) -> Result<(), String> {
    let Series { name, times, values, weights } = series;
    for (what, count) in
        [("values", values.len()), ("weights", weights.as_ref().map_or(times.len(), Vec::len))]
    {
        if count != times.len() {
            return Err(format!(
                "the data of `{name}` have {} times, but {count} {what}",
                times.len()
            ));
        }
    }
    for (k, (&t, value)) in times.iter().zip(values).enumerate().filter(|each| !each.1.1.is_nan()) {
        let (value, weight) = (value.as_f64(), weights.as_ref().map_or(1.0, |all| all[k].as_f64()));
        let complaint = if !(t.is_finite() && t >= t0) {
            format!(
                "has the time {t:?}, but that must be finite and not before the start at {t0:?}"
            )
        } else if !value.is_finite() {
            format!("is {value:?}, but must be finite, or NaN if it is missing")
        } else if !(weight.is_finite() && weight >= 0.0) {
            format!("has the weight {weight:?}, but that must be finite and not negative")
        } else {
            data.extend((weight > 0.0).then(|| Datum { t, place, value, scale: weight.sqrt() }));
            continue;
        };
        return Err(format!("value {k} of `{name}` {complaint}"));
    }
    Ok(())
}

fn unknowns<S: SymbolicSystem>(fit: &Fit<S>) -> Result<Vec<Unknown>, String> {
    let model = &fit.experiments[0].model;
    crate::generated::constants_for(model, model.initial_state().value_count())
        .ok_or("an array of parameters does not have the length of its range")?;
    let (labels, values) = (parameter_labels(model), model.parameters());
    let known = Names { labels: &labels, kind: "parameter" };
    let (addresses, mut all) = (known.each(&fit.parameters)?, Vec::new());
    for (k, &address) in addresses.iter().enumerate() {
        if addresses[..k].contains(&address) {
            return Err(format!("`{}` is among the parameters to fit twice", labels[address]));
        }
        let bounds = [f64::NEG_INFINITY, f64::INFINITY];
        all.push(Unknown {
            label: labels[address],
            start: values[address].as_f64(),
            least_size: 0.0,
            bounds,
            is_logarithmic: false,
        });
    }
    let among = |name: &str| {
        let own = known.all(name)?;
        let found = Vec::from_iter((0..addresses.len()).filter(|&k| own.contains(&addresses[k])));
        if found.is_empty() {
            Err(format!("`{name}` is not among the parameters to fit"))
        } else {
            Ok(found)
        }
    };
    for name in &fit.logarithmic {
        among(name)?.into_iter().for_each(|k| all[k].is_logarithmic = true);
    }
    for (name, bounds) in &fit.bounds {
        among(name)?.into_iter().for_each(|k| all[k].bounds = *bounds);
    }
    all.iter().try_for_each(Unknown::check)?;
    if all.is_empty() {
        Err("there is nothing to fit; name some `parameters`".into())
    } else {
        Ok(all)
    }
}

impl<S: SymbolicSystem + Clone> Objective<S> {
    pub fn new(fit: Fit<S>) -> Result<(Self, Vec<Unknown>), String> {
        if fit.has_stray_weights {
            return Err("`weights` has to follow the `data` that they are for".into());
        }
        let (unknowns, mut data, mut addresses) = (unknowns(&fit)?, Vec::new(), Vec::new());
        let names: Vec<String> = unknowns.iter().map(|each| each.label.to_string()).collect();
        for Experiment { model, t0, series, .. } in &fit.experiments {
            let (observables, mut own) = (Observables::new(model), Vec::new());
            for series in series {
                add_data(series, (observables.names().one(&series.name)?, *t0), &mut own)?;
            }
            data.push(own);
            addresses
                .push(Names { labels: &parameter_labels(model), kind: "parameter" }.each(&names)?);
        }
        match data.iter().map(Vec::len).sum::<usize>() {
            count if count < names.len() => Err(format!(
                "there are {count} values to fit to, and that is fewer than the {} parameters",
                names.len()
            )),
            _ => Ok((Self { fit, data, addresses, names }, unknowns)),
        }
    }

    fn set(&mut self, values: &[f64]) {
        for (Experiment { model, .. }, addresses) in
            self.fit.experiments.iter_mut().zip(&self.addresses)
        {
            addresses
                .iter()
                .zip(values)
                .for_each(|(&address, &value)| set_at(model, address, Real::from_f64(value)));
        }
    }

    /// That of the first experiment, with these values.
    pub fn into_model(mut self, values: &[f64]) -> S {
        self.set(values);
        self.fit.experiments.swap_remove(0).model
    }

    pub fn evaluate(
        &mut self,
        values: &[f64],
        method: &(impl SensitivityMethod<S> + Clone),
    ) -> Result<Evaluation, Error> {
        self.set(values);
        let (fit, mut steps) = (&self.fit, 0);
        let mut evaluation = Evaluation {
            residuals: Vec::new(),
            columns: vec![Vec::new(); values.len()],
            noise: 0.0,
            magnitude: 0.0,
        };
        for ((experiment, data), addresses) in
            fit.experiments.iter().zip(&self.data).zip(&self.addresses)
        {
            let Experiment { model, t0, y0, stops, .. } = experiment;
            let mut times: Vec<Time<S>> = data.iter().map(|datum| datum.t).collect();
            times.sort_by(|a, b| a.as_f64().total_cmp(&b.as_f64()));
            times.dedup();
            let Some(&t1) = times.last() else { continue };
            let mut ivp =
                y0.clone().map_or_else(|| model.ivp(*t0, t1), |y0| Ivp::new(model, y0, *t0, t1));
            (ivp.options.rtol, ivp.options.atol, ivp.options.max_steps) =
                (fit.rtol, fit.atol, fit.max_steps);
            let ivp = ivp.stops(stops).max_step(fit.max_step);
            let samples = ivp.sensitivities().only(&self.names).solve_at(method.clone(), &times)?;
            if let Some(t) = times.get(samples.len()) {
                let message = format!("an event stops the solve before the data at t = {t:?}");
                return Err(Error::text(ErrorKind::InvalidInput, &message, t.as_f64()));
            }
            steps = steps.max(samples[0].stats.steps);
            let (observables, first) = (Observables::new(model), evaluation.residuals.len());
            for (column, &address) in evaluation.columns.iter_mut().zip(addresses) {
                let constants = dual_constants(model, Some((address, One::one())));
                let k = samples[0].flat.position(true, address).unwrap_or_default();
                let points = Vec::from_iter(
                    samples
                        .iter()
                        .map(|at| at.observed(model, &constants, k, observables.labels.len())),
                );
                evaluation.residuals.truncate(first);
                for datum in data {
                    let own = points[times.partition_point(|&t| t < datum.t)][datum.place];
                    if !(own.value + own.tangent * Time::<S>::zero()).is_finite() {
                        let message = format!(
                            "a fitted output, or its derivative, is not finite at t = {:?}",
                            datum.t
                        );
                        return Err(Error::text(ErrorKind::NonFinite, &message, datum.t.as_f64()));
                    }
                    evaluation.residuals.push(datum.scale * (own.value.as_f64() - datum.value));
                    column.push(datum.scale * own.tangent.as_f64());
                }
            }
            let error = |datum: &Datum<_>| {
                datum.scale * (fit.rtol.as_f64() * datum.value.abs() + fit.atol.as_f64())
            };
            evaluation.noise = data.iter().map(error).fold(evaluation.noise, f64::hypot);
            let values = data.iter().map(|datum| datum.scale * datum.value);
            evaluation.magnitude = values.fold(evaluation.magnitude, f64::hypot);
        }
        self.fit.max_steps.get_or_insert(LEAST_STEPS.max(STEP_FACTOR * steps));
        Ok(evaluation)
    }
}
