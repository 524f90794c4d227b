//! The stabilised biconjugate gradient method (van der Vorst 1992), preconditioned from the right.
//!
//! Unlike GMRES it needs only a few vectors, however long it runs. Its ω is kept from vanishing as by
//! Sleijpen and van der Vorst, Maintaining convergence properties of BiCGstab methods (1995).

use crate::linear::Unconverged;
use crate::number::{Isa, Real, accumulate, under};
use crate::storage::Workspace;
use crate::team::Team;

pub const ROWS: usize = 6;

/// Past this many, a shorter step is the quicker way.
const MAX_ITERATIONS: usize = 150;
/// The least that the mean square of the residual has to fall by.
const REDUCTION: f64 = 0.03;
/// The least cosine of the angle between s and t that ω is taken at.
const MIN_COSINE: f64 = 0.7;

/// Overwrites its first vector with P⁻¹ times the second, and its third with A times that. It leaves
/// the first alone and says false if there is no P.
pub type Operator<'a, T> = &'a mut dyn FnMut(&mut [T], &[T], &mut [T]) -> bool;

/// The means of a·b and of c·d, in units of the `weights`.
#[inline(never)]
fn products<I: Isa, T: Real>(team: Team, weights: &[T], vectors: [&[T]; 4]) -> [T; 2] {
    let sums = team.sum(weights.len(), [], &|at, []| {
        under!(I::enter, || {
            let (w, [a, b, c, d]) =
                (&weights[at.clone()], vectors.map(|vector| &vector[at.clone()]));
            [mean_product::<I, T>(w, a, b), mean_product::<I, T>(w, c, d)]
        })
    });
    sums.map(|sum| sum / T::from_f64(weights.len().max(1) as f64))
}

#[inline(always)]
fn mean_product<I: Isa, T: Real>(weights: &[T], a: &[T], b: &[T]) -> T {
    let mut sums = [T::zero(); 16];
    let ((w, w_rest), (a, a_rest), (b, b_rest)) =
        (weights.as_chunks::<16>(), a.as_chunks::<16>(), b.as_chunks::<16>());
    for ((w, a), b) in w.iter().zip(a).zip(b) {
        for k in 0..16 {
            sums[k] = I::fma(a[k] * w[k], b[k] * w[k], sums[k]);
        }
    }
    let rest =
        accumulate(w_rest.len(), |sum: T, i| sum + a_rest[i] * w_rest[i] * (b_rest[i] * w_rest[i]));
    sums.into_iter().fold(rest, |total, sum| total + sum)
}

/// `out = keep · out + α a + β b`
#[inline(never)]
fn update<I: Isa, T: Real>(
    team: Team,
    out: &mut [T],
    [keep, alpha, beta]: [T; 3],
    [a, b]: [&[T]; 2],
) {
    team.sum(out.len(), [out], &|at, [out]| {
        under!(I::enter, [out, a = &a[at.clone()], b = &b[at]], {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = I::fma(beta, b, I::fma(alpha, a, keep * *out));
            }
        });
        [keep; 2]
    });
}

/// Overwrites `x` with A⁻¹ x, to a residual whose mean square in the `weights` is at most `goal`.
#[inline(always)]
pub fn solve<I: Isa, T: Real>(
    team: Team,
    operator: Operator<'_, T>,
    x: &mut [T],
    (weights, goal): (&[T], T),
    mut work: Workspace<'_, T>,
) -> Result<(), Unconverged> {
    let (r, shadow, p) = (work.copy_of(x), work.copy_of(x), work.copy_of(x));
    let (v, t, z, zero, one) = (work.row(), work.row(), work.row(), T::zero(), T::one());
    x.fill(zero);
    let [mut rho, _] = products::<I, T>(team, weights, [r; 4]);
    if rho.is_zero() {
        return Ok(());
    }
    // Newton's method and the error estimate both go by the size of x, so even a small one counts.
    let goal = goal.min(rho * T::from_f64(REDUCTION));
    for _ in 0..MAX_ITERATIONS {
        let is_preconditioned = operator(z, p, v);
        let alpha = rho / products::<I, T>(team, weights, [shadow, v, shadow, v])[0];
        let direction = if is_preconditioned { &*z } else { &*p };
        update::<I, T>(team, x, [one, alpha, zero], [direction; 2]);
        update::<I, T>(team, r, [one, -alpha, zero], [v; 2]);
        let [size, _] = products::<I, T>(team, weights, [r; 4]);
        if size <= goal {
            return Ok(());
        } else if !size.is_finite() {
            break;
        }
        operator(z, r, t);
        let [along, square] = products::<I, T>(team, weights, [t, r, t, t]);
        let least = T::from_f64(MIN_COSINE) * (size / square).sqrt();
        let omega = (along / square).abs().max(least).copysign(along);
        let direction = if is_preconditioned { &*z } else { &*r };
        update::<I, T>(team, x, [one, omega, zero], [direction; 2]);
        update::<I, T>(team, r, [one, -omega, zero], [t; 2]);
        let [size, next_rho] = products::<I, T>(team, weights, [r, r, shadow, r]);
        if size <= goal {
            return Ok(());
        }
        let beta = next_rho / core::mem::replace(&mut rho, next_rho) * (alpha / omega);
        update::<I, T>(team, p, [beta, one, -beta * omega], [r, v]);
    }
    Err(Unconverged)
}
