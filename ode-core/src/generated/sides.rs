//! Takes the Jacobian of a DAE on the side of each switch that f is held on. This is our own.
//!
//! The derivatives follow the outcomes of the switches, which on a threshold may differ from their
//! modes. An ODE's iteration converges all the same once its step is short, but that of a constraint
//! does not. So the point is nudged until they agree.

use core::borrow::Borrow;

use num_traits::{Float, Zero};

use super::Generated;
use super::prepared::Prepared;
use crate::algebra::{Numeric, Switches};
use crate::linear::{Form, Point};
use crate::model::{Equations, Expansible};
use crate::number::{AsStored, Plain, Real, all_finite, irregular_signed};
use crate::storage::Place;
use crate::system::Time;

/// In tolerances: from a rounding error to the widest band.
const NUDGES: [f64; 6] = [1e-8, 1e-5, 1e-2, 1.0, 8.0, 64.0];
/// Where several switches are on their thresholds, as in a bridge of diodes, few directions suit them all.
const ROUNDS: usize = 8;

/// Holds the switches in their modes, and counts those whose outcomes differ.
struct Census<'a, T> {
    modes: core::slice::Iter<'a, T>,
    dissent: Dissent,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Dissent {
    count: usize,
    /// Of which switches they are.
    checksum: usize,
}

impl<T: Real> Census<'_, T> {
    fn read(&mut self, outcome: T) -> T {
        let mode = *self.modes.next().unwrap_or(&outcome);
        if mode != outcome {
            self.dissent.count += 1;
            self.dissent.checksum = self.dissent.checksum.wrapping_mul(31) ^ self.modes.len();
        }
        mode
    }
}

impl<T: Real> Switches<T> for &mut Census<'_, T> {
    fn compare(&mut self, truth: bool, _: T, _: T) -> bool {
        !self.read(if truth { T::one() } else { T::zero() }).is_zero()
    }

    fn floor(&mut self, a: T) -> T {
        self.read(a.floor())
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Prepared<S, H, P> {
    /// The outcomes that differ from their modes, if f is finite. It overwrites `f`.
    #[inline(never)]
    fn dissent(&self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) -> Option<Dissent> {
        let mut census = Census { modes: self.modes().iter(), dissent: Dissent::default() };
        let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(&mut census);
        self.system.borrow().evaluate(algebra, &self.constants, t, y, f);
        all_finite::<Plain, _>(f).then_some(census.dissent)
    }

    /// The time of a point near `at` that suits the Jacobian better, if there is one. Its state is then
    /// [`nudged`](Self::nudged). It overwrites `f`.
    #[inline(always)]
    pub(crate) fn nudge(&mut self, at: &Point<'_, Time<S>>, f: &mut [Time<S>]) -> Option<Time<S>> {
        if const { S::Form::HAS_MASS && S::FACTS.has_switches } && self.frozen > 0 {
            return self.lessen_dissent(at, f);
        }
        None
    }

    #[inline(always)]
    pub(crate) fn nudged(&self) -> &[Time<S>] {
        &self.scratch[0]
    }

    #[inline(never)]
    fn lessen_dissent(&mut self, at: &Point<'_, Time<S>>, f: &mut [Time<S>]) -> Option<Time<S>> {
        let first = self.dissent(at.t, at.y, f).filter(|first| first.count > 0)?;
        let (n, mut t, mut least, mut is_near) = (self.len(), at.t, first.count, false);
        self.scratch[0].copy_from_slice(&at.y[..n]);
        for (k, size) in NUDGES.into_iter().cycle().take(ROUNDS * NUDGES.len()).enumerate() {
            if k == NUDGES.len() && !is_near {
                break;
            }
            for size in [size, -size].map(Time::<S>::from_f64) {
                let change = &mut f[..n];
                for (i, change) in change.iter_mut().enumerate() {
                    let tolerance = at.atol[i] + at.rtol * at.y[i].abs();
                    *change = size * tolerance * irregular_signed(k * n + i);
                }
                self.clear_discrete(change);
                (0..n).for_each(|i| self.scratch[1][i] = self.scratch[0][i] + change[i]);
                let time = t + size * at.rtol * at.reach;
                let Some(found) = self.dissent(time, &self.scratch[1], f) else { continue };
                is_near |= found != first;
                if found.count < least {
                    (t, least) = (time, found.count);
                    self.scratch.swap(0, 1);
                }
                if least.is_zero() {
                    return Some(t);
                }
            }
        }
        (least < first.count).then_some(t)
    }
}
