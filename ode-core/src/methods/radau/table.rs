//! The coefficients of a Radau IIA method.

use crate::methods::tables::{radau1, radau5, radau7, radau9, radau13};
use crate::methods::weights::{Row, row};
use crate::number::{ComplexLanes, Number, Simd, WIDTH};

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
    /// One row for each coefficient of the collocation polynomial.
    pub dense: &'static [&'static [f64]],
}

pub const MAX_STAGES: usize = 7;
/// The most sets of lanes that those fill.
pub const GROUPS: usize = MAX_STAGES.div_ceil(WIDTH);

/// Whether row `k` of `to_stages` is that of an imaginary part, and the lane of its mode.
#[inline(always)]
pub const fn place_of_mode(stages: usize, k: usize) -> (bool, usize) {
    // An even number of stages has no real mode.
    let mode = k + 1 - stages % 2;
    (mode > 0 && mode.is_multiple_of(2), mode.div_ceil(2))
}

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

    /// The weights that fill the set of lanes with this number.
    #[inline(always)]
    pub fn lanes<L: Simd>(&self, group: usize) -> L {
        L::from_fn(
            #[inline(always)]
            |lane| self.get(group * L::LEN + lane),
        )
    }

    /// For a row that is laid out like `shifts`, the weight for this place of a `B`.
    #[inline(always)]
    fn for_place<T: Number, B: ComplexLanes<T>>(&self, place: usize) -> T {
        self.get(if B::IS_INTERLEAVED { place / 2 + place % 2 * WIDTH } else { place })
    }

    #[inline(always)]
    pub fn for_places<L: Simd, B: ComplexLanes<L::Scalar>>(&self, first: usize) -> L {
        L::from_fn(
            #[inline(always)]
            |lane| self.for_place::<_, B>(first + lane),
        )
    }

    #[inline(always)]
    pub fn complex<T: Number, B: ComplexLanes<T>>(&self) -> B {
        B::from_places(
            #[inline(always)]
            |place| self.for_place::<T, B>(place),
        )
    }
}

/// A [`RadauTable`] in that form.
pub struct PaddedTable {
    pub stages: usize,
    pub c: Padded,
    pub shifts: Padded,
    pub to_modes: [Padded; MAX_STAGES],
    pub to_stages: [Padded; MAX_STAGES],
    /// The last stage is the real part of this times the modes. It is laid out like `shifts`.
    pub to_end: Padded,
    pub error: Padded,
    pub dense: [Padded; MAX_STAGES],
    /// The nodes from the end of the step backwards, and what each stage gives to the divided
    /// differences on those, from the first difference up.
    pub nodes: [f64; MAX_STAGES + 1],
    pub to_differences: [Padded; MAX_STAGES],
}

impl PaddedTable {
    const fn new(table: &RadauTable) -> Self {
        let ([mut to_modes, mut to_stages, mut dense], mut j) =
            ([[Padded::ZERO; MAX_STAGES]; 3], 0);
        let (stages, mut to_end) = (table.values.c.len(), Padded::ZERO);
        while j < stages {
            (to_modes[j], to_stages[j]) =
                (Padded::new(row!(table, to_modes[j])), Padded::new(row!(table, to_stages[j])));
            let (is_imaginary, lane) = place_of_mode(stages, j);
            let (at, sign) = if is_imaginary { (WIDTH + lane, -1.0) } else { (lane, 1.0) };
            to_end.values[at] = sign * to_stages[j].values[stages - 1];
            to_end.tails[at] = sign * to_stages[j].tails[stages - 1];
            if j + 1 < stages {
                dense[j] = Padded::new(row!(table, dense[j]));
            }
            j += 1;
        }
        let (c, shifts) = (Padded::new(row!(table, c)), Padded::new(row!(table, shifts)));
        let error = Padded::new(row!(table, error));
        let (nodes, to_differences) = Self::newton_form(table.values.c);
        Self { stages, c, shifts, to_modes, to_stages, to_end, error, dense, nodes, to_differences }
    }

    /// A difference on the nodes x₀ … xₖ gives the value at xₘ the weight 1/∏(xₘ − xₗ), over l ≠ m.
    const fn newton_form(c: &[f64]) -> ([f64; MAX_STAGES + 1], [Padded; MAX_STAGES]) {
        let (mut nodes, mut weights) = ([0.0; MAX_STAGES + 1], [Padded::ZERO; MAX_STAGES]);
        let (stages, mut m) = (c.len(), 0);
        while m < stages {
            nodes[m] = c[stages - 1 - m];
            m += 1;
        }
        while m > 0 {
            m -= 1;
            let (mut product, mut k) = (1.0, 0);
            while k <= stages {
                if k != m {
                    product *= nodes[m] - nodes[k];
                }
                if k >= m && k > 0 {
                    weights[stages - 1 - m].values[k - 1] = 1.0 / product;
                }
                k += 1;
            }
        }
        (nodes, weights)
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
