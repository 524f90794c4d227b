//! What can go wrong at an instant: events that pile up or turn the state back, and chatter.

use num_traits::{Float, Zero};

use super::{EventState, HOLIDAY, Watcher};
use crate::error::Cause;
use crate::events::crowding::blur;
use crate::events::switch::{Answer, Kind};
use crate::methods::Context;
use crate::model::Model;
use crate::number::{Plain, Precision, Real};

impl<M: Model> Watcher<M> {
    /// The sign of each crossed condition's slope at `y`, times the way that it was heading.
    fn probe_slopes(
        &mut self,
        cx: &mut Context<M>,
        (t, y): (M::Value, &[M::Value]),
        reach: M::Value,
        f: &mut [M::Value],
        sample: usize,
    ) {
        cx.rhs::<Plain>(t, y, f);
        for side in [-reach, reach] {
            (0..y.len()).for_each(|i| self.search.point[i] = y[i] + side * f[i]);
            self.search.read(&mut cx.equations, t + side, Answer::Modes, &mut |_, _| ());
            for switch in self.search.watched() {
                switch.samples[sample] = if side == reach {
                    (switch.value - switch.samples[sample]) * switch.heading
                } else {
                    switch.value
                };
            }
        }
        self.search.point.copy_from_slice(y);
        self.search.read(&mut cx.equations, t, Answer::Modes, &mut |_, _| ());
        self.search
            .watched()
            .iter_mut()
            .for_each(|switch| switch.samples[2 + sample] = switch.value);
    }

    /// Before the events of an instant, which interrupted a step of length `h`.
    pub fn before_events(
        &mut self,
        cx: &mut Context<M>,
        at: (M::Value, &[M::Value]),
        h: M::Value,
        scratch: &mut [M::Value],
    ) -> Result<(), Cause> {
        let count = self.search.switches.len();
        let is_crossed = self.search.watched().iter().any(|switch| !switch.heading.is_zero());
        if is_crossed && self.ahead != Some((at.0, true)) {
            self.crowding.record(at.0, h);
        }
        let is_repeat = |event: &EventState| {
            event.is_due
                && event
                    .last_fired_at
                    .is_some_and(|last| (at.0.as_f64() - last).abs() <= blur(at.0, h))
        };
        if let Some(event) = self
            .events
            .iter()
            .position(is_repeat)
            .filter(|_| is_crossed && self.ahead != Some((at.0, true)))
        {
            return Err(Cause::PileUp(cx.equations.event_name(event)));
        }
        if self.crowding.is_crowded(count) {
            if let Some(event) = self.next_due() {
                return Err(Cause::PileUp(cx.equations.event_name(event)));
            }
            self.check_chatter(cx, at, h, scratch)?;
        }
        if is_crossed && self.next_due().is_some() {
            self.probe_slopes(cx, at, h * Real::from_f64(0.01), scratch, 0);
        } else {
            self.search.switches.iter_mut().for_each(|switch| switch.heading = Zero::zero());
        }
        Ok(())
    }

    /// After them, finds the conditions that they have turned back without moving them.
    pub fn after_events(
        &mut self,
        cx: &mut Context<M>,
        at: (M::Value, &[M::Value]),
        h: M::Value,
        scratch: &mut [M::Value],
    ) {
        let of_equations = self.search.of_equations;
        self.forget_escaped();
        if self.search.switches[of_equations..].iter().any(|switch| !switch.heading.is_zero()) {
            self.probe_slopes(cx, at, h * Real::from_f64(0.01), scratch, 1);
            for switch in &mut self.search.switches[of_equations..] {
                let ([slope_before, slope, value_before, value], zero) =
                    (switch.samples, M::Value::zero());
                let is_still_in =
                    value == value_before && (!value.is_zero() || switch.kind == Kind::Comparison);
                if is_still_in && slope_before > zero && slope <= zero {
                    switch.rebound = Some((switch.heading, value));
                }
            }
        }
        self.resume(&mut cx.equations);
    }

    /// Switches that flicker at rounding level are harmless if the equations hardly differ between
    /// their modes. If they do differ, the state is being pushed against a surface from both sides.
    fn check_chatter(
        &mut self,
        cx: &mut Context<M>,
        (t, y): (M::Value, &[M::Value]),
        h: M::Value,
        f: &mut [M::Value],
    ) -> Result<(), Cause> {
        cx.rhs::<Plain>(t, y, f);
        cx.equations.freeze([].into_iter());
        cx.rhs::<Plain>(t, y, &mut self.search.point);
        let rounding = M::Value::from_f64(M::Value::RESOLUTION.sqrt());
        let jump = |i: usize| {
            ((f[i] - self.search.point[i]).abs() - rounding * f[i].abs()) * h.abs()
                / cx.tolerance.scale::<Plain>(i, y[i].abs())
        };
        if let Some(i) = (0..y.len())
            .filter(|&i| jump(i).as_f64() > 1.0)
            .reduce(|a, b| if jump(b) > jump(a) { b } else { a })
        {
            return Err(Cause::Chatter(cx.equations.label(i)));
        }
        self.crowding.forgive();
        (self.holiday, self.search.watches_equations) = (HOLIDAY, false);
        Ok(())
    }
}
