//! Which entries a Jacobian has, and how it is best factored with pivoting.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

#[cfg(feature = "alloc")]
use num_traits::Float;

#[cfg(feature = "alloc")]
use super::graphs::{Adjacency, column_groups};
#[cfg(feature = "alloc")]
use super::{Costs, band::Band};
use super::{Indices, Sink};
use crate::error::{Cause, check_memory};
use crate::number::Real;

pub struct Structure {
    size: usize,
    pattern: Pattern,
    plan: Plan,
    /// Columns that share no row, with their entries. Without any, each column is a group.
    #[cfg(feature = "alloc")]
    groups: Vec<super::graphs::ColumnGroup>,
}

/// The order of the entries. The diagonal is always among them.
enum Pattern {
    /// All of them, row by row.
    Dense,
    /// The diagonal, and then the others row by row.
    Listed(Indices),
    #[cfg(feature = "alloc")]
    Sparse(Adjacency),
}

pub enum Plan {
    Dense,
    #[cfg(feature = "alloc")]
    Band(Band),
    #[cfg(feature = "faer")]
    General(super::general::Analysis),
}

/// A general factorisation has overheads, and pays only where a band of this width is mostly empty.
#[cfg(feature = "faer")]
fn is_mostly_empty(n: f64, entries: f64, width: f64) -> bool {
    width > 100.0 && n * width > 20.0 * entries
}

const TOO_DENSE: &str =
    "use an explicit method, or for a system written by hand, declare its `Sparsity`";

impl Structure {
    #[inline(always)]
    fn new(size: usize, pattern: Pattern) -> Self {
        Self {
            size,
            pattern,
            plan: Plan::Dense,
            #[cfg(feature = "alloc")]
            groups: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn dense(size: usize) -> Self {
        Self::new(size, Pattern::Dense)
    }

    #[inline(always)]
    pub fn listed(size: usize, positions: Indices) -> Self {
        Self::new(size, Pattern::Listed(positions))
    }

    /// The structure of the entries that `list` adds, in any order and any number of times.
    #[cfg(feature = "alloc")]
    pub fn sparse(
        size: usize,
        list: impl FnOnce(&mut dyn FnMut(usize, usize)),
    ) -> Result<Self, Cause> {
        // With more entries than this, a list of them takes more room than the whole matrix.
        let room = (crate::error::memory_limit() / 16).clamp(1 << 27, u32::MAX as usize);
        let most = size.saturating_mul(size).saturating_add(16 * size).min(room);
        let mut positions: Vec<[u32; 2]> = (0..size as u32).map(|k| [k, k]).collect();
        list(&mut |row, column| {
            if column < size && positions.len() < most {
                positions.push([row as u32, column as u32]);
            }
        });
        if positions.len() >= most {
            return Ok(Self::dense(size));
        }
        Ok(Self::new(size, Pattern::Sparse(Adjacency::new(size, &positions))))
    }

    /// Groups the columns, for finite differences.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn with_groups(mut self) -> Self {
        if let Pattern::Sparse(rows) = &self.pattern {
            self.groups = column_groups(rows);
        }
        self
    }

    /// Chooses the factorisation, for entries of type `T`.
    pub fn planned<T: Real>(self) -> Result<Self, Cause> {
        self.planned_for(size_of::<T>() as f64)
    }

    #[cfg(not(feature = "alloc"))]
    fn planned_for(self, _: f64) -> Result<Self, Cause> {
        Ok(self)
    }

    #[cfg(feature = "alloc")]
    #[inline]
    fn planned_for(mut self, entry_bytes: f64) -> Result<Self, Cause> {
        if matches!(self.pattern, Pattern::Dense) {
            return Ok(self);
        }
        let mut positions = Vec::new();
        self.each_entry(|_, row, column| positions.push([row as u32, column as u32]));
        let (n, band) = (self.size as f64, Band::narrowest(self.size, &positions));
        let width = (band.width() as f64).min(n);
        #[cfg(feature = "faer")]
        if entry_bytes <= 8.0 && is_mostly_empty(n, positions.len() as f64, width) {
            self.plan = Plan::General(super::general::Analysis::new(self.size, &positions)?);
            return Ok(self);
        }
        let advice = "enable the `faer` feature for a general sparse LU, or use an explicit method";
        check_memory("the factors of the Jacobian", n * width * entry_bytes, advice)?;
        if width < n {
            self.plan = Plan::Band(band);
        }
        Ok(self)
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    #[cfg(feature = "alloc")]
    pub fn is_sparse(&self) -> bool {
        !matches!(self.pattern, Pattern::Dense)
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn is_costly(&self) -> bool {
        match &self.plan {
            #[cfg(feature = "alloc")]
            Plan::Band(band) => band.width() > 16,
            _ => self.size > 8,
        }
    }

    /// Those of its plan.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn costs(&self) -> Costs {
        let (n, entries) = (self.size as f64, self.checked_entry_count::<()>().unwrap_or(0) as f64);
        match &self.plan {
            Plan::Dense => Costs::of_band(n, entries, n),
            Plan::Band(band) => Costs::of_band(n, entries, Float::sqrt(band.updates_per_row())),
            #[cfg(feature = "faer")]
            Plan::General(_) => self.likely_costs(),
        }
    }

    /// What its plan would cost, from one search through the pattern, which takes little memory.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn likely_costs(&self) -> Costs {
        let Pattern::Sparse(rows) = &self.pattern else { return self.costs() };
        let (n, entries, reach) =
            (self.size as f64, rows.entry_count() as f64, rows.likely_reach() as f64);
        #[cfg(feature = "faer")]
        if is_mostly_empty(n, entries, 3.0 * reach) {
            return Costs::of_mesh(n, entries, reach);
        }
        Costs::of_band(n, entries, reach)
    }

    /// How many entries there are, unless they would take too much memory.
    #[inline]
    pub fn checked_entry_count<T>(&self) -> Result<usize, Cause> {
        match &self.pattern {
            Pattern::Dense => {
                let bytes = self.size as f64 * self.size as f64 * size_of::<T>() as f64;
                check_memory("the dense Jacobian", bytes, TOO_DENSE).map(|()| self.size * self.size)
            }
            Pattern::Listed(positions) => Ok(positions.pairs().len()),
            #[cfg(feature = "alloc")]
            Pattern::Sparse(rows) => Ok(rows.entry_count()),
        }
    }

    /// The index of an entry among the values.
    #[inline(always)]
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        match &self.pattern {
            _ if row >= self.size || column >= self.size => None,
            Pattern::Dense => Some(row * self.size + column),
            Pattern::Listed(positions) => positions.pairs().position(|at| at == (row, column)),
            #[cfg(feature = "alloc")]
            Pattern::Sparse(rows) => rows.find(row, column),
        }
    }

    /// Visits the index, row and column of each entry.
    #[inline(always)]
    pub fn each_entry(&self, mut visit: impl FnMut(usize, usize, usize)) {
        match &self.pattern {
            Pattern::Dense => {
                for row in 0..self.size {
                    (0..self.size).for_each(|column| visit(row * self.size + column, row, column));
                }
            }
            Pattern::Listed(positions) => {
                positions.pairs().enumerate().for_each(|(k, (row, column))| visit(k, row, column))
            }
            #[cfg(feature = "alloc")]
            Pattern::Sparse(rows) => {
                for row in 0..self.size {
                    rows.entries_of(row).for_each(|(k, column)| visit(k, row, column));
                }
            }
        }
    }

    pub fn group_count(&self) -> usize {
        #[cfg(feature = "alloc")]
        if !self.groups.is_empty() {
            return self.groups.len();
        }
        self.size
    }

    #[inline(always)]
    pub fn each_column_in(&self, group: usize, mut visit: impl FnMut(usize)) {
        #[cfg(feature = "alloc")]
        if let Some(group) = self.groups.get(group) {
            return group.columns.iter().for_each(|&column| visit(column as usize));
        }
        visit(group);
    }

    #[inline(always)]
    pub fn each_entry_in(&self, group: usize, mut visit: impl FnMut(usize, usize, usize)) {
        #[cfg(feature = "alloc")]
        if let Some(group) = self.groups.get(group) {
            return group
                .entries
                .iter()
                .for_each(|&[k, row, column]| visit(k as usize, row as usize, column as usize));
        }
        (0..self.size).for_each(|row| visit(row * self.size + group, row, group));
    }
}

/// Adds up entries, from zero.
pub struct Accumulator<'a, T> {
    structure: &'a Structure,
    values: &'a mut [T],
}

impl<'a, T: Real> Accumulator<'a, T> {
    #[inline(always)]
    pub fn new(structure: &'a Structure, values: &'a mut [T]) -> Self {
        values.fill(T::zero());
        Self { structure, values }
    }
}

impl<T: Real> Sink<T> for Accumulator<'_, T> {
    #[inline(always)]
    fn put(&mut self, slot: usize, row: usize, column: usize, value: T) {
        let is_listed = matches!(self.structure.pattern, Pattern::Listed(_));
        if let Some(k) = if is_listed { Some(slot) } else { self.structure.find(row, column) } {
            self.values[k] += value;
        }
    }
}
