//! One step of a solution, as a polynomial.

use crate::number::Number;

/// With θ running from 0 to 1, the state is
/// `start + θ (end − start) + θ (1 − θ) (bend₀ + θ bend₁ + θ² bend₂ + …)`.
///
/// Every method's interpolant is put in this form, which meets both ends whatever the rounding.
#[derive(Clone, Copy)]
pub struct Piece<'a, T> {
    pub from: T,
    pub to: T,
    pub start: &'a [T],
    pub end: &'a [T],
    /// Vectors as long as the state, one after another.
    pub bends: &'a [T],
}

/// State `i` of `n` at `theta`, between its values at the two ends.
#[inline(always)]
pub fn blend<V: Number>(theta: V, [start, end]: [V; 2], bends: &[V], n: usize, i: usize) -> V {
    let bend = bends.chunks_exact(n).rev().fold(V::constant(0.0), |sum, row| sum * theta + row[i]);
    start + theta * ((end - start) + (V::constant(1.0) - theta) * bend)
}

impl<T: crate::Real> Piece<'_, T> {
    /// The state at `t`.
    #[inline]
    pub fn write_at<'y>(&self, t: T, out: impl Iterator<Item = &'y mut T>) {
        let (theta, n) = ((t - self.from) / (self.to - self.from), self.end.len());
        for (i, (out, (&start, &end))) in out.zip(self.start.iter().zip(self.end)).enumerate() {
            *out = if t == self.to { end } else { blend(theta, [start, end], self.bends, n, i) };
        }
    }
}
