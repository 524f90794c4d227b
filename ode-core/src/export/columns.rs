//! States and outputs, column by column.

use alloc::string::{String, ToString};
use alloc::{format, vec, vec::Vec};

use num_traits::Float;

use crate::error::lookup::Names;
use crate::error::{Error, Label};
use crate::generated::constants_for;
use crate::number::Real;
use crate::results::{Samples, Solution};
use crate::state::State;
use crate::symbolic::{Observables, SymbolicSystem, observe};
use crate::system::Time;

/// The times, the states and the outputs of a result, from [`Samples::with_outputs`] or
/// [`Solution::with_outputs`].
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Drug { param V = 2; state x = 8; output conc = x/V; dx/dt = -x; } }
///
/// let drug = Drug::default();
/// let columns = drug.ivp(0.0, 2.0).solve_every(Auto, 1.0)?.with_outputs(&drug);
/// assert_eq!(columns.names(), ["t", "x", "conc"]);
/// assert_eq!(columns.column("conc")?[0], 4.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Columns<T: Real = f64> {
    pub(super) times: Vec<T>,
    pub(super) labels: Vec<Label>,
    pub(super) values: Vec<Vec<T>>,
    #[cfg(feature = "plot")]
    pub(super) units: &'static [(&'static str, &'static str)],
    /// What a picture shows, if that is more than the rows.
    #[cfg(feature = "plot")]
    pub(super) trace: Option<super::plot::Trace>,
}

/// Gives the columns at a time and a state. If the sizes do not fit together, they are NaN.
struct RowMaker<'a, S: SymbolicSystem> {
    system: &'a S,
    observables: Observables,
    constants: Option<Vec<Time<S>>>,
    values: Vec<Time<S>>,
}

impl<'a, S: SymbolicSystem> RowMaker<'a, S> {
    fn new(system: &'a S, shape: &S::State) -> Self {
        let observables = Observables::new(system);
        let constants = constants_for(system, shape.value_count()).map(|all| all.to_vec());
        Self {
            system,
            constants,
            values: vec![Float::nan(); observables.labels.len()],
            observables,
        }
    }

    fn row(&mut self, t: Time<S>, y: &S::State) -> impl Iterator<Item = Time<S>> {
        if let Some(constants) = &self.constants {
            y.flatten_into(&mut self.values[..self.observables.states]);
            observe(self.system, constants, t, (&mut self.values, self.observables.states));
        }
        self.values.iter().copied()
    }

    fn columns(&mut self, times: &[Time<S>], states: &[S::State]) -> Columns<Time<S>> {
        let labels = self.observables.labels.clone();
        let mut values = Vec::from_iter(labels.iter().map(|_| Vec::with_capacity(times.len())));
        for (&t, y) in times.iter().zip(states) {
            values.iter_mut().zip(self.row(t, y)).for_each(|(column, value)| column.push(value));
        }
        Columns {
            times: times.to_vec(),
            labels,
            values,
            #[cfg(feature = "plot")]
            units: S::State::__UNITS,
            #[cfg(feature = "plot")]
            trace: None,
        }
    }

    #[cfg(feature = "plot")]
    fn traced(
        mut self,
        source: &super::plot::Source<'_, S::State>,
        columns: Columns<Time<S>>,
    ) -> Columns<Time<S>> {
        let trace = super::plot::Trace::modest(source, columns.labels.len(), &mut |t, y, row| {
            row.extend(self.row(t, y).map(Real::as_f64));
        });
        Columns { trace, ..columns }
    }
}

impl<Y: State> Samples<Y> {
    /// The samples as [`Columns`], with the outputs of `system`, which is the one that was solved.
    pub fn with_outputs<S: SymbolicSystem<State = Y>>(&self, system: &S) -> Columns<Y::Real> {
        let mut maker = RowMaker::new(system, &self.end.y);
        let columns = maker.columns(&self.times, &self.states);
        #[cfg(feature = "plot")]
        if !self.events.is_empty() {
            return maker.traced(&super::plot::Source::Samples(self), columns);
        }
        columns
    }
}

impl<Y: State> Solution<Y> {
    /// The steps as [`Columns`], with the outputs of `system`, which is the one that was solved.
    pub fn with_outputs<S: SymbolicSystem<State = Y>>(&self, system: &S) -> Columns<Y::Real> {
        let mut maker = RowMaker::new(system, &self.states[0]);
        let columns = maker.columns(&self.times, &self.states);
        #[cfg(feature = "plot")]
        let columns = maker.traced(&super::plot::Source::Solution(self), columns);
        columns
    }
}

impl<T: Real> Columns<T> {
    /// The times.
    pub fn times(&self) -> &[T] {
        &self.times
    }

    /// `t`, the states and the outputs.
    pub fn names(&self) -> Vec<String> {
        ["t".to_string()].into_iter().chain(self.labels.iter().map(Label::to_string)).collect()
    }

    /// The values of `"t"`, a state or an output, such as `"conc"` or `"r[0]"`.
    ///
    /// # Errors
    ///
    /// If there is no such column. The message suggests the nearest name.
    pub fn column(&self, name: &str) -> Result<&[T], Error> {
        match (Names { labels: &self.labels, kind: "state or output" }).one(name) {
            Ok(k) => Ok(&self.values[k]),
            Err(_) if name == "t" => Ok(&self.times),
            Err(flaw) => Err(Error::refusal(flaw)),
        }
    }

    /// The value that `percent` of a population lie below, at each time and in each column: 50 is the median.
    ///
    /// It interpolates between members, as numpy and R do by default. It is NaN where any member is.
    ///
    /// # Errors
    ///
    /// If there are no members, their times or names differ, or `percent` is not from 0 to 100.
    pub fn percentile(population: &[Self], percent: f64) -> Result<Self, Error> {
        let first = check_population(population, &[percent]).map_err(Error::refusal)?;
        Ok(Self {
            times: first.times.clone(),
            labels: first.labels.clone(),
            values: (0..first.labels.len()).map(|k| percentile(population, k, percent)).collect(),
            #[cfg(feature = "plot")]
            units: first.units,
            #[cfg(feature = "plot")]
            trace: None,
        })
    }
}

/// Gives the first member.
pub(super) fn check_population<'a, T: Real>(
    population: &'a [Columns<T>],
    percents: &[f64],
) -> Result<&'a Columns<T>, String> {
    if let Some(percent) = percents.iter().find(|percent| !(0.0..=100.0).contains(*percent)) {
        return Err(format!("the percentile is {percent:?}, but must be from 0 to 100"));
    }
    let first = population.first().ok_or("the population has no members")?;
    match population
        .iter()
        .position(|each| each.times != first.times || each.labels != first.labels)
    {
        Some(k) => Err(format!(
            "member {k} has other times or names than member 0; solve them all with `solve_at` or \
             `solve_every`, and leave out any that an event has stopped"
        )),
        None => Ok(first),
    }
}

/// Definition 7 of Hyndman and Fan, The American Statistician 50 (1996).
pub(super) fn percentile<T: Real>(
    population: &[Columns<T>],
    column: usize,
    percent: f64,
) -> Vec<T> {
    let rank = percent / 100.0 * (population.len() - 1) as f64;
    let (below, share) = (rank as usize, T::from_f64(rank.fract()));
    let at = |row: usize| {
        let mut values: Vec<T> = population.iter().map(|each| each.values[column][row]).collect();
        if values.iter().any(|value| value.is_nan()) {
            return T::nan();
        }
        let (_, &mut low, rest) =
            values.select_nth_unstable_by(below, |a, b| a.as_f64().total_cmp(&b.as_f64()));
        let high = rest.iter().copied().reduce(T::min).unwrap_or(low);
        if share.is_zero() || high == low { low } else { low + share * (high - low) }
    };
    (0..population[0].times.len()).map(at).collect()
}
