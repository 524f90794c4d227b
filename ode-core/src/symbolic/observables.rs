//! The states and then the outputs, as one vector.

use alloc::string::String;
use alloc::vec::Vec;

use crate::algebra::Live;
use crate::error::Label;
use crate::error::lookup::Names;
use crate::generated::{ALL_OUTPUTS, Extent, Generated, Literal, Variables, states_of};
use crate::number::Number;
use crate::system::Time;

pub fn outputs_of<S: Generated>(extents: &[Extent]) -> Variables<'_> {
    Variables { names: S::OUTPUT_NAMES, extents, first: 0 }
}

/// The names of that vector. An output hides a state of the same name.
pub struct Observables {
    pub labels: Vec<Label>,
    /// Where each of those is in the vector.
    pub places: Vec<usize>,
    pub states: usize,
    pub len: usize,
}

impl Observables {
    pub fn new<S: Generated>(system: &S) -> Self {
        let states = states_of::<S>(&system.extents()).labels();
        Self::of(states, outputs_of::<S>(system.output_extents().as_ref()).labels())
    }

    #[inline]
    fn of(states: Vec<Label>, outputs: Vec<Label>) -> Self {
        let mut hidden: Vec<&str> = outputs.iter().map(|label| label.name()).collect();
        hidden.sort_unstable();
        let is_shown = |&(place, label): &(usize, &Label)| {
            place >= states.len() || hidden.binary_search(&label.name()).is_err()
        };
        let (places, labels) = states.iter().chain(&outputs).enumerate().filter(is_shown).unzip();
        Self { labels, places, states: states.len(), len: states.len() + outputs.len() }
    }

    #[inline]
    fn names(&self) -> Names<'_> {
        Names { labels: &self.labels, kind: "state or output" }
    }

    #[cfg(feature = "fit")]
    pub fn one(&self, name: &str) -> Result<usize, String> {
        Ok(self.places[self.names().one(name)?])
    }

    #[inline]
    pub fn each(&self, names: &[String]) -> Result<Vec<usize>, String> {
        Ok(self.names().each(names)?.into_iter().map(|k| self.places[k]).collect())
    }
}

/// Writes the outputs that follow the first `states` of `values`.
pub fn observe<S: Generated, V: Number<Scalar = Time<S>>>(
    system: &S,
    constants: &[V],
    t: V,
    (values, states): (&mut [V], usize),
) {
    let ((y, outputs), mut next) = (values.split_at_mut(states), 0);
    let calls = if S::JOINS_OUTPUTS { 1 } else { S::OUTPUT_NAMES.len() };
    for call in 0..calls {
        let which = if S::JOINS_OUTPUTS { ALL_OUTPUTS } else { call };
        system.output(&mut Literal::new(Live), constants, t, y, which, &mut |k, value| {
            if let Some(place) = outputs.get_mut(if S::JOINS_OUTPUTS { k } else { next }) {
                *place = value;
            }
            next += 1;
        });
    }
}
