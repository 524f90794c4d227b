//! Where each step ends: the span, the stops, the limits on a step, and the grid of fixed steps.

use super::options::{Options, Stops};
use crate::error::Cause;
use crate::number::{Mask, Number, Real, resolution};

pub struct Clock<T> {
    pub start: T,
    pub t: T,
    pub end: T,
    /// 1 or −1.
    pub direction: T,
    /// The signed step that error control asks for.
    pub proposal: T,
    max_step: T,
    grid: Option<Grid<T>>,
    /// In the order that they are met. Those before `next_stop` are past.
    stops: Stops<T>,
    next_stop: usize,
    /// The next stop, or the end.
    barrier: T,
    is_on_stop: bool,
}

/// Fixed steps end on `origin + k · step`, so that rounding does not add up.
#[derive(Clone, Copy)]
struct Grid<T> {
    origin: T,
    step: T,
    passed: u64,
}

impl<T: Real> Grid<T> {
    /// The end of the step that is so far ahead.
    #[inline(always)]
    fn node(&self, ahead: usize) -> T {
        self.origin + T::from_f64((self.passed + ahead as u64) as i64 as f64) * self.step
    }
}

/// Steps that [`Clock::plan`] would neither cut nor stretch.
pub struct Course<T> {
    target: T,
    max_step: T,
    grid: Grid<T>,
    allowed: usize,
    pub taken: usize,
    pub rejected: usize,
    proposal: T,
}

impl<T: Real> Course<T> {
    /// The end of an adaptive step from `t`.
    #[inline(always)]
    pub fn after(&self, t: T, proposal: T) -> Option<T> {
        (self.taken < self.allowed && is_free(t, proposal, self.target, self.max_step))
            .then_some(t + proposal)
    }

    /// The end of the fixed step after the one that is under way.
    #[inline(always)]
    pub fn next_node(&self) -> Option<T> {
        (self.taken < self.allowed).then_some(self.grid.node(self.taken + 2))
    }

    #[inline(always)]
    pub fn go_on(&mut self, proposal: T) {
        (self.taken, self.proposal) = (self.taken + 1, proposal);
    }

    #[inline(always)]
    pub fn go_back(&mut self, proposal: T) {
        (self.rejected, self.proposal) = (self.rejected + 1, proposal);
    }
}

/// A step that is about to be tried.
#[derive(Clone, Copy)]
pub struct Plan<T> {
    pub end: T,
    /// The start and the end as the system is told them. Next to a stop they lean into the step,
    /// so that a system which jumps there is evaluated on the right side.
    pub seen: [T; 2],
    /// Whether it is shorter than error control or the grid would have it.
    is_cut_short: bool,
    is_to_stop: bool,
}

impl<T> Plan<T> {
    pub fn cut_to(self, end: T) -> Self {
        Self { end, is_cut_short: true, is_to_stop: false, ..self }
    }
}

/// How far apart two times of this size may be, and still be meant as the same.
#[inline(always)]
pub fn slack<T: Real>(a: T, b: T, spacing: T) -> T {
    let rounding = resolution(T::larger(a.abs(), b.abs()));
    T::smaller(rounding + rounding, spacing.abs() * T::from_f64(0.25))
}

/// Whether a step of `proposal` from `t` is well short of `target`, and within the limits on a step.
#[inline(always)]
fn is_free<V: Number>(t: V, proposal: V, target: V, max_step: V) -> V::Mask {
    let wanted = V::magnitude(proposal);
    V::less(wanted + wanted, V::magnitude(target - t))
        & V::less(resolution(t), wanted)
        & V::less(wanted + resolution(t + proposal), max_step)
}

/// The end of a step of about `proposal` from `t`, which leaves no sliver before `target`.
#[inline(always)]
pub fn aim<V: Number>(t: V, proposal: V, target: V, max_step: V) -> V {
    if is_free(t, proposal, target, max_step).all() {
        return t + proposal;
    }
    let (wanted, remaining) = (V::magnitude(proposal), V::magnitude(target - t));
    let length = V::smaller(V::larger(wanted, resolution(t)), max_step);
    let lands = V::less_equal(remaining, V::smaller(length * V::constant(1.01), max_step));
    let length = V::smaller(length, V::larger(remaining * V::constant(0.5), resolution(t)));
    let direction = V::select(V::less(target, t), V::constant(-1.0), V::constant(1.0));
    let end = t + direction * length;
    let rounded_up = V::less(max_step, V::magnitude(end - t));
    let back = resolution(V::larger(V::magnitude(t), V::magnitude(end))) * V::constant(0.5);
    V::select(lands, target, V::select(rounded_up, end - direction * back, end))
}

impl<T: Real> Clock<T> {
    #[inline(never)]
    pub fn new(options: &Options<T>) -> Result<Self, Cause> {
        let (t0, t1) = (options.t0, options.t1);
        let direction = if t1 < t0 { -T::one() } else { T::one() };
        let longest = options.fixed_step().unwrap_or(options.max_step);
        let farthest = if t1.is_finite() { t0.abs().max(t1.abs()) } else { t0 };
        if t0 != t1 && longest < resolution(farthest).min((t1 - t0).abs()) {
            return Err(Cause::TimeResolution(longest.as_f64()));
        }
        let mut stops = options.stops.clone();
        stops.sort_by(|a, b| (*a * direction).partial_cmp(&(*b * direction)));
        let mut clock = Self {
            start: t0,
            t: t0,
            end: t1,
            direction,
            proposal: T::zero(),
            max_step: options.max_step,
            grid: options.fixed_step().map(|step| Grid {
                origin: t0,
                step: step * direction,
                passed: 0,
            }),
            stops,
            next_stop: 0,
            barrier: t1,
            is_on_stop: false,
        };
        clock.pass_stops();
        Ok(clock)
    }

    #[inline(always)]
    pub fn is_before(&self, a: T, b: T) -> bool {
        a * self.direction < b * self.direction
    }

    pub fn earlier(&self, a: Option<T>, b: Option<T>) -> Option<T> {
        a.into_iter().chain(b).reduce(|a, b| if self.is_before(b, a) { b } else { a })
    }

    /// As far as the next step could go, if it were stretched to land somewhere.
    pub fn horizon(&self, landing: Option<T>) -> T {
        let end = self.plan(landing).end;
        // A step that is halved to leave no sliver is whole again if it gets a nearer landing.
        let length = (end - self.t).abs();
        let whole = self.proposal.abs().min(length + length).max(length);
        let stretched = end + self.direction * (whole * T::from_f64(1.02) - length);
        if self.is_before(stretched, self.end) { stretched } else { self.end }
    }

    /// The present time as the system is told it: on a stop, just after it.
    pub fn seen(&self) -> T {
        let lean = resolution(self.t) * T::from_f64(0.5) * self.direction;
        if self.is_on_stop && self.t != self.end { self.t + lean } else { self.t }
    }

    /// Shortens the proposal to a tenth of the way to `landing`, unless that is within rounding.
    pub fn keep_short_of(&mut self, landing: Option<T>) {
        let Some(landing) = landing else { return };
        let part = (landing - self.t) * T::from_f64(0.1);
        let least = resolution(self.t.abs().max(self.proposal.abs())) * T::from_f64(100.0);
        if least < part.abs() && part.abs() < self.proposal.abs() {
            self.proposal = part;
        }
    }

    /// The next stop, or the end.
    #[inline(always)]
    pub fn barrier(&self) -> T {
        self.barrier
    }

    /// The proposed step, or the mean of all so far if a rejection has just cut that short.
    pub fn typical_step(&self, steps: usize) -> T {
        self.proposal.abs().max((self.t - self.start).abs() / T::from_f64(steps.max(1) as f64))
    }

    /// The step that would be taken if nothing came in its way, within what is left of the span.
    pub fn usual_step(&self) -> T {
        let step = self.grid.as_ref().map_or(self.proposal, |grid| grid.step);
        step.abs().min((self.end - self.start).abs()).min(self.max_step) * self.direction
    }

    /// What is left of the span, or one unit of time where that says nothing.
    pub fn time_scale(&self) -> T {
        Some(self.end - self.t).filter(|left| left.is_normal()).unwrap_or(self.direction)
    }

    #[inline(never)]
    fn pass_stops(&mut self) {
        let stops = self.stops.as_slice();
        while let Some(&stop) =
            stops.get(self.next_stop).filter(|&&stop| !self.is_before(self.t, stop))
        {
            self.is_on_stop = stop == self.t;
            self.next_stop += 1;
        }
        let stop = stops.get(self.next_stop).filter(|&&stop| self.is_before(stop, self.end));
        self.barrier = *stop.unwrap_or(&self.end);
    }

    /// The earliest of `time`, the next stop and the end.
    #[inline(always)]
    fn target(&self, time: Option<T>) -> T {
        time.filter(|&at| self.is_before(at, self.barrier)).unwrap_or(self.barrier)
    }

    /// Plans a step that does not pass `landing`.
    #[inline(always)]
    pub fn plan(&self, landing: Option<T>) -> Plan<T> {
        let target = self.target(landing);
        let (end, is_cut_short) = match &self.grid {
            None => {
                let end = aim(self.t, self.proposal, target, self.max_step);
                (end, end == target)
            }
            Some(grid) => {
                let node = grid.node(1);
                let (past, slack) =
                    ((node - target) * self.direction, slack(grid.origin, node, grid.step));
                if past < -slack { (node, false) } else { Self::reach(target, past > slack) }
            }
        };
        let (mut seen, mut is_to_stop) = ((self.t, end), false);
        if self.is_on_stop || end == self.barrier {
            is_to_stop = self.stops.as_slice().get(self.next_stop) == Some(&end);
            seen = self.lean(end, is_to_stop);
        }
        Plan { end, seen: seen.into(), is_cut_short, is_to_stop }
    }

    /// Out of line, so that the usual step does not wait for the comparison that leads here.
    #[cold]
    fn reach(target: T, is_cut_short: bool) -> (T, bool) {
        (target, is_cut_short)
    }

    #[cold]
    fn lean(&self, end: T, is_to_stop: bool) -> (T, T) {
        let margin =
            |t: T| resolution(t).min((end - self.t).abs()) * T::from_f64(0.5) * self.direction;
        let start = if self.is_on_stop { self.t + margin(self.t) } else { self.t };
        (start, if is_to_stop { end - margin(end) } else { end })
    }

    /// Moves to the end of `plan`, and says whether that is a stop.
    #[inline(always)]
    pub fn accept(&mut self, plan: &Plan<T>, factor: T) -> bool {
        let proposal = (plan.end - self.t) * factor;
        match &mut self.grid {
            Some(grid) => grid.passed += u64::from(!plan.is_cut_short),
            // A step that was cut short says little about the longer one that was planned.
            None if plan.is_cut_short
                && proposal.abs()
                    < self.proposal.abs() * factor.min(T::one()) * T::from_f64(0.99) => {}
            None => self.proposal = proposal,
        }
        (self.t, self.is_on_stop) = (plan.end, false);
        if plan.is_to_stop {
            self.pass_stops();
        }
        plan.is_to_stop
    }

    /// The way ahead, for at most `allowed` steps that start with `plan` and end well before `sample`
    /// and the next stop.
    #[inline(always)]
    pub fn course(&self, plan: &Plan<T>, sample: Option<T>, allowed: usize) -> Option<Course<T>> {
        let target = self.target(sample);
        if self.is_on_stop || !self.is_before(plan.end, target) {
            return None;
        }
        let grid = self.grid.unwrap_or(Grid { origin: self.t, step: T::zero(), passed: 0 });
        let mut course = Course {
            target,
            max_step: self.max_step,
            grid,
            allowed,
            taken: 0,
            rejected: 0,
            proposal: self.proposal,
        };
        if self.grid.is_some() {
            // The margin is for rounding.
            let count = (((target - self.t) / grid.step).as_f64() * 0.99 - 2.0) as usize;
            course.allowed = allowed.min(count).min(usize::MAX / 4);
            if grid.node(1) != plan.end || !self.is_before(grid.node(course.allowed + 2), target) {
                return None;
            }
        }
        Some(course)
    }

    /// Moves on by the steps that have been taken along `course`, and plans the one that follows them.
    #[inline(always)]
    pub fn catch_up(&mut self, course: &Course<T>, [t, end]: [T; 2]) -> Plan<T> {
        match &mut self.grid {
            Some(grid) => grid.passed += course.taken as u64,
            None => self.proposal = course.proposal,
        }
        self.t = t;
        Plan { end, seen: [t, end], is_cut_short: false, is_to_stop: false }
    }

    /// Shortens the step, and says whether it could be.
    #[inline(always)]
    pub fn reject(&mut self, plan: &Plan<T>, factor: T) -> bool {
        let step = plan.end - self.t;
        self.proposal = step * factor;
        self.grid.is_none() && step.abs() > resolution(self.t) * T::from_f64(2.0)
    }
}
