//! How a state comes onto a surface, and how it leaves.

use alloc::{vec, vec::Vec};

use super::derivative::Derivative;
use super::{Filippov, Piecewise, Reading, Surface};
use crate::error::Cause;
use crate::linear::Point;
use crate::number::{Dual, Real, irregular};

/// A switch that is farther than this many tolerances from changing is not being touched.
const FARTHEST: f64 = 30.0;
/// What an event or another switch does to it is no error, so this part of a tolerance moves it off.
const LEAST_JUMP: f64 = 1e-3;

pub enum Entry {
    Slides,
    /// One side lets the state go.
    Passes,
    /// The motion along several surfaces at once is not unique. This state's derivative jumps most.
    IsAmbiguous(usize),
}

impl<T: Real> Filippov<T> {
    /// The readings at `y`, along a direction of the size of the tolerance that has no symmetry.
    fn probe(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
        which: usize,
    ) -> Vec<Reading<T>> {
        let n = at.y.len();
        for (i, velocity) in self.velocity.iter_mut().enumerate() {
            *velocity = (at.atol[i] + at.rtol * at.y[i].abs()) * irregular(which * n + i);
        }
        system.clear_discrete(&mut self.velocity);
        self.trace(system, Dual::fixed(at.t), at.y);
        self.readings.clone()
    }

    /// The switches that change together with switch `k`: the two of `sign`, or those of a limit that
    /// is written twice. They differ on its two sides, and have parallel gradients.
    fn members(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
        k: usize,
    ) -> Vec<(usize, [T; 2])> {
        let [second, first] = [1, 0].map(|which| self.probe(system, at, which));
        let offset = -first[k].gap.value / first[k].gap.tangent;
        if offset.is_nan() || offset.abs() > T::from_f64(FARTHEST) {
            return Vec::new();
        }
        let rounding = T::from_f64(1e4 * T::RESOLUTION).min(T::from_f64(T::RESOLUTION).sqrt());
        let nudge = rounding / at.rtol.max(rounding) + offset.abs() * T::from_f64(0.01);
        self.modes.clear();
        let sides = [offset - nudge, offset + nudge].map(|distance| {
            let moved: Vec<T> =
                at.y.iter().zip(&self.velocity).map(|(&y, &way)| y + distance * way).collect();
            self.trace(system, Dual::fixed(at.t), &moved);
            self.readings.clone()
        });
        let is_member = |&j: &usize| {
            let a = first[j].gap.tangent * second[k].gap.tangent;
            let b = second[j].gap.tangent * first[k].gap.tangent;
            sides[0][j].outcome != sides[1][j].outcome
                && (a - b).abs() <= (a.abs() + b.abs()) * T::from_f64(T::RESOLUTION).cbrt()
        };
        let members: Vec<usize> = (0..first.len()).filter(is_member).collect();
        let below = members.first().map_or(0, |&j| usize::from(first[j].gap.tangent < T::zero()));
        members
            .iter()
            .map(|&j| (j, [below, 1 - below].map(|side| sides[side][j].outcome)))
            .collect()
    }

    /// Starts to slide along switch `k`, which has just changed, if both its sides push.
    pub fn enter(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
        span: [T; 2],
        k: usize,
    ) -> Result<Entry, Cause> {
        (self.reach, self.span) = (at.reach, span);
        self.hold_below(system);
        let members = self.members(system, at, k);
        let held = || self.surfaces.iter().flat_map(|surface| &surface.members);
        if members.is_empty() || members.iter().any(|new| held().any(|old| old.0 == new.0)) {
            return Ok(Entry::Passes);
        }
        if system.has_mass() {
            let Some(derivative) = Derivative::new(system, at)? else { return Ok(Entry::Passes) };
            self.derivative = Some(derivative);
        }
        self.surfaces.push(Surface { members, pushes: [T::zero(); 2], gap_before: T::nan() });
        self.measure(system, at.t, at.y);
        let entry = match self.surfaces.last().is_some_and(|new| new.exit() < T::zero()) {
            true => self.interaction(system, at).map_or(Entry::Slides, Entry::IsAmbiguous),
            false => Entry::Passes,
        };
        if !matches!(entry, Entry::Slides) {
            self.surfaces.pop();
        }
        Ok(entry)
    }

    /// A state in whose equation the jumps do not simply add up, if there is one.
    fn interaction(&mut self, system: &dyn Piecewise<T>, at: &Point<'_, T>) -> Option<usize> {
        let n = at.y.len();
        let [below, above] = [0, 1].map(|side| {
            let mut f = vec![T::zero(); n];
            self.surfaces.iter().for_each(|surface| surface.set(side, &mut self.modes));
            system.field(&self.modes, at.t, at.y, &mut f);
            f
        });
        (0..n).find(|&i| {
            let jumps = || self.jumps.chunks_exact(n).map(|jump| jump[i]);
            let size = jumps().fold(below[i].abs(), |sum, jump| sum + jump.abs());
            let excess = jumps().fold(above[i] - below[i], |rest, jump| rest - jump);
            excess.abs() > size * T::from_f64(T::RESOLUTION).cbrt()
        })
    }

    /// Moves `y` onto surface `j`, the way that its jump acts, if that is no farther than it may be.
    pub fn project(&mut self, system: &dyn Piecewise<T>, at: &Point<'_, T>, j: usize, y: &mut [T]) {
        self.measure(system, at.t, at.y);
        self.follow_jump(system, j);
        self.trace(system, Dual::fixed(at.t), at.y);
        let gap = self.readings[self.surfaces[j].leader()].gap;
        let moves = || self.velocity.iter().map(|&way| -gap.value * (way / gap.tangent));
        let allowed = |i: usize| (at.atol[i] + at.rtol * at.y[i].abs()) * T::from_f64(FARTHEST);
        if moves().enumerate().all(|(i, change)| change.abs() <= allowed(i)) {
            y.iter_mut().zip(moves()).for_each(|(y, change)| *y += change);
        }
    }

    /// Takes note of each g before a change that may move it.
    pub fn note_gaps(&mut self, system: &dyn Piecewise<T>, at: &Point<'_, T>) {
        self.hold_below(system);
        let readings = self.probe(system, at, 0);
        for surface in &mut self.surfaces {
            surface.gap_before = readings[surface.leader()].gap.value;
        }
    }

    pub fn forget_gaps(&mut self) {
        self.surfaces.iter_mut().for_each(|surface| surface.gap_before = T::nan());
    }

    /// A surface with a switch that the state is not touching, or that has jumped, and the side that it is on.
    pub fn stray(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
    ) -> Option<(usize, usize)> {
        self.hold_below(system);
        let [first, second] = [0, 1].map(|which| self.probe(system, at, which));
        let uncertainty = |k: usize| first[k].gap.tangent.abs().max(second[k].gap.tangent.abs());
        let is_clear = |&(k, _): &(usize, [T; 2])| {
            first[k].gap.value.abs() > uncertainty(k) * T::from_f64(FARTHEST)
        };
        let j = self.surfaces.iter().position(|surface| {
            let jump = first[surface.leader()].gap.value - surface.gap_before;
            jump.abs() > uncertainty(surface.leader()) * T::from_f64(LEAST_JUMP)
                || surface.members.iter().any(is_clear)
        })?;
        Some((j, usize::from(first[self.surfaces[j].leader()].gap.value > T::zero())))
    }

    /// A surface that the state cannot stay on, with the side that it goes to: one that it has been
    /// moved off, or else the one that lets it go soonest.
    pub fn leaver(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
        is_leaving: impl Fn(usize) -> bool,
    ) -> Option<(usize, usize)> {
        if let Some(stray) = self.stray(system, at) {
            return Some(stray);
        }
        self.measure(system, at.t, at.y);
        let leavers = self.surfaces.iter().enumerate().filter(|(_, surface)| {
            surface.exit() > T::zero() || surface.exit().is_nan() || is_leaving(surface.leader())
        });
        let (j, surface) = leavers.reduce(|a, b| if b.1.exit() > a.1.exit() { b } else { a })?;
        Some((j, usize::from(surface.pushes[1] < surface.pushes[0])))
    }
}
