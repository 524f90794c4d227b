//! Vectors that are cut from one slice, so that the code which uses them need not know their size.

use crate::number::Number;

pub struct Workspace<'a, E> {
    values: &'a mut [E],
    /// The length of one vector.
    n: usize,
}

impl<'a, E> Workspace<'a, E> {
    #[inline(always)]
    pub fn new(values: &'a mut [E], n: usize) -> Self {
        Self { values, n }
    }

    /// The next `count` vectors, one after another.
    #[inline(always)]
    pub fn rows(&mut self, count: usize) -> &'a mut [E] {
        let rows;
        (rows, self.values) = core::mem::take(&mut self.values).split_at_mut(count * self.n);
        rows
    }

    #[inline(always)]
    pub fn row(&mut self) -> &'a mut [E] {
        self.rows(1)
    }

    /// What is left, on loan: all that is taken from the loan comes back when that ends.
    #[inline(always)]
    pub fn rest(&mut self) -> Workspace<'_, E> {
        Workspace { values: self.values, n: self.n }
    }
}

impl<'a, V: Number> Workspace<'a, V> {
    #[inline(never)]
    pub fn zeros(&mut self) -> &'a mut [V] {
        let row = self.row();
        row.fill(V::constant(0.0));
        row
    }

    pub fn copy_of(&mut self, values: &[V]) -> &'a mut [V] {
        let row = self.row();
        row.copy_from_slice(values);
        row
    }
}
