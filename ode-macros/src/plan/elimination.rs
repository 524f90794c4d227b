//! The order in which to eliminate a sparse matrix, and the fill-in that it causes.

use crate::map::Set;
use crate::order::{Queue, sort_by_key};
use crate::shared::rows::RowTables;

/// Slots are numbered in 16 bits.
const MAX_SLOTS: usize = u16::MAX as usize;
/// Past this many updates, a band or general solver that is set up at run time does better.
const MAX_UPDATES: usize = 300_000;

/// Past these lengths, straight-line code costs more to build than it gains.
const MAX_FACTOR_LINES: usize = 1200;
const MAX_SOLVE_LINES: usize = 3000;
/// Up to this many slots, the code is copied into each stage of a method.
const MAX_INLINED_SLOTS: usize = 40;

pub struct Elimination {
    /// The row and column of each slot: the diagonal, the other entries, and then the fill-in.
    slots: Set<(usize, usize)>,
    pub entry_count: usize,
    pub pivots: Vec<Pivot>,
    pub by_rows: RowTables,
}

pub struct Pivot {
    pub state: usize,
    /// The rows below it and the columns right of it that are not zero.
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Elimination {
    pub fn slot(&self, row: usize, column: usize) -> usize {
        self.slots.position(&(row, column)).unwrap_or(0)
    }

    pub fn slot_count(&self) -> usize {
        self.slots.entries().len()
    }

    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.slots.entries().iter().map(|entry| entry.0)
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

    pub fn is_short(&self) -> bool {
        self.slot_count() <= MAX_INLINED_SLOTS
    }

    pub fn writes_out_factor(&self) -> bool {
        self.updates() + self.slot_count() <= MAX_FACTOR_LINES
    }

    /// Over long runs of columns the loops are as quick, so a large and nearly full matrix has none.
    pub fn writes_out_solve(&self) -> bool {
        let slots = self.slot_count();
        let in_runs = self.by_rows.rows.iter().map(|row| row[5] - row[4] + row[8] - row[7]);
        slots <= MAX_FACTOR_LINES
            || slots <= MAX_SOLVE_LINES && 2 * in_runs.sum::<u32>() < slots as u32
    }

    /// Where the [`RowTables`] keep the slot of the straight-line code at `row` and `column`.
    pub fn slot_by_rows(&self, row: usize, column: usize) -> usize {
        let RowTables { rows, columns, .. } = &self.by_rows;
        let (fields, place) = (rows[columns[row] as usize], columns[column]);
        let side = if place < columns[row] { 3 } else { 6 };
        let first = fields[side] as usize;
        first + columns[first..fields[side + 2] as usize].partition_point(|&other| other < place)
    }

    fn tabulate(&self) -> RowTables {
        let (places, mut in_row) = (self.places(), vec![Vec::new(); self.pivots.len()]);
        for (index, (row, column)) in self.positions().enumerate() {
            in_row[row].push((places[column], index));
        }
        let places = Vec::from_iter(places.iter().map(|&place| place as u32));
        RowTables::new(&places, &mut |state, sources, columns| {
            sort_by_key(&mut in_row[state], |(column, _)| column);
            for &(column, index) in &in_row[state] {
                if index < self.entry_count {
                    sources.push([index as u32, column as u32]);
                }
                columns.push(column as u32);
            }
        })
    }

    /// Markowitz's order on the diagonal, given the columns of each row, or none if the factors would
    /// be too large: the next pivot has the least product of the other entries in its row and column.
    ///
    /// Among pivots that cause equally little fill, it takes the one that waits for the fewest
    /// others, which shortens the chain of dependent operations. That rule is our own.
    pub fn new(mut columns: Vec<Vec<usize>>) -> Option<Self> {
        let size = columns.len();
        let mut rest = Remainder {
            slots: Set::default(),
            lines: vec![Default::default(); size],
            counts: vec![[0; 2]; size],
        };
        (0..size).for_each(|k| _ = rest.slots.add((k, k)));
        for (row, columns) in columns.iter_mut().enumerate() {
            sort_by_key(columns, |column| column);
            columns.iter().for_each(|&column| rest.add(row, column));
        }
        let entry_count = rest.slots.entries().len();
        let (mut queue, mut pivots, mut updates) =
            (Queue::new(size, &|k| [rest.cost(k), 0]), Vec::new(), 0);
        while let Some(([cost, depth], state)) = queue.pop() {
            updates += cost;
            if updates > MAX_UPDATES || rest.slots.entries().len() + cost > MAX_SLOTS {
                return None;
            }
            let [columns, rows] = std::mem::take(&mut rest.lines[state]).map(|mut line| {
                line.retain(|&k| queue.priority(k).is_some());
                sort_by_key(&mut line, |k| k);
                line
            });
            for &row in &rows {
                rest.counts[row][0] -= 1;
                columns.iter().for_each(|&column| rest.add(row, column));
            }
            columns.iter().for_each(|&column| rest.counts[column][1] -= 1);
            for &k in rows.iter().chain(&columns) {
                let own_depth = queue.priority(k).map_or(0, |[_, depth]| depth);
                queue.set(k, [rest.cost(k), own_depth.max(depth + 1)]);
            }
            pivots.push(Pivot { state, rows, columns });
        }
        let this = Self { slots: rest.slots, entry_count, pivots, by_rows: RowTables::default() };
        Some(Self { by_rows: this.tabulate(), ..this })
    }
}

/// The part of the matrix that is still to be eliminated.
struct Remainder {
    slots: Set<(usize, usize)>,
    /// For each state, the columns in its row and the rows in its column, some of them long gone.
    lines: Vec<[Vec<usize>; 2]>,
    /// How many of each are left.
    counts: Vec<[usize; 2]>,
}

impl Remainder {
    fn add(&mut self, row: usize, column: usize) {
        if self.slots.add((row, column)) {
            for (side, own, other) in [(0, row, column), (1, column, row)] {
                self.lines[own][side].push(other);
                self.counts[own][side] += 1;
            }
        }
    }

    fn cost(&self, state: usize) -> usize {
        self.counts[state][0] * self.counts[state][1]
    }
}
