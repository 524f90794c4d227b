//! Finds the first time at which a switch changes.
//!
//! A stretch of time is halved until bounds show that each switch is isolated on it. The end of the
//! stretch then tells whether there was a change. This is root isolation by interval bisection, with
//! the mean value form (Moore, Interval Analysis, 1966).

mod samples;

use num_traits::{Float, One, Zero};

use crate::error::Cause;
use crate::model::{Model, Piece};
use crate::nonsmooth::{Answer, Course, Hold, RootEnclosure, RootReader, Switch};
use crate::number::{Bounds, Dual, Interval, Number, Precision, Real, resolution};
use crate::storage::{Buffer, Vector};

/// How many stretches one search bounds before it also asks samples, and for how many searches it
/// then does so from the start.
const BOUNDS_ALONE: usize = 40;
const SAMPLED_SEARCHES: usize = 32;
/// The stretches that a solve may look at: so many for each step that it may take, within limits,
/// and so many more for each that it does take.
const ALLOWANCE: usize = 100;
const FIRST_ALLOWANCE: [usize; 2] = [100_000, 100_000_000];

pub struct Search<M: Model> {
    pub switches: Vector<M::Switches, Switch<M::Value>>,
    /// How many of them belong to the equations, and whether those are being watched.
    pub of_equations: usize,
    pub watches_equations: bool,
    /// The state at the last reading.
    pub point: Vector<M::Watched, M::Value>,
    slope: Vector<M::Watched, M::Value>,
    tangent: Vector<M::Watched, Dual<M::Value>>,
    bounds: [Vector<M::Watched, Bounds<M::Value>>; 2],
    /// For searches along a step, and for those ahead of it.
    sampled_searches: [usize; 2],
    allowance: usize,
}

/// Where the state comes from during a search.
#[derive(Clone, Copy)]
pub enum Path<'a, T> {
    Along(&'a Piece<'a, T>),
    /// It is not known yet, so only the switches on the time alone can be read.
    Ahead,
}

impl<M: Model> Search<M> {
    #[inline]
    pub fn new(model: &M, of_equations: usize, count: usize, watches_equations: bool) -> Self {
        let (n, zero) = (if M::IS_WATCHED { model.len() } else { 0 }, M::Value::zero());
        Self {
            switches: Buffer::filled(count, Switch::new()),
            of_equations,
            watches_equations,
            point: Buffer::filled(n, zero),
            slope: Buffer::filled(n, zero),
            tangent: Buffer::filled(n, Number::splat(zero)),
            bounds: [
                Buffer::filled(n, Number::splat(zero)),
                Buffer::filled(n, Number::splat(zero)),
            ],
            sampled_searches: [0; 2],
            allowance: 0,
        }
    }

    pub fn renew_allowance(&mut self, steps: usize) {
        let [least, most] = FIRST_ALLOWANCE;
        self.allowance = steps.saturating_mul(ALLOWANCE).clamp(least, most);
    }

    pub fn watched(&mut self) -> &mut [Switch<M::Value>] {
        &mut self.switches[if self.watches_equations { 0 } else { self.of_equations }..]
    }

    /// Reads the switches at `t` and `self.point`, and reports the conditions.
    #[inline(never)]
    pub fn read(
        &mut self,
        model: &mut M,
        t: M::Value,
        answer: Answer,
        report: &mut dyn FnMut(usize, bool),
    ) {
        let (equations, conditions) = self.switches.split_at_mut(self.of_equations);
        if self.watches_equations {
            model.read_equation_roots(
                &mut RootReader::new(equations, answer),
                t,
                &self.point,
                &mut self.slope,
            );
        }
        #[cfg(feature = "alloc")]
        if const { M::MAY_SLIDE } && model.is_sliding() {
            model.with_filippov(&mut |filippov, system| {
                filippov.measure(system, t, &self.point);
                let exits = filippov.surfaces.iter().map(|each| (each.leader(), each.exit()));
                exits.for_each(|(k, exit)| equations[k].value = exit);
            });
        }
        model.read_condition_roots(
            &mut RootReader::new(conditions, answer),
            t,
            &self.point,
            report,
        );
    }

    pub fn read_modes(&mut self, model: &mut M, t: M::Value) {
        self.read(model, t, Answer::Modes, &mut |_, _| ());
    }

    pub fn read_at(&mut self, model: &mut M, t: M::Value, y: &[M::Value]) {
        self.point.copy_from_slice(y);
        self.read_modes(model, t);
    }

    /// Reads the switches at `t`, and says how many have changed.
    pub fn changes_at(&mut self, model: &mut M, path: Path<'_, M::Value>, t: M::Value) -> usize {
        match path {
            Path::Along(piece) => piece.write_at(t, self.point.iter_mut()),
            Path::Ahead => self.point.fill(Float::nan()),
        }
        self.read_modes(model, t);
        if matches!(path, Path::Ahead) {
            self.watched()
                .iter_mut()
                .filter(|switch| switch.value.is_nan())
                .for_each(|switch| switch.outcome = switch.mode);
        }
        self.watched().iter().filter(|switch| switch.has_changed()).count()
    }

    fn start_here(&mut self) {
        for switch in self.watched() {
            switch.start = switch.value;
            switch.excursions[0] = switch.excursions[0].max(switch.gap(switch.value));
            switch.farthest = switch.farthest.max(switch.gap(switch.value));
            if switch.gap(switch.value) > switch.band && !switch.has_changed() {
                switch.band = Zero::zero();
            }
        }
    }

    /// The first time after `from`, up to `to`, at which a switch on the time alone has changed.
    pub fn first_change_ahead(
        &mut self,
        model: &mut M,
        [from, to]: [M::Value; 2],
        scale: M::Value,
    ) -> Result<Option<M::Value>, Cause> {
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
        model: &mut M,
        piece: &Piece<'_, M::Value>,
        from: M::Value,
    ) -> Result<Option<M::Value>, Cause> {
        if from == piece.from {
            self.allowance = self.allowance.saturating_add(ALLOWANCE);
        }
        self.search(model, Path::Along(piece), [from, piece.to], piece.to - piece.from)
    }

    /// `scale` is the length of the step.
    #[inline(never)]
    fn search(
        &mut self,
        model: &mut M,
        path: Path<'_, M::Value>,
        [mut from, to]: [M::Value; 2],
        scale: M::Value,
    ) -> Result<Option<M::Value>, Cause> {
        let (mut width, mut stretches) = (to - from, 0);
        let kind = usize::from(matches!(path, Path::Ahead));
        self.sampled_searches[kind] = self.sampled_searches[kind].saturating_sub(1);
        self.allowance = self.allowance.saturating_add(kind * ALLOWANCE);
        self.start_here();
        while from != to {
            self.allowance = self.allowance.checked_sub(1).ok_or(Cause::SearchExhausted)?;
            stretches += 1;
            if stretches == BOUNDS_ALONE && self.sampled_searches[kind] == 0 {
                (self.sampled_searches[kind], width) = (SAMPLED_SEARCHES, to - from);
            }
            let end = if width.abs() < (to - from).abs() { from + width } else { to };
            let is_isolated = width.abs() <= resolution(from.abs().max(scale.abs()))
                || match self.bound(model, path, from, end) {
                    Course::Isolated => true,
                    Course::Doubtful if self.sampled_searches[kind] == 0 => false,
                    _ => self.is_isolated_by_samples(model, path, [from, end]),
                };
            if !is_isolated {
                width = (end - from) * Real::from_f64(0.5);
                continue;
            }
            if self.changes_at(model, path, end) > 0 {
                return Ok(Some(self.locate(model, path, [from, end], scale)));
            }
            self.start_here();
            (from, width) = (end, width + width);
        }
        Ok(None)
    }

    /// The course of the switches together: doubtful if any is, and else unknown if any is.
    fn bound(
        &mut self,
        model: &mut M,
        path: Path<'_, M::Value>,
        from: M::Value,
        to: M::Value,
    ) -> Course {
        self.switches.iter_mut().for_each(|switch| switch.course = Course::Unknown);
        if const { M::HAS_BOUNDS } {
            let [y, f] = &mut self.bounds;
            match path {
                Path::Along(piece) => piece.bound([from, to], y),
                Path::Ahead => y.fill(Number::constant(f64::NAN)),
            }
            let t = Dual { value: Interval::between(from, to), slope: Interval::splat(to - from) };
            let (equations, conditions) = self.switches.split_at_mut(self.of_equations);
            if self.watches_equations {
                model.enclose_equation_roots(&mut RootEnclosure(equations.iter_mut()), t, y, f);
            }
            model.enclose_condition_roots(&mut RootEnclosure(conditions.iter_mut()), t, y);
        }
        let mut all = Course::Isolated;
        for switch in self.watched() {
            let is_undefined = M::HAS_BOUNDS && switch.start.is_nan();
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
        model: &mut M,
        path: Path<'_, M::Value>,
        mut ends: [M::Value; 2],
        scale: M::Value,
    ) -> M::Value {
        let (half, finest) =
            (M::Value::from_f64(0.5), scale.abs() * Real::from_f64(M::Value::RESOLUTION / 8.0));
        let (mut leader, mut threshold, mut values, mut last_side) =
            (usize::MAX, half, [half; 2], 1);
        // The others are isolated and end as they began, so any change in them is a flicker of rounding.
        self.watched().iter_mut().for_each(|switch| {
            switch.course = if switch.has_changed() { Course::Doubtful } else { Course::Isolated }
        });
        let has_changed =
            |switch: &Switch<M::Value>| switch.course == Course::Doubtful && switch.has_changed();
        for iteration in 0.. {
            if let Some((k, switch)) =
                self.watched().iter().enumerate().find(|(_, switch)| has_changed(switch))
                && k != leader
            {
                (leader, threshold) = (k, switch.threshold());
                values = [switch.start - threshold, switch.value - threshold];
            }
            let (width, middle) = (ends[1] - ends[0], ends[0] + (ends[1] - ends[0]) * half);
            if width.abs() <= finest
                || ends.contains(&middle)
                || width.abs() <= resolution(middle) * Real::from_f64(1.0 / 16.0)
            {
                break;
            }
            // The Illinois method, kept off the ends, with a bisection now and then.
            let margin = (finest.max(resolution(middle) * half) / width.abs()).min(half);
            let secant =
                (values[0] / (values[0] - values[1])).max(margin).min(M::Value::one() - margin);
            let t = Some(ends[0] + width * secant)
                .filter(|t| iteration % 4 != 3 && !ends.contains(t))
                .unwrap_or(middle);
            self.changes_at(model, path, t);
            let side = usize::from(self.watched().iter().any(has_changed));
            (ends[side], values[side]) = (t, self.watched()[leader].value - threshold);
            if side == 0 {
                self.watched().iter_mut().for_each(|switch| switch.start = switch.value);
            }
            if core::mem::replace(&mut last_side, side) == side {
                values[1 - side] *= half;
            }
        }
        ends[1]
    }
}
