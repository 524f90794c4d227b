//! The search for the least sum of squares: MINPACK's Levenberg-Marquardt method, from `rmpfit`.
//!
//! That also stops where its steps have merely become short. So each end is checked, and the search goes on from
//! one that is no minimum.

use std::format;
use std::string::String;
use std::vec::Vec;

use rmpfit::{MPConfig, MPFitter, MPPar, MPResult, MPSide};

use super::svd::{modes, norm};
use crate::error::{Error, ErrorKind, Label};
use crate::linear::dot;

const MAX_ROUNDS: usize = 12;
/// A minimum is checked against changes of this relative size.
const REACH: f64 = 0.01;
/// They may gain so much of the variance of one residual, which is what a thirtieth of a standard error does.
const NEGLIGIBLE_GAIN: f64 = 1e-3;
/// The errors of a whole solve are taken to be within so many tolerances.
pub const ERROR_GROWTH: f64 = 10.0;

pub struct Unknown {
    pub label: Label,
    pub start: f64,
    pub least_size: f64,
    pub bounds: [f64; 2],
    pub is_logarithmic: bool,
}

impl Unknown {
    pub fn check(&self) -> Result<(), String> {
        let Self { label, start, bounds: [least, most], is_logarithmic, .. } = self;
        if least.partial_cmp(most).is_none_or(|order| order.is_ge()) {
            Err(format!(
                "the bounds of `{label}` are {least:?} and {most:?}, but the first must be the lower"
            ))
        } else if !(least..=most).contains(&start) {
            Err(format!(
                "`{label}` starts at {start:?}, outside its bounds of {least:?} and {most:?}"
            ))
        } else if *is_logarithmic && *start <= 0.0 {
            Err(format!("`{label}` starts at {start:?}, but must be positive on a log scale"))
        } else {
            Ok(())
        }
    }

    /// A start of 0 says nothing of its unit, but the change that would make up all of the data does.
    fn calibrate(&mut self, column: &[f64], magnitude: f64) {
        let whole = magnitude / norm(column);
        self.least_size = match () {
            () if self.start != 0.0 => REACH * self.start.abs(),
            () if whole < 1.0 => whole,
            () => 0.0,
        };
    }

    /// The size of a change that matters, at this value.
    pub fn size(&self, value: f64) -> f64 {
        let size = if self.is_logarithmic { value } else { value.abs().max(self.least_size) };
        if size > 0.0 { size } else { 1.0 }
    }

    /// The search moves a variable that is 1 at the `origin`, and changes by 1 as the value does by its size.
    fn variable(&self, origin: f64, value: f64) -> f64 {
        1.0 + if self.is_logarithmic {
            (value.max(0.0) / origin).ln()
        } else {
            (value - origin) / self.size(origin)
        }
    }

    fn value(&self, origin: f64, variable: f64) -> f64 {
        let [least, most] = self.bounds;
        match variable - 1.0 {
            _ if variable <= self.variable(origin, least) => least,
            _ if variable >= self.variable(origin, most) => most,
            change if self.is_logarithmic => origin * change.exp(),
            change => origin + change * self.size(origin),
        }
        .clamp(least, most)
    }
}

#[derive(Clone)]
pub struct Evaluation {
    pub residuals: Vec<f64>,
    /// Their derivatives by each unknown.
    pub columns: Vec<Vec<f64>>,
    /// The norm of their tolerances.
    pub noise: f64,
    /// The norm of the data.
    pub magnitude: f64,
}

#[derive(Clone)]
pub struct Point {
    pub values: Vec<f64>,
    pub at: Evaluation,
    /// How many points have been tried.
    pub trials: usize,
}

type Evaluate<'a> = dyn FnMut(&[f64]) -> Result<Evaluation, Error> + 'a;

impl Point {
    pub fn sum_of_squares(&self) -> f64 {
        dot(&self.at.residuals, &self.at.residuals)
    }

    /// Whether an unknown is on a bound that it would go past.
    pub fn is_held(&self, k: usize, unknown: &Unknown) -> bool {
        let slope = dot(&self.at.columns[k], &self.at.residuals);
        self.values[k] == unknown.bounds[usize::from(slope < 0.0)]
    }

    /// A gain in the sum of squares that does not matter.
    fn negligible(&self) -> f64 {
        let variance = self.sum_of_squares() / self.at.residuals.len() as f64;
        NEGLIGIBLE_GAIN * variance + (ERROR_GROWTH * self.at.noise).powi(2)
    }

    /// What the linearised residuals promise within a `reach`.
    fn promise(&self, unknowns: &[Unknown], reach: f64) -> f64 {
        let free = unknowns.iter().enumerate().filter(|(k, unknown)| !self.is_held(*k, unknown));
        let scaled = |(k, unknown): (usize, &Unknown)| {
            self.at.columns[k].iter().map(|slope| slope * unknown.size(self.values[k])).collect()
        };
        let gain = |image: &[f64]| {
            let (slope, curvature) = (dot(image, &self.at.residuals).abs(), dot(image, image));
            let step = (slope / curvature).min(reach);
            step * (2.0 * slope - step * curvature)
        };
        modes(free.map(scaled).collect()).iter().map(|mode| gain(&mode.image)).sum()
    }
}

struct Search<'a> {
    unknowns: &'a [Unknown],
    evaluate: &'a mut Evaluate<'a>,
    best: Point,
    /// The best when this round started.
    origin: Vec<f64>,
    settings: Vec<MPPar>,
    config: MPConfig,
    last_failure: Option<Error>,
    /// MINPACK measures each variable by the longest that its column has been, and so lets one that has little
    /// effect run far off. A row more for each, in the first Jacobian alone, makes them all as long.
    evens_scales: bool,
}

impl Search<'_> {
    /// The evaluation at these values, unless it fails.
    fn try_at(&mut self, values: &[f64]) -> Option<Evaluation> {
        if values == self.best.values {
            return Some(self.best.at.clone());
        }
        self.best.trials += 1;
        let at = (self.evaluate)(values).map_err(|error| self.last_failure = Some(error)).ok()?;
        if dot(&at.residuals, &at.residuals) < self.best.sum_of_squares() {
            (self.best.values, self.best.at) = (values.to_vec(), at.clone());
        }
        Some(at).filter(|at| norm(&at.residuals).is_finite())
    }

    fn values(&self, variables: &[f64]) -> Vec<f64> {
        (0..variables.len()).map(|k| self.unknowns[k].value(self.origin[k], variables[k])).collect()
    }

    /// If it `keeps_bounds`, an unknown that is on one stays there.
    fn descend(&mut self, keeps_bounds: bool) {
        self.origin.clone_from(&self.best.values);
        let setting = |(unknown, &origin): (&Unknown, &f64)| {
            let [limit_low, limit_up] = unknown.bounds.map(|bound| unknown.variable(origin, bound));
            let [limited_low, limited_up] = [limit_low, limit_up].map(f64::is_finite);
            MPPar {
                side: MPSide::User,
                fixed: keeps_bounds && unknown.bounds.contains(&origin),
                limited_low,
                limited_up,
                limit_low,
                limit_up,
                ..MPPar::new()
            }
        };
        self.settings = self.unknowns.iter().zip(&self.origin).map(setting).collect();
        // However it ends, the best point so far is known, and is checked.
        _ = self.mpfit(&mut std::vec![1.0; self.unknowns.len()]);
    }

    /// Moves each `chosen` unknown alone, for where derivatives mislead, as at a corner. Says whether all of those
    /// solve.
    fn probe(&mut self, chosen: &dyn Fn(usize) -> bool) -> bool {
        let mut all_solve = true;
        for (k, unknown) in self.unknowns.iter().enumerate().filter(|each| chosen(each.0)) {
            for share in [REACH, -REACH, 0.01 * REACH, -0.01 * REACH] {
                let (mut values, [least, most]) = (self.best.values.clone(), unknown.bounds);
                values[k] = (values[k] + share * unknown.size(values[k])).clamp(least, most);
                all_solve &= self.try_at(&values).is_some();
            }
        }
        all_solve
    }

    /// Whether it gets away from what looks like a minimum. The slope on a bound may be that of the far side of
    /// a corner, as at a lag of 0, and a switch at the very start has none.
    fn escapes(&mut self) -> bool {
        let (end, unknowns) = (self.best.clone(), self.unknowns);
        self.probe(&|k| end.is_held(k, &unknowns[k]) || norm(&end.at.columns[k]) == 0.0);
        if self.best.values != end.values {
            self.descend(false);
        }
        let has_gained = end.sum_of_squares() - self.best.sum_of_squares() > end.negligible();
        if !has_gained {
            self.best = Point { trials: self.best.trials, ..end };
        }
        has_gained
    }
}

impl MPFitter for Search<'_> {
    fn eval(&mut self, variables: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let (residuals, further) = residuals.split_at_mut(self.best.at.residuals.len());
        further.fill(0.0);
        match self.try_at(&self.values(variables)) {
            Some(at) => residuals.copy_from_slice(&at.residuals),
            // From so bad a point, the method goes back and shortens its step tenfold.
            None => residuals.fill(1e3 * (norm(&self.best.at.residuals) + self.best.at.noise)),
        }
        Ok(())
    }

    fn jacobian(
        &mut self,
        variables: &[f64],
        _: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let values = self.values(variables);
        let at = self.try_at(&values).ok_or(rmpfit::MPError::Eval)?;
        for (k, (column, own)) in columns.iter_mut().zip(at.columns).enumerate() {
            let unknown = &self.unknowns[k];
            let size =
                if unknown.is_logarithmic { values[k] } else { unknown.size(self.origin[k]) };
            *column = Some(own.into_iter().map(|slope| slope * size).collect());
        }
        let longest = columns.iter().flatten().map(|column| norm(column)).fold(0.0, f64::max);
        let length = if std::mem::take(&mut self.evens_scales) { longest } else { 0.0 };
        for (k, column) in columns.iter_mut().flatten().enumerate() {
            column.extend((0..values.len()).map(|row| if row == k { length } else { 0.0 }));
        }
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        self.best.at.residuals.len() + self.unknowns.len()
    }

    fn parameters(&self) -> &[MPPar] {
        &self.settings
    }

    fn config(&self) -> &MPConfig {
        &self.config
    }
}

pub fn minimize(
    unknowns: &mut [Unknown],
    evaluate: &mut Evaluate<'_>,
    t0: f64,
) -> Result<Point, Error> {
    let values: Vec<f64> = unknowns.iter().map(|unknown| unknown.start).collect();
    let best = Point { at: evaluate(&values)?, values, trials: 1 };
    for (unknown, column) in unknowns.iter_mut().zip(&best.at.columns) {
        unknown.calibrate(column, best.at.magnitude);
    }
    let unknowns = &*unknowns;
    let config = MPConfig { step_factor: 0.5, ..MPConfig::new() };
    let mut search = Search {
        unknowns,
        evaluate,
        best,
        origin: Vec::new(),
        settings: Vec::new(),
        config,
        last_failure: None,
        evens_scales: true,
    };
    for round in 0..MAX_ROUNDS {
        let before = search.best.sum_of_squares();
        search.last_failure = None;
        // At a corner on a bound, each step that the slope leads inwards fails, and holds the others up.
        let is_on_bound = |(unknown, value): (&Unknown, &f64)| unknown.bounds.contains(value);
        if round > 0 && unknowns.iter().zip(&search.best.values).any(is_on_bound) {
            search.descend(true);
        }
        search.descend(false);
        let has_stalled =
            |best: &Point| round > 0 && before - best.sum_of_squares() <= best.negligible();
        let is_flat = |reach| search.best.promise(unknowns, reach) <= search.best.negligible();
        if is_flat(REACH) {
            // Where the data are little more than the tolerance, so is the gain from any small change.
            if (is_flat(1.0) || has_stalled(&search.best) || round + 1 == MAX_ROUNDS)
                && !search.escapes()
            {
                return Ok(search.best);
            }
            continue;
        }
        let all_solve = search.probe(&|_| true);
        if has_stalled(&search.best) {
            if all_solve {
                return Ok(search.best);
            }
            break;
        }
    }
    let values = unknowns
        .iter()
        .zip(&search.best.values)
        .map(|(each, value)| format!("{} = {value:?}", each.label));
    let why = search
        .last_failure
        .map_or(String::new(), |error| format!(", and solves near there fail: {error}"));
    let message = format!(
        "the fit found no minimum: the sum of squares still falls at {}{why}; try another start, `bounds` or a `log_scale`",
        values.collect::<Vec<_>>().join(", ")
    );
    Err(Error::text(ErrorKind::NoConvergence, &message, t0))
}
