//! When a simplified Newton iteration is done, and when it is hopeless, by its rate of convergence θ:
//! what is left after a correction Δ is about Δ θ/(1 − θ) (Hairer and Wanner, Solving ODEs II, IV.8).

use crate::number::Number;

/// Follows the corrections of one iteration. Sizes are mean squares in units of the tolerance.
pub struct Convergence {
    goal: f64,
    /// A correction this small ends the iteration whatever its rate, which rounding may blur.
    negligible: f64,
    most_iterations: usize,
    last_size: f64,
    /// Its reciprocal, since a small system would wait for a division.
    per_last: f64,
    pub iterations: usize,
    /// The last size over the one before: the square of the rate of convergence.
    pub contraction: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Iteration {
    Converged,
    Continuing,
    Slow,
    Diverging,
}

impl Convergence {
    /// `expected` is the contraction to assume until one has been measured.
    #[inline(always)]
    pub fn new(goal: f64, noise: f64, most_iterations: usize, expected: f64) -> Self {
        let (goal, negligible) = (f64::larger(goal, noise), f64::larger(0.01 * goal, noise));
        Self {
            goal,
            negligible,
            most_iterations,
            last_size: 0.0,
            per_last: 0.0,
            iterations: 0,
            contraction: expected,
        }
    }

    #[inline(always)]
    pub fn record(&mut self, size: f64) -> Iteration {
        self.iterations += 1;
        if self.iterations > 1 {
            self.contraction = size * self.per_last;
        }
        (self.last_size, self.per_last) = (size, 1.0 / size);
        // The corrections still to come add up to rate / (1 − rate) of this one.
        let remaining = size * self.contraction * (1.0 + 8.0 * self.contraction);
        if self.contraction < 0.5 && remaining <= self.goal || size <= self.negligible {
            Iteration::Converged
        } else if !(size.is_finite() && (self.iterations == 1 || self.contraction < 0.8)) {
            Iteration::Diverging
        } else if self.iterations > 2 && self.is_out_of_reach(remaining) {
            Iteration::Slow
        } else {
            Iteration::Continuing
        }
    }

    #[inline(always)]
    fn is_out_of_reach(&self, remaining: f64) -> bool {
        let left = self.most_iterations.saturating_sub(self.iterations) as f64;
        left == 0.0
            || f64::rough_log2(remaining) + left * f64::rough_log2(self.contraction)
                > f64::rough_log2(self.goal)
    }

    /// The size of the last correction.
    #[inline(always)]
    pub fn last_size(&self) -> f64 {
        self.last_size
    }
}
