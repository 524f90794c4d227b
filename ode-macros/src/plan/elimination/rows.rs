//! The factors row by row, in the order of the pivots, as `ode-core`'s loops read them.

use super::Elimination;
use crate::order::sort_by_key;

/// Fewer columns in a row than this are not worth a loop of their own.
const MIN_RUN: usize = 4;

#[derive(Default)]
pub struct RowTables {
    /// For each row: its state, the ends of its sources, and the five ends of the scattered slots
    /// and the run of L, and of U.
    pub rows: Vec<usize>,
    /// The index and the column of each entry of the Jacobian.
    pub sources: Vec<usize>,
    /// The column of each slot.
    pub columns: Vec<usize>,
    /// For each slot of the elimination, its place here.
    pub slots: Vec<usize>,
    /// How many slots are in runs.
    pub in_runs: usize,
}

impl RowTables {
    pub fn new(plan: &Elimination) -> Self {
        let order = plan.pivots.len();
        let (places, mut in_row) = (plan.places(), vec![Vec::new(); order]);
        for (index, (row, column)) in plan.positions().enumerate() {
            in_row[places[row]].push((places[column], index));
        }
        let slots = (0..plan.slot_count()).collect();
        let mut this = Self { columns: places, slots, ..Self::default() };
        for (place, mut row) in in_row.into_iter().enumerate() {
            sort_by_key(&mut row, |(column, _)| column);
            this.rows.extend([plan.pivots[place].state, this.sources.len() / 2]);
            let entries = row.iter().filter(|(_, index)| *index < plan.entry_count);
            this.sources.extend(entries.flat_map(|&(column, index)| [index, column]));
            this.rows.extend([this.sources.len() / 2, this.columns.len()]);
            for part in row.split(|&(column, _)| column == place) {
                let run = part.chunk_by(|a, b| a.0 + 1 == b.0).next_back().map_or(0, <[_]>::len);
                for &(column, index) in part {
                    this.slots[index] = this.columns.len();
                    this.columns.push(column);
                }
                let end = this.columns.len();
                let run = if run < MIN_RUN { 0 } else { run };
                this.rows.extend([end - run, end]);
                this.in_runs += run;
            }
        }
        this
    }
}
