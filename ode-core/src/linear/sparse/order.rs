//! The order in which to eliminate a sparse matrix whose pattern is known only at run time.
//!
//! It is Markowitz's order on the diagonal, as in the macro, but found with a bit for each position,
//! which suits factors that take millions of updates.

use alloc::{vec, vec::Vec};

use super::rows::RowTables;
use crate::linear::tables::Tables;
use crate::linear::{Costs, Structure};

/// The bits take n²/4 bytes.
pub const MAX_SIZE: usize = 1 << 14;

/// The [`Tables`] of an elimination.
pub struct Order {
    tables: RowTables,
    /// The row of each entry and its index in the [`Structure`], with the diagonal first.
    pub entries: Vec<[u32; 2]>,
    updates: f64,
}

/// The rows of a pattern, or its columns.
struct Lines {
    bits: Vec<u64>,
    words: usize,
    /// How many states each line has that are still to be eliminated, besides its own.
    counts: Vec<u32>,
}

#[inline]
fn each_bit(words: &[u64], mut visit: impl FnMut(usize)) {
    for (k, mut word) in words.iter().copied().enumerate() {
        while word != 0 {
            visit(64 * k + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

#[inline]
fn flip(words: &mut [u64], bit: usize) {
    words[bit / 64] ^= 1 << (bit % 64);
}

impl Lines {
    #[inline]
    fn line(&mut self, k: usize) -> &mut [u64] {
        &mut self.bits[k * self.words..][..self.words]
    }

    #[inline]
    fn rest_of(&mut self, k: usize, left: &[u64], rest: &mut [u64]) {
        let line = self.line(k);
        (0..rest.len()).for_each(|word| rest[word] = line[word] & left[word]);
    }

    /// Adds what is left of the pivot's line to each line that crosses it.
    #[inline]
    fn fill(&mut self, pivot_line: &[u64], crossing: &[u64]) {
        each_bit(crossing, |k| {
            let mut added = 0;
            for (word, &other) in self.line(k).iter_mut().zip(pivot_line) {
                added += (other & !*word).count_ones();
                *word |= other;
            }
            self.counts[k] = self.counts[k] + added - 1;
        });
    }
}

impl Order {
    /// None if a factorisation would take more than `max_updates` multiply-adds.
    #[inline]
    pub fn new(structure: &Structure, max_updates: f64) -> Option<Self> {
        let n = structure.size();
        if n > MAX_SIZE {
            return None;
        }
        let words = n.div_ceil(64);
        let lines = || Lines { bits: vec![0; n * words], words, counts: vec![0; n] };
        let (mut rows, mut columns) = (lines(), lines());
        let mut entries_of = vec![Vec::new(); n];
        structure.each_entry(|k, row, column| {
            flip(rows.line(row), column);
            flip(columns.line(column), row);
            rows.counts[row] += u32::from(row != column);
            columns.counts[column] += u32::from(row != column);
            entries_of[row].push([k as u32, column as u32]);
        });
        let (mut left, mut right, mut below) = (vec![!0; words], vec![0; words], vec![0; words]);
        let (mut states, mut updates): (Vec<u32>, _) = ((0..n as u32).collect(), 0.0);
        for place in 0..n {
            let (mut best, mut least) = (place, u32::MAX);
            for k in place..n {
                let cost = rows.counts[states[k] as usize] * columns.counts[states[k] as usize];
                if cost < least {
                    (best, least) = (k, cost);
                }
            }
            updates += f64::from(least);
            if updates > max_updates {
                return None;
            }
            states.swap(place, best);
            let pivot = states[place] as usize;
            flip(&mut left, pivot);
            rows.rest_of(pivot, &left, &mut right);
            columns.rest_of(pivot, &left, &mut below);
            rows.fill(&right, &below);
            columns.fill(&below, &right);
        }
        let (tables, entries) = Self::tabulate(&states, &mut rows, &entries_of);
        Some(Self { tables, entries, updates })
    }

    /// `states` are in the order of the pivots, and `rows` have the fill-in.
    #[inline]
    fn tabulate(
        states: &[u32],
        rows: &mut Lines,
        entries_of: &[Vec<[u32; 2]>],
    ) -> (RowTables, Vec<[u32; 2]>) {
        let (n, mut places) = (states.len(), vec![0; states.len()]);
        (0..n).for_each(|place| places[states[place] as usize] = place as u32);
        let (mut entries, mut sorted) = (vec![[0; 2]; n], vec![0; rows.words]);
        let tables = RowTables::new(&places, &mut |state, sources, columns| {
            for &[k, column] in &entries_of[state] {
                let index = if column as usize == state { state } else { entries.len() };
                sources.push([index as u32, places[column as usize]]);
                match entries.get_mut(index) {
                    Some(diagonal) => *diagonal = [state as u32, k],
                    None => entries.push([state as u32, k]),
                }
            }
            sorted.fill(0);
            each_bit(rows.line(state), |column| flip(&mut sorted, places[column] as usize));
            each_bit(&sorted, |column| columns.push(column as u32));
        });
        (tables, entries)
    }

    #[inline]
    pub fn slot_count(&self) -> usize {
        self.tables.columns.len()
    }

    #[inline]
    pub fn costs(&self) -> Costs {
        Costs::of_sparse(self.entries.len() as f64, self.slot_count() as f64, self.updates)
    }

    #[inline]
    pub fn tables(&self) -> Tables<'_, u32> {
        let RowTables { rows, sources, columns } = &self.tables;
        Tables { rows, sources, columns }
    }
}
