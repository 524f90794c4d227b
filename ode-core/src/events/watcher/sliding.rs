//! When the state starts to slide along a switch, and when it stops.

use num_traits::Zero;

use super::Watcher;
use crate::error::Cause;
use crate::linear::Point;
use crate::model::{Context, Model};
use crate::nonsmooth::filippov::Entry;
use crate::nonsmooth::{Answer, Hold};

impl<M: Model> Watcher<M> {
    /// Starts to slide along switch `k` if both its sides push, and says whether they do.
    pub(super) fn try_sliding(
        &mut self,
        cx: &mut Context<M>,
        (t, reach): (M::Value, M::Value),
        y: &mut [M::Value],
        k: usize,
    ) -> Result<bool, Cause> {
        let (search, mut entry) = (&mut self.search, Ok(Entry::Passes));
        search.point.copy_from_slice(y);
        let (rtol, atol) = (cx.tolerance.rtol, &cx.tolerance.atol[..]);
        let (y_at, span) = (&search.point, self.span);
        cx.equations.with_filippov(&mut |filippov, system| {
            // With sensitivities, only the first of the values are the state.
            let at = &Point { t, y: &y_at[..filippov.state_count()], reach, rtol, atol };
            entry = filippov.enter(system, at, span, k);
            if let (Ok(Entry::Slides), Some(surface)) = (&entry, filippov.surfaces.last()) {
                for &(member, [below, _]) in &surface.members {
                    let switch = &mut search.switches[member];
                    (switch.mode, switch.band) = (below, Zero::zero());
                    switch.hold =
                        if member == surface.leader() { Hold::Leader } else { Hold::Member };
                    (switch.heading, switch.has_crossed) = (Zero::zero(), false);
                }
                filippov.project(system, at, filippov.surfaces.len() - 1, y);
            }
        });
        match entry? {
            Entry::Passes => return Ok(false),
            Entry::IsAmbiguous(state) => return Err(Cause::Chatter(cx.equations.label(state))),
            Entry::Slides if M::FOLLOWS_INSTANTS => return Err(Cause::SlidingSensitivities),
            Entry::Slides => {}
        }
        self.freeze(&mut cx.equations, usize::MAX);
        // A condition that turned true only by the state's passing the surface has not done so.
        self.search.point.copy_from_slice(y);
        let events = &mut self.events;
        self.search.read(&mut cx.equations, t, Answer::Outcomes, &mut |event, holds| {
            let event = &mut events[event];
            event.due -= usize::from(event.holds && !holds && event.due > 0);
        });
        self.shift(&mut cx.equations, t, Answer::Outcomes);
        self.add_bands(cx, (t, y), true, |switch, uncertainty| {
            switch.gap(switch.value) <= uncertainty
        });
        Ok(true)
    }

    /// Lets the state off each surface that it cannot stay on, and says whether there was one.
    pub fn stop_sliding(
        &mut self,
        cx: &mut Context<M>,
        (t, reach): (M::Value, M::Value),
        y: &mut [M::Value],
    ) -> bool {
        let mut has_left = false;
        while cx.equations.is_sliding() {
            self.freeze(&mut cx.equations, usize::MAX);
            let (search, mut left) = (&mut self.search, None);
            search.point.copy_from_slice(y);
            let (rtol, atol) = (cx.tolerance.rtol, &cx.tolerance.atol[..]);
            let at = &Point { t, y: &search.point, reach, rtol, atol };
            cx.equations.with_filippov(&mut |filippov, system| {
                let is_leaving = |k: usize| search.switches[k].has_crossed;
                if let Some((j, side)) = filippov.leaver(system, at, is_leaving) {
                    filippov.project(system, at, j, y);
                    left = Some((filippov.surfaces.remove(j).members, side));
                }
            });
            let Some((members, side)) = left else { break };
            for &(member, modes) in &members {
                let switch = &mut self.search.switches[member];
                (switch.hold, switch.mode, switch.band) = (Hold::Free, modes[side], Zero::zero());
                (switch.heading, switch.has_crossed) = (Zero::zero(), false);
            }
            self.freeze(&mut cx.equations, usize::MAX);
            // It leaves at a tangent, so it is some time before it is clear of its own errors.
            self.add_bands(cx, (t, y), true, |switch, uncertainty| {
                switch.gap(switch.value) <= uncertainty
            });
            has_left = true;
        }
        has_left
    }
}
