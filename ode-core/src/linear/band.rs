//! LU of a matrix that is a band once its states are reordered.

use alloc::sync::Arc;
use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::dense::{careful_inverse, subtract_products};
use super::graphs::narrowing_order;
use super::shifted::Scaled;
use crate::number::{AsStored, Field, Isa, Real};

/// A row is exchanged only for one whose entry is this many times larger, since each exchange
/// widens the factors.
const PIVOT_THRESHOLD: f64 = 10.0;

#[derive(Clone)]
pub struct Band {
    /// The row of the band that each state has.
    places: Arc<[u32]>,
    /// The state that each row has.
    states: Arc<[u32]>,
    lower: usize,
    upper: usize,
}

impl Band {
    pub fn narrowest(size: usize, positions: &[[u32; 2]]) -> Self {
        let mut places = vec![0; size];
        narrowing_order(size, positions)
            .into_iter()
            .zip(0..)
            .for_each(|(state, place)| places[state as usize] = place);
        let [natural, reordered] = [(0..size as u32).collect(), places].map(|places: Vec<u32>| {
            let offsets =
                || positions.iter().map(|at| at.map(|state| places[state as usize] as usize));
            let lower =
                offsets().map(|[row, column]| row.saturating_sub(column)).max().unwrap_or(0);
            let upper =
                offsets().map(|[row, column]| column.saturating_sub(row)).max().unwrap_or(0);
            let mut states = vec![0; size];
            places.iter().zip(0..).for_each(|(&place, state)| states[place as usize] = state);
            Self { places: places.into(), states: states.into(), lower, upper }
        });
        if reordered.width() < natural.width() { reordered } else { natural }
    }

    /// The entries in a row of the factors, with room for exchanges.
    pub fn width(&self) -> usize {
        2 * self.lower + self.upper + 1
    }
}

pub struct BandLu<X> {
    band: Band,
    /// Row `i` starts at column `i − lower`. After step `i` it starts with the multipliers of
    /// that step instead, and then has the inverted pivot and the rest of U's row over the pivot.
    rows: Vec<X>,
    /// For each step: how far below the pivot was found, and how long the rest of its row is.
    steps: Vec<[u32; 2]>,
    has_exchanges: bool,
    work: Vec<X>,
}

impl<X: Field<Part: Real>> BandLu<X> {
    pub fn new(band: &Band) -> Self {
        // Rows of zeros past the end spare the loops any special case there.
        let (padded, zero) = (band.places.len() + band.width(), X::lift(Zero::zero()));
        let rows = vec![zero; (band.places.len() + band.lower) * band.width()];
        Self {
            band: band.clone(),
            rows,
            steps: vec![[0; 2]; band.places.len()],
            has_exchanges: false,
            work: vec![zero; padded],
        }
    }

    #[inline(always)]
    pub fn factor<I: Isa>(&mut self, matrix: &Scaled<'_, X>) -> bool {
        let (Band { places, lower, upper, .. }, width) = (&self.band, self.band.width());
        let (lower, rows) = (*lower, &mut self.rows[..]);
        rows.fill(X::lift(Zero::zero()));
        matrix.each_entry(
            #[inline(always)]
            |_, row, column, value| {
                rows[places[row] as usize * (width - 1) + places[column] as usize + lower] = value;
            },
        );
        self.has_exchanges = false;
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
                self.has_exchanges = true;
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

    #[inline(always)]
    pub fn solve<I: Isa>(&mut self, x: &mut [X]) {
        match (self.has_exchanges, self.band.lower, self.band.upper) {
            (false, 1, 1) => self.substitute_narrow::<I, 1>(x),
            (false, 2, 2) => self.substitute_narrow::<I, 2>(x),
            (false, 3, 3) => self.substitute_narrow::<I, 3>(x),
            (false, 4, 4) => self.substitute_narrow::<I, 4>(x),
            _ => self.substitute::<I>(x),
        }
    }

    #[inline(always)]
    fn substitute<I: Isa>(&mut self, x: &mut [X]) {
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

    /// The same, with the unknowns that a row touches held in registers, which is what keeps the
    /// chain from one row to the next short.
    #[inline(always)]
    fn substitute_narrow<I: Isa, const HALF: usize>(&mut self, x: &mut [X]) {
        let (n, zero) = (self.steps.len(), X::lift(Zero::zero()));
        let (work, states) = (&mut self.work[..n], &self.band.states[..n]);
        let rows = self.rows[..n * (3 * HALF + 1)].chunks_exact(3 * HALF + 1);
        // The last unknowns, newest first, each with the multipliers of its step.
        let mut behind = [(zero, &self.rows[..HALF]); HALF];
        for ((work, &state), row) in work.iter_mut().zip(states).zip(rows.clone()) {
            let mut known = x[state as usize];
            for r in (0..HALF).rev() {
                known = X::eliminate::<I>(known, behind[r].1[r], behind[r].0);
                behind[r] = if r > 0 { behind[r - 1] } else { (known, &row[..HALF]) };
            }
            *work = X::product::<I>(known, row[HALF]);
        }
        let mut behind = [zero; HALF];
        for k in (0..n).rev() {
            let (mut known, row) = (work[k], &self.rows[k * (3 * HALF + 1)..][..3 * HALF + 1]);
            for r in (0..HALF).rev() {
                known = X::eliminate::<I>(known, row[HALF + 1 + r], behind[r]);
                behind[r] = if r > 0 { behind[r - 1] } else { known };
            }
            x[states[k] as usize] = known;
        }
    }
}
