//! What a solve with sensitivities hands to the user.

use alloc::string::ToString;
use alloc::{format, vec::Vec};
use core::fmt::{self, Debug, Formatter};

use num_traits::{Float, Zero};

use super::directions::{Direction, Directions, KIND};
use super::fields::{ByInitial, ByParam, Reader};
use crate::error::Error;
use crate::error::lookup::Names;
use crate::generated::{Generated, parameters_of, states_of};
use crate::model::Stats;
use crate::results::{Samples, Solution};
use crate::state::State;
use crate::symbolic::{Labelled, Matrix, SymbolicSystem};
use crate::system::Time;

/// A state with its derivatives.
///
/// `by_param` has a field for each parameter, and `by_initial` for each state. Each is a state, or
/// for an array a `Vec` of them, row by row: `by_param.k.x` is ∂x/∂k. What was not asked for is NaN,
/// and an array of which nothing was asked for is empty. Those of an output come from
/// [`of_outputs`](Self::of_outputs), and not from calling the output on a derivative.
///
/// Where an event has stopped the solve, the derivatives include the move of its time.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k = 2; state y = 3; dy/dt = -k*y; } }
///
/// let s = Decay::default().ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
/// assert!((s.by_param.k.y + s.y.y).abs() < 1e-6);
/// assert_eq!(s.by("k")?, s.by_parameters()[0]);
/// assert!((s.transition()[(0, 0)] - (-2_f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub struct Sensitive<S: SymbolicSystem> {
    /// The time.
    pub t: Time<S>,
    /// The state.
    pub y: S::State,
    /// Its derivatives by the parameters.
    pub by_param: ByParam<S, S::State>,
    /// Its derivatives by the initial values.
    pub by_initial: ByInitial<S, S::State>,
    /// The work of the whole solve.
    pub stats: Stats,
    /// The event that stopped the solve, if one did.
    pub stopped_by: Option<&'static str>,
    pub(crate) flat: Derivatives<Time<S>>,
    pub(super) extents: S::Extents,
}

/// The derivatives that were asked for, without names.
pub struct Derivatives<T> {
    pub directions: Vec<Direction<T>>,
    /// Those of the state, in each direction in turn.
    values: Vec<T>,
    /// Those of the time, if it is that of a stop.
    pub delays: Vec<T>,
}

impl<T> Derivatives<T> {
    pub fn position(&self, is_parameter: bool, address: usize) -> Option<usize> {
        let key = |each: &Direction<T>| (!each.is_parameter, each.address);
        self.directions.binary_search_by_key(&(!is_parameter, address), key).ok()
    }

    pub fn along(&self, k: usize) -> &[T] {
        let n = self.values.len() / self.directions.len();
        &self.values[k * n..][..n]
    }

    fn state<Y: State<Real = T>>(&self, shape: &Y, is_parameter: bool, address: usize) -> Y
    where
        T: Float,
    {
        let mut state = shape.clone();
        match self.position(is_parameter, address) {
            Some(k) => state.fill_from(self.along(k)),
            None => state.values_mut().for_each(|value| *value = T::nan()),
        }
        state
    }
}

impl<S: SymbolicSystem> Sensitive<S> {
    /// The derivative of the state by the parameter, or by the initial value, of this name.
    ///
    /// # Errors
    ///
    /// If there is none, or it was not asked for.
    pub fn by(&self, name: &str) -> Result<S::State, Error> {
        let (is_parameter, address) = find::<S>(&self.extents, name)?;
        if self.flat.position(is_parameter, address).is_none() {
            return Err(Error::refusal(format!("the derivative by `{name}` was not asked for")));
        }
        Ok(self.flat.state(&self.y, is_parameter, address))
    }

    /// `by_param` as one list, in the order of the system's [`parameters`](SymbolicSystem::parameters).
    pub fn by_parameters(&self) -> Vec<S::State> {
        let count = parameters_of::<S>(&self.extents).value_count();
        (0..count).map(|address| self.flat.state(&self.y, true, address)).collect()
    }

    /// The state transition matrix: `by_initial`, with a column for each initial value.
    pub fn transition(&self) -> Matrix<S> {
        let (labels, mut entries) = (states_of::<S>(&self.extents).labels(), Vec::new());
        for column in 0..labels.len() {
            let derivative = self.flat.state(&self.y, false, column);
            let present = derivative.values().enumerate().filter(|each| !each.1.is_zero());
            entries.extend(present.map(|(row, &value)| ([row as u32, column as u32], value)));
        }
        let rows = labels.iter().map(ToString::to_string).collect();
        let columns = labels.iter().map(|label| format!("{label}(t0)")).collect();
        Matrix::labelled(self.extents, Labelled { entries, rows, columns })
    }
}

/// Whether a name is that of a parameter and not of a state, and its address.
pub fn find<S: Generated>(extents: &S::Extents, name: &str) -> Result<(bool, usize), Error> {
    let [parameters, states] = [parameters_of::<S>(extents), states_of::<S>(extents)];
    let labels = [parameters.labels(), states.labels()].concat();
    let k = Names { labels: &labels, kind: KIND }.one(name).map_err(Error::refusal)?;
    Ok(k.checked_sub(parameters.value_count()).map_or((true, k), |address| (false, address)))
}

impl<S: SymbolicSystem<State: Debug>> Debug for Sensitive<S>
where
    ByParam<S, S::State>: Debug,
    ByInitial<S, S::State>: Debug,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = f.debug_struct("Sensitive");
        printer.field("t", &self.t).field("y", &self.y).field("by_param", &self.by_param);
        printer.field("by_initial", &self.by_initial).finish_non_exhaustive()
    }
}

/// A solution with its derivatives, at every time.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k = 2; state y = 3; dy/dt = -k*y; } }
///
/// let s = Decay::default().ivp(0.0, 1.0).sensitivities().solve(Auto)?.at(0.5)?;
/// assert!((s.by_param.k.y + 0.5 * s.y.y).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub struct SensitiveSolution<S: SymbolicSystem> {
    pub(super) solution: Solution<Vec<Time<S>>>,
    pub(super) directions: Directions<S>,
}

impl<S: SymbolicSystem> SensitiveSolution<S> {
    /// The state and its derivatives at time `t`.
    ///
    /// # Errors
    ///
    /// If `t` is outside the span that was solved.
    pub fn at(&self, t: Time<S>) -> Result<Sensitive<S>, Error> {
        let Self { solution, directions } = self;
        Ok(directions.unpack(t, &solution.at(t)?, solution.stats(), solution.stopped_by))
    }

    /// The start, and the end of each step.
    pub fn times(&self) -> &[Time<S>] {
        self.solution.times()
    }
}

impl<S: Generated> Directions<S> {
    pub fn unpack(
        &self,
        t: Time<S>,
        scaled: &[Time<S>],
        stats: Stats,
        stopped_by: Option<&'static str>,
    ) -> Sensitive<S> {
        let (n, mut y) = (self.shape.value_count(), self.shape.clone());
        y.fill_from(&scaled[..n]);
        let values =
            scaled[n..].iter().enumerate().map(|(i, &value)| value / self.all[i / n].scale);
        let stop = self.stop.iter().filter(|stop| stop.0 == t && stopped_by.is_some());
        let delays =
            stop.flat_map(|stop| &stop.1).zip(&self.all).map(|(&delay, by)| delay / by.scale);
        let flat = Derivatives {
            directions: self.all.clone(),
            values: values.collect(),
            delays: delays.collect(),
        };
        let by_param = S::by_param(
            &mut Reader::new(parameters_of::<S>(&self.extents), &|k| flat.state(&y, true, k))
                .only(&|k| flat.position(true, k).is_some()),
        );
        let by_initial = S::by_initial(
            &mut Reader::new(states_of::<S>(&self.extents), &|k| flat.state(&y, false, k))
                .only(&|k| flat.position(false, k).is_some()),
        );
        Sensitive { t, y, by_param, by_initial, stats, stopped_by, flat, extents: self.extents }
    }

    pub fn unpack_samples(&self, samples: &Samples<Vec<Time<S>>>) -> Vec<Sensitive<S>> {
        let stopped_by = samples.end.stopped_by;
        samples.iter().map(|(t, flat)| self.unpack(t, flat, samples.stats(), stopped_by)).collect()
    }
}
