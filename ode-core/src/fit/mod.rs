//! Least squares: the parameters with which a model best meets data.

mod objective;
mod result;
mod search;
mod svd;

use std::borrow::Borrow;
use std::string::String;
use std::vec::Vec;

pub use result::Fitted;

use crate::error::{Error, lookup};
use crate::ivp::collect_times;
use crate::number::{Precision, Real};
use crate::sensitivity::SensitivityMethod;
use crate::symbolic::SymbolicSystem;
use crate::system::Time;
use objective::Objective;

/// A least-squares fit of parameters to data, by the Levenberg-Marquardt method with exact derivatives.
///
/// It starts from the values that the model has, and finds a local minimum. Nothing is checked until it is
/// solved.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Drug { param k = 1, V = 1; state x = 8; output conc = x/V; dx/dt = -k*x; } }
///
/// let (times, measured) = ([1.0, 2.0, 3.0, 4.0], [2.45, 1.45, 0.90, 0.54]);
/// let fit = Fit::new(&Drug::default(), 0.0)
///     .parameters(["k", "V"])
///     .log_scale(["k"])
///     .data("conc", times, measured)
///     .solve(Auto)?;
/// assert!((fit.model.k - 0.5).abs() < 2.0 * fit.standard_error("k")?);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a fit does nothing until it is solved"]
pub struct Fit<S: SymbolicSystem> {
    experiments: Vec<Experiment<S>>,
    parameters: Vec<String>,
    logarithmic: Vec<String>,
    bounds: Vec<(String, [f64; 2])>,
    rtol: Time<S>,
    atol: Time<S>,
    max_step: Time<S>,
    max_steps: Option<usize>,
    has_stray_weights: bool,
}

#[derive(Clone)]
struct Experiment<S: SymbolicSystem> {
    model: S,
    t0: Time<S>,
    y0: Option<S::State>,
    stops: Vec<Time<S>>,
    series: Vec<Series<Time<S>>>,
}

#[derive(Clone)]
struct Series<T> {
    name: String,
    times: Vec<T>,
    values: Vec<T>,
    weights: Option<Vec<T>>,
}

impl<S: SymbolicSystem + Clone> Fit<S> {
    /// A fit whose first experiment is `model`, from its declared initial state at `t0`.
    pub fn new(model: &S, t0: Time<S>) -> Self {
        let (rtol, atol) = Time::<S>::DEFAULT_TOLERANCES;
        let finer = f64::max(0.01, 100.0 * Time::<S>::RESOLUTION / rtol).min(1.0);
        let empty = Self {
            experiments: Vec::new(),
            parameters: Vec::new(),
            logarithmic: Vec::new(),
            bounds: Vec::new(),
            rtol: Real::from_f64(finer * rtol),
            atol: Real::from_f64(finer * atol),
            max_step: Real::from_f64(f64::INFINITY),
            max_steps: None,
            has_stray_weights: false,
        };
        empty.experiment(model, t0)
    }

    /// Starts a further experiment, to which the data that follow belong. The parameters that are fitted are
    /// the same in all, and the others are those of each `model`.
    pub fn experiment(mut self, model: &S, t0: Time<S>) -> Self {
        self.experiments.push(Experiment {
            model: model.clone(),
            t0,
            y0: None,
            stops: Vec::new(),
            series: Vec::new(),
        });
        self
    }

    /// Starts the present experiment from this state, and not from the declared one.
    pub fn initial_state(mut self, y0: S::State) -> Self {
        self.present().y0 = Some(y0);
        self
    }

    /// Adds times that a step of the present experiment must end on, as [`Ivp::stops`](crate::Ivp::stops) does.
    /// A pulse in an `input` may be stepped over without them.
    pub fn stops(mut self, times: impl IntoIterator<Item: Borrow<Time<S>>>) -> Self {
        self.present().stops.extend(collect_times(times));
        self
    }

    /// Adds parameters to fit, such as `["ka", "rate[3]"]`. To fit an initial value, declare it as a parameter.
    pub fn parameters(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.parameters.extend(lookup::owned(names));
        self
    }

    /// Searches these parameters by their logarithms, which suits rates and keeps them positive.
    pub fn log_scale(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.logarithmic.extend(lookup::owned(names));
        self
    }

    /// Keeps a parameter between two values, which may be infinite.
    pub fn bounds(mut self, name: &str, least: Time<S>, most: Time<S>) -> Self {
        self.bounds.push((name.into(), [least.as_f64(), most.as_f64()]));
        self
    }

    /// Adds measurements of a state or an output. The times may come in any order, and more than once. A value
    /// that is NaN is skipped.
    pub fn data(
        mut self,
        name: &str,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        values: impl IntoIterator<Item: Borrow<Time<S>>>,
    ) -> Self {
        let (times, values) = (collect_times(times), collect_times(values));
        self.present().series.push(Series { name: name.into(), times, values, weights: None });
        self
    }

    /// Multiplies the squared residuals of the last [`data`](Self::data), as 1/σ² does. Only the ratios of
    /// weights matter, and a weight of 0 skips its value.
    pub fn weights(mut self, weights: impl IntoIterator<Item: Borrow<Time<S>>>) -> Self {
        match self.present().series.last_mut() {
            Some(series) => series.weights = Some(collect_times(weights)),
            None => self.has_stray_weights = true,
        }
        self
    }

    /// The relative tolerance of each solve: 1e-8 by default, and 1e-5 in `f32`.
    pub fn rtol(self, rtol: Time<S>) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance of each solve: 1e-11 by default, and 1e-7 in `f32`.
    pub fn atol(self, atol: Time<S>) -> Self {
        Self { atol, ..self }
    }

    /// The longest step of each solve.
    pub fn max_step(self, length: Time<S>) -> Self {
        Self { max_step: length, ..self }
    }

    /// The most steps of each solve. By default, a trial may take 100 times as many as the start, or 10,000.
    pub fn max_steps(self, count: usize) -> Self {
        Self { max_steps: Some(count), ..self }
    }

    /// Finds the minimum. Where a solve fails on the way, it tries a shorter step.
    ///
    /// # Errors
    ///
    /// If the input is unfit, or the model cannot be solved at the start.
    /// [`NoConvergence`](crate::ErrorKind::NoConvergence) if the search ends anywhere but at a minimum.
    pub fn solve(self, method: impl SensitivityMethod<S> + Clone) -> Result<Fitted<S>, Error> {
        let t0 = self.experiments[0].t0.as_f64();
        let (mut objective, mut unknowns) =
            Objective::new(self).map_err(|flaw| Error::refusal(flaw).at(t0))?;
        let found =
            search::minimize(&mut unknowns, &mut |values| objective.evaluate(values, &method), t0)?;
        Ok(Fitted::new(objective.into_model(&found.values), &unknowns, &found))
    }

    fn present(&mut self) -> &mut Experiment<S> {
        self.experiments.last_mut().expect("`new` starts one")
    }
}
