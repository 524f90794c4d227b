//! An LU whose order of pivots was fixed at compile time, as `system!` describes it.
//!
//! The factors live in *slots*: first the diagonal, then the other entries of the Jacobian, then
//! the fill-in. Pivots are stored inverted. The macro always gives the elimination as tables, which
//! the loops here run, and also as straight-line code while that stays short.

use crate::number::{Field, Isa, Load};
use crate::storage::Size;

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
    fn triples(self) -> &'static [[u8; 6]] {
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
    /// The size of the pivoted fallback, which is on the heap unless it is small.
    type Fallback: Size;
    /// The number of rows.
    const ORDER: usize;
    const ENTRY_COUNT: usize;
    const SLOT_COUNT: usize;
    /// The row and column of each entry of the Jacobian.
    const POSITIONS: Indices;
    /// For each pivot in turn: its state, and the sizes of its column of L and its row of U.
    const PIVOTS: Indices;
    /// The slot and row of each entry of L, pivot by pivot.
    const LOWER: Indices;
    /// The slot and column of each entry of U, pivot by pivot.
    const UPPER: Indices;
    /// The slot that each product of an entry of L with one of U is taken from, pivot by pivot.
    const TARGETS: Indices;
    /// Whether `factor` and `solve` are short enough to be copied into their callers.
    const INLINE_LU: bool;

    #[inline(always)]
    fn factor<I: Isa, F: Field>(slots: &mut [F]) {
        factor_by_table::<Self, I, F>(slots);
    }

    #[inline(always)]
    fn solve<I: Isa, F: Field, L: Load<F>>(slots: &[L::Stored], x: &mut [F]) {
        solve_by_table::<Self, I, F, L>(slots, x);
    }
}

#[inline(always)]
pub fn factor_by_table<G: Elimination + ?Sized, I: Isa, F: Field>(slots: &mut [F]) {
    let slots = &mut slots[..G::SLOT_COUNT];
    let (mut lower, mut upper) = (G::LOWER.0.as_chunks::<4>().0, G::UPPER.0.as_chunks::<4>().0);
    let mut targets = G::TARGETS.0.as_chunks::<2>().0;
    for pivot in G::PIVOTS.triples() {
        let (column, row);
        (column, lower) = lower.split_at(index(pivot, 1));
        (row, upper) = upper.split_at(index(pivot, 2));
        let inverse = F::inverse::<I>(slots[index(pivot, 0)]);
        slots[index(pivot, 0)] = inverse;
        for entry in column {
            let multiplier = F::product::<I>(slots[index(entry, 0)], inverse);
            slots[index(entry, 0)] = multiplier;
            let updated;
            (updated, targets) = targets.split_at(row.len());
            for (target, above) in updated.iter().zip(row) {
                let target = index(target, 0);
                slots[target] =
                    F::eliminate::<I>(slots[target], multiplier, slots[index(above, 0)]);
            }
        }
    }
}

#[inline(always)]
pub fn solve_by_table<G: Elimination + ?Sized, I: Isa, F: Field, L: Load<F>>(
    slots: &[L::Stored],
    x: &mut [F],
) {
    let (slots, x) = (&slots[..G::SLOT_COUNT], &mut x[..G::ORDER]);
    let (mut lower, mut upper) = (G::LOWER.0.as_chunks::<4>().0, G::UPPER.0.as_chunks::<4>().0);
    for pivot in G::PIVOTS.triples() {
        let column;
        (column, lower) = lower.split_at(index(pivot, 1));
        let known = x[index(pivot, 0)];
        for entry in column {
            let row = index(entry, 1);
            x[row] = F::eliminate::<I>(x[row], L::load(slots[index(entry, 0)]), known);
        }
    }
    for pivot in G::PIVOTS.triples().iter().rev() {
        let row;
        (upper, row) = upper.split_at(upper.len() - index(pivot, 2));
        let state = index(pivot, 0);
        let mut rest = x[state];
        for entry in row {
            rest = F::eliminate::<I>(rest, L::load(slots[index(entry, 0)]), x[index(entry, 1)]);
        }
        x[state] = F::product::<I>(rest, L::load(slots[state]));
    }
}
