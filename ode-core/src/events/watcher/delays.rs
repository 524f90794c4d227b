//! The events whose conditions have turned true, and that wait for their delays.

use alloc::{collections::VecDeque, vec::Vec};

use super::Watcher;
use crate::control::Clock;
use crate::error::Cause;
use crate::model::DynModel;
use crate::nonsmooth::Timing;
use crate::number::Real;

struct Waiting<T> {
    time: T,
    event: usize,
    /// How many were postponed before it.
    number: usize,
    captured: Vec<T>,
}

pub struct Delays<T> {
    /// In the order that they fire.
    waiting: VecDeque<Waiting<T>>,
    /// How many at the front have come due.
    ripe: usize,
    count: usize,
    /// What the one that was last taken had captured.
    pub captured: Vec<T>,
}

impl<T: Real> Delays<T> {
    pub fn new() -> Self {
        Self { waiting: VecDeque::new(), ripe: 0, count: 0, captured: Vec::new() }
    }

    /// Takes note that no event counts as due.
    pub fn recount(&mut self) {
        self.ripe = 0;
    }

    /// How many firings of `event` have come due.
    pub fn ripe(&self, event: usize) -> usize {
        self.waiting.iter().take(self.ripe).filter(|each| each.event == event).count()
    }

    /// Takes the first of those, and gives its number.
    pub fn take(&mut self, event: usize) -> Option<usize> {
        let place = self.waiting.iter().take(self.ripe).position(|each| each.event == event)?;
        let Waiting { number, captured, .. } = self.waiting.remove(place)?;
        (self.ripe, self.captured) = (self.ripe - 1, captured);
        Some(number)
    }

    pub fn cancel(&mut self, event: usize) {
        self.ripe -= self.ripe(event);
        self.waiting.retain(|each| each.event != event);
    }
}

impl<T: Real> Watcher<'_, T> {
    pub fn last_delayed(&self) -> Option<T> {
        self.status.delays.waiting.back().map(|each| each.time)
    }

    /// Makes the events due whose time has come, and takes note of the next.
    pub(super) fn consult_delays(&mut self, clock: &Clock<T>) {
        let delays = &mut self.status.delays;
        while let Some(&Waiting { time, event, .. }) = delays.waiting.get(delays.ripe) {
            let next = Timing::At(time).next(clock.t, clock.direction, clock.end);
            if next.is_some() {
                self.status.scheduled = clock.earlier(self.status.scheduled, next);
                return;
            }
            (self.events[event].due, delays.ripe) = (self.events[event].due + 1, delays.ripe + 1);
        }
    }

    /// Puts off the event that is about to fire, if it has a delay, and says whether it did.
    pub fn postpone(
        &mut self,
        model: &mut dyn DynModel<T>,
        (clock, y): (&Clock<T>, &[T]),
        event: usize,
    ) -> Result<bool, Cause> {
        let mut captured = Vec::new();
        let Some(delay) =
            model.postpone((clock.t, y), clock.direction, &mut |value| captured.push(value))
        else {
            return Ok(false);
        };
        if delay.is_nan() || delay < T::zero() {
            let rule = "needs a delay that is a number, and not negative";
            return Err(Cause::EventTime(model.event_name(event), delay.as_f64(), rule));
        }
        let (time, delays) = (clock.t + delay * clock.direction, &mut self.status.delays);
        let place = delays.waiting.partition_point(|each| !clock.is_before(time, each.time));
        if time.is_finite() {
            delays.waiting.insert(
                place.max(delays.ripe),
                Waiting { time, event, number: delays.count, captured },
            );
        }
        delays.count += 1;
        self.consult_delays(clock);
        Ok(true)
    }
}
