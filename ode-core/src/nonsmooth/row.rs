//! One pass through the loops around an event.

use crate::storage::MAX_RANK;

/// From and to, for each loop.
pub type Window = [i64; 2 * MAX_RANK];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Row {
    rank: usize,
    indices: [i64; MAX_RANK],
}

impl Row {
    #[inline(always)]
    pub fn new(indices: &[i64]) -> Self {
        let indices = &indices[..indices.len().min(MAX_RANK)];
        Self {
            rank: indices.len(),
            indices: core::array::from_fn(|k| *indices.get(k).unwrap_or(&0)),
        }
    }

    pub fn indices(&self) -> &[i64] {
        &self.indices[..self.rank]
    }

    /// The one that lets only this row through. With no indices, it lets all.
    #[inline(always)]
    pub fn window(&self) -> Window {
        core::array::from_fn(|k| match self.indices().get(k / 2) {
            Some(index) => index.saturating_add(k as i64 % 2),
            None => [i64::MIN, i64::MAX][k % 2],
        })
    }
}

impl core::fmt::Debug for Row {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.indices().fmt(f)
    }
}
