//! Follows the switches along a step that the method has accepted.

use num_traits::Float;

use super::Watcher;
use crate::control::Clock;
use crate::error::Cause;
use crate::events::search::Path;
use crate::model::{DynContext, DynModel, Piece};
use crate::nonsmooth::{Answer, Hold, Kind, Switch, instant};
use crate::number::Real;

/// A value is on its threshold if it is this much nearer to it than at the end of the step.
const ON_THRESHOLD: f64 = 1e-6;
/// A dip is shallow if it is this much less deep than the value is high at the end of the step.
const SHALLOW: f64 = 1e-3;
/// A step can start with a dip in so many switches, one after another.
const MAX_DIPS: usize = 8;

impl<T: Real> Watcher<'_, T> {
    /// The time of the first change along a step that calls for anything.
    pub fn inspect(
        &mut self,
        cx: &mut DynContext<'_, T>,
        clock: &Clock<T>,
        piece: &Piece<'_, T>,
    ) -> Result<Option<T>, Cause> {
        if self.properties.switches_on_state {
            self.review_bands(cx, piece);
            self.search.read_at(cx.model, piece.from, piece.start);
        }
        self.search.watched().iter_mut().for_each(Switch::mark_origin);
        let change = self.inspect_from(cx, clock, piece, piece.from)?;
        #[cfg(feature = "alloc")]
        if change.is_none() && self.has_strayed(cx, piece) {
            self.status.has_switched = true;
            return Ok(Some(piece.to));
        }
        Ok(change)
    }

    /// The next such time, past one at `from` that has turned out to call for nothing.
    pub fn inspect_on(
        &mut self,
        cx: &mut DynContext<'_, T>,
        clock: &Clock<T>,
        piece: &Piece<'_, T>,
        from: T,
    ) -> Result<Option<T>, Cause> {
        self.forget_crossings();
        self.status.has_switched = false;
        self.inspect_from(cx, clock, piece, from)
    }

    #[inline(never)]
    fn inspect_from(
        &mut self,
        cx: &mut DynContext<'_, T>,
        clock: &Clock<T>,
        piece: &Piece<'_, T>,
        mut from: T,
    ) -> Result<Option<T>, Cause> {
        let (path, h) = (Path::Along(piece), piece.to - piece.from);
        let may_dip = self.properties.switches_on_state && from == piece.from;
        let mut dips = if may_dip { 0 } else { MAX_DIPS };
        while from != piece.to {
            let model = &mut *cx.model;
            let change = if self.properties.switches_on_state {
                self.search.first_change(model, piece, from)?
            } else {
                (self.search.changes_at(model, path, piece.to) > 0).then_some(piece.to)
            };
            let Some(t) = change else {
                return self.check_rebounds(model, (piece.to, piece.end)).map(|()| None);
            };
            if dips < MAX_DIPS && self.forgive_dips(cx, piece, t) {
                (from, dips) = (t, dips + 1);
                continue;
            }
            dips = MAX_DIPS;
            let model = &mut *cx.model;
            from = self.end_of_instant(model, clock, piece, t);
            // A start that is a rounding error off a surface does not cross it.
            if (from - self.status.started).abs()
                <= instant(from.abs().max(h.abs())) * T::from_f64(8.0)
            {
                self.search
                    .watched()
                    .iter_mut()
                    .filter(|switch| switch.kind == Kind::Crossing)
                    .for_each(|switch| switch.mode = T::zero());
            }
            self.shift(model, from, Answer::Changes);
            if self.status.has_switched || self.next_due().is_some() {
                return Ok(Some(from));
            }
            self.forget_crossings();
        }
        Ok(None)
    }

    /// Where a state lifts off a surface at a tangent, its interpolant may first dip through it. Such
    /// a dip starts on the surface, stays within the tolerance, and is over within the step. A switch that
    /// has come from afar is not lifting off, however shallow its dip. This gives a band to each switch
    /// that changes at `t` in that way, and says whether all do.
    fn forgive_dips(&mut self, cx: &mut DynContext<'_, T>, piece: &Piece<'_, T>, t: T) -> bool {
        let (path, model, zero) = (Path::Along(piece), &mut *cx.model, T::zero());
        self.search.changes_at(model, path, t);
        self.search
            .watched()
            .iter_mut()
            .for_each(|switch| switch.has_crossed = switch.has_changed());
        self.search.changes_at(model, path, piece.to);
        let mut may_be_dips = true;
        for switch in self.search.watched().iter_mut().filter(|switch| switch.has_crossed) {
            let height = switch.gap(switch.value);
            switch.samples[3] = height * T::from_f64(SHALLOW);
            may_be_dips &= switch.hold == Hold::Free
                && !switch.has_changed()
                && switch.pending_rebound().is_none()
                && switch.gap(switch.origin.value) <= height * T::from_f64(ON_THRESHOLD)
                && switch.farthest_of_late <= switch.samples[3];
        }
        if may_be_dips {
            let tolerance = |i: usize| cx.tolerance.at(piece.start, i);
            self.search.measure_uncertainty(model, (piece.from, piece.start), &tolerance);
            self.search.watched().iter_mut().for_each(|switch| switch.samples[1] = zero);
            let mut distance = piece.to - t;
            for _ in 0..60 {
                distance *= T::from_f64(0.5);
                self.search.changes_at(model, path, t + distance);
                for switch in self.search.watched().iter_mut().filter(|each| each.has_changed()) {
                    switch.samples[1] = switch.samples[1].max(switch.gap(switch.value));
                }
            }
            self.search.changes_at(model, path, t);
            for switch in self.search.watched().iter_mut().filter(|switch| switch.has_crossed) {
                let [uncertainty, depth, _, shallow] = switch.samples;
                let depth = depth.max(switch.gap(switch.value));
                if depth <= shallow && depth.max(switch.gap(switch.origin.value)) <= uncertainty {
                    switch.widen((depth * T::from_f64(4.0)).max(Float::min_positive_value()));
                }
            }
        }
        self.forget_crossings();
        may_be_dips && self.search.changes_at(model, path, t) == 0
    }

    /// Whether the switches that have just crossed, at the time `t`, move at about one rate along two
    /// `derivatives` of the state. That is measured over a `reach`.
    pub fn keeps_course(
        &mut self,
        model: &mut dyn DynModel<T>,
        (piece, t): (&Piece<'_, T>, T),
        reach: T,
        derivatives: [&[T]; 2],
    ) -> bool {
        let reach = if (t - piece.from).abs() < reach.abs() { reach } else { -reach };
        for (k, derivative) in derivatives.into_iter().enumerate() {
            piece.write_at(t, self.search.point.iter_mut());
            self.search.point.iter_mut().zip(derivative).for_each(|(y, &f)| *y += reach * f);
            self.search.read_modes(model, t + reach);
            self.search.watched().iter_mut().for_each(|switch| switch.samples[k] = switch.value);
        }
        self.search.changes_at(model, Path::Along(piece), t);
        self.search.watched().iter().filter(|switch| switch.has_crossed).all(|switch| {
            let [first, second, ..] = switch.samples;
            (second - first).abs() < (first - switch.value).abs() * T::from_f64(0.1)
        })
    }

    /// Forgets all that the step from `(t, y)` has shown, since it is to be taken again.
    pub fn rewind(&mut self, model: &mut dyn DynModel<T>, t: T, y: &[T]) {
        self.search.watched().iter_mut().for_each(Switch::rewind);
        self.forget_crossings();
        self.search.point.copy_from_slice(y);
        let events = &mut self.events;
        self.search.read(model, t, Answer::Modes, &mut |event, holds| events[event].holds = holds);
        events.iter_mut().for_each(|event| event.due = 0);
        self.status.has_switched = false;
    }

    /// A few rounding errors past `t`, if more happens by then. The search's point is left there.
    fn end_of_instant(
        &mut self,
        model: &mut dyn DynModel<T>,
        clock: &Clock<T>,
        piece: &Piece<'_, T>,
        t: T,
    ) -> T {
        let later =
            t + clock.direction * instant(t.abs().max((t - piece.from).abs())) * T::from_f64(4.0);
        let later = if clock.is_before(later, piece.to) { later } else { piece.to };
        let by_then = self.search.changes_at(model, Path::Along(piece), later)
            + usize::from(self.status.scheduled == Some(later));
        if by_then <= self.search.changes_at(model, Path::Along(piece), t) {
            return t;
        }
        let mut ends = [t, later];
        for _ in 0..if self.status.scheduled == Some(later) { 0 } else { 4 } {
            let middle = ends[0] + (ends[1] - ends[0]) * T::from_f64(0.5);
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
        model: &mut dyn DynModel<T>,
        clock: &Clock<T>,
        piece: &Piece<'_, T>,
    ) -> Option<&[T]> {
        (self.properties.switches_on_state && self.status.scheduled == Some(piece.to))
            .then_some(())?;
        let later = piece.to + clock.direction * instant(piece.to) * T::from_f64(4.0);
        piece.write_at(later, self.search.point.iter_mut());
        self.search.read(model, piece.to, Answer::Modes, &mut |_, _| ());
        self.search.watched().iter().any(|switch| switch.has_changed()).then_some(())?;
        self.shift(model, piece.to, Answer::Changes);
        Some(self.search.point)
    }
}
