//! The events and switches of a generated system.

use core::borrow::Borrow;

use super::Generated;
use super::prepared::Prepared;
use crate::algebra::{Clamped, Live, Numeric};
use crate::error::Cause;
use crate::model::{Jumps, Rates};
use crate::nonsmooth::{RootEnclosure, RootReader, Timing};
use crate::number::{AsStored, Bounds, Broadcast, Dual, Plain};
use crate::storage::{Buffer, Place, Presence};
use crate::system::Time;

impl<S: Generated, H: Borrow<S>, P: Place> Jumps for Prepared<S, H, P> {
    type Watched = <S::Watch as Presence>::Of<Self::Size>;
    type Switches = S::Switches;
    type Events = S::Events;
    const IS_WATCHED: bool = S::Watch::IS_PRESENT;
    const SWITCHES_ON_TIME: bool = S::FACTS.switches_on_time;
    const SWITCHES_ON_STATE: bool = S::FACTS.switches_on_state;
    const HAS_BOUNDS: bool = true;
    const MAY_SLIDE: bool = S::Slides::IS_PRESENT;

    #[cfg(feature = "alloc")]
    #[inline(always)]
    fn is_sliding(&self) -> bool {
        Self::MAY_SLIDE && self.filippov.as_ref().is_some_and(|each| !each.surfaces.is_empty())
    }

    #[cfg(feature = "alloc")]
    fn with_filippov(&mut self, work: &mut crate::nonsmooth::filippov::Work<'_, Time<S>>) {
        self.lend_filippov(work);
    }

    fn switch_rates(&self, t: Dual<Time<S>>, y: &[Dual<Time<S>>]) -> Rates<Time<S>> {
        super::monitors::rates::<S, Plain, _, true>(self.system.borrow(), &self.constants, t, y)
    }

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

    fn read_equation_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().evaluate(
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
        mut report: &mut dyn FnMut(usize, bool),
    ) {
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, AsStored, _>::new(Clamped(reader, self.clamps)),
            &self.constants,
            t,
            y,
            &mut report,
        );
    }

    fn enclose_equation_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
        f: &mut [Bounds<Time<S>>],
    ) {
        if const { S::FACTS.has_switches } {
            self.system.borrow().evaluate(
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
        self.system.borrow().conditions(
            &mut Numeric::<Plain, _, Broadcast, _>::new(enclosure),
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
        let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(Clamped(Live, self.clamps));
        Ok(self.system.borrow().act(algebra, &self.constants, t, y, event, next))
    }
}
