//! Runs an [`Elimination`] from its tables, in loops that are compiled once for all systems.

use core::ops::Range;

use super::Elimination;
use super::dense::subtract_products;
use crate::number::{Field, Isa, Load, Number, closure, under};
use crate::storage::{Buffer, Vector};

/// The pivots that are taken at once where the matrix is full.
const PANEL: usize = 4;

/// A number in a table: two bytes from the macro, or a `u32` that was found at run time.
pub trait Index: Copy + 'static {
    fn get(self) -> usize;
    /// With as few loads as can be.
    fn get_four(block: &[Self; 4]) -> [usize; 4];
}

impl Index for [u8; 2] {
    #[inline(always)]
    fn get(self) -> usize {
        u16::from_le_bytes(self).into()
    }

    #[inline(always)]
    fn get_four(block: &[Self; 4]) -> [usize; 4] {
        let all = u64::from_le_bytes(block.as_flattened().as_chunks().0[0]);
        [all as u16, (all >> 16) as u16, (all >> 32) as u16, (all >> 48) as u16].map(usize::from)
    }
}

impl Index for u32 {
    #[inline(always)]
    fn get(self) -> usize {
        self as usize
    }

    #[inline(always)]
    fn get_four(&[a, b, c, d]: &[Self; 4]) -> [usize; 4] {
        [a as usize, b as usize, c as usize, d as usize]
    }
}

/// As in [`Elimination`].
pub struct Tables<'a, C> {
    pub rows: &'a [[C; 9]],
    pub sources: &'a [[C; 2]],
    pub columns: &'a [C],
}

const fn tables<G: Elimination + ?Sized>() -> Tables<'static, [u8; 2]> {
    Tables {
        rows: G::ROWS.records(),
        sources: G::SOURCES.records(),
        columns: G::COLUMNS.records::<1>().as_flattened(),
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
    fn of(tables: &Tables<'_, impl Index>, row: usize) -> Self {
        let fields = &tables.rows[row];
        let range = closure(
            #[inline(always)]
            |k: usize| fields[k].get()..fields[k + 1].get(),
        );
        Self {
            state: fields[0].get(),
            sources: range(1),
            lower: Part { scattered: range(3), run: range(4) },
            upper: Part { scattered: range(6), run: range(7) },
        }
    }
}

impl Part {
    #[inline(always)]
    fn all(&self) -> Range<usize> {
        self.scattered.start..self.run.end
    }

    #[inline(always)]
    fn run_columns(&self, tables: &Tables<'_, impl Index>) -> Range<usize> {
        let Some(first) = tables.columns[self.run.clone()].first() else { return 0..0 };
        first.get()..first.get() + self.run.len()
    }

    /// `row -= multiplier * self`
    #[inline(always)]
    fn eliminate<I: Isa, F: Field>(
        &self,
        tables: &Tables<'_, impl Index>,
        slots: &[F],
        multiplier: F,
        row: &mut [F],
    ) {
        let ((blocks, rest), (blocks_above, rest_above)) = (
            tables.columns[self.scattered.clone()].as_chunks::<4>(),
            slots[self.scattered.clone()].as_chunks::<4>(),
        );
        // Some processors are set to let no load pass a store whose address is not known yet. So
        // several columns are read before any is written.
        let mut last = [0; 3];
        if let Some(more) = rest.len().checked_sub(1) {
            last = [rest[0].get(), rest[more / 2 + more % 2].get(), rest[more].get()];
        }
        for (columns, above) in blocks.iter().zip(blocks_above) {
            let columns = Index::get_four(columns);
            for k in 0..4 {
                row[columns[k]] = F::eliminate::<I>(row[columns[k]], multiplier, above[k]);
            }
        }
        for k in 0..3 {
            if let Some(&above) = rest_above.get(k) {
                row[last[k]] = F::eliminate::<I>(row[last[k]], multiplier, above);
            }
        }
        if self.run.is_empty() {
            return;
        }
        // Blocks are counted from the end, so that each is read just as it was last written.
        let (run, run_above) = (&mut row[self.run_columns(tables)], &slots[self.run.clone()]);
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

    /// `start - self · x`. If it runs `BACKWARDS`, the first columns are the last to be known, and so to
    /// be taken.
    #[inline(always)]
    fn subtract<I: Isa, F: Field, L: Load<F>, const BACKWARDS: bool>(
        &self,
        tables: &Tables<'_, impl Index>,
        slots: &[L::Stored],
        mut start: F,
        x: &[F],
    ) -> F {
        if !self.run.is_empty() {
            let (run, x) = (&slots[self.run.clone()], &x[self.run_columns(tables)]);
            start = subtract_products::<I, F, L>(start, run, x);
        }
        let (columns, factors) =
            (&tables.columns[self.scattered.clone()], &slots[self.scattered.clone()]);
        for k in 0..columns.len() {
            let k = if BACKWARDS { columns.len() - 1 - k } else { k };
            // Only the subtraction waits for the sum so far.
            start = F::minus(start, F::product::<I>(L::load(factors[k]), x[columns[k].get()]));
        }
        start
    }
}

/// Entry `k` of shift·M − J, in a matrix of this order. An empty `mass` stands for the identity.
#[inline(always)]
pub fn shifted_entry<F: Field, L: Load<F::Part>>(
    [entries, mass]: [&[L::Stored]; 2],
    order: usize,
    shift: F,
    k: usize,
) -> F {
    if !mass.is_empty() {
        F::less_real(F::scaled(shift, L::load(mass[k])), L::load(entries[k]))
    } else if k < order {
        F::less_real(shift, L::load(entries[k]))
    } else {
        F::lift(-L::load(entries[k]))
    }
}

/// Factors shift·M − J.
#[inline(always)]
pub fn factor<G: Elimination, I: Isa, F: Field, L: Load<F::Part>>(
    matrices: [&[L::Stored]; 2],
    shift: F,
    slots: &mut [F],
) {
    let mut work = <Vector<G::Row, F>>::filled(G::ORDER, F::lift(Number::constant(0.0)));
    factor_rows::<I, F, L, _>(const { &tables::<G>() }, matrices, shift, slots, &mut work);
}

/// Doolittle's elimination, one row at a time. `work` is a row of zeros.
#[inline(never)]
pub fn factor_rows<I: Isa, F: Field, L: Load<F::Part>, C: Index>(
    tables: &Tables<'_, C>,
    matrices: [&[L::Stored]; 2],
    shift: F,
    slots: &mut [F],
    work: &mut [F],
) {
    under!(I::enter, [tables, slots, work], {
        let (zero, order) = (F::lift(Number::constant(0.0)), work.len());
        // From this pivot on, the rest of the matrix is full.
        let mut full = order;
        while full > 0 && Row::of(tables, full - 1).upper.all().len() == order - full {
            full -= 1;
        }
        for place in 0..order {
            let row = Row::of(tables, place);
            for source in &tables.sources[row.sources] {
                work[source[1].get()] =
                    shifted_entry::<F, L>(matrices, order, shift, source[0].get());
            }
            let (mut slot, end) = (row.lower.all().start, row.lower.all().end);
            while slot < end {
                let column = tables.columns[slot].get();
                if column >= full && end - slot >= PANEL {
                    eliminate_panel::<I, F>(tables, slots, [slot, column], work);
                    slot += PANEL;
                    continue;
                }
                let (pivot, value) = (Row::of(tables, column), &mut work[column]);
                let multiplier =
                    F::product::<I>(core::mem::replace(value, zero), slots[pivot.state]);
                slots[slot] = multiplier;
                pivot.upper.eliminate::<I, F>(tables, slots, multiplier, work);
                slot += 1;
            }
            slots[row.state] = F::inverse::<I>(core::mem::replace(&mut work[place], zero));
            for (slot, column) in
                slots[row.upper.all()].iter_mut().zip(&tables.columns[row.upper.all()])
            {
                *slot = core::mem::replace(&mut work[column.get()], zero);
            }
        }
    });
}

/// Eliminates [`PANEL`] columns of `work` whose pivots have full rows, in one pass over it. Their
/// multipliers go to the slots from `slot`.
#[inline(always)]
fn eliminate_panel<I: Isa, F: Field>(
    tables: &Tables<'_, impl Index>,
    slots: &mut [F],
    [slot, column]: [usize; 2],
    work: &mut [F],
) {
    let zero = F::lift(Number::constant(0.0));
    let (head, rest) = work[column..].split_at_mut(PANEL);
    let (mut multipliers, mut above) = ([zero; PANEL], [&slots[..0]; PANEL]);
    for k in 0..PANEL {
        let pivot = Row::of(tables, column + k);
        multipliers[k] =
            F::product::<I>(core::mem::replace(&mut head[k], zero), slots[pivot.state]);
        let (within, beyond) = slots[pivot.upper.all()].split_at(PANEL - 1 - k);
        for j in k + 1..PANEL {
            head[j] = F::eliminate::<I>(head[j], multipliers[k], within[j - k - 1]);
        }
        above[k] = &beyond[..rest.len()];
    }
    for j in 0..rest.len() {
        let mut x = rest[j];
        for k in 0..PANEL {
            x = F::eliminate::<I>(x, multipliers[k], above[k][j]);
        }
        rest[j] = x;
    }
    slots[slot..slot + PANEL].copy_from_slice(&multipliers);
}

#[inline(always)]
pub fn solve<G: Elimination + ?Sized, I: Isa, F: Field, L: Load<F>>(
    slots: &[L::Stored],
    x: &mut [F],
) {
    let mut work = <Vector<G::Row, F>>::filled(G::ORDER, F::lift(Number::constant(0.0)));
    substitute::<I, F, L, _>(const { &tables::<G>() }, slots, x, &mut work);
}

#[inline(never)]
pub fn substitute<I: Isa, F: Field, L: Load<F>, C: Index>(
    tables: &Tables<'_, C>,
    slots: &[L::Stored],
    x: &mut [F],
    work: &mut [F],
) {
    under!(I::enter, [tables, slots, x, work], {
        for place in 0..work.len() {
            let row = Row::of(tables, place);
            work[place] = row.lower.subtract::<I, F, L, false>(tables, slots, x[row.state], work);
        }
        for place in (0..work.len()).rev() {
            let row = Row::of(tables, place);
            let rest = row.upper.subtract::<I, F, L, true>(tables, slots, work[place], work);
            work[place] = F::product::<I>(rest, L::load(slots[row.state]));
        }
        // The first slots are the pivots of the states.
        for (x, place) in x.iter_mut().zip(&tables.columns[..work.len()]) {
            *x = work[place.get()];
        }
    });
}
