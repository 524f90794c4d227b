//! The past of the solution, as backward differences on a grid of equal steps.

use super::MAX_ORDER;
use crate::number::{Isa, Real};

/// The differences from the first up. Two beyond the order tell whether to raise it, if it can be.
pub const DIFFERENCE_ROWS: usize = MAX_ORDER + 1;

pub struct Differences<'a, T>(pub &'a mut [T]);

fn count<T: Real>(k: usize) -> T {
    T::from_f64(k as f64)
}

impl<T: Real> Differences<'_, T> {
    /// Difference number `j`, from 1.
    #[inline(always)]
    pub fn row(&self, j: usize, n: usize) -> &[T] {
        &self.0[(j - 1) * n..][..n]
    }

    #[inline(always)]
    pub fn start(&mut self, change: &[T]) {
        self.0.fill(T::zero());
        self.0[..change.len()].copy_from_slice(change);
    }

    /// Samples the same polynomial on a grid whose spacing is `ratio` times the old one.
    #[inline(always)]
    pub fn respace<I: Isa>(&mut self, order: usize, n: usize, ratio: T) {
        // The value of each old difference's basis polynomial at each new node, and its differences.
        let mut table = [[T::zero(); MAX_ORDER + 1]; MAX_ORDER + 1];
        for (node, values) in table.iter_mut().enumerate().take(order + 1) {
            values[0] = T::one();
            (1..=order).for_each(|j| {
                values[j] =
                    values[j - 1] * (count::<T>(j - 1) - count::<T>(node) * ratio) / count(j)
            });
        }
        for level in 1..=order {
            for node in (level..=order).rev() {
                table[node] = core::array::from_fn(|j| table[node - 1][j] - table[node][j]);
            }
            // A new difference draws only on old ones of its own degree or higher.
            let (row, higher) = self.0[(level - 1) * n..].split_at_mut(n);
            for x in row.iter_mut() {
                *x *= table[level][level];
            }
            for j in level + 1..=order {
                let other = &higher[(j - level - 1) * n..][..n];
                for i in 0..n {
                    row[i] = I::fma(table[level][j], other[i], row[i]);
                }
            }
        }
    }

    /// Undoes [`Self::advance`], up to this order.
    pub fn retreat(&mut self, order: usize, n: usize) {
        for k in 0..order * n {
            self.0[k] -= self.0[k + n];
        }
    }

    /// Moves on by a step whose end was `correction` away from its prediction.
    #[inline(always)]
    pub fn advance(&mut self, order: usize, correction: &[T]) {
        let n = correction.len();
        let (last, beyond) = self.0[order * n..].split_at_mut(n);
        for ((beyond, &last), &correction) in beyond.iter_mut().zip(&*last).zip(correction) {
            *beyond = correction - last;
        }
        last.copy_from_slice(correction);
        for j in (0..order).rev() {
            let (row, higher) = self.0[j * n..].split_at_mut(n);
            for (x, higher) in row.iter_mut().zip(higher) {
                *x += *higher;
            }
        }
    }

    /// The `order − 1` coefficients of the step that was just taken.
    #[inline(always)]
    pub fn coefficients(&self, order: usize, n: usize, coefficients: &mut [T]) {
        coefficients.fill(T::zero());
        // The basis polynomial of difference j is (θ − 1) θ (θ + 1) … (θ + j − 2) / j!.
        let mut basis = [T::zero(); MAX_ORDER];
        basis[0] = Real::from_f64(-0.5);
        for j in 2..=order {
            for (power, row) in coefficients.chunks_exact_mut(n.max(1)).enumerate().take(j - 1) {
                row.iter_mut()
                    .zip(self.row(j, n))
                    .for_each(|(x, &difference)| *x += basis[power] * difference);
            }
            let lower = |m: usize| if m > 0 { basis[m - 1] } else { T::zero() };
            basis = core::array::from_fn(|m| (basis[m] * count(j - 1) + lower(m)) / count(j + 1));
        }
    }
}
