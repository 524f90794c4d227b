//! A largest matching of rows to columns, by augmenting paths that are found breadth first.

use alloc::{vec, vec::Vec};

pub struct Matching {
    /// For each column, its row.
    pub row_of: Vec<Option<usize>>,
    column_of: Vec<Option<usize>>,
    /// For each column, the number of the search that last reached it, and from which row.
    reached: Vec<(usize, usize)>,
    searches: usize,
}

impl Matching {
    #[inline]
    pub fn new(rows: usize, columns: usize) -> Self {
        let (row_of, column_of) = (vec![None; columns], vec![None; rows]);
        Self { row_of, column_of, reached: vec![(0, 0); columns], searches: 0 }
    }

    /// Finds `row` one of its `edges`, the earliest if it can, by moving others along if need be.
    /// If there is none, the error lists the rows that compete with it, and itself.
    #[inline]
    pub fn augment(&mut self, row: usize, edges: &[Vec<usize>]) -> Result<(), Vec<usize>> {
        self.searches += 1;
        let (mut queue, mut next, mut free) = (vec![row], 0, None);
        while free.is_none() {
            let Some(&from) = queue.get(next) else { return Err(queue) };
            for &column in &edges[from] {
                if self.reached[column].0 != self.searches && free.is_none() {
                    self.reached[column] = (self.searches, from);
                    match self.row_of[column] {
                        Some(owner) => queue.push(owner),
                        None => free = Some(column),
                    }
                }
            }
            next += 1;
        }
        while let Some(column) = free {
            let from = self.reached[column].1;
            self.row_of[column] = Some(from);
            free = self.column_of[from].replace(column);
        }
        Ok(())
    }
}
