//! Keeps track of which events are due, and of the modes of the switches.

mod hazards;

use num_traits::{Float, Zero};

use super::Source;
use super::crowding::Crowding;
use super::schedule::instant;
use super::search::{Path, Search};
use super::switch::{Answer, Gauge, Kind, Switch};
use crate::driver::Clock;
use crate::error::Cause;
use crate::model::Model;
use crate::number::Real;
use crate::output::Piece;
use crate::storage::{Buffer, Layout, Vector};

/// How many changes that set nothing off are followed within one step.
const MOST_IDLE_CHANGES: usize = 1000;
/// The steps for which switches that flicker harmlessly are left alone.
const HOLIDAY: usize = 20;

#[derive(Clone, Copy, Default)]
struct EventState {
    holds: bool,
    is_due: bool,
    /// Whether it fired at the last interruption, and how often.
    firings: usize,
    last_fired_at: Option<f64>,
}

pub struct Watcher<M: Model> {
    search: Search<M>,
    events: Vector<M::Events, EventState>,
    detects_switches: bool,
    holiday: usize,
    /// The next timed event.
    scheduled: Option<M::Value>,
    /// How far the switches on the time alone are known to be quiet, and whether one changes there.
    ahead: Option<(M::Value, bool)>,
    /// Until this time, the events that fired last cannot fire again.
    muffled_until: Option<M::Value>,
    has_switched: bool,
    crowding: Crowding,
    last_event: usize,
}

/// What a step has run into.
pub enum Finding<T> {
    Nothing,
    /// It has to end at this time.
    Interruption(T),
}

impl<M: Model> Watcher<M> {
    #[inline]
    pub fn new(
        model: &mut M,
        (t, y): (M::Value, &[M::Value]),
        detects_switches: bool,
    ) -> Result<Self, Cause> {
        let mut counts = [0; 2];
        if const { M::IS_WATCHED } {
            let (mut equations, mut conditions) =
                (Gauge::new(&mut [], Answer::Outcomes), Gauge::new(&mut [], Answer::Outcomes));
            model.gauge_equations(
                &mut equations,
                t,
                y,
                &mut <Vector<M::Watched, _>>::filled(y.len(), t),
            );
            model.gauge_conditions(&mut conditions, t, y, &mut |_, _| ());
            counts = [equations.count, equations.count + conditions.count];
            if M::Switches::LEN.is_some_and(|room| room < counts[1]) {
                return Err(Cause::Input("this many switches in loops need the `alloc` feature"));
            }
        }
        Ok(Self {
            search: Search::new(model, counts[0], counts[1]),
            events: Buffer::filled(model.event_count(), EventState::default()),
            detects_switches,
            holiday: 0,
            scheduled: None,
            ahead: None,
            muffled_until: None,
            has_switched: false,
            crowding: Crowding::default(),
            last_event: 0,
        })
    }

    /// Starts to watch from a state that the user gave. A condition that holds there is no event.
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
        self.search.switches.iter_mut().for_each(|switch| switch.rebound = None);
        self.rebase(model, clock.t, y);
        self.consult_schedule(model, clock, fires_timed);
        self.resume(model);
        Ok(())
    }

    /// Takes the modes from a state, and forgets whatever seemed due.
    pub fn rebase(&mut self, model: &mut M, t: M::Value, y: &[M::Value]) {
        self.search.watches_equations = self.detects_switches && self.holiday == 0;
        self.search.point.copy_from_slice(y);
        self.shift(model, t, Answer::Outcomes);
        self.search
            .switches
            .iter_mut()
            .for_each(|switch| (switch.heading, switch.has_escaped) = (Zero::zero(), false));
        self.events.iter_mut().for_each(|event| event.is_due = false);
        self.has_switched = false;
    }

    /// Moves the modes to the outcomes at `t` and the search's point. Conditions that turn true
    /// make their events due. Says whether a switch of a condition has changed.
    fn shift(&mut self, model: &mut M, t: M::Value, answer: Answer) -> bool {
        let (events, is_muffled) = (&mut self.events, self.muffled_until.is_some());
        self.search.read(model, t, answer, &mut |event, holds| {
            let event = &mut events[event];
            event.is_due |= holds && !event.holds && !(is_muffled && event.firings > 0);
        });
        let (of_equations, mut has_moved_a_condition) = (self.search.of_equations, false);
        let first = if self.search.watches_equations { 0 } else { of_equations };
        for (k, switch) in
            (first..).zip(self.search.watched()).filter(|(_, switch)| switch.has_changed())
        {
            self.has_switched |= k < of_equations;
            has_moved_a_condition |= k >= of_equations;
            if switch.pending_rebound().is_some() {
                switch.has_escaped = true;
            } else if answer == Answer::Changes {
                switch.heading = (switch.value - switch.start).signum();
            }
            switch.mode = switch.outcome;
        }
        self.search.read(model, t, Answer::Modes, &mut |event, holds| events[event].holds = holds);
        has_moved_a_condition
    }

    fn consult_schedule(&mut self, model: &M, clock: &Clock<M::Value>, fires: bool) {
        self.scheduled = None;
        model.schedule(&mut |event, timing| {
            self.events[event].is_due |= fires && timing.is_due(clock.t);
            self.scheduled =
                clock.earlier(self.scheduled, timing.next(clock.t, clock.direction, clock.end));
        });
    }

    /// Gets ready for the step after an interruption.
    pub fn resume(&mut self, model: &mut M) {
        let frozen = if self.search.watches_equations { self.search.of_equations } else { 0 };
        model.freeze(self.search.switches[..frozen].iter().map(|switch| switch.mode));
        self.search.switches.iter_mut().for_each(|switch| switch.heading = Zero::zero());
        (self.ahead, self.has_switched) = (None, false);
    }

    /// The time that a step to `end` must not pass, if it can be known beforehand.
    pub fn next_landing(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        end: M::Value,
    ) -> Option<M::Value> {
        let (quiet_until, changes) = self
            .ahead
            .filter(|ahead| clock.is_before(clock.t, ahead.0))
            .unwrap_or((clock.t, false));
        if const { M::SWITCHES_ON_TIME } && !changes && clock.is_before(quiet_until, end) {
            let change =
                self.search.first_change(model, Path::Ahead, [quiet_until, end], end - clock.t);
            self.ahead = Some((change.unwrap_or(end), change.is_some()));
        }
        let switch = self
            .ahead
            .filter(|ahead| ahead.1 && clock.is_before(clock.t, ahead.0))
            .map(|ahead| ahead.0);
        // Both are handled at the later time, if they are one instant.
        match (switch, self.scheduled) {
            (Some(a), Some(b)) if (a - b).abs() <= instant(b) => {
                Some(if clock.is_before(a, b) { b } else { a })
            }
            _ => clock.earlier(switch, self.scheduled),
        }
    }

    /// Follows the switches along a step, up to the first that calls for anything.
    pub fn inspect(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        piece: &Piece<'_, M::Value>,
    ) -> Result<Finding<M::Value>, Cause> {
        let (path, h, mut from) = (Path::Along(piece), piece.to - piece.from, piece.from);
        for _ in 0..MOST_IDLE_CHANGES {
            let change = if const { M::SWITCHES_ON_STATE } {
                self.search.first_change(model, path, [from, piece.to], h)
            } else {
                (self.search.changes_at(model, path, piece.to) > 0).then_some(piece.to)
            };
            let Some(t) = change else {
                return self.check_rebounds(model).map(|()| Finding::Nothing);
            };
            from = self.end_of_instant(model, clock, piece, t);
            self.muffled_until = self.muffled_until.filter(|&until| clock.is_before(from, until));
            // A start that is a rounding error off a surface does not cross it.
            if (from - clock.start).abs() <= instant(from.abs().max(h.abs())) * Real::from_f64(8.0)
            {
                self.search
                    .watched()
                    .iter_mut()
                    .filter(|switch| switch.kind == Kind::Crossing)
                    .for_each(|switch| switch.mode = Zero::zero());
            }
            self.shift(model, from, Answer::Changes);
            if self.has_switched || self.next_due().is_some() {
                break;
            }
            self.search.switches.iter_mut().for_each(|switch| switch.heading = Zero::zero());
            if from == piece.to {
                return Ok(Finding::Nothing);
            }
        }
        Ok(Finding::Interruption(from))
    }

    /// A few rounding errors past `t`, if more happens by then. The search's point is left there.
    fn end_of_instant(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        piece: &Piece<'_, M::Value>,
        t: M::Value,
    ) -> M::Value {
        let later = t + clock.direction
            * instant(t.abs().max((t - piece.from).abs()))
            * Real::from_f64(4.0);
        let later = if clock.is_before(later, piece.to) { later } else { piece.to };
        let by_then = self.search.changes_at(model, Path::Along(piece), later)
            + usize::from(self.scheduled == Some(later));
        if by_then <= self.search.changes_at(model, Path::Along(piece), t) {
            return t;
        }
        let mut ends = [t, later];
        for _ in 0..if self.scheduled == Some(later) { 0 } else { 4 } {
            let middle = ends[0] + (ends[1] - ends[0]) * Real::from_f64(0.5);
            let is_complete = self.search.changes_at(model, Path::Along(piece), middle) >= by_then;
            ends[usize::from(is_complete)] = middle;
        }
        self.search.changes_at(model, Path::Along(piece), ends[1]);
        ends[1]
    }

    /// A condition that turns true a rounding error after a timed event belongs to its instant.
    /// This gives the state in which it holds.
    pub fn just_after_timed_event(
        &mut self,
        model: &mut M,
        clock: &Clock<M::Value>,
        piece: &Piece<'_, M::Value>,
    ) -> Option<&[M::Value]> {
        (M::SWITCHES_ON_STATE && self.scheduled == Some(piece.to)).then_some(())?;
        let later = piece.to + clock.direction * instant(piece.to) * Real::from_f64(4.0);
        piece.write_at(later, self.search.point.iter_mut());
        self.search.read(model, piece.to, Answer::Modes, &mut |_, _| ());
        self.search.watched().iter().any(|switch| switch.has_changed()).then_some(())?;
        self.shift(model, piece.to, Answer::Changes);
        Some(&self.search.point)
    }

    /// A state that an event turned back has to get out before it goes in again. If it is too slow
    /// to do so by more than rounding, the next event cannot be seen.
    fn check_rebounds(&mut self, model: &M) -> Result<(), Cause> {
        let has_sunk = |switch: &Switch<M::Value>| {
            switch
                .pending_rebound()
                .is_some_and(|(heading, value)| (switch.value - value) * heading > Zero::zero())
        };
        if self.search.watched().iter().any(has_sunk) {
            Err(Cause::PileUp(model.event_name(self.last_event)))
        } else {
            Ok(())
        }
    }

    /// Takes note of the end of a step, and says whether the method has to start afresh there.
    pub fn arrive(&mut self, model: &mut M, clock: &Clock<M::Value>, y: &[M::Value]) -> bool {
        if self.scheduled.is_some_and(|time| !clock.is_before(clock.t, time)) {
            self.consult_schedule(model, clock, true);
        }
        self.forget_escaped();
        if self.holiday > 0 {
            self.holiday -= 1;
            if self.holiday == 0 {
                self.search.watches_equations = true;
                self.search.point.copy_from_slice(y);
                self.shift(model, clock.t, Answer::Outcomes);
                self.has_switched = true;
            }
        }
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

    /// What has caused the present interruption.
    pub fn source(&self) -> Option<Source> {
        let (equations, conditions) = self.search.switches.split_at(self.search.of_equations);
        let crossed = |switches: &[Switch<M::Value>]| {
            switches.iter().position(|switch| !switch.heading.is_zero())
        };
        crossed(equations)
            .map(Source::Equation)
            .or(crossed(conditions).map(Source::Condition))
            .or(self.next_due().map(Source::Schedule))
    }

    pub fn next_due(&self) -> Option<usize> {
        self.events.iter().position(|event| event.is_due)
    }

    /// Marks an event as fired. Events that set each other off for ever are an error.
    pub fn fire(&mut self, model: &M, event: usize, t: M::Value) -> Result<(), Cause> {
        self.events[event].last_fired_at = Some(t.as_f64());
        self.events[event].is_due = false;
        self.events[event].firings += 1;
        self.last_event = event;
        if self.events[event].firings > 100 {
            Err(Cause::PileUp(model.event_name(event)))
        } else {
            Ok(())
        }
    }

    /// Takes note of a state that an event, or the constraints, have changed.
    pub fn jump(&mut self, model: &mut M, t: M::Value, y: &[M::Value]) -> bool {
        self.search.point.copy_from_slice(y);
        model.freeze([].into_iter());
        self.shift(model, t, Answer::Outcomes)
    }

    /// Solving the constraints anew may undo a crossing by as much as the tolerance, and that must
    /// not be found a second time.
    pub fn muffle(&mut self, until: M::Value) {
        self.muffled_until = Some(until);
    }
}
