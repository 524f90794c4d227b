//! Past derivatives as modified divided differences, which serve steps of any lengths.
//!
//! Over the step in hand, f ≈ Σ βⱼ Φⱼ Bⱼ(θ), where B₀ = 1 and Bⱼ = Bⱼ₋₁ (αⱼ θ + 1 − αⱼ). See Hairer,
//! Nørsett and Wanner, Solving ODEs I, section III.5.

use crate::number::{Isa, Real};

pub const MAX_ORDER: usize = 12;
const TERMS: usize = MAX_ORDER + 2;

/// The differences themselves are vectors, which its methods are given.
pub struct History<T> {
    /// How many points it holds.
    pub len: usize,
    /// How far each point is behind the newest.
    ages: [T; TERMS],
    /// These are for the step in hand.
    h: T,
    beta: [T; TERMS],
    /// The integral of each Bⱼ over the step.
    pub weights: [T; TERMS],
    /// How many steps in a row have been as long as this one.
    equal_steps: usize,
    weighted_terms: usize,
}

impl<T: Real> History<T> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = T::zero();
        Self {
            len: 0,
            ages: [zero; TERMS],
            h: zero,
            beta: [T::one(); TERMS],
            weights: [zero; TERMS],
            equal_steps: 0,
            weighted_terms: 0,
        }
    }

    /// The length of the last step that was taken.
    pub fn last_step(&self) -> T {
        self.ages[1]
    }

    /// Visits each Bⱼ up to `j = len`, as the coefficients of its integral over θ, from θ¹ up.
    #[inline(always)]
    fn each_basis(&self, mut visit: impl FnMut(usize, &[T])) {
        let (mut basis, mut integral) = ([T::zero(); TERMS], [T::zero(); TERMS]);
        basis[0] = T::one();
        for j in 0..=self.len {
            (0..=j).for_each(|m| integral[m] = basis[m] / Real::from_f64((m + 1) as f64));
            visit(j, &integral[..=j]);
            if j < self.len {
                let alpha = self.h / (self.h + self.ages[j]);
                let rest = self.ages[j] / (self.h + self.ages[j]);
                (1..=j + 1).rev().for_each(|m| basis[m] = basis[m] * rest + basis[m - 1] * alpha);
                basis[0] *= rest;
            }
        }
    }

    /// Gets ready for a step of length `h`.
    #[inline(always)]
    pub fn aim(&mut self, h: T) {
        if h != self.h {
            (self.h, self.equal_steps) = (h, 0);
        }
        if self.equal_steps > self.len && self.weighted_terms == self.len {
            return;
        }
        for j in 1..self.len {
            self.beta[j] = self.beta[j - 1] * ((h + self.ages[j - 1]) / self.ages[j]);
        }
        let mut weights = self.weights;
        self.each_basis(|j, integral| {
            weights[j] = integral.iter().fold(T::zero(), |sum: T, &term| sum + term)
        });
        (self.weights, self.weighted_terms) = (weights, self.len);
    }

    /// βⱼ Φⱼ for state `i`.
    #[inline(always)]
    pub fn term(&self, differences: &[T], j: usize, n: usize, i: usize) -> T {
        self.beta[j] * differences[j * n + i]
    }

    /// The change over the step, and the derivative at its end, by the newest `order` points.
    #[inline(always)]
    pub fn predict<I: Isa>(&self, differences: &[T], order: usize, [change, f]: [&mut [T]; 2]) {
        let n = change.len();
        change.fill(T::zero());
        f.fill(T::zero());
        for j in (0..order).rev() {
            let (row, weight) =
                (&differences[j * n..][..n], self.h * self.weights[j] * self.beta[j]);
            for i in 0..n {
                change[i] = I::fma(weight, row[i], change[i]);
                f[i] = I::fma(self.beta[j], row[i], f[i]);
            }
        }
    }

    /// Adds the derivative at the end of the step in hand, which it uses up, and keeps `most` points.
    #[inline(always)]
    pub fn push<I: Isa>(&mut self, differences: &mut [T], f: &mut [T], most: usize) {
        let n = f.len();
        self.len = (self.len + 1).min(most);
        for j in 0..self.len {
            let row = &mut differences[j * n..][..n];
            for i in 0..n {
                (row[i], f[i]) = (f[i], I::fma(-self.beta[j], row[i], f[i]));
            }
        }
        (1..self.len).rev().for_each(|j| self.ages[j] = self.ages[j - 1] + self.h);
        self.equal_steps = if self.len > 1 { self.equal_steps + 1 } else { 0 };
    }

    /// The coefficients of the polynomial through the newest `order` points, with `innovation` as one more
    /// difference. There are `order` of them.
    #[inline(always)]
    pub fn coefficients(
        &self,
        differences: &[T],
        order: usize,
        innovation: &[T],
        coefficients: &mut [T],
    ) {
        let n = innovation.len();
        coefficients[..order * n].fill(T::zero());
        self.each_basis(|j, integral| {
            let mut weight = T::zero();
            for power in (0..j).rev().filter(|_| j <= order) {
                weight -= integral[power + 1];
                for i in 0..n {
                    coefficients[power * n + i] += self.h
                        * weight
                        * if j < order { self.term(differences, j, n, i) } else { innovation[i] };
                }
            }
        });
    }

    /// Whether a step of `h` would be so much longer than the last that rounding errors take over.
    pub fn is_too_short_for(&self, h: T) -> bool {
        self.len > 1 && h.abs() > self.last_step().abs() * Real::from_f64(100.0)
    }
}
