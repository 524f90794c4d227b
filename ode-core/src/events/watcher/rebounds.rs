//! Keeps a state that an event has turned back from sinking through the surface. The rules are our own.
//!
//! Such a state has to get out before the event can fire again. The hops of a bouncing ball are at last
//! lost in rounding or in the errors of a step, and it would then fall on with no further event.

use super::{EventState, Watcher};
use crate::error::Cause;
use crate::model::{DynContext, DynModel};
use crate::nonsmooth::{Approach, Kind, Rebound, Switch};
use crate::number::Real;

/// The parts of a step over which rates are measured: the second is for an estimate of their error.
const REACHES: [f64; 2] = [0.01, 0.00618];
/// That error is at most so many times the difference of the two.
const MARGIN: f64 = 4.0;
/// A bounce that gives back less of the rate may be a stop.
const WEAKEST: f64 = 1e-3;
/// The rounding errors of a rate, in last digits of the state.
const LAST_DIGITS: f64 = 32.0;
/// A state that is to rest on a surface may drift into it by so many times its uncertainty.
const DRIFT: f64 = 30.0;

/// Whether events that change a rate into the surface from `before` to `after` stop or reverse it. One that
/// was outwards shows that errors made the crossing, and its reversal drives the state in.
fn is_turned<T: Real>(before: T, after: T, doubt: T) -> bool {
    let two = T::from_f64(2.0);
    after != before
        && (after - before).abs() + doubt >= before.abs() / two
        && after <= doubt + two * (-before).max(T::zero())
}

impl<T: Real> Watcher<'_, T> {
    pub(super) fn conditions(&mut self) -> &mut [Switch<T>] {
        &mut self.search.switches[self.search.of_equations..]
    }

    /// Whether a condition that has just crossed sets off events.
    pub fn has_arrivals(&mut self) -> bool {
        self.next_due().is_some() && self.conditions().iter().any(|each| !each.heading.is_zero())
    }

    /// Before those events, where the state moves at the rate `derivative`, in a step of length `h`.
    pub fn note_approaches(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, &[T]),
        h: T,
        derivative: &[T],
    ) {
        self.probe_rates(cx, at, h * T::from_f64(REACHES[0]), derivative);
        for switch in self.conditions().iter_mut().filter(|each| !each.heading.is_zero()) {
            let Switch { start: rate, value, mode, .. } = *switch;
            switch.approach = Some(Approach { rate, value, mode });
        }
    }

    /// Whether the events have left one of those on the side that it crossed to.
    pub fn may_rebound(&mut self) -> bool {
        self.conditions().iter().any(|switch| switch.approach_if_still_in().is_some())
    }

    /// Finds those that the events have turned back, and left where they were.
    pub fn find_rebounds(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, &[T]),
        h: T,
        derivative: &[T],
    ) {
        self.probe_rates(cx, at, h * T::from_f64(REACHES[0]), derivative);
        let is_affected = |switch: &Switch<T>| {
            let approach = switch.approach_if_still_in();
            approach.is_some_and(|approach| switch.start != approach.rate || switch.has_rebounded)
        };
        if !self.conditions().iter().any(is_affected) {
            return;
        }
        self.conditions().iter_mut().for_each(|switch| switch.samples[3] = switch.start);
        self.probe_rates(cx, at, h * T::from_f64(REACHES[1]), derivative);
        let mut is_any_unclear = false;
        for switch in self.conditions() {
            let Some(Approach { rate: before, value, .. }) = switch.approach_if_still_in() else {
                continue;
            };
            let (after, again) = (switch.samples[3], switch.start);
            let doubt = (after - again * T::from_f64(REACHES[0] / REACHES[1])).abs();
            switch.start = doubt * T::from_f64(MARGIN);
            let is_clear = after < -switch.start - before * T::from_f64(WEAKEST);
            if switch.value == value && before > switch.start && is_clear {
                switch.turn_back(at.0, T::zero());
            } else {
                is_any_unclear = true;
            }
        }
        if !is_any_unclear {
            return;
        }
        self.search.measure_uncertainty(cx.model, at, &|i| cx.tolerance.at(at.1, i));
        let rounding = T::from_f64(LAST_DIGITS * T::RESOLUTION / cx.tolerance.relative_accuracy());
        for switch in self.conditions().iter_mut().filter(|each| each.rebound.is_none()) {
            let Some(Approach { rate: before, value, .. }) = switch.approach_if_still_in() else {
                continue;
            };
            let [uncertainty, _, _, after] = switch.samples;
            let (doubt, slack) =
                (switch.start + uncertainty * rounding, uncertainty * T::from_f64(DRIFT));
            // The rates of a hop that is this low may be all rounding.
            let is_dying = switch.has_rebounded && switch.excursions[1] <= uncertainty;
            switch.has_rebounded = false;
            if (switch.value - value).abs() <= slack
                && (is_dying || is_turned(before, after, doubt))
            {
                // Nothing but rounding moves one that is quite still.
                let is_still = after.is_zero() && switch.start.is_zero();
                let slack = if is_still { slack * rounding } else { slack };
                switch.turn_back(at.0, slack.max(T::min_positive_value()));
            }
        }
    }

    /// At a later instant `t`, lets each that was stopped, and has not sunk since, go on to either side.
    pub(super) fn release_rests(&mut self, t: T) {
        if self.status.crowding.is_quick_at(t) {
            return;
        }
        for switch in self.conditions().iter_mut().filter(|switch| switch.heading.is_zero()) {
            if let Some(Rebound { heading, value, slack, .. }) = &mut switch.rebound
                && *slack > T::zero()
                && (switch.value - *value) * *heading <= T::zero()
            {
                *slack = T::infinity();
            }
        }
    }

    /// At the end of a step, which is at `(t, y)`. A hop that is lost does harm only if an event of its instant
    /// is kept by it from firing again, and would have done something.
    pub(super) fn check_rebounds(
        &mut self,
        model: &mut dyn DynModel<T>,
        at: (T, &[T]),
    ) -> Result<(), Cause> {
        for k in self.search.of_equations..self.search.switches.len() {
            let switch = self.search.switches[k];
            let has_sunk = |rebound: &Rebound<T>| rebound.depth(switch.value) > rebound.slack;
            let Some(Rebound { t, .. }) = switch.pending_rebound().filter(has_sunk) else {
                continue;
            };
            for event in 0..self.events.len() {
                let EventState { holds, is_timed, last_fired_at, .. } = self.events[event];
                let is_blocked = holds || switch.kind == Kind::Crossing && !is_timed;
                if is_blocked && last_fired_at == Some(t.as_f64()) && self.may_act(model, event, at)
                {
                    return Err(Cause::PileUp(model.event_name(event)));
                }
            }
            self.search.switches[k].has_escaped = true;
        }
        Ok(())
    }

    /// Whether an event would change the state `y`. The user's closures are not called to find out.
    fn may_act(&mut self, model: &mut dyn DynModel<T>, event: usize, (t, y): (T, &[T])) -> bool {
        if self.properties.is_black_box || self.properties.has_delays || self.follows_instants() {
            return true;
        }
        self.search.f.copy_from_slice(y);
        model.select(event, 0, t);
        !matches!(model.act(event, (t, y), &[], self.search.f), Ok(false)) || self.search.f != y
    }
}
