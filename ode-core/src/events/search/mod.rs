//! Finds the first time at which a switch changes.
//!
//! A stretch of time is halved until bounds show that each switch is isolated on it. The end of the
//! stretch then tells whether there was a change. This is root isolation by interval bisection, with
//! the mean value form (Moore, Interval Analysis, 1966).

mod bracket;
mod samples;

use bracket::Bracket;
use num_traits::Float;
pub use samples::PERTURBATIONS;

use crate::error::Cause;
use crate::model::{DynModel, Piece, Properties};
use crate::nonsmooth::{Answer, Course, Hold, RootEnclosure, RootReader, Switch};
use crate::number::{Bounds, Dual, Interval, Number, Real, resolution};

/// How many stretches one search bounds before it also asks samples, and for how many searches it
/// then does so from the start.
const BOUNDS_ALONE: usize = 40;
const SAMPLED_SEARCHES: usize = 32;
/// The stretches that a solve may look at: so many for each step that it may take, within limits,
/// and so many more for each that it does take.
const ALLOWANCE: usize = 100;
const FIRST_ALLOWANCE: [usize; 2] = [100_000, 100_000_000];

/// About how many readings take as long as bounds on them.
const READINGS_PER_BOUND: usize = 6;

/// For so many steps at a time, the switches on the time alone are searched beforehand: at first, and
/// after they have long been quiet.
pub const STEPS_AHEAD: [usize; 2] = [32, 2048];

pub struct Search<'a, T> {
    pub properties: Properties,
    pub switches: &'a mut [Switch<T>],
    /// How many of them belong to the equations, and whether those are being watched.
    pub of_equations: usize,
    pub watches_equations: bool,
    /// The state at the last reading.
    pub point: &'a mut [T],
    pub f: &'a mut [T],
    pub tangent: &'a mut [Dual<T>],
    pub bounds: [&'a mut [Bounds<T>]; 2],
    pub effort: &'a mut Effort,
}

/// How hard the searches of a solve have been, and may yet be.
#[derive(Default)]
pub struct Effort {
    /// For searches along a step, and for those ahead of it.
    sampled_searches: [usize; 2],
    allowance: usize,
    /// The work so far, in readings of the switches.
    pub readings: usize,
    /// The readings at which a search along a step gives up, since the step can capture instead.
    pub limit: Option<usize>,
}

impl Effort {
    /// Allows as much work again as goes with a budget of `steps`.
    pub fn renew(&mut self, steps: usize) {
        let [least, most] = FIRST_ALLOWANCE;
        self.allowance = steps.saturating_mul(ALLOWANCE).clamp(least, most);
    }

    pub fn is_past_limit(&self) -> bool {
        self.limit.is_some_and(|limit| self.readings > limit)
    }
}

/// Where the state comes from during a search.
#[derive(Clone, Copy)]
pub enum Path<'a, T> {
    Along(&'a Piece<'a, T>),
    /// It is not known yet, so only the switches on the time alone can be read.
    Ahead,
}

impl<T: Real> Search<'_, T> {
    pub fn watched(&mut self) -> &mut [Switch<T>] {
        &mut self.switches[if self.watches_equations { 0 } else { self.of_equations }..]
    }

    /// Reads the switches at `t` and `self.point`, and reports the conditions.
    #[inline(never)]
    pub fn read(
        &mut self,
        model: &mut dyn DynModel<T>,
        t: T,
        answer: Answer,
        report: &mut dyn FnMut(usize, bool),
    ) {
        self.effort.readings += 1;
        let (equations, conditions) = self.switches.split_at_mut(self.of_equations);
        if self.watches_equations {
            model.read_equation_roots(
                &mut RootReader::new(equations, answer),
                t,
                self.point,
                self.f,
            );
        }
        #[cfg(feature = "alloc")]
        if self.properties.may_slide && model.is_sliding() {
            model.read_exits(t, self.point, equations);
        }
        model.read_condition_roots(&mut RootReader::new(conditions, answer), t, self.point, report);
    }

    pub fn read_modes(&mut self, model: &mut dyn DynModel<T>, t: T) {
        self.read(model, t, Answer::Modes, &mut |_, _| ());
    }

    pub fn read_at(&mut self, model: &mut dyn DynModel<T>, t: T, y: &[T]) {
        self.point.copy_from_slice(y);
        self.read_modes(model, t);
    }

    /// Reads the switches at `t`, and says how many have changed.
    pub fn changes_at(&mut self, model: &mut dyn DynModel<T>, path: Path<'_, T>, t: T) -> usize {
        match path {
            Path::Along(piece) => piece.write_at(t, self.point.iter_mut()),
            Path::Ahead => self.point.fill(Float::nan()),
        }
        self.read_modes(model, t);
        let mut changes = 0;
        for switch in self.watched() {
            if matches!(path, Path::Ahead) && switch.value.is_nan() {
                switch.outcome = switch.mode;
            }
            changes += usize::from(switch.has_changed());
        }
        changes
    }

    fn start_here(&mut self) {
        for switch in self.watched() {
            switch.start = switch.value;
            switch.settle();
        }
    }

    /// The first time after `from`, up to `to`, at which a switch on the time alone has changed.
    /// That is about so many `steps` of the length `scale`.
    pub fn first_change_ahead(
        &mut self,
        model: &mut dyn DynModel<T>,
        [from, to]: [T; 2],
        (steps, scale): (usize, T),
    ) -> Result<Option<T>, Cause> {
        self.effort.allowance = self.effort.allowance.saturating_add(steps * ALLOWANCE);
        // One that seems to have changed already reads a state in a way that hides NaN, as `==` does.
        self.changes_at(model, Path::Ahead, from);
        self.watched().iter_mut().for_each(|switch| switch.is_ignored = switch.has_changed());
        let change = self.search(model, Path::Ahead, [from, to], scale);
        self.watched().iter_mut().for_each(|switch| switch.is_ignored = false);
        change
    }

    /// The same for any switch, along a step. The last reading has to be the one at `from`.
    pub fn first_change(
        &mut self,
        model: &mut dyn DynModel<T>,
        piece: &Piece<'_, T>,
        from: T,
    ) -> Result<Option<T>, Cause> {
        if from == piece.from {
            self.effort.allowance = self.effort.allowance.saturating_add(ALLOWANCE);
        }
        self.search(model, Path::Along(piece), [from, piece.to], piece.to - piece.from)
    }

    /// `scale` is the length of the step.
    #[inline(never)]
    fn search(
        &mut self,
        model: &mut dyn DynModel<T>,
        path: Path<'_, T>,
        [mut from, to]: [T; 2],
        scale: T,
    ) -> Result<Option<T>, Cause> {
        let (mut width, mut stretches) = (to - from, 0);
        let kind = usize::from(matches!(path, Path::Ahead));
        self.effort.sampled_searches[kind] = self.effort.sampled_searches[kind].saturating_sub(1);
        self.start_here();
        while from != to {
            self.effort.allowance =
                self.effort.allowance.checked_sub(1).ok_or(Cause::SearchExhausted)?;
            if matches!(path, Path::Along(_)) && self.effort.is_past_limit() {
                return Err(Cause::SearchExhausted);
            }
            stretches += 1;
            if stretches == BOUNDS_ALONE && self.effort.sampled_searches[kind] == 0 {
                (self.effort.sampled_searches[kind], width) = (SAMPLED_SEARCHES, to - from);
            }
            let end = if width.abs() < (to - from).abs() { from + width } else { to };
            let is_isolated = width.abs() <= resolution(from.abs().max(scale.abs()))
                || match self.bound(model, path, from, end) {
                    Course::Isolated => true,
                    Course::Doubtful if self.effort.sampled_searches[kind] == 0 => false,
                    _ => self.is_isolated_by_samples(model, path, [from, end]),
                };
            if !is_isolated {
                width = (end - from) * T::from_f64(0.5);
                continue;
            }
            if self.changes_at(model, path, end) > 0 {
                return Ok(Some(self.locate(model, path, [from, end], scale)));
            }
            self.start_here();
            // No step ends out here, at which the bands would be reviewed.
            if matches!(path, Path::Ahead) && self.has_bands() {
                self.watched().iter_mut().for_each(|switch| switch.samples[0] = T::zero());
                self.narrow_bands(model, path, [from, end]);
            }
            (from, width) = (end, width + width);
        }
        Ok(None)
    }

    /// The course of the switches together: doubtful if any is, and else unknown if any is.
    fn bound(&mut self, model: &mut dyn DynModel<T>, path: Path<'_, T>, from: T, to: T) -> Course {
        self.switches.iter_mut().for_each(|switch| switch.course = Course::Unknown);
        if !self.properties.is_black_box {
            self.effort.readings += READINGS_PER_BOUND;
            let [y, f] = &mut self.bounds;
            match path {
                Path::Along(piece) => piece.bound([from, to], y),
                Path::Ahead => y.fill(Number::constant(f64::NAN)),
            }
            let t =
                Dual { value: Interval::between(from, to), tangent: Interval::splat(to - from) };
            let (equations, conditions) = self.switches.split_at_mut(self.of_equations);
            if self.watches_equations {
                model.enclose_equation_roots(&mut RootEnclosure(equations.iter_mut()), t, y, f);
            }
            model.enclose_condition_roots(&mut RootEnclosure(conditions.iter_mut()), t, y);
        }
        let (mut all, has_bounds) = (Course::Isolated, !self.properties.is_black_box);
        for switch in self.watched() {
            let is_undefined = has_bounds && switch.start.is_nan();
            switch.course = match (switch.hold, switch.course) {
                _ if switch.is_ignored => Course::Isolated,
                (Hold::Member, _) => Course::Isolated,
                (Hold::Leader, _) | (_, Course::Unknown) if is_undefined => Course::Isolated,
                (Hold::Leader, _) => Course::Unknown,
                (Hold::Free, course) => course,
            };
            if all != Course::Doubtful && switch.course != Course::Isolated {
                all = switch.course;
            }
        }
        all
    }

    /// Narrows a stretch whose end has just shown a change down to rounding, and returns its end.
    fn locate(
        &mut self,
        model: &mut dyn DynModel<T>,
        path: Path<'_, T>,
        ends: [T; 2],
        scale: T,
    ) -> T {
        let (mut bracket, mut leader, mut threshold) =
            (Bracket::new(ends, scale), usize::MAX, T::zero());
        // The others are isolated and end as they began, so any change in them is a flicker of rounding.
        self.watched().iter_mut().for_each(|switch| {
            switch.course = if switch.has_changed() { Course::Doubtful } else { Course::Isolated }
        });
        let has_changed =
            |switch: &Switch<T>| switch.course == Course::Doubtful && switch.has_changed();
        loop {
            if let Some((k, switch)) =
                self.watched().iter().enumerate().find(|(_, switch)| has_changed(switch))
                && k != leader
            {
                (leader, threshold) = (k, switch.threshold());
                bracket.follow([switch.start - threshold, switch.value - threshold]);
            }
            let Some(t) = bracket.next() else { return bracket.ends[1] };
            self.changes_at(model, path, t);
            let is_past = self.watched().iter().any(has_changed);
            bracket.narrow(t, self.watched()[leader].value - threshold, is_past);
            if !is_past {
                self.watched().iter_mut().for_each(|switch| switch.start = switch.value);
            }
        }
    }
}
