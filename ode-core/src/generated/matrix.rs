//! The Jacobian of a generated system, for the user to look at.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::fmt::{self, Debug, Display, Formatter};
use core::ops::Index;

use num_traits::Zero;

use super::Generated;
use super::direct::{Literal, constants_for, states_of};
use super::rows::RowOrder;
use super::strategy::Strategy;
use crate::algebra::Live;
use crate::linear::{Accumulator, Structure};
use crate::storage::{Buffer, Vector};
use crate::system::Time;

type Entries<S, E> = Vector<<<S as Generated>::Strategy as Strategy<S>>::Entries, E>;

/// The Jacobian of the system `S`, from its `jacobian_at`: `j[(row, column)]` is ∂f_row/∂y_column.
///
/// It prints each entry that is not zero, with the names of its states. The row of a constraint, or
/// of a mass matrix, goes by its equation.
pub struct Matrix<S: Generated> {
    /// Sorted by position.
    entries: Entries<S, ([u32; 2], Time<S>)>,
    /// For a DAE with loops, the number of the statement that gives each row.
    #[cfg(feature = "alloc")]
    statements: Vec<usize>,
    extents: S::Extents,
    size: usize,
    /// What an entry that is not stored is: 0, or NaN if the system's sizes do not fit together.
    absent: Time<S>,
}

impl<S: Generated> Matrix<S> {
    #[doc(hidden)]
    pub fn __at(system: &S, t: Time<S>, y: &[Time<S>]) -> Self {
        let (zero, nan) = (Time::<S>::zero(), num_traits::Float::nan());
        #[cfg(feature = "alloc")]
        let mut statements = Vec::new();
        #[cfg_attr(not(feature = "alloc"), allow(unused_mut))]
        let mut entries = || {
            let constants = constants_for(system, y.len())?;
            let rows = RowOrder::new(system, &constants).ok()?;
            #[cfg(feature = "alloc")]
            if S::FACTS.counts_rows {
                statements = statements_by_state(system, &rows, y.len());
            }
            let structure = S::Strategy::structure(system, &constants, &rows).ok()?;
            let count = structure.checked_entry_count::<Time<S>>().ok()?;
            let (mut f, mut values) =
                (Entries::<S, _>::filled(y.len(), zero), Entries::<S, _>::filled(count, zero));
            let mut sink = rows.sink::<S, _>(Accumulator::new(&structure, &mut values));
            system.differentiate(
                &mut Literal::new(Live),
                &constants,
                t,
                y,
                &mut f,
                &mut sink,
                &mut [],
            );
            let mut entries = Entries::<S, _>::filled(count, ([0; 2], zero));
            sort_entries(&structure, &values, &mut entries);
            Some(entries)
        };
        let (entries, absent) = entries().map_or_else(
            || (Buffer::filled(0, ([u32::MAX; 2], zero)), nan),
            |entries| (entries, zero),
        );
        Self {
            entries,
            #[cfg(feature = "alloc")]
            statements,
            extents: system.extents(),
            size: y.len(),
            absent,
        }
    }

    /// The equation of a row, unless that is `dx/dt = …`.
    fn equation(&self, row: usize) -> Option<&'static str> {
        #[cfg(feature = "alloc")]
        let row = self.statements.get(row).copied().unwrap_or(row);
        S::CONSTRAINTS.iter().find(|each| each.0 == row).map(|each| each.1)
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The entries that are not zero, row by row, as `((row, column), value)`.
    pub fn entries(&self) -> impl Iterator<Item = ((usize, usize), Time<S>)> {
        let present = self.entries.iter().filter(|entry| !entry.1.is_zero());
        present.map(|&([row, column], value)| ((row as usize, column as usize), value))
    }
}

// These two do not name the system, so that a program has one copy of the sort and of the search.
fn sort_entries<T: Copy>(structure: &Structure, values: &[T], entries: &mut [([u32; 2], T)]) {
    structure.each_entry(|k, row, column| entries[k] = ([row as u32, column as u32], values[k]));
    entries.sort_unstable_by_key(|entry| entry.0);
}

fn find_entry<T>(entries: &[([u32; 2], T)], (row, column): (usize, usize)) -> Option<&T> {
    let found = entries.binary_search_by_key(&[row as u32, column as u32], |entry| entry.0);
    found.ok().map(|k| &entries[k].1)
}

#[cfg(feature = "alloc")]
fn statements_by_state<S: Generated>(system: &S, rows: &RowOrder, size: usize) -> Vec<usize> {
    let mut statements = Vec::with_capacity(size);
    _ = super::survey::survey(system, &mut |statement, _| statements.push(statement));
    rows.arrange(&mut statements);
    statements
}

impl<S: Generated> Clone for Matrix<S> {
    fn clone(&self) -> Self {
        Self {
            entries: self.entries.clone(),
            #[cfg(feature = "alloc")]
            statements: self.statements.clone(),
            ..*self
        }
    }
}

/// Panics outside the matrix, as a slice does.
impl<S: Generated> Index<(usize, usize)> for Matrix<S> {
    type Output = Time<S>;

    fn index(&self, at: (usize, usize)) -> &Time<S> {
        let size = self.size;
        assert!(at.0 < size && at.1 < size, "{at:?} is outside a Jacobian of size {size}");
        find_entry(&self.entries, at).unwrap_or(&self.absent)
    }
}

impl<S: Generated> Display for Matrix<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let states = states_of::<S>(&self.extents);
        for (k, ((row, column), value)) in self.entries().enumerate() {
            let separator = if k == 0 { "" } else { "\n" };
            let equation = self.equation(row);
            match equation {
                Some(text) => write!(f, "{separator}∂({text})")?,
                None => write!(f, "{separator}∂(d{}/dt)", states.label(row))?,
            }
            write!(f, "/∂{} = ", states.label(column))?;
            Debug::fmt(&value, f)?;
            // An equation in a loop gives many rows.
            if equation.is_some() && S::FACTS.counts_rows {
                write!(f, "  in row {row}")?;
            }
        }
        if self.entries().next().is_none() { f.write_str("0") } else { Ok(()) }
    }
}

impl<S: Generated> Debug for Matrix<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.entries()).finish()
    }
}
