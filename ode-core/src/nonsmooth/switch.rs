//! A comparison or `floor` whose outcome can change as the solution moves.
//!
//! Within a step each keeps its *mode*, so that the equations and the conditions are smooth. Between
//! steps the modes are the true outcomes, but for two cases. A switch whose value is lost in rounding
//! or in the tolerance gets a *band* of hysteresis, and one that the state slides along is *held*.

use crate::algebra::{Live, Numeric, Switches};
use crate::number::math::switching;
use crate::number::{AsStored, Bounds, Interval, Number, Plain, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its mode is 0 or 1.
    Comparison,
    /// Its mode is the sign of the difference.
    Crossing,
    /// Its mode is the whole number.
    Floor,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub enum Hold {
    Free,
    /// It stands for the surface. Its value turns positive where the state leaves that.
    Leader,
    Member,
}

#[derive(Clone, Copy)]
pub struct Switch<T> {
    pub kind: Kind,
    pub mode: T,
    /// How far the value has to pass its threshold for a change, until it has once got clear of it.
    pub band: T,
    /// The band that it was given in this mode for a correction of the state, which no noise accounts for.
    pub correction: T,
    /// Of the two thresholds of a floor, the one that it has come through, or that has the band.
    pub edge: T,
    pub hold: Hold,
    /// Whether it keeps its mode for now, whatever its outcome.
    pub is_ignored: bool,
    /// The true outcome at the last reading, and the difference or argument that it came from.
    pub outcome: T,
    pub value: T,
    pub origin: Origin<T>,
    /// The farthest that it has been seen from its threshold in its present mode, and in the last.
    pub excursions: [T; 2],
    /// The same in any mode: ever, and since the method last started afresh.
    pub farthest: T,
    pub farthest_of_late: T,
    /// The value where the stretch in hand starts, and at points within it.
    pub start: T,
    pub samples: [T; 4],
    pub course: Course,
    /// Whether its rate, when last judged, was beyond what errors could make of it.
    pub is_sure: bool,
    /// The way that the value was going, as 1 or −1, if the mode has changed at this instant.
    pub heading: T,
    /// Whether that is since the value reached the threshold, and not since another switch moved it.
    pub has_crossed: bool,
    pub approach: Option<Approach<T>>,
    /// How far it may then move as stiff states fall back onto their slow path.
    pub relaxation: Option<T>,
    pub rebound: Option<Rebound<T>>,
    /// Whether that is over in the step in hand, which may yet be taken again.
    pub has_escaped: bool,
    /// Whether it was turned back at its last crossing.
    pub has_rebounded: bool,
}

/// A condition that has just crossed, as it was before the events of the instant.
#[derive(Clone, Copy)]
pub struct Approach<T> {
    /// Its change along its heading, over some part of a step.
    pub rate: T,
    pub value: T,
    pub mode: T,
}

/// One that those have stopped or turned back, and that has yet to get out.
#[derive(Clone, Copy)]
pub struct Rebound<T> {
    pub t: T,
    pub heading: T,
    pub value: T,
    /// How far it may sink: not at all after a clear bounce, and without limit once it has rested.
    pub slack: T,
}

impl<T: Real> Rebound<T> {
    /// How much farther in a `value` is.
    pub fn depth(&self, value: T) -> T {
        (value - self.value) * self.heading
    }
}

/// Fields of a [`Switch`], as they were where the step in hand starts.
#[derive(Clone, Copy)]
pub struct Origin<T> {
    pub mode: T,
    pub value: T,
    band: T,
    edge: T,
    farthest_of_late: T,
}

/// What is known of a switch over a stretch of time.
#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    /// If the outcome changes at all, it is still changed at the end.
    Isolated,
    Doubtful,
    /// No bounds can be had.
    Unknown,
}

impl<T: Real> Switch<T> {
    pub fn new() -> Self {
        let zero = T::zero();
        Self {
            kind: Kind::Comparison,
            mode: zero,
            band: zero,
            correction: zero,
            edge: zero,
            hold: Hold::Free,
            is_ignored: false,
            outcome: zero,
            value: zero,
            origin: Origin {
                mode: zero,
                band: zero,
                edge: zero,
                value: zero,
                farthest_of_late: zero,
            },
            excursions: [T::infinity(); 2],
            farthest: zero,
            farthest_of_late: zero,
            start: zero,
            samples: [zero; 4],
            course: Course::Isolated,
            is_sure: false,
            heading: zero,
            has_crossed: false,
            approach: None,
            relaxation: None,
            rebound: None,
            has_escaped: false,
            has_rebounded: false,
        }
    }

    pub fn has_changed(&self) -> bool {
        match self.hold {
            _ if self.is_ignored => false,
            Hold::Member => false,
            Hold::Leader => self.value > self.band,
            Hold::Free => {
                self.outcome != self.mode
                    && !(self.outcome.is_nan() && self.mode.is_nan())
                    && !(self.band > T::zero() && self.depth(self.value) <= self.band)
            }
        }
    }

    /// How far a value is from the nearest one at which the outcome leaves the mode.
    #[inline(always)]
    pub fn gap(&self, value: T) -> T {
        if self.kind == Kind::Floor && self.hold == Hold::Free {
            (value - self.mode).abs().min((value - self.mode - T::one()).abs())
        } else {
            value.abs()
        }
    }

    /// The threshold that a band lies around.
    #[inline(always)]
    fn centre(&self) -> T {
        if self.kind == Kind::Floor && self.hold == Hold::Free { self.edge } else { T::zero() }
    }

    #[inline(always)]
    fn depth(&self, value: T) -> T {
        (value - self.centre()).abs()
    }

    /// Gives it at least this band, around the threshold that it is nearest to.
    pub fn widen(&mut self, band: T) {
        if band > self.band && band.is_finite() {
            let is_high = self.value - self.mode > T::from_f64(0.5);
            (self.band, self.edge) = (band, if is_high { self.mode + T::one() } else { self.mode });
        }
    }

    /// Keeps its mode, although a correction of the state has changed its outcome.
    pub fn allow_for_correction(&mut self) {
        let gap = self.gap(self.value);
        self.widen(T::min_positive_value() + gap + gap);
        self.correction = self.band;
    }

    /// Takes note of the last reading, which lifts a band that it is clear of.
    pub fn settle(&mut self) {
        self.visit(self.value);
        if self.depth(self.value) > self.band && !self.has_changed() {
            self.band = T::zero();
        }
        if let Some(rebound) = self.rebound.filter(|rebound| rebound.slack.is_infinite()) {
            self.has_escaped |= rebound.depth(self.value) > T::zero();
        }
    }

    /// Changes its mode to its outcome.
    pub fn shift(&mut self) {
        self.edge = if self.outcome < self.mode { self.outcome + T::one() } else { self.outcome };
        (self.mode, self.band, self.correction) = (self.outcome, T::zero(), T::zero());
        self.excursions = [T::zero(), self.excursions[0]];
    }

    pub fn mark_origin(&mut self) {
        let Self { mode, value, band, edge, farthest_of_late, .. } = *self;
        self.origin = Origin { mode, value, band, edge, farthest_of_late };
    }

    /// Goes back to its origin, for a step that is to be taken again.
    pub fn rewind(&mut self) {
        let Origin { mode, band, edge, farthest_of_late, .. } = self.origin;
        (self.mode, self.band, self.edge) = (mode, band, edge);
        self.excursions[0] = self.excursions[0].max(self.excursions[1]);
        (self.farthest_of_late, self.has_escaped) = (farthest_of_late, false);
    }

    /// Its approach, unless the events have put it back out.
    pub fn approach_if_still_in(&self) -> Option<Approach<T>> {
        let is_on_surface = self.kind == Kind::Crossing && self.mode.is_zero();
        self.approach.filter(|approach| approach.mode == self.mode || is_on_surface)
    }

    pub fn turn_back(&mut self, t: T, slack: T) {
        self.rebound = Some(Rebound { t, heading: self.heading, value: self.value, slack });
        self.has_rebounded = true;
    }

    pub fn pending_rebound(&self) -> Option<Rebound<T>> {
        self.rebound.filter(|_| !self.has_escaped)
    }

    /// The way that the value has gone, as 1 or −1, if the switch has changed.
    pub fn direction(&self) -> T {
        let rises = match self.kind {
            _ if self.hold == Hold::Leader => true,
            Kind::Comparison => self.outcome < self.mode,
            Kind::Crossing | Kind::Floor => self.outcome > self.mode,
        };
        if rises { T::one() } else { -T::one() }
    }

    /// Takes note that it has had this value in its present mode.
    #[inline(always)]
    pub fn visit(&mut self, value: T) {
        self.excursions[0] = T::larger(self.depth(value), self.excursions[0]);
        self.farthest = T::larger(self.gap(value), self.farthest);
        self.farthest_of_late = T::larger(self.gap(value), self.farthest_of_late);
    }

    /// The values between which it keeps its mode.
    #[inline(always)]
    pub(super) fn range(&self) -> Interval<T> {
        let (zero, all) = (T::zero(), T::infinity());
        let (low, high) = match self.kind {
            _ if self.hold == Hold::Leader => (-all, zero),
            Kind::Floor => (self.mode, self.mode + T::one()),
            Kind::Comparison if self.mode > zero => (-all, zero),
            Kind::Crossing if self.mode < zero => (-all, zero),
            Kind::Crossing if self.mode == zero => (zero, zero),
            Kind::Comparison | Kind::Crossing => (zero, all),
        };
        let band = |edge: T| if edge == self.centre() { self.band } else { zero };
        Interval { low: low - band(low), high: high + band(high) }
    }

    /// The value at which it has changed.
    pub fn threshold(&self) -> T {
        if self.direction() > T::zero() { self.range().high } else { self.range().low }
    }

    /// The course, from bounds on the value and on its change over the whole stretch.
    pub fn course_within(&self, value: Interval<T>, change: Interval<T>) -> Course {
        let reach = Interval {
            low: self.start + change.low.min(T::zero()),
            high: self.start + change.high.max(T::zero()),
        };
        let range = self.range();
        // A band must not outlast a trip away from it, so some stretch has to end out there.
        let stays = |Interval { low, high }: Interval<T>| {
            let depth = self.depth(low).max(self.depth(high));
            range.low < low
                && high < range.high
                && !(self.band > T::zero() && depth > self.band + self.band)
        };
        let is_continuous = (value.high - value.low).is_finite() && !change.is_unknown();
        if value.is_unknown() {
            Course::Unknown
        } else if stays(value)
            || value.low > range.high
            || value.high < range.low
            || is_continuous
                && (change.low >= T::zero() || change.high <= T::zero() || stays(reach))
        {
            Course::Isolated
        } else {
            Course::Doubtful
        }
    }
}

/// Reads each switch at one point.
pub struct RootReader<'a, T> {
    switches: &'a mut [Switch<T>],
    pub count: usize,
    answer: Answer,
}

/// What a [`RootReader`] tells the equations.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Modes,
    Outcomes,
    /// The outcomes, where a crossing holds if it differs from its mode.
    Changes,
}

impl<'a, T: Real> RootReader<'a, T> {
    pub fn new(switches: &'a mut [Switch<T>], answer: Answer) -> Self {
        Self { switches, count: 0, answer }
    }

    #[inline]
    fn read(&mut self, kind: Kind, outcome: T, value: T) -> T {
        self.count += 1;
        let Some(switch) = self.switches.get_mut(self.count - 1) else { return outcome };
        if switch.hold != Hold::Free {
            return switch.mode;
        }
        (switch.kind, switch.outcome, switch.value) = (kind, outcome, value);
        if self.answer != Answer::Modes && switch.has_changed() { outcome } else { switch.mode }
    }
}

impl<T: Real> Switches<T> for &mut RootReader<'_, T> {
    const ONLY_READS: bool = true;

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
        let side = switching::sign(&mut Numeric::<Plain, T, AsStored>::new(Live), a - b);
        self.read(Kind::Crossing, side, a - b);
        // Leaving zero is no crossing, and neither is getting back out after a rebound.
        let has_crossed = |switch: &Switch<T>| {
            switch.has_changed()
                && switch.mode * switch.outcome <= T::zero()
                && !switch.mode.is_zero()
                && switch.pending_rebound().is_none()
        };
        self.answer == Answer::Changes && self.switches.get(self.count - 1).is_some_and(has_crossed)
    }
}

/// Finds the course of each switch over a stretch of time.
pub struct RootEnclosure<'a, T>(pub core::slice::IterMut<'a, Switch<T>>);

impl<T: Real> RootEnclosure<'_, T> {
    #[inline]
    fn judge(&mut self, bounds: Bounds<T>) -> T {
        self.0.next().map_or(T::zero(), |switch| {
            switch.course = switch.course_within(bounds.value, bounds.tangent);
            switch.mode
        })
    }
}

impl<T: Real> Switches<Bounds<T>> for &mut RootEnclosure<'_, T> {
    const ONLY_READS: bool = true;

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
