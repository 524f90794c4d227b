//! An LU whose order of pivots was fixed at compile time, as `system!` describes it.
//!
//! The factors live in *slots*, which start with the inverted pivot of each state. The macro always
//! gives the elimination as tables, which the loops here run, and also as straight-line code while
//! that stays short. In the tables, rows and columns are numbered in the order of the pivots, and
//! the other slots go row by row.

use core::ops::Range;

use super::dense::subtract_products;
use crate::number::{Field, Isa, Load, Number};
use crate::storage::{Buffer, Size, Vector};

/// 16-bit indices as little-endian bytes: one token for the compiler, however many there are.
#[derive(Clone, Copy)]
pub struct Indices(pub &'static [u8]);

impl Indices {
    #[inline(always)]
    pub fn pairs(self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.0.as_chunks::<4>().0.iter().map(
            #[inline(always)]
            |bytes| (index(bytes, 0), index(bytes, 1)),
        )
    }

    #[inline(always)]
    fn records<const BYTES: usize>(self) -> &'static [[u8; BYTES]] {
        self.0.as_chunks().0
    }
}

#[inline(always)]
fn index<const N: usize>(bytes: &[u8; N], k: usize) -> usize {
    u16::from_le_bytes([bytes[2 * k], bytes[2 * k + 1]]).into()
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
        solve_by_table::<Self, I, F, L>(slots, x);
    }
}

struct Row {
    state: usize,
    sources: Range<usize>,
    lower: Part,
    upper: Part,
}

/// The slots of a row on one side of the diagonal. Those of its `run` are in columns that follow
/// one another, as most are towards the end of an elimination.
struct Part {
    scattered: Range<usize>,
    run: Range<usize>,
}

impl Row {
    #[inline(always)]
    fn of<G: Elimination + ?Sized>(row: usize) -> Self {
        let fields = &G::ROWS.records::<16>()[row];
        let range = crate::number::closure(
            #[inline(always)]
            |k: usize| index(fields, k)..index(fields, k + 1),
        );
        Self {
            state: index(fields, 0),
            sources: range(1),
            lower: Part { scattered: range(3), run: range(4) },
            upper: Part { scattered: range(5), run: range(6) },
        }
    }
}

#[inline(always)]
fn columns<G: Elimination + ?Sized>(slots: Range<usize>) -> &'static [[u8; 2]] {
    &G::COLUMNS.records()[slots]
}

impl Part {
    #[inline(always)]
    fn all(&self) -> Range<usize> {
        self.scattered.start..self.run.end
    }

    #[inline(always)]
    fn run_columns<G: Elimination + ?Sized>(&self) -> Range<usize> {
        let Some(first) = columns::<G>(self.run.clone()).first() else { return 0..0 };
        index(first, 0)..index(first, 0) + self.run.len()
    }

    /// `row -= multiplier * self`
    #[inline(always)]
    fn eliminate<G: Elimination, I: Isa, F: Field>(
        &self,
        slots: &[F],
        multiplier: F,
        row: &mut [F],
    ) {
        let scattered = &slots[self.scattered.clone()];
        for (column, &above) in columns::<G>(self.scattered.clone()).iter().zip(scattered) {
            row[index(column, 0)] = F::eliminate::<I>(row[index(column, 0)], multiplier, above);
        }
        // Blocks are counted from the end, so that each is read just as it was last written.
        let (run, run_above) = (&mut row[self.run_columns::<G>()], &slots[self.run.clone()]);
        let ((head, blocks), (head_above, blocks_above)) =
            (run.as_rchunks_mut::<4>(), run_above.as_rchunks::<4>());
        for (x, &above) in head.iter_mut().zip(head_above) {
            *x = F::eliminate::<I>(*x, multiplier, above);
        }
        for (block, &above) in blocks.iter_mut().zip(blocks_above) {
            for k in 0..4 {
                block[k] = F::eliminate::<I>(block[k], multiplier, above[k]);
            }
        }
    }

    /// `start - self · x`
    #[inline(always)]
    fn subtract<G: Elimination + ?Sized, I: Isa, F: Field, L: Load<F>>(
        &self,
        slots: &[L::Stored],
        mut start: F,
        x: &[F],
    ) -> F {
        let scattered = &slots[self.scattered.clone()];
        for (column, &factor) in columns::<G>(self.scattered.clone()).iter().zip(scattered) {
            start = F::eliminate::<I>(start, L::load(factor), x[index(column, 0)]);
        }
        subtract_products::<I, F, L>(start, &slots[self.run.clone()], &x[self.run_columns::<G>()])
    }
}

/// Factors the matrix whose entries `entry` gives, one row at a time.
#[inline(always)]
pub fn factor_by_table<G: Elimination, I: Isa, F: Field>(
    entry: impl Fn(usize) -> F,
    slots: &mut [F],
) {
    let zero = F::lift(Number::constant(0.0));
    let mut work = <Vector<G::Row, F>>::filled(G::ORDER, zero);
    for place in 0..G::ORDER {
        let row = Row::of::<G>(place);
        for source in &G::SOURCES.records::<4>()[row.sources] {
            work[index(source, 1)] = entry(index(source, 0));
        }
        for (slot, column) in row.lower.all().zip(columns::<G>(row.lower.all())) {
            let (pivot, value) = (Row::of::<G>(index(column, 0)), &mut work[index(column, 0)]);
            let multiplier = F::product::<I>(core::mem::replace(value, zero), slots[pivot.state]);
            slots[slot] = multiplier;
            pivot.upper.eliminate::<G, I, F>(slots, multiplier, &mut work);
        }
        slots[row.state] = F::inverse::<I>(core::mem::replace(&mut work[place], zero));
        for (slot, column) in slots[row.upper.all()].iter_mut().zip(columns::<G>(row.upper.all())) {
            *slot = core::mem::replace(&mut work[index(column, 0)], zero);
        }
    }
}

#[inline(always)]
pub fn solve_by_table<G: Elimination + ?Sized, I: Isa, F: Field, L: Load<F>>(
    slots: &[L::Stored],
    x: &mut [F],
) {
    let mut work = <Vector<G::Row, F>>::filled(G::ORDER, F::lift(Number::constant(0.0)));
    for place in 0..G::ORDER {
        let row = Row::of::<G>(place);
        work[place] = row.lower.subtract::<G, I, F, L>(slots, x[row.state], &work);
    }
    for place in (0..G::ORDER).rev() {
        let row = Row::of::<G>(place);
        let rest = row.upper.subtract::<G, I, F, L>(slots, work[place], &work);
        work[place] = F::product::<I>(rest, L::load(slots[row.state]));
        x[row.state] = work[place];
    }
}
