//! Sparse factors row by row, as the loops of `ode-core` read them.
//!
//! Rows and columns are numbered in the order of the pivots. The *slots* hold the pivot of each state,
//! then all of L, and then all of U, so that each half of a solve reads only its own memory.

use alloc::vec::Vec;

/// Fewer columns in a row than this are not worth a loop of their own.
const MIN_RUN: usize = 4;

#[derive(Default)]
pub struct RowTables {
    /// For each row: its state, the ends of its sources, and for L and for U the first slot, that from
    /// which the columns follow one another, and the end.
    pub rows: Vec<[u32; 9]>,
    /// The index and the column of each entry of the Jacobian.
    pub sources: Vec<[u32; 2]>,
    /// The column of each slot.
    pub columns: Vec<u32>,
}

/// Adds a row's sources, and its columns in rising order, to the two lists.
pub type ListRow<'a> = dyn FnMut(usize, &mut Vec<[u32; 2]>, &mut Vec<u32>) + 'a;

impl RowTables {
    /// `places` has the number of each state's pivot. `list_row` is called for each state, in that order.
    #[inline]
    pub fn new(places: &[u32], list_row: &mut ListRow<'_>) -> Self {
        let (rows, columns) = (alloc::vec![[0; 9]; places.len()], places.to_vec());
        let mut this = Self { rows, sources: Vec::new(), columns };
        for state in 0..places.len() {
            this.rows[places[state] as usize][0] = state as u32;
        }
        let (mut own, mut upper) = (Vec::new(), Vec::new());
        for place in 0..places.len() {
            let row = &mut this.rows[place];
            own.clear();
            row[1] = this.sources.len() as u32;
            list_row(row[0] as usize, &mut this.sources, &mut own);
            row[2] = this.sources.len() as u32;
            let diagonal = own.partition_point(|&column| column < place as u32);
            [row[3], row[4], row[5]] = append(&mut this.columns, &own[..diagonal]);
            [row[6], row[7], row[8]] = append(&mut upper, &own[diagonal + 1..]);
        }
        for row in &mut this.rows {
            for field in 6..9 {
                row[field] += this.columns.len() as u32;
            }
        }
        this.columns.extend_from_slice(&upper);
        this
    }
}

/// Adds one side of a row, and gives its three fields.
#[inline]
fn append(all: &mut Vec<u32>, columns: &[u32]) -> [u32; 3] {
    let (start, mut first) = (all.len(), columns.len().saturating_sub(1));
    while first > 0 && columns[first - 1] + 1 == columns[first] {
        first -= 1;
    }
    all.extend_from_slice(columns);
    let run = if columns.len() - first < MIN_RUN { all.len() } else { start + first };
    [start as u32, run as u32, all.len() as u32]
}
