//! The rows of the events in loops, listed once for a solve, so that none costs more for the others.
//!
//! The solver sees a timed event as one, however many rows it has, and each row of an event with a
//! condition as an event of its own.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use super::Generated;
#[cfg(feature = "alloc")]
use crate::nonsmooth::instant;
use crate::nonsmooth::{Row, Timing};
use crate::number::Real;

/// An event as it was written, one of its rows, and which of that row's times at one instant it is.
#[derive(Clone, Copy, Default)]
pub struct Firing {
    pub statement: usize,
    pub row: Row,
    #[cfg_attr(not(feature = "alloc"), allow(dead_code))]
    pub nth: usize,
}

#[cfg(feature = "alloc")]
struct Listed<T> {
    /// The solver's number for it, or for its first row.
    event: usize,
    /// In the order of their times, and then as they came.
    once: Vec<(T, usize, Row)>,
    periodic: Vec<(Timing<T>, Row)>,
    untimed: Vec<Row>,
}

/// Empty for a system that needs none.
pub struct Agenda<T> {
    #[cfg(feature = "alloc")]
    statements: Vec<Listed<T>>,
    /// The solver's number for each condition, as they are reported.
    #[cfg(feature = "alloc")]
    conditions: Vec<usize>,
    real: core::marker::PhantomData<T>,
}

#[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
impl<T: Real> Agenda<T> {
    #[inline(always)]
    pub fn empty() -> Self {
        Self {
            #[cfg(feature = "alloc")]
            statements: Vec::new(),
            #[cfg(feature = "alloc")]
            conditions: Vec::new(),
            real: core::marker::PhantomData,
        }
    }

    #[inline(always)]
    pub fn new<S: Generated<State: crate::state::State<Real = T>>>(
        system: &S,
        constants: &[T],
    ) -> Self {
        #[cfg(feature = "alloc")]
        if const { S::FACTS.has_agenda } {
            let mut reports = Vec::new();
            system.schedule(constants, Row::default().window(), &mut |k, row, timing| {
                reports.push((k, row, timing))
            });
            return Self::of(S::EVENT_NAMES.len(), &reports);
        }
        Self::empty()
    }

    #[cfg(feature = "alloc")]
    fn of(count: usize, reports: &[(usize, Row, Option<Timing<T>>)]) -> Self {
        let mut this = Self::empty();
        this.statements.resize_with(count, || Listed {
            event: 0,
            once: Vec::new(),
            periodic: Vec::new(),
            untimed: Vec::new(),
        });
        let mut conditions = Vec::new();
        for (place, &(k, row, timing)) in reports.iter().enumerate() {
            let own = &mut this.statements[k];
            match timing {
                Some(Timing::At(time)) => own.once.push((time, place, row)),
                Some(timing) => own.periodic.push((timing, row)),
                None => {
                    conditions.push((k, own.untimed.len()));
                    own.untimed.push(row);
                }
            }
        }
        let mut event = 0;
        for own in &mut this.statements {
            (own.event, event) = (event, event + own.untimed.len().max(1));
            // A time that is NaN is refused before the first step.
            own.once.retain(|each| each.0.is_finite());
            own.once.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(core::cmp::Ordering::Equal));
            for together in own.once.chunk_by_mut(|a, b| b.0 - a.0 <= instant(b.0)) {
                let time = together[0].0;
                together.sort_by_key(|each| each.1);
                together.iter_mut().for_each(|each| each.0 = time);
            }
        }
        this.conditions =
            conditions.iter().map(|&(k, row)| this.statements[k].event + row).collect();
        this
    }

    pub fn event_count<S: Generated>(&self) -> usize {
        #[cfg(feature = "alloc")]
        if const { S::FACTS.has_agenda }
            && let Some(last) = self.statements.last()
        {
            return last.event + last.untimed.len().max(1);
        }
        S::EVENT_NAMES.len()
    }

    /// The solver's number for an event, or for its first row.
    #[inline(always)]
    pub fn event_of(&self, statement: usize) -> usize {
        #[cfg(feature = "alloc")]
        if let Some(own) = self.statements.get(statement) {
            return own.event;
        }
        statement
    }

    /// The same, for the condition that is reported in this `place`.
    #[inline(always)]
    pub fn condition(&self, statement: usize, place: usize) -> usize {
        #[cfg(feature = "alloc")]
        if let Some(&event) = self.conditions.get(place) {
            return event;
        }
        statement
    }

    #[inline(always)]
    #[cfg_attr(not(feature = "alloc"), allow(clippy::extra_unused_type_parameters))]
    pub fn statement_of<S: Generated>(&self, event: usize) -> usize {
        #[cfg(feature = "alloc")]
        if const { S::FACTS.has_agenda } && !self.statements.is_empty() {
            return self.statements.partition_point(|own| own.event <= event) - 1;
        }
        event
    }

    /// Reports every time, or at least those that are due `near` a time and the next on either side.
    #[inline(always)]
    pub fn schedule<S: Generated<State: crate::state::State<Real = T>>>(
        &self,
        (system, constants): (&S, &[T]),
        near: Option<T>,
        mut report: impl FnMut(usize, Timing<T>),
    ) {
        #[cfg(feature = "alloc")]
        if const { S::FACTS.has_agenda }
            && let Some(t) = near
        {
            for own in &self.statements {
                let due = own.due(t);
                let near = &own.once[due.start.saturating_sub(1)..own.once.len().min(due.end + 1)];
                near.iter().for_each(|each| report(own.event, Timing::At(each.0)));
                own.periodic.iter().for_each(|each| report(own.event, each.0));
            }
            return;
        }
        system.schedule(
            constants,
            Row::default().window(),
            &mut |k, _, timing: Option<Timing<T>>| {
                timing.into_iter().for_each(|timing| report(self.event_of(k), timing));
            },
        );
    }

    /// What the solver means by the `nth` firing of `event` at the time `t`.
    #[inline(always)]
    pub fn firing<S: Generated>(&self, event: usize, nth: usize, t: T) -> Firing {
        let statement = self.statement_of::<S>(event);
        #[cfg(feature = "alloc")]
        if const { S::FACTS.has_agenda }
            && let Some(own) = self.statements.get(statement)
        {
            let due = &own.once[own.due(t)];
            let (row, nth) = match due.get(nth) {
                Some(&(.., row)) => {
                    (Some(row), due[..nth].iter().rev().take_while(|each| each.2 == row).count())
                }
                None => (
                    own.periodic.iter().filter(|each| each.0.is_due(t)).nth(nth).map(|each| each.1),
                    0,
                ),
            };
            let row = row.or(own.untimed.get(event - own.event).copied()).unwrap_or_default();
            return Firing { statement, row, nth };
        }
        Firing { statement, row: Row::default(), nth }
    }
}

#[cfg(feature = "alloc")]
impl<T: Real> Listed<T> {
    fn due(&self, t: T) -> core::ops::Range<usize> {
        let is_due = |time: T| Timing::At(time).is_due(t);
        self.once.partition_point(|each| each.0 < t && !is_due(each.0))
            ..self.once.partition_point(|each| each.0 < t || is_due(each.0))
    }
}
