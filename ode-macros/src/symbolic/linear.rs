//! Solves small linear systems in the graph. No pivot is taken that could be 0 in a regular matrix.

use std::collections::BTreeMap;

use super::{Graph, Id};
use crate::map::Map;

/// Up to this order, what has no safe pivot is solved by Cramer's rule.
const MAX_CRAMER: usize = 4;
/// Past this many nodes, it gives up.
const MAX_NODES: usize = 400_000;

/// Σ entries · unknowns = right
#[derive(Clone, Default)]
pub struct Row {
    /// By the number of the unknown.
    pub entries: BTreeMap<usize, Id>,
    pub right: Option<Id>,
    /// Its column on the diagonal, if it is a row of a positive definite matrix.
    pub diagonal: Option<usize>,
}

impl Row {
    pub fn add(&mut self, graph: &mut Graph, column: usize, value: Id) {
        let sum = self.entries.remove(&column).map_or(value, |old| graph.add(old, value));
        if !graph.is_zero(sum) {
            self.entries.insert(column, sum);
        }
    }

    fn right(&self) -> Id {
        self.right.unwrap_or(Id::ZERO)
    }

    fn at(&self, column: usize) -> Id {
        self.entries.get(&column).copied().unwrap_or(Id::ZERO)
    }
}

impl Graph {
    /// Each unknown, or none if the matrix is not square, or its pattern is singular.
    pub fn solve(&mut self, mut rows: Vec<Row>) -> Option<BTreeMap<usize, Id>> {
        let mut eliminated = Vec::new();
        while let Some((k, column)) = self.safe_pivot(&rows) {
            let mut pivot = rows.remove(k);
            let size = pivot.entries.remove(&column)?;
            for row in &mut rows {
                let Some(entry) = row.entries.remove(&column) else { continue };
                let ratio = self.divide(entry, size);
                let ratio = self.negate(ratio);
                for (&column, &above) in &pivot.entries {
                    let change = self.times(ratio, above);
                    row.add(self, column, change);
                }
                let change = self.times(ratio, pivot.right());
                row.right = Some(self.add(row.right(), change));
            }
            (self.size() <= MAX_NODES).then_some(())?;
            eliminated.push((column, size, pivot));
        }
        let mut known = self.solve_without_pivots(&rows)?;
        for (column, size, row) in eliminated.into_iter().rev() {
            let mut rest = row.right();
            for (other, entry) in row.entries {
                let term = self.times(entry, *known.get(&other)?);
                rest = self.subtract(rest, term);
            }
            known.insert(column, self.divide(rest, size));
        }
        Some(known)
    }

    /// One that is alone in its row or its column, a number near 1, or on a definite diagonal.
    fn safe_pivot(&self, rows: &[Row]) -> Option<(usize, usize)> {
        let mut counts = Map::default();
        rows.iter().flat_map(|row| row.entries.keys()).for_each(|&k| *counts.or_insert(k, 0) += 1);
        let is_definite = rows.iter().all(|row| row.diagonal.is_some());
        let mut best = None;
        for (k, row) in rows.iter().enumerate() {
            for (&column, &entry) in &row.entries {
                // Markowitz's count of the fill-in.
                let cost = (row.entries.len() - 1) * (counts[&column] - 1);
                let is_safe = cost == 0
                    || is_definite && row.diagonal == Some(column)
                    || !is_definite
                        && self.value(entry).is_some_and(|x| (0.1..=10.0).contains(&x.abs()));
                if is_safe && best.is_none_or(|(least, _)| cost < least) {
                    best = Some((cost, (k, column)));
                }
            }
        }
        best.map(|best| best.1)
    }

    fn solve_without_pivots(&mut self, rows: &[Row]) -> Option<BTreeMap<usize, Id>> {
        let unknowns: BTreeMap<usize, Id> =
            rows.iter().flat_map(|row| row.entries.clone()).collect();
        (unknowns.len() == rows.len() && rows.iter().all(|row| !row.entries.is_empty()))
            .then_some(())?;
        let column = |&k: &usize| rows.iter().map(|row| row.at(k)).collect();
        let (columns, right): (Vec<Vec<Id>>, _) =
            (unknowns.keys().map(column).collect(), rows.iter().map(Row::right).collect());
        let values = match rows.len() {
            ..=MAX_CRAMER => self.by_cramer(&columns, right)?,
            _ => self.by_gram_schmidt(columns, right)?,
        };
        Some(unknowns.into_keys().zip(values).collect())
    }

    /// Of the last rows of these columns, by Laplace's expansion.
    fn determinant(&mut self, columns: &[&Vec<Id>]) -> Id {
        let mut sum = if columns.is_empty() { Id::ONE } else { Id::ZERO };
        for (k, column) in columns.iter().enumerate() {
            let minor = self.determinant(&[&columns[..k], &columns[k + 1..]].concat());
            let term = self.times(column[column.len() - columns.len()], minor);
            sum = if k % 2 == 0 { self.add(sum, term) } else { self.subtract(sum, term) };
        }
        sum
    }

    fn by_cramer(&mut self, columns: &[Vec<Id>], right: Vec<Id>) -> Option<Vec<Id>> {
        let columns: Vec<&Vec<Id>> = columns.iter().collect();
        let whole = Some(self.determinant(&columns)).filter(|&whole| !self.is_zero(whole))?;
        let unknown = |k: usize| {
            let part = self.determinant(&[&columns[..k], &[&right], &columns[k + 1..]].concat());
            self.divide(part, whole)
        };
        Some((0..columns.len()).map(unknown).collect())
    }

    /// The modified method, on the matrix with the right side as a last column, is backward stable
    /// (Björck 1967). It needs no roots if the columns keep their lengths.
    fn by_gram_schmidt(&mut self, mut columns: Vec<Vec<Id>>, right: Vec<Id>) -> Option<Vec<Id>> {
        let n = columns.len();
        columns.push(right);
        let dot = |graph: &mut Self, a: &[Id], b: &[Id]| {
            a.iter().zip(b).fold(Id::ZERO, |sum, (&a, &b)| {
                let term = graph.times(a, b);
                graph.add(sum, term)
            })
        };
        let mut upper = vec![vec![Id::ZERO; n + 1]; n];
        for k in 0..n {
            let own = std::mem::take(&mut columns[k]);
            let length = Some(dot(self, &own, &own))
                .filter(|&it| !self.is_zero(it) && self.size() <= MAX_NODES)?;
            for j in k + 1..=n {
                let overlap = dot(self, &own, &columns[j]);
                upper[k][j] =
                    if self.is_zero(overlap) { Id::ZERO } else { self.divide(overlap, length) };
                for (entry, &along) in columns[j].iter_mut().zip(&own) {
                    let term = self.times(upper[k][j], along);
                    *entry = self.subtract(*entry, term);
                }
            }
        }
        let mut values = vec![Id::ZERO; n];
        for k in (0..n).rev() {
            let known = dot(self, &upper[k][k + 1..n], &values[k + 1..]);
            values[k] = self.subtract(upper[k][n], known);
        }
        Some(values)
    }
}
