//! The states and then the outputs, as one vector.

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

/// The names of that vector.
pub struct Observables {
    pub labels: Vec<Label>,
    pub states: usize,
}

impl Observables {
    pub fn new<S: Generated>(system: &S) -> Self {
        let mut labels = states_of::<S>(&system.extents()).labels();
        let states = labels.len();
        labels.extend(outputs_of::<S>(system.output_extents().as_ref()).labels());
        Self { labels, states }
    }

    #[inline]
    pub fn names(&self) -> Names<'_> {
        Names { labels: &self.labels, kind: "state or output" }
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
