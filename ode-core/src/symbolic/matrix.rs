//! A matrix of derivatives, for the user to look at.

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, string::String, vec, vec::Vec};
use core::fmt::{self, Debug, Display, Formatter};
use core::ops::Index;

use num_traits::Zero;

use super::SymbolicSystem;
use crate::algebra::Live;
use crate::generated::{Generated, Literal, RowOrder, Strategy, constants_for, states_of};
use crate::linear::{Accumulator, Structure};
use crate::storage::{Buffer, Vector};
use crate::system::Time;

type Entries<S, E> = Vector<<<S as Generated>::Strategy as Strategy<S>>::Entries, E>;

type Entry<T> = ([u32; 2], T);

/// Derivatives of the system `S`: its Jacobian from `jacobian_at`, a matrix of a [`Linear`](crate::Linear)
/// model, or a [`transition`](crate::Sensitive::transition) matrix.
///
/// It prints each entry that is not zero, with the names of its row and its column. In a Jacobian, the
/// row of a constraint, or of a mass matrix, goes by its equation.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Spring { state x = 1, v; dx/dt = v; dv/dt = -4*x; } }
///
/// let j = Spring {}.jacobian_at(0.0, &SpringState { x: 1.0, v: 0.0 });
/// assert_eq!(j[(1, 0)], -4.0);
/// assert_eq!(j.to_string(), "∂(dx/dt)/∂v = 1.0\n∂(dv/dt)/∂x = -4.0");
/// ```
pub struct Matrix<S: SymbolicSystem> {
    /// Those of a Jacobian, sorted by position.
    entries: Entries<S, Entry<Time<S>>>,
    /// In place of those, for any other matrix.
    #[cfg(feature = "alloc")]
    other: Option<Box<Labelled<Time<S>>>>,
    /// For a DAE with loops, the number of the statement that gives each row.
    #[cfg(feature = "alloc")]
    statements: Vec<usize>,
    extents: S::Extents,
    shape: [usize; 2],
    /// What an entry that is not stored is: 0, or NaN if the system's sizes do not fit together.
    absent: Time<S>,
}

/// A matrix with a name for each row and column.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct Labelled<T> {
    pub entries: Vec<Entry<T>>,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
}

impl<S: SymbolicSystem> Matrix<S> {
    #[cfg(feature = "alloc")]
    pub(crate) fn labelled(extents: S::Extents, mut other: Labelled<Time<S>>) -> Self {
        other.entries.sort_unstable_by_key(|entry| entry.0);
        Self {
            entries: Buffer::filled(0, ([u32::MAX; 2], Zero::zero())),
            statements: Vec::new(),
            extents,
            shape: [other.rows.len(), other.columns.len()],
            other: Some(Box::new(other)),
            absent: Zero::zero(),
        }
    }

    fn stored(&self) -> &[Entry<Time<S>>] {
        #[cfg(feature = "alloc")]
        if let Some(other) = &self.other {
            return &other.entries;
        }
        &self.entries
    }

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
            #[cfg(feature = "alloc")]
            other: None,
            shape: [y.len(); 2],
            absent,
        }
    }

    /// The equation of a row, unless that is `dx/dt = …`.
    fn equation(&self, row: usize) -> Option<&'static str> {
        #[cfg(feature = "alloc")]
        let row = self.statements.get(row).copied().unwrap_or(row);
        S::CONSTRAINTS.iter().find(|each| each.0 == row).map(|each| each.1)
    }

    /// The number of rows, which in a square matrix is that of columns too.
    pub fn size(&self) -> usize {
        self.shape[0]
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape.into()
    }

    /// Every entry, row by row.
    #[cfg(feature = "alloc")]
    pub fn to_rows(&self) -> Vec<Vec<Time<S>>> {
        let mut rows = vec![vec![self.absent; self.shape[1]]; self.shape[0]];
        self.entries().for_each(|((row, column), value)| rows[row][column] = value);
        rows
    }

    /// The entries that are not zero, row by row, as `((row, column), value)`.
    pub fn entries(&self) -> impl Iterator<Item = ((usize, usize), Time<S>)> {
        let present = self.stored().iter().filter(|entry| !entry.1.is_zero());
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
    _ = crate::generated::survey(system, &mut |statement, _| statements.push(statement));
    rows.arrange(&mut statements);
    statements
}

impl<S: SymbolicSystem> Clone for Matrix<S> {
    fn clone(&self) -> Self {
        Self {
            entries: self.entries.clone(),
            #[cfg(feature = "alloc")]
            statements: self.statements.clone(),
            #[cfg(feature = "alloc")]
            other: self.other.clone(),
            ..*self
        }
    }
}

/// Panics outside the matrix, as a slice does.
impl<S: SymbolicSystem> Index<(usize, usize)> for Matrix<S> {
    type Output = Time<S>;

    fn index(&self, at: (usize, usize)) -> &Time<S> {
        let [rows, columns] = self.shape;
        assert!(at.0 < rows && at.1 < columns, "{at:?} is outside a matrix of {rows} by {columns}");
        find_entry(self.stored(), at).unwrap_or(&self.absent)
    }
}

impl<S: SymbolicSystem> Display for Matrix<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let states = states_of::<S>(&self.extents);
        for (k, ((row, column), value)) in self.entries().enumerate() {
            let separator = if k == 0 { "" } else { "\n" };
            #[cfg(feature = "alloc")]
            if let Some(Labelled { rows, columns, .. }) = self.other.as_deref() {
                write!(f, "{separator}∂{}/∂{} = {value:?}", rows[row], columns[column])?;
                continue;
            }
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

impl<S: SymbolicSystem> Debug for Matrix<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.entries()).finish()
    }
}
