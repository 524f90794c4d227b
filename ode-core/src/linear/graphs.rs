//! Algorithms on the pattern of a sparse matrix.
//!
//! They are `#[inline]` so that only the programs that need them compile them.

use alloc::{vec, vec::Vec};

ode_macros::shared!(matching);

/// The columns of each row, in order and without repeats.
pub struct Adjacency {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Adjacency {
    #[inline]
    pub fn new(size: usize, positions: &[[u32; 2]]) -> Self {
        let mut ends = vec![0_usize; size + 1];
        positions.iter().for_each(|&[row, _]| ends[row as usize + 1] += 1);
        (0..size).for_each(|row| ends[row + 1] += ends[row]);
        let mut unsorted = vec![0; positions.len()];
        for &[row, column] in positions {
            unsorted[ends[row as usize]] = column;
            ends[row as usize] += 1;
        }
        let (mut this, mut start) = (Self { starts: vec![0], columns: Vec::new() }, 0);
        for &end in &ends[..size] {
            unsorted[start..end].sort_unstable();
            this.columns.extend(unsorted[start..end].chunk_by(PartialEq::eq).map(|run| run[0]));
            this.starts.push(this.columns.len() as u32);
            start = end;
        }
        this
    }

    fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    fn of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    /// The index and the column of each entry in a row.
    #[inline(always)]
    pub fn entries_of(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        (self.starts[row] as usize..).zip(self.of(row).iter().map(|&column| column as usize))
    }

    #[inline(always)]
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (columns, column) = (self.of(row), column as u32);
        let place = if columns.len() <= 8 {
            columns.iter().position(|&other| other == column)
        } else {
            columns.binary_search(&column).ok()
        };
        place.map(|place| self.starts[row] as usize + place)
    }

    /// The longest queue in a breadth-first search, which is about how far the narrowest band reaches.
    #[inline]
    pub fn likely_reach(&self) -> usize {
        let (mut is_seen, mut order, mut longest) = (vec![false; self.size()], Vec::new(), 0);
        for seed in 0..self.size() {
            let mut next = order.len();
            if !core::mem::replace(&mut is_seen[seed], true) {
                order.push(seed as u32);
            }
            while let Some(&node) = order.get(next) {
                let is_new =
                    |&&other: &&u32| !core::mem::replace(&mut is_seen[other as usize], true);
                order.extend(self.of(node as usize).iter().filter(is_new));
                next += 1;
                longest = longest.max(order.len() - next);
            }
        }
        longest
    }

    /// Appends what can be reached from `root` and is not marked, nearest and then sparsest first.
    /// Ties go by the number, with the bits of `flip` flipped.
    #[inline]
    fn spread(&self, (root, flip): (u32, u32), marks: &mut [u32], mark: u32, order: &mut Vec<u32>) {
        let mut next = order.len();
        order.push(root);
        marks[root as usize] = mark;
        while let Some(&node) = order.get(next) {
            let first = order.len();
            let is_new =
                |&&other: &&u32| core::mem::replace(&mut marks[other as usize], mark) != mark;
            order.extend(self.of(node as usize).iter().filter(is_new));
            order[first..]
                .sort_unstable_by_key(|&other| (self.of(other as usize).len(), other ^ flip));
            next += 1;
        }
    }
}

/// The states in reverse Cuthill-McKee orders, which keep neighbours close. Ties are broken both ways,
/// since with several fields on a ring only one of them keeps each place's fields together.
#[inline]
pub fn narrowing_orders(size: usize, positions: &[[u32; 2]]) -> [Vec<u32>; 2] {
    let both_ways: Vec<[u32; 2]> =
        positions.iter().flat_map(|&[row, column]| [[row, column], [column, row]]).collect();
    let graph = Adjacency::new(size, &both_ways);
    [0, u32::MAX].map(|flip| {
        let (mut order, mut marks) = (Vec::with_capacity(size), vec![0; size]);
        for seed in 0..size as u32 {
            if marks[seed as usize] != 0 {
                continue;
            }
            // Each search starts from where the last one ended, which finds an outermost state.
            let (start, mut root) = (order.len(), seed);
            for mark in 1..=3 {
                order.truncate(start);
                graph.spread((root, flip), &mut marks, mark, &mut order);
                root = order[order.len() - 1];
            }
        }
        order.reverse();
        order
    })
}

#[derive(Default)]
pub struct ColumnGroup {
    pub columns: Vec<u32>,
    /// The index, row and column of each.
    pub entries: Vec<[u32; 3]>,
}

/// Groups of columns that share no row (Curtis, Powell and Reid, 1974).
#[inline]
pub fn column_groups(rows: &Adjacency) -> Vec<ColumnGroup> {
    let size = rows.size();
    let transposed: Vec<[u32; 2]> = (0..size)
        .flat_map(|row| rows.of(row).iter().map(move |&column| [column, row as u32]))
        .collect();
    let columns = Adjacency::new(size, &transposed);
    let (mut groups, mut group_of, mut barred_for) =
        (Vec::<ColumnGroup>::new(), Vec::with_capacity(size), Vec::new());
    for column in 0..size {
        let rivals = columns.of(column).iter().flat_map(|&row| rows.of(row as usize));
        rivals
            .filter_map(|&rival| group_of.get(rival as usize))
            .for_each(|&group: &usize| barred_for[group] = column);
        let group = barred_for.iter().position(|&barred| barred != column).unwrap_or_else(|| {
            groups.push(ColumnGroup::default());
            barred_for.push(column);
            groups.len() - 1
        });
        groups[group].columns.push(column as u32);
        group_of.push(group);
    }
    for row in 0..size {
        rows.entries_of(row).for_each(|(k, column)| {
            groups[group_of[column]].entries.push([k as u32, row as u32, column as u32])
        });
    }
    groups
}

/// Gives each row one of its columns, the earliest where it can. Returns the row of each column,
/// and the first row that could not be given any.
#[inline]
pub fn match_rows(edges: &[Vec<usize>], columns: usize) -> (Vec<Option<usize>>, Option<usize>) {
    let mut matching = matching::Matching::new(edges.len(), columns);
    let mut rows: Vec<usize> = (0..edges.len()).collect();
    rows.sort_by_key(|&row| edges[row].iter().any(|&column| column != edges[row][0]));
    let left_over = rows.into_iter().find(|&row| matching.augment(row, edges).is_err());
    (matching.row_of, left_over)
}
