//! Keeps track of which events are due, and of the modes of the switches.

mod hazards;
mod inspection;
#[cfg(feature = "alloc")]
mod sliding;

use num_traits::{Float, Zero};

use super::crowding::Crowding;
use super::search::Search;
use crate::control::Clock;
use crate::error::Cause;
use crate::model::{Model, Source};
use crate::nonsmooth::{Answer, Hold, RootReader, Switch, instant};
use crate::number::Real;
use crate::storage::{Buffer, Layout, Vector};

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

pub struct Watcher<M: Model> {
    search: Search<M>,
    events: Vector<M::Events, EventState>,
    /// The next timed event.
    scheduled: Option<M::Value>,
    /// How far the switches on the time alone are known to be quiet, and whether one changes there.
    ahead: Option<(M::Value, bool)>,
    has_switched: bool,
    crowding: Crowding,
    last_event: usize,
    /// Its least and greatest time, which no probe may pass.
    span: [M::Value; 2],
    /// What has set the time of the change in hand.
    pub source: Option<Source>,
}

impl<M: Model> Watcher<M> {
    #[inline]
    pub fn new(
        model: &mut M,
        (t, y): (M::Value, &[M::Value]),
        end: M::Value,
        detects_switches: bool,
    ) -> Result<Self, Cause> {
        let mut counts = [0; 2];
        if const { M::IS_WATCHED } {
            let (mut equations, mut conditions) = (
                RootReader::new(&mut [], Answer::Outcomes),
                RootReader::new(&mut [], Answer::Outcomes),
            );
            model.read_equation_roots(
                &mut equations,
                t,
                y,
                &mut <Vector<M::Watched, _>>::filled(y.len(), t),
            );
            model.read_condition_roots(&mut conditions, t, y, &mut |_, _| ());
            counts = [equations.count, equations.count + conditions.count];
            if M::Switches::LEN.is_some_and(|room| room < counts[1]) {
                return Err(Cause::Input("this many switches in loops need the `alloc` feature"));
            }
        }
        Ok(Self {
            search: Search::new(model, counts[0], counts[1], detects_switches),
            events: Buffer::filled(model.event_count(), EventState::default()),
            scheduled: None,
            span: [t.min(end), t.max(end)],
            ahead: None,
            has_switched: false,
            crowding: Crowding::default(),
            last_event: 0,
            source: None,
        })
    }

    /// Allows the search as much work again as goes with a budget of `steps`.
    pub fn renew_allowance(&mut self, steps: usize) {
        self.search.renew_allowance(steps);
    }

    /// Lets every switch follow its outcome, as it does in a state that the user gave.
    pub fn release(&mut self, model: &mut M) {
        self.search.switches.fill(Switch::new());
        #[cfg(feature = "alloc")]
        if const { M::MAY_SLIDE } && model.is_sliding() {
            model.with_filippov(&mut |filippov, _| filippov.surfaces.clear());
        }
        model.freeze([].into_iter());
    }

    /// Starts to watch from such a state. A condition that holds there is no event.
    pub fn start(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        y: &[M::Value],
        fires_timed: bool,
    ) -> Result<(), Cause> {
        let (mut verdict, farthest) = (
            Ok(()),
            if clock.end.is_finite() { clock.t.abs().max(clock.end.abs()) } else { clock.t },
        );
        model.schedule(&mut |event, timing| {
            verdict = verdict.and(timing.check(model.event_name(event), farthest))
        });
        verdict?;
        self.search.point.copy_from_slice(y);
        self.shift(model, clock.seen(), Answer::Outcomes);
        self.events.iter_mut().for_each(|event| (event.due, event.firings) = (0, 0));
        self.consult_schedule(model, clock, fires_timed);
        self.resume(model);
        Ok(())
    }

    /// Moves the modes to the outcomes at `t` and the search's point. Conditions that turn true
    /// make their events due.
    fn shift(&mut self, model: &mut M, t: M::Value, answer: Answer) {
        if answer == Answer::Changes {
            for switch in self.search.watched() {
                switch.has_crossed = switch.has_changed();
            }
        }
        let (events, source) = (&mut self.events, self.source);
        self.search.read(model, t, answer, &mut |event, holds| {
            let event = &mut events[event];
            if holds && !event.holds {
                (event.due, event.source) = (event.due + 1, source);
            }
        });
        if const { M::FOLLOWS_INSTANTS } && answer == Answer::Changes {
            self.find_sources(model, t);
        }
        let of_equations = self.search.of_equations;
        let first = if self.search.watches_equations { 0 } else { of_equations };
        for (k, switch) in
            (first..).zip(self.search.watched()).filter(|(_, switch)| switch.has_changed())
        {
            self.has_switched |= k < of_equations;
            if switch.pending_rebound().is_some() {
                switch.has_escaped = true;
            } else if answer == Answer::Changes {
                switch.heading = switch.direction();
            }
            if switch.hold == Hold::Free {
                (switch.mode, switch.band) = (switch.outcome, Zero::zero());
                switch.excursions = [Zero::zero(), switch.excursions[0]];
            }
        }
        let events = &mut self.events;
        self.search.read(model, t, Answer::Modes, &mut |event, holds| events[event].holds = holds);
    }

    /// Gives each event that has come due the crossing that completes its condition, by letting the
    /// crossings happen one at a time.
    fn find_sources(&mut self, model: &mut M, t: M::Value) {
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

    fn consult_schedule(&mut self, model: &M, clock: &Clock<M::Value>, fires: bool) {
        self.scheduled = None;
        model.schedule(&mut |event, timing| {
            self.events[event].is_timed = true;
            self.events[event].due += usize::from(fires && timing.is_due(clock.t));
            self.scheduled =
                clock.earlier(self.scheduled, timing.next(clock.t, clock.direction, clock.end));
        });
    }

    /// Holds the equations in the modes that their switches have now, before switch `until`, and
    /// from there on in those that they had before this instant.
    pub fn freeze(&self, model: &mut M, until: usize) {
        let frozen = if self.search.watches_equations { self.search.of_equations } else { 0 };
        let switches = self.search.switches[..frozen].iter().enumerate();
        model.freeze(switches.map(|(k, switch)| {
            if k >= until && switch.has_crossed { switch.origin[0] } else { switch.mode }
        }));
    }

    /// Gets ready for the step after an interruption.
    pub fn resume(&mut self, model: &mut M) {
        self.freeze(model, usize::MAX);
        self.forget_crossings();
        (self.ahead, self.has_switched, self.source) = (None, false, None);
    }

    fn forget_crossings(&mut self) {
        for switch in self.search.switches.iter_mut() {
            (switch.heading, switch.has_crossed) = (Zero::zero(), false);
        }
    }

    /// The time that a step to `end` must not pass, if it can be known beforehand.
    pub fn next_landing(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        end: M::Value,
    ) -> Result<Option<M::Value>, Cause> {
        let (quiet_until, changes) = self
            .ahead
            .filter(|ahead| clock.is_before(clock.t, ahead.0))
            .unwrap_or((clock.t, false));
        if const { M::SWITCHES_ON_TIME } && !changes && clock.is_before(quiet_until, end) {
            let change =
                self.search.first_change_ahead(model, [quiet_until, end], end - clock.t)?;
            self.ahead = Some((change.unwrap_or(end), change.is_some()));
        }
        let switch = self
            .ahead
            .filter(|ahead| ahead.1 && clock.is_before(clock.t, ahead.0))
            .map(|ahead| ahead.0);
        // Both are handled at the later time, if they are one instant.
        Ok(match (switch, self.scheduled) {
            (Some(a), Some(b)) if (a - b).abs() <= instant(b) => {
                Some(if clock.is_before(a, b) { b } else { a })
            }
            _ => clock.earlier(switch, self.scheduled),
        })
    }

    /// Takes note of the end of a step, and says whether the method has to start afresh there.
    pub fn arrive(&mut self, model: &mut M, clock: &Clock<M::Value>) -> bool {
        if self.scheduled.is_some_and(|time| !clock.is_before(clock.t, time)) {
            self.consult_schedule(model, clock, true);
        }
        self.forget_escaped();
        let is_interrupted = self.has_switched || self.next_due().is_some();
        if is_interrupted {
            self.events.iter_mut().for_each(|event| event.firings = 0);
        }
        is_interrupted
    }

    fn forget_escaped(&mut self) {
        for switch in self.search.watched() {
            (switch.rebound, switch.has_escaped) = (switch.pending_rebound(), false);
        }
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

    pub fn next_due(&self) -> Option<usize> {
        self.events.iter().position(|event| event.due > 0)
    }

    /// Marks an event as fired. Events that set each other off for ever are an error.
    pub fn fire(&mut self, model: &M, event: usize, t: M::Value) -> Result<(), Cause> {
        let state = &mut self.events[event];
        let timed = state.is_timed.then_some(Source::Schedule(event, state.firings));
        (self.source, self.last_event) = (timed.or(state.source), event);
        state.last_fired_at = Some(t.as_f64());
        (state.due, state.firings) = (state.due - 1, state.firings + 1);
        if state.firings > MAX_FIRINGS && !state.is_timed {
            Err(Cause::PileUp(model.event_name(event)))
        } else {
            Ok(())
        }
    }

    /// Takes note of a state that an event, or the constraints, have changed. Until the watcher
    /// resumes, the equations follow the outcomes of their switches, unless the state slides.
    pub fn jump(&mut self, model: &mut M, t: M::Value, y: &[M::Value]) {
        self.search.point.copy_from_slice(y);
        self.shift(model, t, Answer::Outcomes);
        if model.is_sliding() {
            self.freeze(model, usize::MAX);
        } else {
            model.freeze([].into_iter());
        }
    }

    /// Solving the constraints anew may undo a crossing by as much as the tolerance, and that must
    /// not be found a second time.
    pub fn keep_crossings(&mut self, model: &mut M, t: M::Value, y: &[M::Value]) {
        self.search.read_at(model, t, y);
        for switch in &mut self.search.switches[self.search.of_equations..] {
            if !switch.heading.is_zero() && switch.has_changed() {
                let least = M::Value::min_positive_value();
                switch.band = least + switch.gap(switch.value) * Real::from_f64(2.0);
            }
        }
    }
}
