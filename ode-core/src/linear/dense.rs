//! Dense LU with partial pivoting.

use num_traits::{Float, Zero};

use super::Factored;
use super::shifted::Scaled;
use crate::number::{AsStored, Field, Isa, Load, Number, Plain, Real, under};
use crate::storage::{Buffer, Layout, Size, Vector};

pub struct DenseLu<X: Copy, Z: Size> {
    /// Row by row, with the pivots inverted.
    matrix: Vector<<Z as Layout>::Squared, X>,
    swaps: Vector<Z, usize>,
}

/// `1 / x`, over the whole range of the type.
#[inline(always)]
pub fn careful_inverse<X: Field<Part: Real>>(x: X) -> X {
    if const { size_of::<X>() == size_of::<X::Part>() } {
        return X::inverse::<Plain>(x);
    }
    let scale = X::size(x).recip();
    X::scaled(X::inverse::<Plain>(X::scaled(x, scale)), scale)
}

impl<X: Field<Part: Real>, Z: Size> DenseLu<X, Z> {
    #[inline]
    pub fn new(n: usize) -> Self {
        let zero = X::lift(Zero::zero());
        Self { matrix: Buffer::filled(n * n, zero), swaps: Buffer::filled(n, 0) }
    }

    #[inline(always)]
    pub fn factor<I: Isa>(&mut self, matrix: &Scaled<'_, X>) -> Factored {
        Ok(if const { I::TUNED && Z::LEN.is_some() } {
            under!(I::outline, [lu = self], factor::<I, X>(matrix, &mut lu.matrix, &mut lu.swaps))
        } else {
            factor_any_size::<I, X>(matrix, &mut self.matrix, &mut self.swaps)
        })
    }

    #[inline(always)]
    pub fn solve<I: Isa>(&self, x: &mut [X]) {
        if const { I::TUNED && Z::LEN.is_some() } {
            under!(I::outline, [lu = self, x], solve::<I, X>(&lu.matrix, &lu.swaps, x));
        } else {
            solve_any_size::<I, X>(&self.matrix, &self.swaps, x);
        }
    }
}

/// Says whether the matrix is regular.
#[inline(always)]
fn factor<I: Isa, X: Field<Part: Real>>(
    matrix: &Scaled<'_, X>,
    a: &mut [X],
    swaps: &mut [usize],
) -> bool {
    let n = swaps.len();
    let a = &mut a[..n * n];
    a.fill(X::lift(Zero::zero()));
    matrix.each_entry(
        #[inline(always)]
        |_, row, column, value| a[row * n + column] = value,
    );
    for k in 0..n {
        let (mut best, mut largest) = (k, X::size(a[k * n + k]));
        for i in k + 1..n {
            if X::size(a[i * n + k]) > largest {
                (best, largest) = (i, X::size(a[i * n + k]));
            }
        }
        if !largest.is_normal() {
            return false;
        }
        swaps[k] = best;
        let (pivot_row, below) = a[k * n..].split_at_mut(n);
        if best != k {
            pivot_row.swap_with_slice(&mut below[(best - k - 1) * n..][..n]);
        }
        pivot_row[k] = careful_inverse(pivot_row[k]);
        for row in below.chunks_exact_mut(n) {
            if X::size(row[k]).is_zero() {
                continue;
            }
            let multiplier = X::product::<I>(row[k], pivot_row[k]);
            row[k] = multiplier;
            for (x, upper) in row[k + 1..].iter_mut().zip(&pivot_row[k + 1..]) {
                *x = X::eliminate::<I>(*x, multiplier, *upper);
            }
        }
    }
    true
}

#[inline(always)]
fn solve<I: Isa, X: Field>(a: &[X], swaps: &[usize], x: &mut [X]) {
    let n = swaps.len();
    let (a, x) = (&a[..n * n], &mut x[..n]);
    (0..n).for_each(|k| x.swap(k, swaps[k]));
    for i in 1..n {
        x[i] = subtract_products::<I, X, AsStored>(x[i], &a[i * n..][..i], &x[..i]);
    }
    for i in (0..n).rev() {
        let row = &a[i * n..][..n];
        let rest = subtract_products::<I, X, AsStored>(x[i], &row[i + 1..], &x[i + 1..]);
        x[i] = X::product::<I>(rest, row[i]);
    }
}

#[inline(never)]
pub fn factor_any_size<I: Isa, X: Field<Part: Real>>(
    matrix: &Scaled<'_, X>,
    a: &mut [X],
    swaps: &mut [usize],
) -> bool {
    under!(I::enter, [matrix, a, swaps], factor::<I, X>(matrix, a, swaps))
}

#[inline(never)]
pub fn solve_any_size<I: Isa, X: Field>(a: &[X], swaps: &[usize], x: &mut [X]) {
    under!(I::enter, [a, swaps, x], solve::<I, X>(a, swaps, x));
}

/// `start - a · b`, in four sums where that is long enough to gain from them.
#[inline(always)]
pub fn subtract_products<I: Isa, X: Field, L: Load<X>>(
    mut start: X,
    a: &[L::Stored],
    b: &[X],
) -> X {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    if !a_blocks.is_empty() {
        let mut sums = [X::lift(Number::constant(0.0)); 4];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for k in 0..4 {
                sums[k] = X::eliminate::<I>(sums[k], L::load(a[k]), b[k]);
            }
        }
        start = X::plus(start, X::plus(X::plus(sums[0], sums[2]), X::plus(sums[1], sums[3])));
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        start = X::eliminate::<I>(start, L::load(*a), *b);
    }
    start
}
