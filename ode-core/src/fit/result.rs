//! What a fit has found, and how well the data determine it.

use core::fmt::{self, Display, Formatter};
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use super::search::{ERROR_GROWTH, Point, Unknown};
use super::svd::{modes, norm};
use crate::error::lookup::Names;
use crate::error::{Error, Label};
use crate::linear::dot;
use crate::number::Real;
use crate::symbolic::SymbolicSystem;
use crate::system::Time;

/// A parameter has a part in a combination that the data do not see if it makes up more of that than this.
const LEAST_SHARE: f64 = 1e-3;

/// The result of a [`Fit`](crate::Fit). It prints each parameter with its standard error, or why it has none.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param a = 1, b = 1; state y = 1; dy/dt = -a*b*y; } }
///
/// let fit = Fit::new(&Decay::default(), 0.0).parameters(["a", "b"]);
/// let fit = fit.data("y", [1.0, 2.0, 3.0], [0.6, 0.37, 0.22]).solve(Auto)?;
/// assert_eq!(fit.undetermined(), ["a", "b"]); // only their product is
/// assert!(fit.standard_error("a").is_err());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fitted<S: SymbolicSystem> {
    /// The model of the first experiment, with the fitted parameters.
    pub model: S,
    /// The sum of the squared residuals, each times its weight.
    pub sum_of_squares: Time<S>,
    /// The model less the data, times the root of the weight, for each value that was not skipped.
    pub residuals: Vec<Time<S>>,
    /// How many sets of values were tried.
    pub trials: usize,
    labels: Vec<Label>,
    values: Vec<f64>,
    certainties: Vec<Certainty>,
}

#[derive(Clone, Debug)]
enum Certainty {
    /// A row of a matrix whose product with its transpose is the covariance.
    Known(Vec<f64>),
    OnBound,
    WithoutEffect,
    /// With these others.
    Confounded(Vec<usize>),
    NoScatter,
}

/// The covariance is s² (JᵀJ)⁻¹, with s² the sum of squares for each degree of freedom.
fn certainties(unknowns: &[Unknown], point: &Point) -> Vec<Certainty> {
    let (columns, noise) = (&point.at.columns, ERROR_GROWTH * point.at.noise);
    let effect = |k: usize| norm(&columns[k]) * unknowns[k].size(point.values[k]);
    let first_look = |k: usize| match () {
        () if effect(k) <= noise => Certainty::WithoutEffect,
        () if point.is_held(k, &unknowns[k]) => Certainty::OnBound,
        () => Certainty::Known(Vec::new()),
    };
    let mut all: Vec<Certainty> = (0..unknowns.len()).map(first_look).collect();
    let free: Vec<usize> =
        (0..all.len()).filter(|&k| matches!(all[k], Certainty::Known(_))).collect();
    let lengths: Vec<f64> = free.iter().map(|&k| norm(&columns[k])).collect();
    let unit =
        |(&k, length): (&usize, &f64)| columns[k].iter().map(|slope| slope / length).collect();
    // A combination is not seen if the errors of its columns could make up all of it.
    let (seen, unseen): (Vec<_>, Vec<_>) =
        modes(free.iter().zip(&lengths).map(unit).collect()).into_iter().partition(|mode| {
            let errors =
                mode.direction.iter().zip(&free).map(|(share, &k)| share * noise / effect(k));
            norm(&mode.image) > errors.fold(1e3 * f64::EPSILON, f64::hypot)
        });
    let freedom = point.at.residuals.len() - seen.len();
    let scatter = (point.sum_of_squares() / freedom as f64).sqrt();
    for (i, &k) in free.iter().enumerate() {
        let mut shared = vec![0.0; free.len()];
        for mode in &unseen {
            shared
                .iter_mut()
                .zip(&mode.direction)
                .for_each(|(sum, share)| *sum += share * mode.direction[i]);
        }
        let is_other = |&j: &usize| j != i && shared[j].abs() > LEAST_SHARE * shared[i].sqrt();
        all[k] = if shared[i].sqrt() > LEAST_SHARE {
            Certainty::Confounded((0..free.len()).filter(is_other).map(|j| free[j]).collect())
        } else if freedom == 0 {
            Certainty::NoScatter
        } else {
            Certainty::Known(
                seen.iter()
                    .map(|mode| scatter * mode.direction[i] / norm(&mode.image) / lengths[i])
                    .collect(),
            )
        };
    }
    all
}

impl<S: SymbolicSystem> Fitted<S> {
    pub(super) fn new(model: S, unknowns: &[Unknown], point: &Point) -> Self {
        Self {
            model,
            sum_of_squares: Real::from_f64(point.sum_of_squares()),
            residuals: point.at.residuals.iter().copied().map(Real::from_f64).collect(),
            trials: point.trials,
            labels: unknowns.iter().map(|unknown| unknown.label).collect(),
            values: point.values.clone(),
            certainties: certainties(unknowns, point),
        }
    }

    /// The standard error of a fitted parameter, in its own units, from the scatter of the residuals.
    ///
    /// # Errors
    ///
    /// If it was not fitted, is [`undetermined`](Self::undetermined) or rests on a bound, or there are no more
    /// values than parameters.
    pub fn standard_error(&self, name: &str) -> Result<Time<S>, Error> {
        self.covariance(name, name).map(num_traits::Float::sqrt)
    }

    /// The covariance of two fitted parameters.
    ///
    /// # Errors
    ///
    /// If either has no [`standard_error`](Self::standard_error).
    pub fn covariance(&self, first: &str, second: &str) -> Result<Time<S>, Error> {
        let row = |name: &str| {
            let k = Names { labels: &self.labels, kind: "fitted parameter" }.one(name)?;
            self.row(k).map_err(|why| format!("`{name}` has no standard error: {why}"))
        };
        let [first, second] = [first, second].map(|name| row(name).map_err(Error::refusal));
        Ok(Real::from_f64(dot(first?, second?)))
    }

    /// The parameters that the data cannot tell apart, or that have no effect on them. Other values of these
    /// fit just as well.
    pub fn undetermined(&self) -> Vec<String> {
        let all = self.labels.iter().zip(&self.certainties);
        let open = all
            .filter(|each| matches!(each.1, Certainty::WithoutEffect | Certainty::Confounded(_)));
        open.map(|each| each.0.to_string()).collect()
    }

    fn row(&self, k: usize) -> Result<&[f64], String> {
        Err(match &self.certainties[k] {
            Certainty::Known(row) => return Ok(row),
            Certainty::OnBound => "it rests on a bound".into(),
            Certainty::NoScatter => "there are no more values than parameters".into(),
            Certainty::Confounded(others) if !others.is_empty() => {
                let others: Vec<String> =
                    others.iter().map(|&j| format!("`{}`", self.labels[j])).collect();
                format!("the data cannot tell it apart from {}", others.join(" and "))
            }
            _ => "it has no effect on the data".into(),
        })
    }
}

impl<S: SymbolicSystem> Display for Fitted<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (k, (label, value)) in self.labels.iter().zip(&self.values).enumerate() {
            match self.row(k) {
                Ok(row) => writeln!(f, "{label} = {value:.5e} ± {:.1e}", norm(row))?,
                Err(why) => writeln!(f, "{label} = {value:.5e}, but {why}")?,
            }
        }
        write!(
            f,
            "sum of squares {:.5e}, of {} values",
            self.sum_of_squares.as_f64(),
            self.residuals.len()
        )
    }
}
