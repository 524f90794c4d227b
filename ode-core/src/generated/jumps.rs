//! The events and switches of a generated system.

use core::borrow::Borrow;

use super::Generated;
use super::direct::Literal;
use super::prepared::Prepared;
use crate::algebra::{Live, Numeric};
use crate::error::Cause;
use crate::events::{Bounds, Gauge, Jumps, Scout, Timing};
use crate::number::{AsStored, Broadcast, Plain};
use crate::presence::Presence;
use crate::storage::{Buffer, Place};
use crate::system::Time;

impl<S: Generated, H: Borrow<S>, P: Place> Jumps for Prepared<S, H, P> {
    type Watched = <S::Watch as Presence>::Of<Self::Size>;
    type Switches = S::Switches;
    type Events = S::Events;
    const IS_WATCHED: bool = S::Watch::IS_PRESENT;
    const SWITCHES_ON_TIME: bool = S::FACTS.switches_on_time;
    const SWITCHES_ON_STATE: bool = S::FACTS.switches_on_state;
    const HAS_BOUNDS: bool = true;

    fn event_count(&self) -> usize {
        S::EVENT_NAMES.len()
    }

    fn event_name(&self, event: usize) -> &'static str {
        S::EVENT_NAMES.get(event).copied().unwrap_or_default()
    }

    fn freeze(&mut self, modes: impl ExactSizeIterator<Item = Time<S>>) {
        self.frozen = modes.len();
        if self.modes.len() < self.frozen {
            self.modes = Buffer::filled(self.frozen, num_traits::Zero::zero());
        }
        self.modes.iter_mut().zip(modes).for_each(|(to, from)| *to = from);
    }

    fn gauge_equations(
        &mut self,
        gauge: &mut Gauge<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().evaluate(
                &mut Numeric::<Plain, _, AsStored, _>::new(gauge),
                &self.constants,
                t,
                y,
                f,
            );
        }
    }

    fn gauge_conditions(
        &mut self,
        gauge: &mut Gauge<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        mut report: &mut dyn FnMut(usize, bool),
    ) {
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, AsStored, _>::new(gauge),
            &self.constants,
            t,
            y,
            &mut report,
        );
    }

    fn bound_equations(
        &mut self,
        scout: &mut Scout<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
        f: &mut [Bounds<Time<S>>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().evaluate(
                &mut Numeric::<Plain, _, Broadcast, _>::new(scout),
                &self.constants,
                t,
                y,
                f,
            );
        }
    }

    fn bound_conditions(
        &mut self,
        scout: &mut Scout<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
    ) {
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, Broadcast, _>::new(scout),
            &self.constants,
            t,
            y,
            &mut |_, _| (),
        );
    }

    fn schedule(&self, mut report: &mut dyn FnMut(usize, Timing<Time<S>>)) {
        self.system.borrow().schedule(&self.constants, &mut report);
    }

    fn act(
        &mut self,
        event: usize,
        t: Time<S>,
        y: &[Time<S>],
        next: &mut [Time<S>],
    ) -> Result<bool, Cause> {
        Ok(self.system.borrow().act(&mut Literal::new(Live), &self.constants, t, y, event, next))
    }
}
