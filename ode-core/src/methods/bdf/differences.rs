//! The past of the solution, as backward differences on a grid of equal steps.

use super::MAX_ORDER;
use crate::linear::Tolerance;
use crate::number::{Grouped, Isa, Number, Real, each_group};
use crate::storage::Workspace;

/// The differences from the first up to the highest order.
pub struct Differences<'a, T>(pub &'a mut [T]);

fn count<T: Real>(k: usize) -> T {
    T::from_f64(k as f64)
}

/// From the highest down. Written out, each row is read by its own instruction, and so is prefetched.
#[inline(always)]
pub fn each_degree(mut visit: impl FnMut(usize)) {
    const { assert!(MAX_ORDER == 5) };
    visit(5);
    visit(4);
    visit(3);
    visit(2);
    visit(1);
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

    /// Undoes [`Self::advance`].
    pub fn retreat(&mut self, order: usize, correction: &[T]) {
        let n = correction.len();
        for k in 0..order * n {
            self.0[k] -= if k + n < order * n { self.0[k + n] } else { correction[k % n] };
        }
    }

    /// Moves on by a step from `y` to `next`, which was `correction` away from its prediction. That is
    /// the next difference beyond the order, and is kept if the order can be raised.
    ///
    /// Returns the mean squares of the differences that estimate the errors of the orders below and
    /// above. All is done in one pass, since a large system waits for memory.
    #[inline(always)]
    pub fn advance<I: Isa>(
        &mut self,
        order: usize,
        correction: &[T],
        tolerance: Tolerance<'_, T>,
        [y, next]: [&[T]; 2],
    ) -> [f64; 2] {
        let (n, mut squares) = (correction.len(), [Number::constant(0.0); 2]);
        let mut work = Workspace::new(self.0, n);
        let mut rows: [_; MAX_ORDER] = core::array::from_fn(|_| work.row());
        let (y, next) = (&y[..n], &next[..n]);
        each_group::<T>(
            n,
            #[inline(always)]
            |at| {
                let mut sum = T::gather::<I>(&correction[at.clone()]);
                let mut errors = [sum; 2];
                each_degree(
                    #[inline(always)]
                    |j| {
                        let row = &mut rows[j - 1][at.clone()];
                        if j <= order {
                            sum = sum + T::gather::<I>(row);
                            T::scatter::<I>(sum, row);
                            errors[0] = if j == order { sum } else { errors[0] };
                        } else if j == order + 1 {
                            errors[1] = sum - T::gather::<I>(row);
                            T::scatter::<I>(sum, row);
                        }
                    },
                );
                let weight = T::spread::<I>(T::one()) / tolerance.scales::<I, T>([y, next], at);
                for k in 0..2 {
                    squares[k] = I::fma(errors[k] * weight, errors[k] * weight, squares[k]);
                }
            },
        );
        let total = [T::total_of::<I>(squares[0]), T::total_of::<I>(squares[1])];
        total.map(|total| total.as_f64() / n.max(1) as f64)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Plain;
    use crate::team::Team;

    /// Difference j of 2^t is 2^(t − j).
    #[test]
    fn a_step_along_powers_of_two_is_taken_and_taken_back() {
        const N: usize = 6;
        let at = |t: i32| -> [f64; MAX_ORDER * N] {
            core::array::from_fn(|k| 2f64.powi(t - 1 - (k / N) as i32))
        };
        let tolerance = Tolerance { rtol: 0.5, atol: &[1.0; N], team: Team::default() };
        for order in 1..=MAX_ORDER {
            let (mut rows, correction) = (at(0), [0.5f64.powi(order as i32); N]);
            let ends: [&[f64]; 2] = [&[1.0; N], &[2.0; N]];
            let [below, above] =
                Differences(&mut rows).advance::<Plain>(order, &correction, tolerance, ends);
            let kept = (order + 1).min(MAX_ORDER) * N;
            assert_eq!(rows[..kept], at(1)[..kept]);
            // The scale is 2.
            assert_eq!(below, 0.25f64.powi(order as i32));
            assert!(order == MAX_ORDER || above == below / 16.0);
            Differences(&mut rows).retreat(order, &correction);
            assert_eq!(rows[..order * N], at(0)[..order * N]);
        }
    }
}
