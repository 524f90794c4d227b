//! A stretch of the forward solution, kept for the adjoint to read.

use alloc::{vec, vec::Vec};
use core::ops::ControlFlow;

use num_traits::{Float, Zero};

use crate::driver::{Demand, Journal};
use crate::model::Piece;
use crate::nonsmooth::instant;
use crate::number::{Isa, Number, Plain, Real};
use crate::results::Output;
use crate::state::State;

/// A tape ends the solve once it holds this many bytes. Earlier stretches are solved again.
const MAX_BYTES: usize = 32 << 20;

/// Room for so many is made at once, since a short solve would notice the growing.
const USUAL_STEPS: usize = 64;

pub struct Tape<T> {
    n: usize,
    /// Where each step starts, and where the last one ends.
    times: Vec<T>,
    end: T,
    /// For each step, where its coefficients start, and the reciprocal of its length.
    steps: Vec<(usize, T)>,
    /// Vectors of powers of θ, from θ⁰ up.
    coefficients: Vec<T>,
    /// The step that was read last.
    cursor: usize,
    /// The largest size of each state, over every stretch.
    pub sizes: Vec<T>,
    /// The start and each instant, with the state after it.
    instants: Vec<(T, Vec<T>)>,
    pub journal: Journal<T>,
}

impl<T: Real> Tape<T> {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            times: Vec::with_capacity(USUAL_STEPS),
            end: T::zero(),
            steps: Vec::with_capacity(USUAL_STEPS),
            coefficients: Vec::with_capacity(8 * USUAL_STEPS * n.min(64)),
            cursor: 0,
            sizes: vec![T::zero(); n],
            instants: Vec::new(),
            journal: None,
        }
    }

    fn clear(&mut self) {
        self.times.clear();
        self.steps.clear();
        self.coefficients.clear();
    }

    /// Gets ready for a stretch.
    pub fn rewind(&mut self, keeps_journal: bool) {
        self.clear();
        self.instants.clear();
        self.journal = keeps_journal.then(Vec::new);
    }

    /// The state of a sample at `t`, and the time that it is taken at: that of any instant that is a
    /// rounding error later.
    pub fn sample(&mut self, t: T, y: &mut [T]) -> T {
        let is_past = |time: T| (t - time) * (self.end - self.times[0]).signum() > T::zero();
        let next = self.instants.partition_point(|each| is_past(each.0));
        let near = self.instants[next..].iter().take_while(|each| (each.0 - t).abs() <= instant(t));
        if let Some((time, after)) = near.last() {
            y.copy_from_slice(after);
            return *time;
        }
        self.read::<Plain>(t, y);
        t
    }

    /// The start, and the end of each step.
    pub fn nodes(&self) -> Vec<T> {
        [&self.times[..], &[self.end]].concat()
    }

    /// The state at `t`.
    #[inline(always)]
    pub fn read<I: Isa>(&mut self, t: T, y: &mut [T]) {
        let theta = |k: usize| (t - self.times[k]) * self.steps[k].1;
        self.cursor = self.cursor.min(self.steps.len() - 1);
        while self.cursor > 0 && theta(self.cursor) < T::zero() {
            self.cursor -= 1;
        }
        while self.cursor + 1 < self.steps.len() && theta(self.cursor + 1) > T::zero() {
            self.cursor += 1;
        }
        let end = self.steps.get(self.cursor + 1).map_or(self.coefficients.len(), |next| next.0);
        let (theta, rows) =
            (theta(self.cursor), &self.coefficients[self.steps[self.cursor].0..end]);
        let done = sum_powers::<I, T, 16>(rows, theta, y, 0);
        let done = sum_powers::<I, T, 4>(rows, theta, y, done);
        sum_powers::<I, T, 1>(rows, theta, y, done);
    }
}

/// Fills `y` from `from` on, `BLOCK` states at a time in registers, and returns how far it got.
#[inline(always)]
fn sum_powers<I: Isa, T: Real, const BLOCK: usize>(
    rows: &[T],
    theta: T,
    y: &mut [T],
    mut from: usize,
) -> usize {
    let n = y.len();
    while from + BLOCK <= n {
        let (mut sums, mut end) = ([T::zero(); BLOCK], rows.len());
        while end >= n {
            end -= n;
            let row = &rows[end + from..][..BLOCK];
            for i in 0..BLOCK {
                sums[i] = I::fma(sums[i], theta, row[i]);
            }
        }
        y[from..][..BLOCK].copy_from_slice(&sums);
        from += BLOCK;
    }
    from
}

impl<Y: State> Output<Y> for Tape<Y::Real> {
    fn demand(&self) -> Demand<Y::Real> {
        Demand::Interpolant
    }

    fn journal(&mut self) -> Option<&mut Journal<Y::Real>> {
        Some(&mut self.journal)
    }

    /// The start of a solve is kept as a step of no length, so that a tape is never empty.
    fn record(&mut self, piece: &Piece<'_, Y::Real>, _: &mut Y) -> ControlFlow<()> {
        if piece.from == piece.to {
            self.instants.pop_if(|last| last.0 == piece.to);
            self.instants.push((piece.to, piece.end.to_vec()));
            if !self.steps.is_empty() {
                return ControlFlow::Continue(());
            }
        } else if self.steps.len() == 1 && self.times[0] == piece.from {
            self.clear();
        }
        let (n, start) = (self.n, self.coefficients.len());
        self.times.push(piece.from);
        self.end = piece.to;
        self.steps.push((
            start,
            if piece.to == piece.from { Zero::zero() } else { (piece.to - piece.from).recip() },
        ));
        self.coefficients.extend_from_slice(piece.start);
        self.coefficients
            .extend(piece.end.iter().zip(piece.start).map(|(&end, &start)| end - start));
        self.coefficients.extend(piece.coefficients.iter().map(|&bend| -bend));
        self.coefficients[start + n..]
            .iter_mut()
            .zip(piece.coefficients)
            .for_each(|(coefficient, &bend)| *coefficient += bend);
        self.sizes
            .iter_mut()
            .zip(piece.end)
            .for_each(|(size, value)| *size = Number::larger(value.abs(), *size));
        let is_full = piece.is_final
            && self.steps.len() > 1
            && size_of_val(&self.coefficients[..]) > MAX_BYTES;
        if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
