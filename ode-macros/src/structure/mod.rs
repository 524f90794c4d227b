//! The order in which to eliminate a sparse matrix, and the fill-in that it causes.

mod rows;

use std::collections::{BTreeMap, BTreeSet};

pub use rows::RowTables;

/// Slots are numbered in 16 bits.
const MOST_SLOTS: usize = u16::MAX as usize;
/// Past this many updates, a band or general solver that is set up at run time does better.
const MOST_UPDATES: usize = 300_000;

pub struct Elimination {
    /// The row and column of each slot: the diagonal, the other entries, and then the fill-in.
    pub slots: Vec<(usize, usize)>,
    pub entry_count: usize,
    pub pivots: Vec<Pivot>,
    slot_at: BTreeMap<(usize, usize), usize>,
}

pub struct Pivot {
    pub state: usize,
    /// The rows below it and the columns right of it that are not zero.
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Elimination {
    pub fn slot(&self, row: usize, column: usize) -> usize {
        self.slot_at[&(row, column)]
    }

    /// Where each state comes among the pivots.
    pub fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.pivots.len()];
        self.pivots.iter().enumerate().for_each(|(place, pivot)| places[pivot.state] = place);
        places
    }

    /// The multiply-adds of one factorisation.
    pub fn updates(&self) -> usize {
        self.pivots.iter().map(|pivot| pivot.rows.len() * pivot.columns.len()).sum()
    }

    fn add_slot(&mut self, at: (usize, usize)) {
        self.slot_at.entry(at).or_insert_with(|| {
            self.slots.push(at);
            self.slots.len() - 1
        });
    }

    /// Markowitz's order on the diagonal, or none if the factors would be too large.
    ///
    /// Among pivots that cause equally little fill, it takes the one that waits for the fewest
    /// others, which shortens the chain of dependent operations.
    pub fn new(size: usize, entries: &BTreeSet<(usize, usize)>) -> Option<Self> {
        let mut this = Self {
            slots: Vec::new(),
            entry_count: 0,
            pivots: Vec::new(),
            slot_at: BTreeMap::new(),
        };
        (0..size).map(|k| (k, k)).chain(entries.iter().copied()).for_each(|at| this.add_slot(at));
        this.entry_count = this.slots.len();

        let (mut in_row, mut in_column) =
            (vec![BTreeSet::new(); size], vec![BTreeSet::new(); size]);
        for &(row, column) in entries.iter().filter(|(row, column)| row != column) {
            in_row[row].insert(column);
            in_column[column].insert(row);
        }
        let mut priorities: Vec<_> =
            (0..size).map(|k| (in_row[k].len() * in_column[k].len(), 0, k)).collect();
        let (mut queue, mut updates): (BTreeSet<_>, usize) =
            (priorities.iter().copied().collect(), 0);
        while let Some((cost, depth, state)) = queue.pop_first() {
            updates += cost;
            if updates > MOST_UPDATES || this.slots.len() + cost > MOST_SLOTS {
                return None;
            }
            let (rows, columns) =
                (std::mem::take(&mut in_column[state]), std::mem::take(&mut in_row[state]));
            for &row in &rows {
                in_row[row].remove(&state);
                for &column in columns.iter().filter(|&&column| column != row) {
                    in_row[row].insert(column);
                    in_column[column].insert(row);
                    this.add_slot((row, column));
                }
            }
            columns.iter().for_each(|&column| _ = in_column[column].remove(&state));
            for &k in rows.union(&columns) {
                queue.remove(&priorities[k]);
                priorities[k] =
                    (in_row[k].len() * in_column[k].len(), priorities[k].1.max(depth + 1), k);
                queue.insert(priorities[k]);
            }
            this.pivots.push(Pivot {
                state,
                rows: rows.into_iter().collect(),
                columns: columns.into_iter().collect(),
            });
        }
        Some(this)
    }
}
