//! When the state starts to slide along a switch, and when it stops.

use super::Watcher;
use crate::error::Cause;
use crate::linear::{Point, Tolerance};
use crate::model::{DynContext, Piece};
use crate::nonsmooth::filippov::Entry;
use crate::nonsmooth::{Answer, Hold};
use crate::number::Real;

type Routine<T, A, R> = fn(&mut Watcher<'_, T>, &mut DynContext<'_, T>, (T, T), &mut [T], A) -> R;

/// Only a model that may slide names these, so no other pays for their code.
pub struct Routines<T: Real> {
    enter: Routine<T, usize, Result<(), Cause>>,
    leave: Routine<T, (), bool>,
    strays: fn(&mut DynContext<'_, T>, &Piece<'_, T>) -> bool,
    note_gaps: fn(&mut DynContext<'_, T>, T, &[T]),
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self {
        enter: |watcher, cx, at, y, k| watcher.enter_surface(cx, at, y, k),
        leave: |watcher, cx, at, y, ()| watcher.leave_surfaces(cx, at, y),
        strays,
        note_gaps,
    };
}

fn point<'a, T: Real>(tolerance: Tolerance<'a, T>, (t, reach): (T, T), y: &'a [T]) -> Point<'a, T> {
    Point { t, y, reach, rtol: tolerance.rtol, atol: tolerance.atol, wants_f: true }
}

fn strays<T: Real>(cx: &mut DynContext<'_, T>, piece: &Piece<'_, T>) -> bool {
    let (at, mut stray) =
        (&point(cx.tolerance, (piece.to, piece.to - piece.from), piece.end), None);
    cx.model.with_filippov(&mut |filippov, system| stray = filippov.stray(system, at));
    stray.is_some()
}

fn note_gaps<T: Real>(cx: &mut DynContext<'_, T>, t: T, y: &[T]) {
    let at = &point(cx.tolerance, (t, T::zero()), y);
    cx.model.with_filippov(&mut |filippov, system| filippov.note_gaps(system, at));
}

impl<T: Real> Watcher<'_, T> {
    /// Before a change at `t` that [`Watcher::stop_sliding`] is to follow.
    pub fn before_change(&self, cx: &mut DynContext<'_, T>, t: T, y: &[T]) {
        if let Some(routines) = self.sliding.filter(|_| cx.model.is_sliding()) {
            (routines.note_gaps)(cx, t, y);
        }
    }

    /// Starts to slide along switch `k` if both its sides push. `at` is the time and the step.
    pub(super) fn try_sliding(
        &mut self,
        cx: &mut DynContext<'_, T>,
        at: (T, T),
        y: &mut [T],
        k: usize,
    ) -> Result<(), Cause> {
        self.sliding.map_or(Ok(()), |routines| (routines.enter)(self, cx, at, y, k))
    }

    /// Lets the state off each surface that it cannot stay on, and says whether there was one.
    pub fn stop_sliding(&mut self, cx: &mut DynContext<'_, T>, at: (T, T), y: &mut [T]) -> bool {
        self.sliding.is_some_and(|routines| (routines.leave)(self, cx, at, y, ()))
    }

    /// Whether a step ends clear of a surface that it slides along. Its errors may add up to that, and states that
    /// were far below `atol` may never have been on it.
    pub(super) fn has_strayed(&self, cx: &mut DynContext<'_, T>, piece: &Piece<'_, T>) -> bool {
        self.sliding.is_some_and(|routines| cx.model.is_sliding() && (routines.strays)(cx, piece))
    }

    fn enter_surface(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, reach): (T, T),
        y: &mut [T],
        k: usize,
    ) -> Result<(), Cause> {
        let (search, mut entry) = (&mut self.search, Ok(Entry::Passes));
        search.point.copy_from_slice(y);
        let (tolerance, y_at, span) = (cx.tolerance, &search.point, self.status.span);
        cx.model.with_filippov(&mut |filippov, system| {
            // With sensitivities, only the first of the values are the state.
            let at = &point(tolerance, (t, reach), &y_at[..filippov.state_count()]);
            entry = filippov.enter(system, at, span, k);
            if let (Ok(Entry::Slides), Some(surface)) = (&entry, filippov.surfaces.last()) {
                for &(member, [below, _]) in &surface.members {
                    let switch = &mut search.switches[member];
                    (switch.mode, switch.band) = (below, T::zero());
                    switch.hold =
                        if member == surface.leader() { Hold::Leader } else { Hold::Member };
                    (switch.heading, switch.has_crossed) = (T::zero(), false);
                }
                filippov.project(system, at, filippov.surfaces.len() - 1, y);
            }
        });
        match entry? {
            Entry::Passes => return Ok(()),
            Entry::IsAmbiguous(state) => return Err(Cause::Chatter(cx.model.label(state))),
            Entry::Slides if self.follows_instants() => {
                return Err(Cause::SlidingSensitivities);
            }
            Entry::Slides => {}
        }
        self.freeze(cx.model);
        // A condition that turned true only by the state's passing the surface has not done so.
        self.search.point.copy_from_slice(y);
        let events = &mut self.events;
        self.search.read(cx.model, t, Answer::Outcomes, &mut |event, holds| {
            let event = &mut events[event];
            event.due -= usize::from(event.holds && !holds && event.due > 0);
        });
        self.shift(cx.model, t, Answer::Outcomes);
        self.add_bands(cx, (t, y), reach);
        Ok(())
    }

    fn leave_surfaces(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, reach): (T, T),
        y: &mut [T],
    ) -> bool {
        let mut has_left = false;
        while cx.model.is_sliding() {
            self.freeze(cx.model);
            let (search, mut left) = (&mut self.search, None);
            search.point.copy_from_slice(y);
            let at = &point(cx.tolerance, (t, reach), search.point);
            cx.model.with_filippov(&mut |filippov, system| {
                let is_leaving = |k: usize| search.switches[k].has_crossed;
                if let Some((j, side)) = filippov.leaver(system, at, is_leaving) {
                    filippov.project(system, at, j, y);
                    left = Some((filippov.surfaces.remove(j).members, side));
                }
            });
            let Some((members, side)) = left else { break };
            for &(member, modes) in &members {
                let switch = &mut self.search.switches[member];
                (switch.hold, switch.mode, switch.band) = (Hold::Free, modes[side], T::zero());
                (switch.heading, switch.has_crossed) = (T::zero(), false);
            }
            self.freeze(cx.model);
            // It leaves at a tangent, so it is some time before it is clear of its own errors.
            self.add_bands(cx, (t, y), reach);
            has_left = true;
        }
        if cx.model.is_sliding() {
            cx.model.with_filippov(&mut |filippov, _| filippov.forget_gaps());
        }
        has_left
    }
}
