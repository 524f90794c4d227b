//! LU of a narrow band, without pivoting, from both ends towards the middle.
//!
//! Each row waits for the one before, so two fronts take about the time of one. Their rows alternate
//! in memory: row k of the upper front has the turn 2k, and that of the lower one 2k + 1. The upper
//! front also eliminates the `half` rows where they meet, and the lower one has these as extra rows,
//! for what it adds to them.
//!
//! A long band waits for memory. So a row is read once, from J, and reduced by those before it (the
//! ikj form of Golub and Van Loan, 3.2), and L is kept apart from U.

use alloc::boxed::Box;
use alloc::vec::Vec;

use num_traits::{Float, Zero};

use super::band::PIVOT_THRESHOLD;
use super::dense::careful_inverse;
use super::shifted::Scaled;
use crate::number::{Field, Isa, Real};
use crate::storage::Buffer;

const MAX_HALF: usize = 8;

#[derive(Clone)]
pub struct Narrow {
    /// The diagonals on each side of the main one.
    half: usize,
    /// The rows of the upper front.
    upper: usize,
    /// The entry of the matrix at each place of each turn, or a number past the last.
    entries: Box<[u32]>,
}

impl Narrow {
    /// For entries at `positions`, whose states have these `places` in a band.
    #[inline]
    pub fn new(half: usize, places: &[u32], positions: &[[u32; 2]]) -> Option<Self> {
        // Each width has code of its own, so the wider ones are rounded up.
        let (n, half) =
            (places.len(), if half > 4 { half.next_multiple_of(2) } else { half.max(1) });
        if half > MAX_HALF || n < 2 * half {
            return None;
        }
        let (upper, width) = (n - (n - half) / 2, 2 * half + 1);
        let mut entries = Vec::filled(2 * upper * width, u32::MAX);
        for (at, entry) in positions.iter().zip(0..) {
            let at = at.map(|state| places[state as usize] as usize);
            let is_lower = at[0].max(at[1]) >= upper;
            let [row, column] = at.map(|place| if is_lower { n - 1 - place } else { place });
            entries[(2 * row + usize::from(is_lower)) * width + half + column - row] = entry;
        }
        Some(Self { half, upper, entries: entries.into() })
    }
}

pub struct NarrowLu<X> {
    shape: Narrow,
    /// For each turn: its multipliers, its inverted pivot, and the rest of U's row over the pivot.
    /// The last two start with `half` turns of zeros for each front.
    multipliers: Vec<X>,
    inverses: Vec<X>,
    rests: Vec<X>,
}

macro_rules! with_half {
    ($this:ident.$method:ident::<$isa:ty>($($argument:expr),*)) => {
        match $this.shape.half {
            1 => $this.$method::<$isa, 1>($($argument),*),
            2 => $this.$method::<$isa, 2>($($argument),*),
            3 => $this.$method::<$isa, 3>($($argument),*),
            4 => $this.$method::<$isa, 4>($($argument),*),
            6 => $this.$method::<$isa, 6>($($argument),*),
            _ => $this.$method::<$isa, MAX_HALF>($($argument),*),
        }
    };
}

impl<X: Field<Part: Real>> NarrowLu<X> {
    pub fn new(shape: &Narrow) -> Self {
        let (half, turns) = (shape.half, 2 * (shape.upper + shape.half));
        let [multipliers, inverses, rests] =
            [half, 1, half].map(|width| Vec::filled(turns * width, X::lift(Zero::zero())));
        Self { shape: shape.clone(), multipliers, inverses, rests }
    }

    /// False if the matrix needs pivoting. `states` has the state of each row of the band.
    #[inline(always)]
    pub fn factor<I: Isa>(&mut self, states: &[u32], matrix: &Scaled<'_, X>) -> bool {
        with_half!(self.eliminate::<I>(states, matrix))
    }

    #[inline(always)]
    fn eliminate<I: Isa, const HALF: usize>(
        &mut self,
        states: &[u32],
        matrix: &Scaled<'_, X>,
    ) -> bool {
        let (n, count, zero) = (states.len(), self.shape.upper, X::lift(Zero::zero()));
        let (multipliers, rests) =
            (self.multipliers.as_chunks_mut::<HALF>().0, self.rests.as_chunks_mut::<HALF>().0);
        let (both, mut meeting) = (n - count, [[[zero; HALF]; 3]; HALF]);
        for done in 0..n + HALF {
            let (turn, is_extra) = match done.checked_sub(2 * both) {
                None => (done, false),
                Some(extra) if extra < HALF => (2 * (both + extra) + 1, true),
                Some(rest) => (2 * (both + rest - HALF), false),
            };
            let place = if turn % 2 == 0 { turn / 2 } else { n - 1 - turn / 2 };
            // The row is the first 2·HALF + 1 of these.
            let mut room = [[zero; HALF]; 3];
            let row = &mut room.as_flattened_mut()[..=2 * HALF];
            let entries = &self.shape.entries[turn * row.len()..][..row.len()];
            matrix.gather(states[place] as usize, entries, !is_extra, row);
            if done >= n {
                let mirrored = meeting[count - 1 - place].as_flattened()[..=2 * HALF].iter().rev();
                row.iter_mut().zip(mirrored).for_each(|(x, &added)| *x = X::plus(*x, added));
            }
            let rests = &mut rests[turn..][..=2 * HALF];
            let inverses = &mut self.inverses[turn..][..=2 * HALF];
            let (mut is_sound, own) = (true, &mut multipliers[turn]);
            for back in 0..HALF {
                own[back] = X::product::<I>(row[back], inverses[2 * back]);
                is_sound &= X::size(own[back]) <= Real::from_f64(PIVOT_THRESHOLD);
                for column in 0..HALF {
                    let target = back + 1 + column;
                    row[target] =
                        X::eliminate::<I>(row[target], row[back], rests[2 * back][column]);
                }
            }
            if !(is_sound && (is_extra || X::size(row[HALF]).is_normal())) {
                return false;
            }
            if is_extra {
                let extra = turn / 2 - both;
                meeting[extra] = room;
                // Those columns are the lower front's own.
                meeting[extra].as_flattened_mut()[..HALF - extra].fill(zero);
                continue;
            }
            inverses[2 * HALF] = careful_inverse(row[HALF]);
            for column in 0..HALF {
                rests[2 * HALF][column] =
                    X::product::<I>(row[HALF + 1 + column], inverses[2 * HALF]);
            }
        }
        true
    }

    /// `states` has the state of each row of the band.
    #[inline(always)]
    pub fn solve<I: Isa>(&self, states: &[u32], x: &mut [X]) {
        with_half!(self.substitute::<I>(states, x));
    }

    #[inline(always)]
    fn substitute<I: Isa, const HALF: usize>(&self, states: &[u32], x: &mut [X]) {
        let (count, zero) = (self.shape.upper, X::lift(Zero::zero()));
        let (upper, lower) = states.split_at(count);
        let both = lower.len();
        let multipliers = &self.multipliers.as_chunks::<HALF>().0.as_chunks::<2>().0[..count];
        let rests = &self.rests.as_chunks::<HALF>().0.as_chunks::<2>().0[HALF..][..count];
        let inverses = &self.inverses.as_chunks::<2>().0[HALF..][..count];

        let mut fronts = [Front([zero; HALF]); 2];
        for k in 0..both {
            fronts[0].forward::<I>(&multipliers[k][0], &mut x[upper[k] as usize]);
            fronts[1].forward::<I>(&multipliers[k][1], &mut x[lower[both - 1 - k] as usize]);
        }
        for k in 0..HALF {
            let (mut added, x) = (zero, &mut x[upper[count - 1 - k] as usize]);
            fronts[1].forward::<I>(&multipliers[both + k][1], &mut added);
            *x = X::plus(*x, added);
        }
        for k in both..count {
            fronts[0].forward::<I>(&multipliers[k][0], &mut x[upper[k] as usize]);
        }

        fronts[0] = Front([zero; HALF]);
        for k in (both..count).rev() {
            fronts[0].backward::<I>(inverses[k][0], &rests[k][0], &mut x[upper[k] as usize]);
        }
        for k in 0..HALF {
            fronts[1].0[k] = x[upper[count - 1 - k] as usize];
        }
        for k in (0..both).rev() {
            let [above, below] = [upper[k], lower[both - 1 - k]].map(|state| state as usize);
            fronts[0].backward::<I>(inverses[k][0], &rests[k][0], &mut x[above]);
            fronts[1].backward::<I>(inverses[k][1], &rests[k][1], &mut x[below]);
        }
    }
}

/// The last unknowns of a substitution, newest first, which stay in registers.
#[derive(Clone, Copy)]
struct Front<X, const HALF: usize>([X; HALF]);

impl<X: Field, const HALF: usize> Front<X, HALF> {
    #[inline(always)]
    fn next<I: Isa>(&mut self, mut known: X, weight: impl Fn(usize) -> X) -> X {
        for back in (0..HALF).rev() {
            known = X::eliminate::<I>(known, weight(back), self.0[back]);
            self.0[back] = if back > 0 { self.0[back - 1] } else { known };
        }
        known
    }

    #[inline(always)]
    fn forward<I: Isa>(&mut self, multipliers: &[X; HALF], x: &mut X) {
        *x = self.next::<I>(*x, |back| multipliers[HALF - 1 - back]);
    }

    #[inline(always)]
    fn backward<I: Isa>(&mut self, inverse: X, rest: &[X; HALF], x: &mut X) {
        *x = self.next::<I>(X::product::<I>(*x, inverse), |back| rest[back]);
    }
}
