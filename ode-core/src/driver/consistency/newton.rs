//! Newton's method on the constraints of a DAE.
//!
//! Steps are judged by Deuflhard's natural monotonicity test (Newton Methods for Nonlinear Problems,
//! section 3.3), which no scaling of the equations changes. The damping by state, the care for poles
//! and the test for convergence are our own.

use super::projection::Projection;
use super::{DaeContext, poles};
use crate::number::{Interval, Plain, Real, all_finite};
use crate::storage::Workspace;

/// A step comes down an exponential by a factor of e, and the largest number is e⁷¹⁰.
const MAX_ITERATIONS: usize = 1000;
/// Enough to bring the largest step down to 1.
const MAX_HALVINGS: usize = 1100;
/// Steps that are damped to less than this and gain nothing are a sign of a singular point ahead.
const SHORT: f64 = 1e-3;
const MAX_FUTILE_STEPS: usize = 10;
/// Steps that a pole cuts short, or that move only some states: in all, and more for each state.
const MAX_PARTIAL_STEPS: [usize; 2] = [60, 20];

#[derive(Clone, Copy, PartialEq)]
pub enum Damping {
    /// The whole step is shortened until it passes the test.
    Uniform,
    /// Only the states that pass the test move. The correction of a block of equations does not
    /// depend on the blocks that follow from it, so this solves them in their triangular order,
    /// and lets a later one pass through points where it is singular.
    ByState,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    Singular,
    NoProgress,
}

enum Descent {
    Good,
    Partial,
    Futile,
    None,
}

pub struct Newton<'a, T> {
    pub projection: Projection<'a, T>,
    pub t: T,
    pub avoids_poles: bool,
    pub has_met_a_pole: bool,
    /// The steps of the last solve that were longer than the tolerance.
    pub long_steps: usize,
    /// The size of a correction that is not worth making, in tolerances.
    settled: f64,
    pub step: &'a mut [T],
    trial: &'a mut [T],
    /// What the same factors would call for at `trial`.
    next_step: &'a mut [T],
    /// The steps of the states that may only seem to have settled.
    doubts: &'a mut [T],
    intervals: &'a mut [Interval<T>],
}

impl<'a, T: Real> Newton<'a, T> {
    pub fn new(
        cx: &DaeContext<'_, '_, T>,
        (t, reach): (T, T),
        mut work: Workspace<'a, T>,
        intervals: &'a mut [Interval<T>],
    ) -> Self {
        Self {
            t,
            avoids_poles: true,
            has_met_a_pole: false,
            long_steps: 0,
            settled: Self::rounding(cx).max(1e-4),
            step: work.row(),
            trial: work.row(),
            next_step: work.row(),
            doubts: work.row(),
            intervals,
            projection: Projection::new(cx, reach, work),
        }
    }

    /// The size of rounding errors, in tolerances.
    fn rounding(cx: &DaeContext<'_, '_, T>) -> f64 {
        16.0 * T::RESOLUTION / cx.tolerance.relative_accuracy()
    }

    pub fn has_massless_rows(&self) -> bool {
        self.projection.masses.iter().any(T::is_zero)
    }

    pub fn solve(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        y: &mut [T],
        damping: Damping,
    ) -> Result<(), Failure> {
        let (mut futile, mut partial) = (0, 0);
        let mut was_settled = false;
        self.long_steps = 0;
        for _ in 0..MAX_ITERATIONS {
            let size = self.find_step(cx, y)?;
            let is_settled = size <= self.settled;
            self.long_steps += usize::from(size > 1.0);
            if is_settled {
                if was_settled {
                    self.keep_doubts();
                } else {
                    self.raise_doubts(cx, y);
                }
                if self.doubts.iter().all(T::is_zero) {
                    // What is left would move an algebraic state back over a switch that it has crossed.
                    if cx.properties.switches_on_state
                        && size > Self::rounding(cx)
                        && matches!(self.find_trial(cx, y, size, damping), Descent::Good)
                    {
                        y.copy_from_slice(self.trial);
                    }
                    return Ok(());
                }
            }
            was_settled = is_settled;
            match self.find_trial(cx, y, size, damping) {
                // Rounding, or a corner, keeps it from doing any better.
                Descent::Futile | Descent::None if size <= 1.0 => return Ok(()),
                Descent::None => break,
                Descent::Futile => futile += 1,
                Descent::Partial => partial += 1,
                Descent::Good => {}
            }
            y.copy_from_slice(self.trial);
            if futile > MAX_FUTILE_STEPS
                || partial > MAX_PARTIAL_STEPS[0] + MAX_PARTIAL_STEPS[1] * y.len()
            {
                break;
            }
        }
        Err(Failure::NoProgress)
    }

    /// Linearizes at `y`, and gives the size of the step from there.
    pub fn find_step(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) -> Result<f64, Failure> {
        cx.linearize((self.t, y), self.projection.reach, self.step, None);
        if !all_finite::<Plain, _>(self.step) {
            return Err(Failure::NoProgress);
        }
        let is_regular = self.projection.factor(cx);
        let size = is_regular.then(|| self.projection.correct(cx, y, self.step));
        size.filter(|size| !size.is_nan()).ok_or(Failure::Singular)
    }

    /// Works out `next_step`, and gives its size.
    fn test_trial(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) -> f64 {
        cx.rhs(self.t, self.trial, self.next_step);
        if !all_finite::<Plain, _>(self.next_step) {
            self.next_step.fill(T::nan());
            return f64::NAN;
        }
        self.projection.correct(cx, y, self.next_step)
    }

    /// A huge Jacobian makes a correction small however far off the root is. So a little way
    /// ahead, the correction has to lead back. This notes the steps of the states where it does not.
    fn raise_doubts(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) {
        let rounding = T::from_f64(16.0 * T::RESOLUTION);
        let way = T::from_f64(100.0 * self.settled);
        for i in 0..y.len() {
            let is_real = self.step[i].abs() > rounding * y[i].abs();
            let ahead = (way * cx.tolerance.at(y, i)).copysign(self.step[i]);
            self.doubts[i] = if is_real { ahead } else { T::zero() };
        }
        if self.doubts.iter().all(T::is_zero) {
            return;
        }
        self.trial.copy_from_slice(self.doubts);
        self.projection.project(cx, y, self.trial);
        for i in 0..y.len() {
            // A state that is not free to move has a step only by rounding.
            let is_free = (self.trial[i] / self.doubts[i]).as_f64().abs() > 0.01;
            self.doubts[i] =
                if is_free && !self.doubts[i].is_zero() { self.trial[i] } else { T::zero() };
            self.trial[i] += y[i];
        }
        self.test_trial(cx, y);
        for (i, doubt) in self.doubts.iter_mut().enumerate().filter(|(_, doubt)| !doubt.is_zero()) {
            let turns = (-1.5..-0.5).contains(&(self.next_step[i] / *doubt).as_f64());
            *doubt = if turns { T::zero() } else { self.step[i] };
        }
    }

    /// Steps that shrink geometrically add up to little, so a doubt stays only where they do not.
    fn keep_doubts(&mut self) {
        for (doubt, &step) in self.doubts.iter_mut().zip(self.step.iter()) {
            let goes_on = !doubt.is_zero() && (step / *doubt).as_f64() > 0.8;
            *doubt = if goes_on { step } else { T::zero() };
        }
    }

    /// Shortens the step until `trial` is a better point than `y`.
    fn find_trial(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        y: &[T],
        size: f64,
        damping: Damping,
    ) -> Descent {
        let (mut is_blocked, mut fraction) = (false, T::from_f64(2.0));
        for _ in 0..MAX_HALVINGS {
            fraction *= T::from_f64(0.5);
            self.aim(y, fraction);
            if self.trial == y {
                // The root may be within rounding, beyond a corner.
                self.aim(y, fraction + fraction);
                let may_go = self.test_trial(cx, y).is_finite() && !self.meets_pole(cx, y);
                return if may_go { Descent::Futile } else { Descent::None };
            }
            let is_held = self.is_at_zero(cx, y);
            if is_held {
                self.stop_short_of_zero(cx, y);
            }
            let next_size = self.test_trial(cx, y);
            // Noise and held states may spoil the test, and neither leads far astray.
            let bound = if is_held { 2.0 * size } else { size }.max(self.settled);
            let is_whole = next_size <= bound;
            if !(is_whole
                || damping == Damping::ByState && self.keep_passing_states(cx, y, fraction))
            {
                continue;
            }
            let crosses = is_held && self.is_at_zero(cx, y) || self.may_pass_pole(cx, y);
            is_blocked |= is_held || crosses;
            self.has_met_a_pole |= is_blocked;
            if crosses {
                continue;
            } else if is_blocked || !is_whole {
                return Descent::Partial;
            }
            let is_futile = fraction.as_f64() < SHORT && next_size > (1.0 - SHORT) * size;
            return if is_futile { self.pass_corner(cx, y, size, fraction) } else { Descent::Good };
        }
        Descent::None
    }

    /// Halving only creeps up to a corner with a steep side beyond, as of an ideal diode. So this finds the
    /// longest step that passes the test, up to twice the `fraction`. It ends just past the corner, where J
    /// is that of the steep side (as in Katzenelson, Bell Syst. Tech. J. 44, 1965).
    fn pass_corner(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        y: &[T],
        size: f64,
        fraction: T,
    ) -> Descent {
        let (mut passed, mut gap, mut descent) = (fraction, fraction, Descent::Futile);
        while passed + gap != passed && matches!(descent, Descent::Futile) {
            gap *= T::from_f64(0.5);
            self.aim(y, passed + gap);
            let next_size = self.test_trial(cx, y);
            if next_size <= size && !self.meets_pole(cx, y) {
                passed += gap;
                descent = if next_size < 0.5 * size { Descent::Good } else { descent };
            }
        }
        self.aim(y, passed);
        descent
    }

    fn aim(&mut self, y: &[T], fraction: T) {
        (0..y.len()).for_each(|i| self.trial[i] = y[i] + fraction * self.step[i]);
    }

    fn is_at_zero(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) -> bool {
        self.avoids_poles
            && poles::is_at_zero(cx, self.t, [y, self.trial], self.projection.work.rest())
    }

    fn may_pass_pole(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) -> bool {
        self.avoids_poles && poles::may_be_between(cx, self.t, [y, self.trial], self.intervals)
    }

    fn meets_pole(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) -> bool {
        self.is_at_zero(cx, y) || self.may_pass_pole(cx, y)
    }

    /// Takes the states that would change sign nine tenths of the way to 0, as interior-point methods
    /// do. The others need not wait for them.
    fn stop_short_of_zero(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) {
        for (trial, &y) in self.trial.iter_mut().zip(y) {
            let crosses = poles::changes_sign(y, *trial);
            *trial = if crosses { y * T::from_f64(-0.9) } else { *trial - y };
        }
        self.move_by_trial(cx, y);
    }

    /// Takes back the move of each state whose correction has not shrunk as it should, and says
    /// whether that leaves a point to go to.
    fn keep_passing_states(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        y: &[T],
        fraction: T,
    ) -> bool {
        let (shrunk, mut any) = (T::one() - fraction * T::from_f64(0.5), false);
        for i in 0..y.len() {
            let (step, scale) = (self.step[i].abs(), cx.tolerance.at(y, i));
            let passes = self.next_step[i].abs() < shrunk * step;
            any |= passes && (step / scale).as_f64() > self.settled;
            self.trial[i] = if passes { self.trial[i] - y[i] } else { T::zero() };
        }
        any && {
            self.move_by_trial(cx, y);
            self.test_trial(cx, y).is_finite()
        }
    }

    /// Turns a change, in `trial`, into the point that as much of it as is allowed leads to.
    fn move_by_trial(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T]) {
        if !self.projection.project(cx, y, self.trial) {
            self.trial.fill(T::nan());
        }
        self.trial.iter_mut().zip(y).for_each(|(trial, &y)| *trial += y);
    }
}
