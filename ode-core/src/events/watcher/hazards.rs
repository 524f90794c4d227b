//! What can go wrong at an instant: events that pile up, and switches that change straight back.

use super::{EventState, Watcher};
use crate::error::{Cause, Label};
use crate::events::crowding::blur;
use crate::model::DynContext;
use crate::number::Real;

impl<T: Real> Watcher<'_, T> {
    /// Reads the switches at `y`, and puts into each one's `start` its change along `f`, times the
    /// way that it was heading.
    pub(super) fn probe_rates(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, y): (T, &[T]),
        reach: T,
        f: &[T],
    ) {
        for side in [-reach, reach] {
            let time = (t + side).max(self.status.span[0]).min(self.status.span[1]);
            let offset = if time == t + side { side } else { time - t };
            (0..y.len()).for_each(|i| self.search.point[i] = y[i] + offset * f[i]);
            self.search.read_modes(cx.model, time);
            for switch in self.search.watched() {
                let change = (switch.value - switch.start) * switch.heading;
                switch.start = if side == reach { change } else { switch.value };
            }
        }
        self.search.read_at(cx.model, t, y);
    }

    /// Refuses to go on where interruptions come faster than the time can tell apart. This one has
    /// cut into a step of length `h`.
    pub fn check_crowding(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, &[T]),
        h: T,
        scratch: &mut [T],
    ) -> Result<(), Cause> {
        let count = self.search.switches.len();
        let is_crossed = self.search.watched().iter().any(|switch| !switch.heading.is_zero());
        if is_crossed && self.status.ahead != Some((at.0, true)) {
            self.status.crowding.record(at.0, h);
        }
        let is_repeat = |(_number, event): (usize, &EventState)| {
            #[cfg(feature = "alloc")]
            if event.due <= self.status.delays.ripe(_number) {
                return false;
            }
            event.due > 0
                && !event.is_timed
                && event
                    .last_fired_at
                    .is_some_and(|last| (at.0.as_f64() - last).abs() <= blur(at.0, h))
        };
        if let Some(event) = self
            .events
            .iter()
            .enumerate()
            .position(is_repeat)
            .filter(|_| is_crossed && self.status.ahead != Some((at.0, true)))
            .filter(|_| self.status.crowding.is_stuck())
        {
            return Err(Cause::PileUp(cx.model.event_name(event)));
        }
        if self.status.crowding.is_crowded(count) {
            if let Some(event) = self.next_due() {
                return Err(Cause::PileUp(cx.model.event_name(event)));
            }
            if self.properties.may_slide && !cfg!(feature = "alloc") {
                return Err(Cause::Input(
                    "a state that slides along a switch needs the `alloc` feature",
                ));
            }
            return Err(Cause::Chatter(self.largest_jump(cx, at, scratch)));
        }
        Ok(())
    }

    /// The state whose derivative jumps most at this instant.
    fn largest_jump(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, y): (T, &[T]),
        f: &mut [T],
    ) -> Label {
        cx.rhs(t, y, f);
        self.freeze(cx.model);
        cx.rhs(t, y, self.search.point);
        let jump = |i: usize| (f[i] - self.search.point[i]).abs() / cx.tolerance.at(y, i);
        let largest = (0..y.len()).reduce(|a, b| if jump(b) > jump(a) { b } else { a });
        cx.model.label(largest.unwrap_or(0))
    }

    /// Deals with switches of the equations that would change straight back, where the state now
    /// moves at the rate `derivative`. It slides along those that push it back from both sides. The rest
    /// may only flicker within the error of the solution.
    pub fn steady_switches(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, h): (T, T),
        y: &mut [T],
        derivative: &[T],
    ) -> Result<(), Cause> {
        if self.properties.may_slide {
            self.probe_rates(cx, (t, y), h * T::from_f64(1e-3), derivative);
            let mut from = 0;
            while let Some(k) = self.next_crossing(from) {
                let is_pushed_back = self.search.switches[k].start < T::zero();
                #[cfg(feature = "alloc")]
                if is_pushed_back || self.status.crowding.flickers() {
                    self.try_sliding(cx, (t, h), y, k)?;
                }
                #[cfg(not(feature = "alloc"))]
                if is_pushed_back {
                    return Ok(());
                }
                from = k + 1;
            }
        }
        let conditions = &mut self.search.switches[self.search.of_equations..];
        conditions.iter_mut().for_each(|switch| switch.has_crossed = false);
        self.calm_flickers(cx, (t, y), h);
        Ok(())
    }

    pub fn has_banded_crossings(&self) -> bool {
        let equations = &self.search.switches[..self.search.of_equations];
        equations.iter().any(|switch| switch.has_crossed && !switch.band.is_zero())
    }

    /// Takes the band from each switch whose crossing turns its own rate round, by the `derivatives` of
    /// the state before and after it. There a constraint folds back, as in an amplifier with positive
    /// feedback, and a band would let the solution go on where it has ended.
    pub fn unmask_folds(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, &[T]),
        h: T,
        [before, after]: [&[T]; 2],
    ) {
        self.probe_rates(cx, at, h * T::from_f64(1e-3), before);
        self.search.watched().iter_mut().for_each(|switch| switch.samples[0] = switch.start);
        self.probe_rates(cx, at, h * T::from_f64(1e-3), after);
        for switch in self.search.watched() {
            if switch.has_crossed && switch.samples[0] > T::zero() && switch.start < T::zero() {
                switch.band = T::zero();
                self.status.crowding.record_fold();
            }
        }
    }

    /// After the events of an instant, which interrupted a step of length `h`.
    pub fn after_events(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, &[T]),
        (h, may_be_stiff): (T, bool),
    ) {
        self.release_rests(at.0);
        if self.properties.switches_on_state && may_be_stiff {
            self.allow_for_relaxation(cx, at, h);
        }
        self.resume(cx.model);
    }
}
