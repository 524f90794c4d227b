//! The events, switches and edges of a generated system.

use core::borrow::Borrow;

use super::Generated;
use super::prepared::Prepared;
use crate::algebra::{Clamped, Frozen, Live, Numeric};
#[cfg(feature = "alloc")]
use crate::algebra::{Deviation, Sampled};
use crate::error::Cause;
use crate::linear::Form;
#[cfg(feature = "alloc")]
use crate::model::Equations;
use crate::model::{
    Domain, EventRule, Events, Expansible, Instants, Rates, Reduction, Roots, Sliding,
};
use crate::nonsmooth::{Clearance, RootEnclosure, RootReader, Row, Timing};
use crate::number::{AsStored, Bounds, Broadcast, Dual, Interval, Number, Plain};
use crate::storage::{Buffer, Place, Presence};
use crate::system::Time;

impl<S: Generated, H: Borrow<S>, P: Place> Domain<Time<S>> for Prepared<S, H, P> {
    #[inline(always)]
    fn clamps(&self) -> bool {
        self.clamps
    }

    fn set_clamps(&mut self, clamps: bool) {
        self.clamps = clamps;
    }

    fn enclose(&self, t: Interval<Time<S>>, y: &[Interval<Time<S>>], f: &mut [Interval<Time<S>>]) {
        if const { !(S::FACTS.has_edges || S::FACTS.has_monitors || S::Form::HAS_MASS) } {
            return f.fill(Number::constant(f64::NAN));
        }
        let algebra = &mut Numeric::<Plain, _, Broadcast, _>::new(Frozen(self.modes().iter()));
        self.system.borrow().evaluate(algebra, &self.constants, t, y, f);
        self.rows.arrange(f);
    }

    fn set_dependents(&mut self, t: Time<S>, y: &mut [Time<S>]) {
        if const { !S::DEPENDENTS.is_empty() } {
            self.scratch[0].copy_from_slice(y);
            let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
            self.system.borrow().dependents(algebra, &self.constants, t, &self.scratch[0], y);
        }
    }

    fn reduction(&self) -> Reduction {
        S::REDUCTION
    }

    fn invariants(&self, t: Time<S>, y: &[Dual<Time<S>>], values: &mut [Dual<Time<S>>]) {
        let algebra = &mut Numeric::<Plain, _, super::monitors::AsFixed>::new(Live);
        let report = &mut |k: usize, value| values[k] = value;
        self.system.borrow().invariants(algebra, &self.constants, Dual::fixed(t), y, report);
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Instants<Time<S>> for Prepared<S, H, P> {}

impl<S: Generated, H: Borrow<S>, P: Place> Sliding<Time<S>> for Prepared<S, H, P> {
    #[cfg(feature = "alloc")]
    #[inline(always)]
    fn is_sliding(&self) -> bool {
        S::Slides::IS_PRESENT
            && self.filippov.as_ref().is_some_and(|each| !each.surfaces.is_empty())
    }

    #[cfg(feature = "alloc")]
    fn with_filippov(&mut self, work: &mut crate::nonsmooth::filippov::Work<'_, Time<S>>) {
        self.lend_filippov(work);
    }

    #[cfg(feature = "alloc")]
    fn read_exits(
        &mut self,
        t: Time<S>,
        y: &[Time<S>],
        switches: &mut [crate::nonsmooth::Switch<Time<S>>],
    ) {
        if const { S::Slides::IS_PRESENT } {
            self.lend_filippov(&mut |filippov, system| {
                filippov.measure(system, t, y);
                filippov
                    .surfaces
                    .iter()
                    .for_each(|each| switches[each.leader()].value = each.exit());
            });
        }
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Roots<Time<S>> for Prepared<S, H, P> {
    fn switch_rates(
        &self,
        t: Dual<Time<S>>,
        y: &[Dual<Time<S>>],
        with_divisors: bool,
    ) -> Rates<Time<S>> {
        if const { !S::Watch::IS_PRESENT } {
            return Rates::new();
        }
        let system = self.system.borrow();
        super::monitors::rates::<S, Plain, _, true>(system, &self.constants, (t, y), with_divisors)
    }

    #[cfg(feature = "alloc")]
    fn deviate(&self, t: Sampled<Time<S>>, y: &[Sampled<Time<S>>], f: &mut [Sampled<Time<S>>]) {
        if const { Self::PROPERTIES.may_capture } {
            let algebra = &mut Deviation(core::marker::PhantomData);
            self.system.borrow().evaluate(algebra, &self.constants, t, y, f);
            self.rows.arrange(f);
        }
    }

    fn freeze(&mut self, count: usize, mode: &dyn Fn(usize) -> Time<S>) {
        if const { !S::FACTS.has_switches } {
            return;
        }
        self.frozen = count;
        if self.modes.len() < self.frozen {
            self.modes = Buffer::filled(self.frozen, num_traits::Zero::zero());
        }
        for k in 0..count {
            self.modes[k] = mode(k);
        }
    }

    fn set_strict(&mut self, is_strict: bool) {
        self.is_strict = is_strict;
    }

    fn read_equation_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().switches(
                &mut Numeric::<Plain, _, AsStored, _>::new(Clamped(reader, self.clamps)),
                &self.constants,
                t,
                y,
                f,
            );
        }
    }

    fn read_condition_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        report: &mut dyn FnMut(usize, bool),
    ) {
        if const { S::EVENT_NAMES.is_empty() } {
            return;
        }
        let mut place = 0;
        let mut report = |statement, holds| {
            report(
                if const { S::FACTS.has_agenda } {
                    self.agenda.condition(statement, place)
                } else {
                    statement
                },
                holds,
            );
            place += 1;
        };
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, AsStored, _>::new(Clamped(reader, self.clamps)),
            &self.constants,
            t,
            y,
            &mut report,
        );
    }

    #[inline(always)]
    fn clear_roots(
        &self,
        clearance: &mut Clearance<'_, Time<S>>,
        t: Interval<Time<S>>,
        [y, f]: [&mut [Interval<Time<S>>]; 2],
    ) {
        if const { S::FACTS.switches_on_state } {
            let (system, watches_equations) = (self.system.borrow(), clearance.watches_equations);
            let algebra = &mut Numeric::<Plain, _, Broadcast, _>::new(clearance);
            if const { S::FACTS.has_switches } && watches_equations {
                system.switches(algebra, &self.constants, t, y, f);
            }
            system.conditions(algebra, &self.constants, t, y, &mut |_, _| ());
        }
    }

    fn enclose_equation_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
        f: &mut [Bounds<Time<S>>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().switches(
                &mut Numeric::<Plain, _, Broadcast, _>::new(enclosure),
                &self.constants,
                t,
                y,
                f,
            );
        }
    }

    fn enclose_condition_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
    ) {
        if const { S::EVENT_NAMES.is_empty() } {
            return;
        }
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, Broadcast, _>::new(enclosure),
            &self.constants,
            t,
            y,
            &mut |_, _| (),
        );
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Events<Time<S>> for Prepared<S, H, P> {
    fn event_count(&self) -> usize {
        self.agenda.event_count::<S>()
    }

    fn event_name(&self, event: usize) -> &'static str {
        S::EVENT_NAMES.get(self.agenda.statement_of::<S>(event)).copied().unwrap_or_default()
    }

    fn schedule(&self, near: Option<Time<S>>, report: &mut dyn FnMut(usize, Timing<Time<S>>)) {
        self.agenda.schedule((self.system.borrow(), &self.constants), near, report);
    }

    fn select(&mut self, event: usize, nth: usize, t: Time<S>) -> Row {
        self.firing = self.agenda.firing::<S>(event, nth, t);
        self.firing.row
    }

    fn rule(&self, event: usize) -> EventRule {
        S::EVENT_RULES
            .get(self.agenda.statement_of::<S>(event))
            .copied()
            .unwrap_or(EventRule::PLAIN)
    }

    fn priorities(&self, t: Time<S>, y: &[Time<S>], report: &mut dyn FnMut(usize, Time<S>)) {
        let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
        let report = &mut |statement, priority| report(self.agenda.event_of(statement), priority);
        self.system.borrow().priorities(algebra, &self.constants, t, y, report);
    }

    fn postpone(
        &mut self,
        (t, y): (Time<S>, &[Time<S>]),
        _: Time<S>,
        capture: &mut dyn FnMut(Time<S>),
    ) -> Option<Time<S>> {
        let (mut delay, which) = (None, (self.firing.statement, self.firing.row.window()));
        let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
        let report = &mut |k, value| if k == 0 { delay = Some(value) } else { capture(value) };
        self.system.borrow().delay(algebra, &self.constants, t, y, which, report);
        delay
    }

    fn act(
        &mut self,
        _: usize,
        (t, y): (Time<S>, &[Time<S>]),
        captured: &[Time<S>],
        next: &mut [Time<S>],
    ) -> Result<bool, Cause> {
        let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(Clamped(Live, self.clamps));
        let which = (self.firing.statement, self.firing.row.window());
        Ok(self.system.borrow().act(algebra, &self.constants, t, y, which, captured, next))
    }
}
