//! The terms of a loss, on the state or on named values.

use alloc::{vec, vec::Vec};

use num_traits::Zero;

use super::instants::Transposes;
use crate::algebra::Live;
use crate::generated::{Generated, Literal};
use crate::number::Real;
use crate::state::State;
use crate::symbolic::observe;
use crate::system::Time;

/// Gives term `k` at a time and a state, and writes its derivative by that state over zeros.
pub type Term<'a, T> = dyn FnMut(usize, T, &[T], &mut [T]) -> T + 'a;

/// A term that reads dependent states or outputs.
pub struct Observed<'s, 'c, S: Generated> {
    system: &'s S,
    constants: &'c [Time<S>],
    pub transposes: Transposes<'s, S>,
    /// The states and any outputs, and the derivatives by those.
    values: Vec<Time<S>>,
    weights: Vec<Time<S>>,
}

impl<'s, 'c, S: Generated> Observed<'s, 'c, S> {
    /// For `n` states, which with the outputs are `len` values.
    pub fn new(system: &'s S, constants: &'c [Time<S>], [n, len]: [usize; 2]) -> Self {
        let (transposes, values) = (Transposes::new(system, constants, n), vec![Zero::zero(); len]);
        Self { system, constants, transposes, weights: values.clone(), values }
    }

    /// A [`Term`] of the state, from one of all the values.
    pub fn term(
        &mut self,
        (k, t, y): (usize, Time<S>, &[Time<S>]),
        by_state: &mut [Time<S>],
        term: &mut Term<'_, Time<S>>,
    ) -> Time<S> {
        let (n, values) = (y.len(), &mut self.values[..]);
        values[..n].copy_from_slice(y);
        self.system.dependents(&mut Literal::new(Live), self.constants, t, y, &mut values[..n]);
        if values.len() > n {
            observe(self.system, self.constants, t, (values, n));
        }
        self.weights.fill(Zero::zero());
        let loss = term(k, t, values, &mut self.weights);
        self.transposes.observation((t, y), &self.weights, by_state);
        loss
    }
}

/// The user's closure on states, as a [`Term`].
pub fn of_states<T: Real, Y: State<Real = T>>(
    shape: &Y,
    mut term: impl FnMut(usize, T, &Y, &mut Y) -> T,
) -> impl FnMut(usize, T, &[T], &mut [T]) -> T {
    let (mut y, mut by_y) = (shape.clone(), shape.clone());
    move |k, t, flat, by_flat| {
        y.fill_from(flat);
        by_y.fill_from(by_flat);
        let loss = term(k, t, &y, &mut by_y);
        by_y.flatten_into(by_flat);
        if by_y.value_count() == flat.len() { loss } else { T::nan() }
    }
}

/// The same, for a closure on the values at these places.
pub fn of_places<T: Real>(
    places: &[usize],
    mut term: impl FnMut(usize, T, &[T], &mut [T]) -> T,
) -> impl FnMut(usize, T, &[T], &mut [T]) -> T {
    move |k, t, all, by_all| {
        let values: Vec<T> = places.iter().map(|&place| all[place]).collect();
        let mut by_values = vec![T::zero(); places.len()];
        let loss = term(k, t, &values, &mut by_values);
        places.iter().zip(by_values).for_each(|(&place, weight)| by_all[place] += weight);
        loss
    }
}
