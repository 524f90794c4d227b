//! The coefficients of a Radau IIA method.

use crate::methods::tables::{radau1, radau5, radau7, radau9, radau13};
use crate::methods::weights::{Row, row};
use crate::number::{Lanes, Number, WIDTH};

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
    /// What each mode gives to the stages: any real one, then real and imaginary parts in turn.
    pub to_stages: &'static [&'static [f64]],
    pub error: &'static [f64],
    /// The leading coefficient of each stage's Lagrange polynomial.
    pub leading: &'static [f64],
    /// One row for each coefficient of the collocation polynomial.
    pub dense: &'static [&'static [f64]],
}

pub const MAX_STAGES: usize = 7;
/// The sets of lanes that those fill.
pub const GROUPS: usize = MAX_STAGES.div_ceil(WIDTH);

/// A row of weights with zeros to fill its lanes, so that reading it takes no tests.
#[derive(Clone, Copy)]
pub struct Padded {
    values: [f64; GROUPS * WIDTH],
    tails: [f64; GROUPS * WIDTH],
}

impl Padded {
    const ZERO: Self = Self { values: [0.0; GROUPS * WIDTH], tails: [0.0; GROUPS * WIDTH] };

    const fn new(row: Row) -> Self {
        let mut padded = Self::ZERO;
        padded.values.split_at_mut(row.values.len()).0.copy_from_slice(row.values);
        padded.tails.split_at_mut(row.tails.len()).0.copy_from_slice(row.tails);
        padded
    }

    #[inline(always)]
    pub fn get<V: Number>(&self, j: usize) -> V {
        V::exact((self.values[j], self.tails[j]))
    }

    #[inline(always)]
    pub fn lanes<L: Lanes>(&self, group: usize) -> L {
        let first = group * WIDTH;
        L::pack([self.get(first), self.get(first + 1), self.get(first + 2), self.get(first + 3)])
    }
}

/// A [`RadauTable`] in that form.
pub struct PaddedTable {
    pub stages: usize,
    pub c: Padded,
    pub shifts: Padded,
    pub to_modes: [Padded; MAX_STAGES],
    pub to_stages: [Padded; MAX_STAGES],
    pub error: Padded,
    pub leading: Padded,
    pub dense: [Padded; MAX_STAGES],
}

impl PaddedTable {
    const fn new(table: &RadauTable) -> Self {
        let ([mut to_modes, mut to_stages, mut dense], mut j) =
            ([[Padded::ZERO; MAX_STAGES]; 3], 0);
        let stages = table.values.c.len();
        while j < stages {
            (to_modes[j], to_stages[j]) =
                (Padded::new(row!(table, to_modes[j])), Padded::new(row!(table, to_stages[j])));
            if j + 1 < stages {
                dense[j] = Padded::new(row!(table, dense[j]));
            }
            j += 1;
        }
        let (c, shifts) = (Padded::new(row!(table, c)), Padded::new(row!(table, shifts)));
        let (error, leading) = (Padded::new(row!(table, error)), Padded::new(row!(table, leading)));
        Self { stages, c, shifts, to_modes, to_stages, error, leading, dense }
    }

    pub const fn with_stages(stages: usize) -> &'static Self {
        match stages {
            1 => const { &Self::new(&radau1::TABLE) },
            3 => const { &Self::new(&radau5::TABLE) },
            4 => const { &Self::new(&radau7::TABLE) },
            5 => const { &Self::new(&radau9::TABLE) },
            _ => const { &Self::new(&radau13::TABLE) },
        }
    }
}
