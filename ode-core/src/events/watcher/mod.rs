//! Keeps track of which events are due, and of the modes of the switches.

#[cfg(feature = "alloc")]
mod capture;
#[cfg(feature = "alloc")]
mod delays;
mod flicker;
mod hazards;
mod inspection;
mod memory;
mod rebounds;
mod rules;
#[cfg(feature = "alloc")]
mod sliding;

use super::crowding::Crowding;
use super::search::{Path, STEPS_AHEAD, Search};
use crate::control::Clock;
use crate::error::Cause;
use crate::model::{DynModel, Properties, Source};
use crate::nonsmooth::{Answer, Hold, Kind, Row, Switch, instant};
use crate::number::{Real, resolution};
pub use memory::WatchMemory;

/// How often a condition may set its event off within one instant.
const MAX_FIRINGS: usize = 100;

#[derive(Clone, Copy, Default)]
struct EventState {
    holds: bool,
    /// How often it has yet to fire at this instant, and how often it has.
    due: usize,
    firings: usize,
    is_timed: bool,
    /// What has made its condition turn true.
    source: Option<Source>,
    last_fired_at: Option<f64>,
}

pub struct Watcher<'a, T: Real> {
    properties: Properties,
    search: Search<'a, T>,
    events: &'a mut [EventState],
    pub status: &'a mut Status<T>,
    #[cfg(feature = "alloc")]
    sliding: Option<&'static sliding::Routines<T>>,
}

pub struct Status<T> {
    /// The time of the last state that the user gave.
    started: T,
    /// The next timed event.
    scheduled: Option<T>,
    #[cfg(feature = "alloc")]
    delays: delays::Delays<T>,
    /// How far the switches on the time alone are known to be quiet, and whether one changes there.
    ahead: Option<(T, bool)>,
    steps_ahead: usize,
    has_switched: bool,
    /// Whether the switches of the equations are stepped across for now.
    captures: bool,
    pub crowding: Crowding,
    /// Its least and greatest time, which no probe may pass.
    span: [T; 2],
    /// What has set the time of the change in hand.
    pub source: Option<Source>,
    /// It is kept only for the adjoint method.
    #[cfg(feature = "alloc")]
    pub journal: Option<alloc::vec::Vec<crate::model::Change<T>>>,
}

/// What the equations are held in, during the inspection of a step that has changed a switch of theirs.
#[derive(Clone, Copy)]
pub enum Modes {
    AtStart,
    Present,
    Outcomes,
}

/// Lets the equations follow the outcomes of their switches.
fn thaw<T: Real>(model: &mut dyn DynModel<T>) {
    model.freeze(0, &|_| T::zero());
}

impl<T: Real> Watcher<'_, T> {
    /// Whether it matters what has set the time of each change.
    #[inline(always)]
    pub fn follows_instants(&self) -> bool {
        #[cfg(feature = "alloc")]
        if self.status.journal.is_some() {
            return true;
        }
        self.properties.follows_instants
    }

    #[inline(always)]
    pub fn captures(&self) -> bool {
        self.status.captures
    }

    /// Lets every switch follow its outcome, as it does in a state that the user gave.
    pub fn release(&mut self, model: &mut dyn DynModel<T>) {
        self.search.switches.fill(Switch::new());
        #[cfg(feature = "alloc")]
        if self.properties.may_slide && model.is_sliding() {
            model.with_filippov(&mut |filippov, _| filippov.surfaces.clear());
        }
        thaw(model);
    }

    /// Starts to watch from such a state. A condition that holds there is no event.
    pub fn start(
        &mut self,
        model: &mut dyn DynModel<T>,
        clock: &Clock<T>,
        y: &[T],
        fires_timed: bool,
    ) -> Result<(), Cause> {
        let (mut verdict, farthest) = (
            Ok(()),
            if clock.end.is_finite() { clock.t.abs().max(clock.end.abs()) } else { clock.t },
        );
        model.schedule(None, &mut |event, timing| {
            verdict = verdict.and(timing.check(model.event_name(event), farthest))
        });
        verdict?;
        self.search.point.copy_from_slice(y);
        self.shift(model, clock.seen(), Answer::Outcomes);
        self.events.iter_mut().for_each(|event| (event.due, event.firings) = (0, 0));
        #[cfg(feature = "alloc")]
        self.status.delays.recount();
        if self.properties.has_event_rules && fires_timed {
            self.fire_at_start(model);
        }
        // An event that was ahead before an edit has yet to fire, if only a rounding error later.
        let pending =
            self.status.scheduled.filter(|&t| !fires_timed && clock.is_before(clock.t, t));
        self.consult_schedule(model, clock, fires_timed);
        self.status.scheduled = clock.earlier(self.status.scheduled, pending);
        self.status.started = clock.t;
        self.resume(model);
        Ok(())
    }

    /// Moves the modes to the outcomes at `t` and the search's point. Conditions that turn true
    /// make their events due.
    fn shift(&mut self, model: &mut dyn DynModel<T>, t: T, answer: Answer) {
        if answer == Answer::Changes {
            for switch in self.search.watched() {
                switch.has_crossed = switch.has_changed();
                // Another switch may now move its value, as a floor does in `phase % 1 < duty`.
                if !switch.has_crossed || switch.kind == Kind::Floor {
                    switch.settle();
                }
            }
        }
        let (events, source) = (&mut self.events, self.status.source);
        self.search.read(model, t, answer, &mut |event, holds| {
            let event = &mut events[event];
            if holds && !event.holds {
                (event.due, event.source) = (event.due + 1, source);
            }
        });
        if self.follows_instants() && answer == Answer::Changes {
            self.find_sources(model, t);
        }
        let of_equations = self.search.of_equations;
        let first = if self.search.watches_equations { 0 } else { of_equations };
        for (k, switch) in
            (first..).zip(self.search.watched()).filter(|(_, switch)| switch.has_changed())
        {
            self.status.has_switched |= k < of_equations;
            if let Some(rebound) = switch.pending_rebound() {
                // A sign has to get past 0, since leaving that is no crossing.
                switch.has_escaped =
                    switch.kind != Kind::Crossing || switch.outcome * rebound.heading < T::zero();
            } else if answer == Answer::Changes {
                switch.heading = switch.direction();
            }
            if switch.hold == Hold::Free {
                switch.shift();
            }
        }
        let events = &mut self.events;
        self.search.read(model, t, Answer::Modes, &mut |event, holds| events[event].holds = holds);
        if self.properties.has_event_rules {
            self.cancel_lapsed(model);
        }
    }

    /// Gives each event that has come due the crossing that completes its condition, by letting the
    /// crossings happen one at a time.
    fn find_sources(&mut self, model: &mut dyn DynModel<T>, t: T) {
        let (first, events) = (self.search.of_equations, &mut self.events);
        events.iter_mut().for_each(|event| event.source = None);
        let conditions = &mut self.search.switches[first..];
        conditions.iter_mut().for_each(|switch| switch.is_ignored = switch.has_crossed);
        for k in 0..conditions.len() {
            if core::mem::take(&mut self.search.switches[first + k].is_ignored) {
                self.search.read(model, t, Answer::Changes, &mut |event, holds| {
                    let source = &mut events[event].source;
                    *source = source.or(holds.then_some(Source::Condition(k)));
                });
            }
        }
    }

    fn consult_schedule(&mut self, model: &dyn DynModel<T>, clock: &Clock<T>, fires: bool) {
        self.status.scheduled = None;
        model.schedule(Some(clock.t), &mut |event, timing| {
            self.events[event].is_timed = true;
            self.events[event].due += usize::from(fires && timing.is_due(clock.t));
            self.status.scheduled = clock
                .earlier(self.status.scheduled, timing.next(clock.t, clock.direction, clock.end));
        });
        #[cfg(feature = "alloc")]
        if self.properties.has_delays {
            self.consult_delays(clock);
        }
    }

    /// Holds the equations in the modes that their switches have now.
    pub fn freeze(&self, model: &mut dyn DynModel<T>) {
        let frozen = if self.search.watches_equations { self.search.of_equations } else { 0 };
        model.freeze(frozen, &|k| self.search.switches[k].mode);
    }

    /// Holds them as if, of the crossings at the instant `t`, those from switch `first` on were yet to
    /// come. A switch that one of those has moved, as the floor in `t % period < width` does, waits too.
    pub fn freeze_before(&mut self, model: &mut dyn DynModel<T>, t: T, first: usize) {
        let count = self.search.of_equations;
        let trade = |switches: &mut [Switch<T>]| {
            for (k, switch) in switches[..count].iter_mut().enumerate() {
                switch.is_ignored ^= switch.has_crossed;
                if switch.has_crossed && k >= first {
                    core::mem::swap(&mut switch.mode, &mut switch.origin.mode);
                }
            }
        };
        trade(self.search.switches);
        self.search.read(model, t, Answer::Outcomes, &mut |_, _| ());
        model.freeze(count, &|k| {
            let switch = &self.search.switches[k];
            if switch.hold == Hold::Free && switch.has_changed() {
                switch.outcome
            } else {
                switch.mode
            }
        });
        trade(self.search.switches);
        self.search.read_modes(model, t);
    }

    pub fn hold(&self, model: &mut dyn DynModel<T>, modes: Modes) {
        match modes {
            Modes::AtStart => {
                model.freeze(self.search.of_equations, &|k| self.search.switches[k].origin.mode)
            }
            Modes::Present => self.freeze(model),
            Modes::Outcomes => thaw(model),
        }
    }

    /// Gets ready for the step after an interruption.
    pub fn resume(&mut self, model: &mut dyn DynModel<T>) {
        self.freeze(model);
        self.forget_crossings();
        self.search.switches.iter_mut().for_each(|switch| switch.farthest_of_late = T::zero());
        (self.status.ahead, self.status.has_switched, self.status.source) = (None, false, None);
    }

    fn forget_crossings(&mut self) {
        for switch in self.search.switches.iter_mut() {
            (switch.heading, switch.has_crossed) = (T::zero(), false);
            (switch.approach, switch.relaxation) = (None, None);
        }
    }

    /// The time that a step to `end` must not pass, if it can be known beforehand.
    pub fn next_landing(
        &mut self,
        model: &mut dyn DynModel<T>,
        clock: &Clock<T>,
        end: T,
    ) -> Result<Option<T>, Cause> {
        let (quiet_until, changes) = self
            .status
            .ahead
            .filter(|ahead| clock.is_before(clock.t, ahead.0))
            .unwrap_or((clock.t, false));
        if self.properties.switches_on_time && !changes && clock.is_before(quiet_until, end) {
            let [fewest, most] = STEPS_AHEAD;
            let steps = self.status.ahead.map_or(fewest, |_| most.min(4 * self.status.steps_ahead));
            self.status.steps_ahead = steps;
            let far = clock.t + (end - clock.t) * T::from_f64(steps as f64);
            // An event may change what the switches read, but one that is a rounding error later counts.
            let last = self
                .status
                .scheduled
                .filter(|&t| clock.is_before(t, clock.end))
                .unwrap_or(clock.end);
            let far = if clock.is_before(far, last) { far } else { last };
            let far = if clock.is_before(end, far) && far.is_finite() { far } else { end };
            let change = self.search.first_change_ahead(
                model,
                [quiet_until, far],
                (steps, end - clock.t),
            )?;
            let change = change.map(|t| self.end_of_switching(model, clock, [t, far]));
            self.status.ahead = Some((change.unwrap_or(far), change.is_some()));
        }
        let switch = self
            .status
            .ahead
            .filter(|ahead| ahead.1 && clock.is_before(clock.t, ahead.0))
            .map(|ahead| ahead.0);
        // Both are handled at the later time, if they are one instant.
        Ok(match (switch, self.status.scheduled) {
            (Some(a), Some(b)) if (a - b).abs() <= instant(b) => {
                Some(if clock.is_before(a, b) { b } else { a })
            }
            _ => clock.earlier(switch, self.status.scheduled),
        })
    }

    /// `t`, where a switch on the time has changed, or the next time there is if more change by then, as
    /// the two of `sign` do. That spares a step of one rounding error. An event keeps its own time.
    fn end_of_switching(
        &mut self,
        model: &mut dyn DynModel<T>,
        clock: &Clock<T>,
        [t, far]: [T; 2],
    ) -> T {
        let later = t + clock.direction * resolution(t) * T::from_f64(0.5);
        if !clock.is_before(later, far) {
            return t;
        }
        let [now, by_then] = [t, later].map(|t| self.search.changes_at(model, Path::Ahead, t));
        let conditions = &self.search.switches[self.search.of_equations..];
        if by_then > now && !conditions.iter().any(Switch::has_changed) { later } else { t }
    }

    /// How far it is known that no timed event is due, and no switch on the time alone changes.
    #[inline(always)]
    pub fn quiet_until(&self, clock: &Clock<T>) -> Option<T> {
        let ahead = self.status.ahead.map_or(clock.t, |ahead| ahead.0);
        clock.earlier(self.status.scheduled, self.properties.switches_on_time.then_some(ahead))
    }

    /// The switches that are watched, and whether those of the equations are among them.
    #[inline(always)]
    pub fn watched(&mut self) -> (&mut [Switch<T>], bool) {
        let watches_equations = self.search.watches_equations;
        (self.search.watched(), watches_equations)
    }

    /// Takes note of the end of a step, and says whether the method has to start afresh there. If it
    /// `is_goal` of the user, such as 0.3, that is meant to be at an event at 3 × 0.1, which comes a hair later.
    pub fn arrive(&mut self, model: &mut dyn DynModel<T>, clock: &Clock<T>, is_goal: bool) -> bool {
        let is_reached = |time: T| {
            !clock.is_before(clock.t, time) || is_goal && (time - clock.t).abs() <= instant(time)
        };
        if self.status.scheduled.is_some_and(is_reached) {
            self.consult_schedule(model, clock, true);
        }
        self.forget_escaped();
        let is_interrupted = self.status.has_switched || self.next_due().is_some();
        if is_interrupted {
            self.events.iter_mut().for_each(|event| event.firings = 0);
        }
        is_interrupted
    }

    pub fn forget_escaped(&mut self) {
        for switch in self.conditions() {
            (switch.rebound, switch.has_escaped) = (switch.pending_rebound(), false);
        }
    }

    /// Whether a switch reads otherwise at a `later` time than `now`, in the state `y`.
    pub fn would_switch(
        &mut self,
        model: &mut dyn DynModel<T>,
        [now, later]: [T; 2],
        y: &[T],
    ) -> bool {
        self.search.read_at(model, later, y);
        let has_changed = self.search.watched().iter().any(Switch::has_changed);
        self.search.read_modes(model, now);
        has_changed
    }

    /// The first switch of the equations, from number `from` on, that has crossed at this instant.
    pub fn next_crossing(&self, from: usize) -> Option<usize> {
        (from..self.search.of_equations).find(|&k| self.search.switches[k].has_crossed)
    }

    /// Whether a switch of the equations is kept from its outcome.
    pub fn has_bands(&self) -> bool {
        let equations = &self.search.switches[..self.search.of_equations];
        equations.iter().any(|switch| !switch.band.is_zero())
    }

    pub fn has_conditions(&self) -> bool {
        self.properties.switches_on_state && self.search.switches.len() > self.search.of_equations
    }

    pub fn next_due(&self) -> Option<usize> {
        self.events.iter().position(|event| event.due > 0)
    }

    /// Marks an event as fired, and gives its row. Events that set each other off for ever are an error.
    pub fn fire(&mut self, model: &mut dyn DynModel<T>, event: usize, t: T) -> Result<Row, Cause> {
        let state = &mut self.events[event];
        let row = model.select(event, state.firings, t);
        let timed = state.is_timed.then_some(Source::Schedule(event, state.firings));
        #[cfg(feature = "alloc")]
        let timed = timed.or_else(|| {
            let is_ripe = state.due <= self.status.delays.ripe(event);
            is_ripe.then(|| self.status.delays.take(event).map(Source::Delay))?
        });
        self.status.source = timed.or(state.source);
        // An action that was put off may well fall on the next turning true.
        if !matches!(timed, Some(Source::Delay(_))) {
            state.last_fired_at = Some(t.as_f64());
        }
        (state.due, state.firings) = (state.due - 1, state.firings + 1);
        if state.firings > MAX_FIRINGS && !state.is_timed {
            Err(Cause::PileUp(model.event_name(event)))
        } else {
            Ok(row)
        }
    }

    /// Takes note of a state that an event, or the constraints, have changed. Until the watcher
    /// resumes, the equations follow the outcomes of their switches, unless the state slides. Says whether
    /// any of those has changed.
    pub fn jump(&mut self, model: &mut dyn DynModel<T>, t: T, y: &[T]) -> bool {
        self.search.point.copy_from_slice(y);
        self.honour_placements(model, t);
        let had_switched = core::mem::take(&mut self.status.has_switched);
        self.shift(model, t, Answer::Outcomes);
        let switches = self.status.has_switched;
        self.status.has_switched |= had_switched;
        if model.is_sliding() {
            self.freeze(model);
        } else {
            thaw(model);
        }
        switches
    }
}
