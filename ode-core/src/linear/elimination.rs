//! An LU whose order of pivots was fixed at compile time, as `system!` describes it.
//!
//! The factors live in *slots*, which start with the inverted pivot of each state. The macro always
//! gives the elimination as tables, which `tables.rs` runs, and also as straight-line code while
//! that stays short. In the tables, rows and columns are numbered in the order of the pivots, and
//! the other slots go row by row, for L and then for U.

use super::tables::Index;
use crate::number::{Field, Isa, Load};
use crate::storage::Size;

/// 16-bit indices as little-endian bytes: one token for the compiler, however many there are.
#[derive(Clone, Copy)]
pub struct Indices(pub &'static [u8]);

impl Indices {
    #[inline(always)]
    pub fn pairs(self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.records::<2>().iter().map(
            #[inline(always)]
            |[row, column]| (row.get(), column.get()),
        )
    }

    #[inline(always)]
    pub(super) const fn records<const FIELDS: usize>(self) -> &'static [[[u8; 2]; FIELDS]] {
        self.0.as_chunks().0.as_chunks().0
    }
}

pub trait Elimination {
    type Entries: Size;
    type Slots: Size;
    /// The size of one row in full.
    type Row: Size;
    /// The size of the pivoted fallback, which is on the heap unless it is small.
    type Fallback: Size;
    /// The number of rows.
    const ORDER: usize;
    const ENTRY_COUNT: usize;
    const SLOT_COUNT: usize;
    /// The multiply-adds of one factorisation.
    const UPDATES: usize;
    /// The row and column of each entry of the Jacobian, as states. The diagonal comes first.
    const POSITIONS: Indices;
    /// The fields of each `Row`.
    const ROWS: Indices;
    /// The index and the column of each entry of the Jacobian, row by row.
    const SOURCES: Indices;
    /// The column of each slot.
    const COLUMNS: Indices;
    /// Whether there is a `factor`. Its slots start as the entries, and then have the fill-in.
    const IS_STRAIGHT: bool;
    /// Whether `factor` and `solve` are short enough to be copied into their callers.
    const INLINE_LU: bool;

    #[inline(always)]
    fn factor<I: Isa, F: Field>(_: &mut [F]) {}

    #[inline(always)]
    fn solve<I: Isa, F: Field, L: Load<F>>(slots: &[L::Stored], x: &mut [F]) {
        super::tables::solve::<Self, I, F, L>(slots, x);
    }
}
