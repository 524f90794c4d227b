//! Finds the first time at which a switch changes.
//!
//! A stretch of time is halved until bounds show that each switch is plain on it. The end of the
//! stretch then tells whether there was a change.

use num_traits::{Float, One, Zero};

use super::switch::{Answer, Bounds, Course, Gauge, Kind, Scout, Switch};
use crate::driver::resolution;
use crate::model::Model;
use crate::number::{Dual, Interval, Number, Precision, Real};
use crate::output::Piece;
use crate::storage::{Buffer, Vector};

/// How many stretches are bounded before samples have to do. Bounds are too wide to be of use
/// where two states move together and their difference is what matters.
const MOST_BOUNDED: usize = 150;
const MOST_BOUNDED_WHEN_WEARY: usize = 6;
/// The searches for which it stays weary.
const WEARINESS: usize = 32;
/// How many stretches are sampled before their ends have to do.
const MOST_SAMPLED: usize = 300;
/// How many stretches are bounded for the time alone, before the step has to end.
const MOST_AHEAD: usize = 10_000;
/// Where a stretch is sampled. They are uneven, so that no period fits them all.
const SAMPLES: [f64; 4] = [0.2360679775, 0.5278640450, 0.7852315871, 1.0];

pub struct Search<M: Model> {
    pub switches: Vector<M::Switches, Switch<M::Value>>,
    /// How many of them belong to the equations, and whether those are being watched.
    pub of_equations: usize,
    pub watches_equations: bool,
    /// The state at the last reading.
    pub point: Vector<M::Watched, M::Value>,
    slope: Vector<M::Watched, M::Value>,
    bounds: [Vector<M::Watched, Bounds<M::Value>>; 2],
    weary_for: usize,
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
    pub fn new(model: &M, of_equations: usize, count: usize) -> Self {
        let (n, zero) = (if M::IS_WATCHED { model.len() } else { 0 }, M::Value::zero());
        Self {
            switches: Buffer::filled(count, Switch::new()),
            of_equations,
            watches_equations: false,
            point: Buffer::filled(n, zero),
            slope: Buffer::filled(n, zero),
            bounds: [
                Buffer::filled(n, Number::splat(zero)),
                Buffer::filled(n, Number::splat(zero)),
            ],
            weary_for: 0,
        }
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
            model.gauge_equations(
                &mut Gauge::new(equations, answer),
                t,
                &self.point,
                &mut self.slope,
            );
        }
        model.gauge_conditions(&mut Gauge::new(conditions, answer), t, &self.point, report);
    }

    /// Reads the switches at `t`, and says how many have changed.
    pub fn changes_at(&mut self, model: &mut M, path: Path<'_, M::Value>, t: M::Value) -> usize {
        match path {
            Path::Along(piece) => piece.write_at(t, self.point.iter_mut()),
            Path::Ahead => self.point.fill(Float::nan()),
        }
        self.read(model, t, Answer::Modes, &mut |_, _| ());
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
            (switch.start, switch.noise) =
                (switch.value, switch.noise.filter(|_| switch.is_noise(switch.value)));
        }
    }

    /// No bounds can settle a value that is 0 but for rounding, such as sin² + cos² − 1. It shows by
    /// being at both ends of a stretch far smaller than its bounds allow.
    fn mark_noise(&mut self, model: &mut M, end: M::Value) {
        let is_suspect = |switch: &Switch<M::Value>, value: M::Value| {
            let is_doubtful = switch.course == Course::Doubtful
                && switch.kind != Kind::Floor
                && switch.spread.is_normal();
            is_doubtful
                && value.abs() <= switch.spread * Real::from_f64(M::Value::RESOLUTION.sqrt())
        };
        if self.watched().iter().any(|switch| is_suspect(switch, switch.start)) {
            self.changes_at(model, Path::Ahead, end);
            for switch in self.watched().iter_mut().filter(|switch| {
                is_suspect(switch, switch.start) && is_suspect(switch, switch.value)
            }) {
                let least = switch.spread * Real::from_f64(1e3 * M::Value::RESOLUTION);
                switch.noise = Some(
                    switch.start.abs().max(switch.value.abs()).max(least) * Real::from_f64(16.0),
                );
            }
        }
    }

    /// The first time after `from`, up to `to`, at which a switch has changed or the search has to
    /// pause. `scale` is the length of the step.
    #[inline(never)]
    pub fn first_change(
        &mut self,
        model: &mut M,
        path: Path<'_, M::Value>,
        [mut from, to]: [M::Value; 2],
        scale: M::Value,
    ) -> Option<M::Value> {
        let (mut width, mut stretches) = (to - from, 0);
        let most_bounded = if self.weary_for > 0 { MOST_BOUNDED_WHEN_WEARY } else { MOST_BOUNDED };
        self.weary_for = self.weary_for.saturating_sub(1);
        self.changes_at(model, path, from);
        self.start_here();
        while from != to {
            let end = if width.abs() < (to - from).abs() { from + width } else { to };
            stretches += 1;
            let is_plain = match path {
                _ if width.abs() <= resolution(from.abs().max(scale.abs())) => true,
                Path::Ahead => self.bound(model, path, from, end).0,
                Path::Along(_) if stretches > most_bounded + MOST_SAMPLED => true,
                Path::Along(_) => match self.bound(model, path, from, end) {
                    (true, true) => true,
                    (false, _) if stretches <= most_bounded => false,
                    _ => self.is_plain_by_samples(model, path, from, end),
                },
            };
            if !is_plain {
                if matches!(path, Path::Ahead) && stretches > 3 {
                    self.mark_noise(model, end);
                }
                width = (end - from) * Real::from_f64(0.5);
                continue;
            }
            if self.changes_at(model, path, end) > 0 {
                return Some(self.locate(model, path, [from, end], scale));
            } else if matches!(path, Path::Ahead) && stretches > MOST_AHEAD {
                return Some(end);
            }
            self.start_here();
            (from, width) = (end, width + width);
        }
        if matches!(path, Path::Along(_)) && stretches > MOST_BOUNDED {
            self.weary_for = WEARINESS;
        }
        None
    }

    /// Says whether no switch is doubtful, and whether none is unknown.
    fn bound(
        &mut self,
        model: &mut M,
        path: Path<'_, M::Value>,
        from: M::Value,
        to: M::Value,
    ) -> (bool, bool) {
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
                model.bound_equations(&mut Scout(equations.iter_mut()), t, y, f);
            }
            model.bound_conditions(&mut Scout(conditions.iter_mut()), t, y);
        }
        let switches = self.watched();
        let is_opaque = |switch: &Switch<M::Value>| {
            switch.course == Course::Unknown && !(M::HAS_BOUNDS && switch.start.is_nan())
        };
        (
            switches.iter().all(|switch| switch.course != Course::Doubtful),
            !switches.iter().any(is_opaque),
        )
    }

    /// Judges the switches that bounds could not settle, by how their samples bend.
    fn is_plain_by_samples(
        &mut self,
        model: &mut M,
        path: Path<'_, M::Value>,
        from: M::Value,
        to: M::Value,
    ) -> bool {
        for (k, fraction) in SAMPLES.into_iter().enumerate() {
            self.changes_at(
                model,
                path,
                if fraction == 1.0 { to } else { from + (to - from) * Real::from_f64(fraction) },
            );
            self.watched().iter_mut().for_each(|switch| switch.samples[k] = switch.value);
        }
        self.watched().iter().filter(|switch| switch.course != Course::Plain).all(|switch| {
            let before = |k: usize| {
                if k == 0 { (0.0, switch.start) } else { (SAMPLES[k - 1], switch.samples[k - 1]) }
            };
            let slopes: [M::Value; 4] = core::array::from_fn(|k| {
                (switch.samples[k] - before(k).1) / Real::from_f64(SAMPLES[k] - before(k).0)
            });
            let bend = slopes
                .windows(2)
                .fold(M::Value::zero(), |most, pair| most.max((pair[1] - pair[0]).abs()));
            let hull = |values: [M::Value; 4], first: M::Value, margin: M::Value| Interval {
                low: values.into_iter().fold(first, Float::min) - margin,
                high: values.into_iter().fold(first, Float::max) + margin,
            };
            let undefined =
                switch.samples.iter().chain([&switch.start]).filter(|value| value.is_nan()).count();
            let value = hull(switch.samples, switch.start, bend * Real::from_f64(0.5));
            undefined > SAMPLES.len()
                || undefined == 0
                    && switch.course_within(value, hull(slopes, slopes[0], bend + bend))
                        == Course::Plain
        })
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
        // The others are plain and end as they began, so any change in them is a flicker of rounding.
        self.watched().iter_mut().for_each(|switch| {
            switch.course = if switch.has_changed() { Course::Doubtful } else { Course::Plain }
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
                self.start_here();
            }
            if core::mem::replace(&mut last_side, side) == side {
                values[1 - side] *= half;
            }
        }
        ends[1]
    }
}
