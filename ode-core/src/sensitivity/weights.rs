//! The absolute tolerances of the backward pass.
//!
//! A first guess at the size of each adjoint value is the loss's *stake*, over the size of the state
//! or parameter: that makes it independent of all units. A value that turns out far smaller was not
//! under control, so the pass is repeated with the sizes that were found. This is our own.

use alloc::{vec, vec::Vec};

use crate::number::Real;

/// The part of its guessed size at which the first pass starts to control a state's adjoint, and a
/// parameter's. The second is an integral, whose small values cost few steps.
const FIRST_FRACTIONS: [f64; 2] = [0.3, 1e-3];

pub struct Weights<T> {
    /// The relative tolerance of the backward pass.
    pub rtol: T,
    states: usize,
    /// The relative accuracy to aim at, and the same made to hold for states and for parameters.
    accuracy: T,
    tightened: [T; 2],
    guesses: Vec<T>,
    /// The sizes below which errors are absolute.
    floors: Vec<T>,
    /// The largest magnitudes in this pass.
    peaks: Vec<T>,
    pub is_refined: bool,
}

impl<T: Real> Weights<T> {
    /// `scales` are the sizes of the `states`, and then of the parameters.
    pub fn new(accuracy: T, stake: T, scales: impl Iterator<Item = T>, states: usize) -> Self {
        let stake = if stake.is_normal() { stake } else { T::one() };
        let guesses: Vec<T> = scales.map(|scale| (stake / scale).min(T::max_value())).collect();
        // The error is a mean, in which many parameters must not hide the few states, nor the reverse.
        let (all, least) = (guesses.len(), T::from_f64(100.0 * T::RESOLUTION));
        let tightened = [states, all - states].map(|count| {
            (accuracy * T::from_f64(count.max(1) as f64 / all.max(1) as f64).sqrt()).max(least)
        });
        let mut this = Self {
            rtol: tightened[0].min(tightened[1]),
            states,
            accuracy,
            tightened,
            guesses,
            floors: Vec::new(),
            peaks: vec![T::zero(); all],
            is_refined: false,
        };
        this.floors = (0..all).map(|k| this.first_floor(k)).collect();
        this
    }

    fn first_floor(&self, k: usize) -> T {
        let kind = usize::from(k >= self.states);
        let least = T::from_f64(100.0 * T::RESOLUTION) / self.tightened[kind];
        self.guesses[k] * T::from_f64(FIRST_FRACTIONS[kind]).max(least)
    }

    fn allowed(&self, k: usize, size: T) -> T {
        (size * self.tightened[usize::from(k >= self.states)]).max(T::from_f64(T::TINY))
    }

    /// The tolerances to start a pass with.
    pub fn atol(&self) -> Vec<T> {
        self.floors.iter().enumerate().map(|(k, &floor)| self.allowed(k, floor)).collect()
    }

    /// Sets the tolerances for a step from `adjoint`. An integral needs no finer one as it passes 0
    /// than it had at its peak.
    #[inline]
    pub fn follow(&mut self, adjoint: &[T], atol: &mut [T]) {
        for (peak, value) in self.peaks.iter_mut().zip(adjoint) {
            *peak = T::larger(value.abs(), *peak);
        }
        let (n, rtol) = (self.states, self.tightened[1]);
        let sizes = self.peaks[n..].iter().zip(&self.guesses[n..]);
        for (atol, (&peak, &guess)) in atol[n..].iter_mut().zip(sizes) {
            *atol = T::larger(rtol * T::smaller(peak, guess), *atol);
        }
    }

    /// Loosens refined tolerances to the `noise` in each derivative, over a step of this `length`.
    pub fn allow_for(&self, noise: &[T], length: T, atol: &mut [T]) {
        for (k, (atol, &noise)) in atol.iter_mut().zip(noise).enumerate() {
            let loosest = self.allowed(k, self.first_floor(k));
            *atol = self.allowed(k, self.floors[k]).max(T::smaller(noise * length, loosest));
        }
    }

    /// Takes the sizes that a pass has found, and says whether it has to be repeated with them.
    pub fn refine(&mut self, adjoint: &[T]) -> bool {
        let (mut is_coarse, margin) = (false, self.accuracy.cbrt());
        for k in 0..self.floors.len() {
            let (last, guess) = (adjoint[k].abs(), self.guesses[k]);
            let peak = core::mem::replace(&mut self.peaks[k], T::zero()).max(last);
            // A state's adjoint may decay without end, so it is followed only so far.
            let size = if k < self.states {
                last.max(peak.min(guess) * T::from_f64(T::RESOLUTION).cbrt().powi(2))
            } else {
                peak
            };
            let size = size.max(guess * T::from_f64(T::RESOLUTION).powi(2));
            if !peak.is_zero() {
                is_coarse |= size < margin * self.floors[k];
                self.floors[k] = self.floors[k].min(size);
            }
        }
        self.is_refined = true;
        is_coarse
    }
}
