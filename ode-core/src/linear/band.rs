//! LU of a matrix that is a band once its states are reordered.

use alloc::boxed::Box;
use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::Factored;
use super::dense::{careful_inverse, subtract_products};
use super::graphs::narrowing_orders;
use super::narrow::{Narrow, NarrowLu};
use super::shifted::Scaled;
use crate::number::{AsStored, Field, Isa, Real, under};

/// A row is exchanged only for one whose entry is this many times larger, since each exchange
/// widens the factors.
pub const PIVOT_THRESHOLD: f64 = 10.0;

#[derive(Clone)]
pub struct Band {
    /// The row of the band that each state has.
    places: Box<[u32]>,
    /// The state that each row has.
    states: Box<[u32]>,
    lower: usize,
    upper: usize,
    narrow: Option<Narrow>,
}

impl Band {
    /// `positions` are those of the entries, in their order.
    #[inline]
    pub fn narrowest(size: usize, positions: &[[u32; 2]]) -> Self {
        let measure = |states: Vec<u32>| {
            let mut places = vec![0; size];
            states.iter().zip(0..).for_each(|(&state, place)| places[state as usize] = place);
            let reach = positions.iter().fold([0; 2], |[lower, upper], at| {
                let [row, column] = at.map(|state| places[state as usize] as usize);
                [row.saturating_sub(column).max(lower), column.saturating_sub(row).max(upper)]
            });
            (reach, places, states)
        };
        let [first, second] = narrowing_orders(size, positions);
        let ([lower, upper], places, states) = [(0..size as u32).collect(), first, second]
            .into_iter()
            .map(measure)
            .min_by_key(|([lower, upper], ..)| 2 * lower + upper)
            .unwrap_or_default();
        let narrow = Narrow::new(lower.max(upper), &places, positions);
        Self { places: places.into(), states: states.into(), lower, upper, narrow }
    }

    /// The multiply-adds for each row of a factorisation without exchanges.
    pub fn updates_per_row(&self) -> f64 {
        self.lower as f64 * self.upper as f64
    }

    /// The entries in a row of the factors, with room for exchanges.
    pub fn width(&self) -> usize {
        2 * self.lower + self.upper + 1
    }
}

pub struct BandLu<X> {
    band: Band,
    narrow: Option<NarrowLu<X>>,
    /// Whether the factors are those in `narrow`. The rest take memory only once they are not.
    is_narrow: bool,
    /// Row `i` starts at column `i − lower`. After step `i` it starts with the multipliers of
    /// that step instead, and then has the inverted pivot and the rest of U's row over the pivot.
    rows: Vec<X>,
    /// For each step: how far below the pivot was found, and how long the rest of its row is.
    steps: Vec<[u32; 2]>,
    work: Vec<X>,
}

impl<X: Field<Part: Real>> BandLu<X> {
    pub fn new(band: &Band) -> Self {
        Self {
            band: band.clone(),
            narrow: band.narrow.as_ref().map(NarrowLu::new),
            is_narrow: false,
            rows: Vec::new(),
            steps: Vec::new(),
            work: Vec::new(),
        }
    }

    #[inline(never)]
    pub fn factor<I: Isa>(&mut self, matrix: &Scaled<'_, X>) -> Factored {
        under!(I::enter, [this = self, matrix], {
            this.is_narrow = match &mut this.narrow {
                Some(narrow) => narrow.factor::<I>(&this.band.states, matrix),
                None => false,
            };
            Ok(this.is_narrow || this.factor_with_exchanges::<I>(matrix))
        })
    }

    #[inline(always)]
    fn factor_with_exchanges<I: Isa>(&mut self, matrix: &Scaled<'_, X>) -> bool {
        let (Band { places, lower, upper, .. }, width) = (&self.band, self.band.width());
        // Rows of zeros past the end spare the loops any special case there.
        self.rows.clear();
        self.rows.resize((places.len() + lower) * width, X::lift(Zero::zero()));
        self.work.resize(places.len() + width, X::lift(Zero::zero()));
        self.steps.resize(places.len(), [0; 2]);
        let (lower, rows) = (*lower, &mut self.rows[..]);
        matrix.each_entry(
            #[inline(always)]
            |_, row, column, value| {
                rows[places[row] as usize * (width - 1) + places[column] as usize + lower] = value;
            },
        );
        let mut length = *upper;
        for (k, step) in self.steps.iter_mut().enumerate() {
            let (row, below) = rows[k * width..].split_at_mut(width);
            let (multipliers, row) = row.split_at_mut(lower);
            // Where column `k` is in the row `r + 1` below.
            let start = |r: usize| r * width + lower - 1 - r;
            let (mut best, mut largest) = (0, X::size(row[0]) * Real::from_f64(PIVOT_THRESHOLD));
            for r in 0..lower {
                if X::size(below[start(r)]) > largest {
                    (best, largest) = (r + 1, X::size(below[start(r)]));
                }
            }
            if !largest.is_normal() {
                return false;
            }
            length = length.saturating_sub(1).max(upper + best);
            if best > 0 {
                row[..=length].swap_with_slice(&mut below[start(best - 1)..][..=length]);
            }
            *step = [best as u32, length as u32];
            let (inverse, rest) = (careful_inverse(row[0]), &mut row[..=length]);
            for (r, multiplier) in multipliers.iter_mut().enumerate() {
                let target = &mut below[start(r)..][..=length];
                *multiplier = X::product::<I>(target[0], inverse);
                if !X::size(*multiplier).is_zero() {
                    let multiplier = *multiplier;
                    for (x, above) in target[1..].iter_mut().zip(&rest[1..]) {
                        *x = X::eliminate::<I>(*x, multiplier, *above);
                    }
                }
            }
            rest[0] = inverse;
            for x in rest[1..].iter_mut() {
                *x = X::product::<I>(*x, inverse);
            }
        }
        true
    }

    #[inline(never)]
    pub fn solve<I: Isa>(&mut self, x: &mut [X]) {
        under!(I::enter, [this = self, x], this.substitute::<I>(x));
    }

    #[inline(always)]
    fn substitute<I: Isa>(&mut self, x: &mut [X]) {
        if let (true, Some(narrow)) = (self.is_narrow, &self.narrow) {
            return narrow.solve::<I>(&self.band.states, x);
        }
        let (lower, work) = (self.band.lower, &mut self.work[..]);
        work[x.len()..].fill(X::lift(Zero::zero()));
        for (to, &state) in work.iter_mut().zip(self.band.states.iter()) {
            *to = x[state as usize];
        }
        let rows = || self.rows.chunks_exact(self.band.width()).zip(&self.steps).enumerate();
        for (k, (row, &[best, _])) in rows() {
            work.swap(k, k + best as usize);
            let known = work[k];
            for (x, multiplier) in work[k + 1..].iter_mut().zip(&row[..lower]) {
                *x = X::eliminate::<I>(*x, *multiplier, known);
            }
        }
        for (k, (row, &[_, length])) in rows().rev() {
            let length = length as usize;
            work[k] = subtract_products::<I, X, AsStored>(
                X::product::<I>(work[k], row[lower]),
                &row[lower + 1..][..length],
                &work[k + 1..][..length],
            );
            x[self.band.states[k] as usize] = work[k];
        }
    }
}
