//! A comparison or `floor` whose outcome can change as the solution moves.
//!
//! Within a step each keeps its *mode*, so that the equations and the conditions are smooth. Between
//! steps the modes are the true outcomes.

use crate::algebra::Switches;
use crate::number::{Dual, Interval, Number, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its mode is 0 or 1.
    Comparison,
    /// Its mode is the sign of the difference.
    Crossing,
    /// Its mode is the whole number.
    Floor,
}

#[derive(Clone, Copy)]
pub struct Switch<T> {
    pub kind: Kind,
    pub mode: T,
    /// The true outcome at the last reading, and the difference or argument that it came from.
    pub outcome: T,
    pub value: T,
    /// The value where the stretch in hand starts, and at points within it.
    pub start: T,
    pub samples: [T; 4],
    pub course: Course,
    /// How far its bounds over that stretch reach on both sides of 0.
    pub spread: T,
    /// While its value is no larger than this, the value is taken for rounding noise.
    pub noise: Option<T>,
    /// The way that the value was going, as 1 or −1, if the mode has changed at this instant.
    pub heading: T,
    /// The same, with the value, if an event has then turned it back and it has yet to get out.
    pub rebound: Option<(T, T)>,
    /// Whether it has got out in the step in hand, which may yet be taken again.
    pub has_escaped: bool,
}

/// What is known of a switch over a stretch of time.
#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    /// If the outcome changes at all, it is still changed at the end.
    Plain,
    Doubtful,
    /// No bounds can be had.
    Unknown,
}

impl<T: Real> Switch<T> {
    pub fn new() -> Self {
        let zero = T::zero();
        let (kind, course) = (Kind::Comparison, Course::Plain);
        Self {
            kind,
            mode: zero,
            outcome: zero,
            value: zero,
            start: zero,
            samples: [zero; 4],
            course,
            spread: zero,
            noise: None,
            heading: zero,
            rebound: None,
            has_escaped: false,
        }
    }

    pub fn has_changed(&self) -> bool {
        self.outcome != self.mode
            && !(self.outcome.is_nan() && self.mode.is_nan())
            && !self.is_noise(self.value)
    }

    pub fn pending_rebound(&self) -> Option<(T, T)> {
        self.rebound.filter(|_| !self.has_escaped)
    }

    pub fn is_noise(&self, value: T) -> bool {
        self.noise.is_some_and(|noise| value.abs() <= noise)
    }

    /// The value at which the outcome has changed.
    pub fn threshold(&self) -> T {
        match self.kind {
            Kind::Floor if self.outcome > self.mode => self.mode + T::one(),
            Kind::Floor => self.mode,
            _ => T::zero(),
        }
    }

    /// The course, from bounds on the value and on its change over the whole stretch.
    pub fn course_within(&self, value: Interval<T>, change: Interval<T>) -> Course {
        let reach = Interval {
            low: self.start + change.low.min(T::zero()),
            high: self.start + change.high.max(T::zero()),
        };
        let stays = |bounds: Interval<T>| match self.kind {
            Kind::Floor => self.mode <= bounds.low && bounds.high < self.mode + T::one(),
            _ => bounds.low > T::zero() || bounds.high < T::zero(),
        };
        let is_continuous = (value.high - value.low).is_finite() && !change.is_unknown();
        if value.is_unknown() {
            Course::Unknown
        } else if self.is_noise(self.start)
            || stays(value)
            || is_continuous
                && (change.low >= T::zero() || change.high <= T::zero() || stays(reach))
        {
            Course::Plain
        } else {
            Course::Doubtful
        }
    }
}

/// Reads each switch at one point.
pub struct Gauge<'a, T> {
    switches: &'a mut [Switch<T>],
    pub count: usize,
    answer: Answer,
}

/// What a [`Gauge`] tells the equations.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Modes,
    Outcomes,
    /// The outcomes, where a crossing holds if it differs from its mode.
    Changes,
}

impl<'a, T: Real> Gauge<'a, T> {
    pub fn new(switches: &'a mut [Switch<T>], answer: Answer) -> Self {
        Self { switches, count: 0, answer }
    }

    #[inline]
    fn read(&mut self, kind: Kind, outcome: T, value: T) -> T {
        self.count += 1;
        let Some(switch) = self.switches.get_mut(self.count - 1) else { return outcome };
        (switch.kind, switch.outcome, switch.value) = (kind, outcome, value);
        if self.answer == Answer::Modes { switch.mode } else { outcome }
    }
}

impl<T: Real> Switches<T> for &mut Gauge<'_, T> {
    #[inline]
    fn compare(&mut self, truth: bool, a: T, b: T) -> bool {
        !self.read(Kind::Comparison, if truth { T::one() } else { T::zero() }, a - b).is_zero()
    }

    #[inline]
    fn floor(&mut self, a: T) -> T {
        self.read(Kind::Floor, a.floor(), a)
    }

    #[inline]
    fn crosses(&mut self, a: T, b: T) -> bool {
        self.read(Kind::Crossing, crate::number::math::sign(a - b), a - b);
        // Leaving zero is no crossing, and neither is getting back out after a rebound.
        let has_crossed = |switch: &Switch<T>| {
            switch.mode * switch.outcome <= T::zero()
                && !switch.mode.is_zero()
                && switch.pending_rebound().is_none()
        };
        self.answer == Answer::Changes && self.switches.get(self.count - 1).is_some_and(has_crossed)
    }
}

/// Bounds on a value over a stretch of time, and on its change if it kept any one slope throughout.
pub type Bounds<T> = Dual<Interval<T>>;

/// Finds the course of each switch over a stretch of time.
pub struct Scout<'a, T>(pub core::slice::IterMut<'a, Switch<T>>);

impl<T: Real> Scout<'_, T> {
    #[inline]
    fn judge(&mut self, bounds: Bounds<T>) -> T {
        self.0.next().map_or(T::zero(), |switch| {
            switch.course = switch.course_within(bounds.value, bounds.slope);
            switch.spread = bounds.value.high.min(-bounds.value.low);
            switch.mode
        })
    }
}

impl<T: Real> Switches<Bounds<T>> for &mut Scout<'_, T> {
    #[inline]
    fn compare(&mut self, _: bool, a: Bounds<T>, b: Bounds<T>) -> bool {
        !self.judge(a - b).is_zero()
    }

    #[inline]
    fn floor(&mut self, a: Bounds<T>) -> Bounds<T> {
        Number::splat(self.judge(a))
    }

    #[inline]
    fn crosses(&mut self, a: Bounds<T>, b: Bounds<T>) -> bool {
        self.judge(a - b);
        false
    }
}

/// Holds the switches of the equations in their modes. Past the last of those, it tells the truth.
pub struct Frozen<'a, T>(pub core::slice::Iter<'a, T>);

impl<V: Number> Switches<V> for Frozen<'_, V::Scalar> {
    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, _: V, _: V) -> V::Mask {
        match self.0.next() {
            Some(mode) => crate::number::Mask::uniform(mode.as_f64() != 0.0),
            None => truth,
        }
    }

    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        match self.0.next() {
            Some(&mode) => V::splat(mode),
            None => crate::number::math::floor(a),
        }
    }
}
