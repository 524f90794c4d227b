//! LU of a narrow band, without pivoting, from both ends towards the middle.
//!
//! Each row waits for the one before, so two fronts take about the time of one. The upper front
//! also eliminates the rows where they meet. Each keeps its rows in the order that it takes them,
//! and has `half` more after them: zeros for the upper one, and for the lower one what it adds to
//! the rows where they meet.

use alloc::boxed::Box;
use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::band::PIVOT_THRESHOLD;
use super::dense::careful_inverse;
use super::shifted::Scaled;
use crate::number::{Field, Isa, Real};

const MAX_HALF: usize = 8;

#[derive(Clone)]
pub struct Narrow {
    /// The diagonals on each side of the main one.
    half: usize,
    /// The rows of the upper front.
    upper: usize,
    /// Where each entry of the matrix goes.
    slots: Box<[u32]>,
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
        let upper = n - (n - half) / 2;
        let slot = |at: &[u32; 2]| {
            let mut at = at.map(|state| places[state as usize] as usize);
            if at[0].max(at[1]) >= upper {
                at = at.map(|place| n - 1 - place + upper + half);
            }
            (2 * half * at[0] + at[1] + half) as u32
        };
        Some(Self { half, upper, slots: positions.iter().map(slot).collect() })
    }
}

pub struct NarrowLu<X> {
    shape: Narrow,
    /// Each has its multipliers, its inverted pivot, and the rest of U's row over the pivot.
    rows: Vec<X>,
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
    pub fn new(shape: &Narrow, size: usize) -> Self {
        let len = (size + 2 * shape.half) * (2 * shape.half + 1);
        Self { shape: shape.clone(), rows: vec![X::lift(Zero::zero()); len] }
    }

    /// False if the matrix needs pivoting.
    #[inline(always)]
    pub fn factor<I: Isa>(&mut self, matrix: &Scaled<'_, X>) -> bool {
        let (Narrow { half, slots, .. }, rows) = (&self.shape, &mut self.rows[..]);
        rows.fill(X::lift(Zero::zero()));
        if let Some((shift, jacobian)) = matrix.without_mass() {
            for (&slot, &value) in slots.iter().zip(jacobian) {
                rows[slot as usize] = X::lift(-value);
            }
            let (upper, lower) = rows.split_at_mut((self.shape.upper + half) * (2 * half + 1));
            for front in [upper, lower] {
                for row in front.rchunks_exact_mut(2 * half + 1).skip(*half) {
                    row[*half] = X::plus(row[*half], shift);
                }
            }
        } else {
            matrix.each_entry(
                #[inline(always)]
                |k, _, _, value| rows[slots[k] as usize] = value,
            );
        }
        with_half!(self.eliminate::<I>())
    }

    #[inline(always)]
    fn eliminate<I: Isa, const HALF: usize>(&mut self) -> bool {
        let (width, count) = (2 * HALF + 1, self.shape.upper);
        let (upper, lower) = self.rows.split_at_mut((count + HALF) * width);
        let both = lower.len() / width - HALF;
        for k in 0..both {
            if !(pivot::<I, X, HALF>(&mut upper[k * width..])
                & pivot::<I, X, HALF>(&mut lower[k * width..]))
            {
                return false;
            }
        }
        for row in 0..HALF {
            for column in 0..HALF {
                let from = &mut lower[(both + row) * width + HALF + column - row];
                let to = &mut upper[(count - 1 - row) * width + HALF + row - column];
                *to = X::plus(*to, core::mem::replace(from, X::lift(Zero::zero())));
            }
        }
        for k in both..count {
            if !pivot::<I, X, HALF>(&mut upper[k * width..]) {
                return false;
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
        let (width, count, zero) = (2 * HALF + 1, self.shape.upper, X::lift(Zero::zero()));
        let (upper, lower) = self.rows.split_at((count + HALF) * width);
        let (upper_states, lower_states) = states.split_at(count);
        let both = lower_states.len();
        let above = |k: usize| (upper_states[k], &upper[k * width..][..width]);
        let below = |k: usize| (lower_states[both - 1 - k], &lower[k * width..][..width]);

        let mut fronts = [Front([zero; HALF]); 2];
        for k in 0..both {
            fronts[0].forward::<I>(above(k), x);
            fronts[1].forward::<I>(below(k), x);
        }
        for k in 0..HALF {
            let (row, state) = (&lower[(both + k) * width..], above(count - 1 - k).0 as usize);
            x[state] = X::plus(x[state], fronts[1].next::<I>(zero, |back| row[HALF - 1 - back]));
        }
        for k in both..count {
            fronts[0].forward::<I>(above(k), x);
        }

        fronts[0] = Front([zero; HALF]);
        for k in (both..count).rev() {
            fronts[0].backward::<I>(above(k), x);
        }
        for k in 0..HALF {
            fronts[1].0[k] = x[above(count - 1 - k).0 as usize];
        }
        for k in (0..both).rev() {
            fronts[0].backward::<I>(above(k), x);
            fronts[1].backward::<I>(below(k), x);
        }
    }
}

/// Eliminates with the first of `rows`. False if its pivot is too small.
#[inline(always)]
fn pivot<I: Isa, X: Field<Part: Real>, const HALF: usize>(rows: &mut [X]) -> bool {
    let (row, below) = rows[..(HALF + 1) * (2 * HALF + 1)].split_at_mut(2 * HALF + 1);
    let (inverse, most) =
        (careful_inverse(row[HALF]), X::size(row[HALF]) * Real::from_f64(PIVOT_THRESHOLD));
    let mut is_sound = X::size(row[HALF]).is_normal();
    for r in 0..HALF {
        let target = &mut below[2 * HALF * r + HALF - 1..][..=HALF];
        is_sound &= X::size(target[0]) <= most;
        target[0] = X::product::<I>(target[0], inverse);
        for column in 1..=HALF {
            target[column] = X::eliminate::<I>(target[column], target[0], row[HALF + column]);
        }
    }
    row[HALF] = inverse;
    for column in 1..=HALF {
        row[HALF + column] = X::product::<I>(row[HALF + column], inverse);
    }
    is_sound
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
    fn forward<I: Isa>(&mut self, (state, row): (u32, &[X]), x: &mut [X]) {
        let x = &mut x[state as usize];
        *x = X::product::<I>(self.next::<I>(*x, |back| row[HALF - 1 - back]), row[HALF]);
    }

    #[inline(always)]
    fn backward<I: Isa>(&mut self, (state, row): (u32, &[X]), x: &mut [X]) {
        let x = &mut x[state as usize];
        *x = self.next::<I>(*x, |back| row[HALF + 1 + back]);
    }
}
