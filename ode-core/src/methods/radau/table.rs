//! The coefficients of a Radau IIA method.

use crate::methods::tables::{radau1, radau5, radau9, radau13};

pub struct RadauTable {
    pub values: RadauWeights,
    pub tails: Option<RadauWeights>,
}

pub struct RadauWeights {
    pub c: &'static [f64],
    /// The eigenvalues of A⁻¹, as four real parts and four imaginary ones. The first is real.
    pub shifts: &'static [f64],
    /// What each stage gives to the modes, which are laid out like `shifts`.
    pub to_modes: &'static [&'static [f64]],
    /// What each mode gives to the stages: the real one, then real and imaginary parts in turn.
    pub to_stages: &'static [&'static [f64]],
    pub error: &'static [f64],
    /// The leading coefficient of each stage's Lagrange polynomial.
    pub leading: &'static [f64],
    /// One row for each coefficient of the collocation polynomial.
    pub dense: &'static [&'static [f64]],
}

impl RadauTable {
    pub const fn with_stages(stages: usize) -> &'static Self {
        match stages {
            1 => &radau1::TABLE,
            3 => &radau5::TABLE,
            5 => &radau9::TABLE,
            _ => &radau13::TABLE,
        }
    }

    #[inline(always)]
    pub const fn stages(&self) -> usize {
        self.values.c.len()
    }
}
