//! The first guess of the stages, from the collocation polynomial of the last step.
//!
//! Beyond its step, the highest terms of that polynomial magnify what is only error, most of all in
//! states that are stiff or below `atol`. The Jacobian is taken at the guess, so that can stall the
//! iteration. Each state's polynomial is therefore kept in Newton's form, and cut off after its least
//! term, as an asymptotic series is. This is our own.

use super::table::{MAX_STAGES, PaddedTable};
use crate::number::{Number, Real};

/// Each term counts as this much of its size, beside the one before.
const BIAS: f64 = 0.5;

/// From a step with the nodes of `from`, over one `ratio` times as long.
#[derive(Clone, Copy)]
pub struct Extrapolation<T> {
    from: &'static PaddedTable,
    ratio: T,
}

impl<T: Real> Extrapolation<T> {
    /// With a `ratio` of 0 the state stands still.
    #[inline(always)]
    pub fn new(from: &'static PaddedTable, ratio: T) -> Self {
        Self { from, ratio }
    }

    /// What each of so many `terms` is multiplied by, at the fractions `c` of the new step.
    #[inline(always)]
    pub fn basis<V: Number<Scalar = T>>(&self, terms: usize, c: V) -> [V; MAX_STAGES] {
        let ahead = c * V::splat(self.ratio);
        let mut basis = [ahead; MAX_STAGES];
        for j in 1..terms {
            basis[j] = basis[j - 1] * (ahead + V::constant(1.0 - self.from.nodes[j]));
        }
        basis
    }

    /// The same at the end of the new step, with the bias.
    #[inline(always)]
    pub fn scales(&self, terms: usize) -> [T; MAX_STAGES] {
        let mut scales = [T::one(); MAX_STAGES];
        for j in 1..terms {
            let distance = self.ratio + T::from_f64(1.0 - self.from.nodes[j]);
            scales[j] = scales[j - 1] * (distance * T::from_f64(BIAS));
        }
        scales
    }
}

/// The `differences` of one state, with zeros after the last of the least of its terms.
#[inline(always)]
pub fn truncated<T: Real>(
    terms: usize,
    differences: impl Fn(usize) -> T,
    scales: &[T; MAX_STAGES],
) -> [T; MAX_STAGES] {
    let (mut sizes, mut kept) = ([T::zero(); MAX_STAGES], [T::zero(); MAX_STAGES]);
    let mut least = T::infinity();
    for j in 0..terms {
        sizes[j] = differences(j).abs() * scales[j];
        least = T::smaller(sizes[j], least);
    }
    let mut later = T::infinity();
    for j in (0..terms).rev() {
        later = T::smaller(sizes[j], later);
        kept[j] = T::select(later <= least, differences(j), T::zero());
    }
    kept
}
