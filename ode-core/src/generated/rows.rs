//! Which state each row of a DAE with loops belongs to.
//!
//! The macro settles that for written-out equations. With loops it takes the sizes, so rows come
//! in the order of their equations and are put in place here.

#[cfg(feature = "alloc")]
use alloc::{vec, vec::Vec};
use core::marker::PhantomData;

use super::Generated;
use crate::error::Cause;
use crate::linear::Sink;
use crate::system::Time;

/// Empty if rows come in the order of their states.
#[derive(Default)]
pub struct RowOrder {
    /// For each row, its state and the number of its statement.
    #[cfg(feature = "alloc")]
    rows: Vec<(usize, usize)>,
    /// Exchanges that bring each row to its state's place.
    #[cfg(feature = "alloc")]
    swaps: Vec<(usize, usize)>,
}

impl RowOrder {
    #[inline(always)]
    pub fn new<S: Generated>(system: &S, constants: &[Time<S>]) -> Result<Self, Cause> {
        if const { S::FACTS.counts_rows } {
            Self::matched(system, constants)
        } else {
            Ok(Self::default())
        }
    }

    #[cfg(not(feature = "alloc"))]
    fn matched<S: Generated>(_: &S, _: &[Time<S>]) -> Result<Self, Cause> {
        Err(Cause::Input("a DAE that is too large to write out needs the `alloc` feature"))
    }

    #[cfg(feature = "alloc")]
    fn matched<S: Generated>(system: &S, constants: &[Time<S>]) -> Result<Self, Cause> {
        use super::direct::{state_count, states_of};
        use super::strategy::list_entries;

        let (n, extents, mut heads) = (state_count(system), system.extents(), Vec::new());
        let label = |state| states_of::<S>(&extents).label(state);
        super::survey::survey(system, &mut |statement, state| heads.push((statement, state)))?;
        let mut counts = vec![0; n];
        heads.iter().filter_map(|head| head.1).for_each(|state| counts[state] += 1);
        if let Some(state) = counts.iter().position(|&count| count > 1) {
            return Err(Cause::EquationCount(label(state), counts[state]));
        }
        // Entries of the mass matrix come first, and so are preferred.
        let mut edges = vec![Vec::new(); heads.len()];
        list_entries(system, constants, &mut |row, column| {
            if column < n && heads[row].1.is_none_or(|own| own == column) {
                edges[row].push(column);
            }
        });
        let (row_of, left_over) = crate::linear::match_rows(&edges, n);
        if let Some(row) = left_over {
            return Err(Cause::Undetermined(
                text_of::<S>(heads[row].0),
                row_of.iter().position(Option::is_none).map(label),
            ));
        }
        let mut rows = vec![(0, 0); n];
        for (state, row) in row_of.into_iter().enumerate() {
            let row = row.ok_or_else(|| Cause::EquationCount(label(state), 0))?;
            rows[row.min(n - 1)] = (state, heads[row].0);
        }
        let (mut destinations, mut swaps): (Vec<usize>, _) =
            (rows.iter().map(|row| row.0).collect(), Vec::new());
        for place in 0..n {
            while destinations[place] != place {
                let destination = destinations[place];
                swaps.push((place, destination));
                destinations.swap(place, destination);
            }
        }
        Ok(Self { rows, swaps })
    }

    /// Reorders a vector from the order of the equations to that of the states.
    #[inline(always)]
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    pub fn arrange<V>(&self, values: &mut [V]) {
        #[cfg(feature = "alloc")]
        self.swaps.iter().for_each(|&(a, b)| values.swap(a, b));
    }

    #[inline(always)]
    pub fn state_of(&self, row: usize) -> usize {
        #[cfg(feature = "alloc")]
        let row = self.rows.get(row).map_or(row, |row| row.0);
        row
    }

    /// The equation in a state's row, as the user wrote it.
    pub fn text<S: Generated>(&self, state: usize) -> &'static str {
        if const { S::CONSTRAINTS.is_empty() } {
            return "";
        }
        #[cfg(feature = "alloc")]
        let state = self.rows.iter().find(|row| row.0 == state).map_or(state, |row| row.1);
        text_of::<S>(state)
    }
}

fn text_of<S: Generated>(key: usize) -> &'static str {
    S::CONSTRAINTS
        .iter()
        .find(|constraint| constraint.0 == key)
        .map_or("", |constraint| constraint.1)
}

/// Passes the entries of system `S` on, in the rows of their states.
pub struct Arranged<'a, S, K>(&'a RowOrder, K, PhantomData<S>);

impl RowOrder {
    #[inline(always)]
    pub fn sink<S, K>(&self, sink: K) -> Arranged<'_, S, K> {
        Arranged(self, sink, PhantomData)
    }
}

impl<S: Generated, V, K: Sink<V>> Sink<V> for Arranged<'_, S, K> {
    #[inline(always)]
    fn put(&mut self, slot: usize, row: usize, column: usize, value: V) {
        let row = if const { S::FACTS.counts_rows } { self.0.state_of(row) } else { row };
        self.1.put(slot, row, column, value);
    }
}
