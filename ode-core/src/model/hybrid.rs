//! The parts of a model that are not smooth. Each trait's defaults are those of a model without any.
#![allow(unused_variables)]

use super::{Rates, Reduction};
#[cfg(feature = "alloc")]
use crate::algebra::Sampled;
use crate::error::Cause;
#[cfg(feature = "alloc")]
use crate::nonsmooth::Switch;
#[cfg(feature = "alloc")]
use crate::nonsmooth::filippov::Work;
use crate::nonsmooth::{Clearance, RootEnclosure, RootReader, Row, Timing};
use crate::number::{Bounds, Dual, Interval, Number, Real};

/// Where f is defined.
pub trait Domain<T: Real> {
    /// Whether f takes an argument that is past the edge of its domain to be on it.
    #[inline(always)]
    fn clamps(&self) -> bool {
        false
    }

    fn set_clamps(&mut self, clamps: bool) {}

    /// Bounds on f. They are NaN where it is defined nowhere, or nothing is known.
    fn enclose(&self, t: Interval<T>, y: &[Interval<T>], f: &mut [Interval<T>]) {
        f.fill(Number::constant(f64::NAN));
    }

    /// Sets the states that follow from the others directly.
    fn set_dependents(&mut self, t: T, y: &mut [T]) {}

    fn reduction(&self) -> Reduction {
        Reduction::NONE
    }

    /// The invariants of that, along a tangent.
    fn invariants(&self, t: T, y: &[Dual<T>], values: &mut [Dual<T>]) {}
}

/// The root functions of the switches in the equations, and in the conditions of the events.
pub trait Roots<T: Real> {
    /// Holds the first `count` switches of the equations in their modes.
    fn freeze(&mut self, count: usize, mode: &dyn Fn(usize) -> T) {}

    /// Whether they are held even where f is not finite in those modes.
    fn set_strict(&mut self, is_strict: bool) {}

    fn read_equation_roots(&mut self, reader: &mut RootReader<'_, T>, t: T, y: &[T], f: &mut [T]) {}

    /// Also reports whether the condition of each event that has one holds.
    fn read_condition_roots(
        &mut self,
        reader: &mut RootReader<'_, T>,
        t: T,
        y: &[T],
        report: &mut dyn FnMut(usize, bool),
    ) {
    }

    /// Passes all the switches that are watched, with the states within the first of `vectors`.
    fn clear_roots(
        &self,
        clearance: &mut Clearance<'_, T>,
        t: Interval<T>,
        vectors: [&mut [Interval<T>]; 2],
    ) {
        clearance.is_clear = false;
    }

    fn enclose_equation_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, T>,
        t: Bounds<T>,
        y: &[Bounds<T>],
        f: &mut [Bounds<T>],
    ) {
    }

    fn enclose_condition_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, T>,
        t: Bounds<T>,
        y: &[Bounds<T>],
    ) {
    }

    /// How fast the monitor functions of the switches move at a point of a path, `with_divisors` or not.
    fn switch_rates(&self, t: Dual<T>, y: &[Dual<T>], with_divisors: bool) -> Rates<T> {
        Rates::new()
    }

    /// f at samples along a step, with the deviations that the switches of the equations may cause.
    #[cfg(feature = "alloc")]
    fn deviate(&self, t: Sampled<T>, y: &[Sampled<T>], f: &mut [Sampled<T>]) {
        f.fill(Sampled::along(|_| Number::constant(f64::NAN)));
    }
}

/// How an event with a condition comes to fire.
#[derive(Clone, Copy)]
pub struct EventRule {
    /// Whether it is triggered first, and acts after a delay, which may be 0.
    pub is_postponed: bool,
    /// Whether it still acts if its condition has turned false by then.
    pub is_persistent: bool,
    /// Whether a condition that holds at the start sets it off.
    pub fires_at_start: bool,
}

impl EventRule {
    /// That of an event in `system!` without `after`.
    pub const PLAIN: Self =
        Self { is_postponed: false, is_persistent: true, fires_at_start: false };
}

/// What the events do, and when the timed ones do it.
pub trait Events<T> {
    fn event_count(&self) -> usize {
        0
    }

    fn event_name(&self, event: usize) -> &'static str {
        ""
    }

    /// Reports all the times, or at least those that are due `near` one and the next on either side.
    fn schedule(&self, near: Option<T>, report: &mut dyn FnMut(usize, Timing<T>)) {}

    /// Takes note that an event is about to fire, for the `nth` time at this instant, and gives its row.
    fn select(&mut self, event: usize, nth: usize, t: T) -> Row {
        Row::default()
    }

    fn rule(&self, event: usize) -> EventRule {
        EventRule::PLAIN
    }

    /// Reports the priority of each event that has one.
    fn priorities(&self, t: T, y: &[T], report: &mut dyn FnMut(usize, T)) {}

    /// The delay of the selected event, if it has one. It reports the values that it is to have when it acts.
    /// The solve goes in this `direction`.
    fn postpone(&mut self, at: (T, &[T]), direction: T, capture: &mut dyn FnMut(T)) -> Option<T> {
        None
    }

    /// Changes `next`, which starts as a copy of `y`, and says whether the event stops the solve.
    fn act(
        &mut self,
        event: usize,
        at: (T, &[T]),
        captured: &[T],
        next: &mut [T],
    ) -> Result<bool, Cause> {
        Ok(false)
    }
}

/// The surfaces that the state slides along.
pub trait Sliding<T: Real> {
    #[inline(always)]
    fn is_sliding(&self) -> bool {
        false
    }

    /// Lends them out, with the equations.
    #[cfg(feature = "alloc")]
    fn with_filippov(&mut self, work: &mut Work<'_, T>) {}

    /// Gives the switch that stands for each a value that turns positive where the state leaves it.
    #[cfg(feature = "alloc")]
    fn read_exits(&mut self, t: T, y: &[T], switches: &mut [Switch<T>]) {}
}

/// What has set the time of an instant: a switch or an event, by its number.
#[derive(Clone, Copy)]
pub enum Source {
    Equation(usize),
    Condition(usize),
    /// Also which of its times, among those that fall on this instant.
    Schedule(usize, usize),
    /// How many events were postponed before this one.
    #[cfg_attr(not(feature = "alloc"), allow(dead_code))]
    Delay(usize),
}

/// What the driver has done at an instant, for the adjoint method to go back through.
#[cfg(feature = "alloc")]
pub enum Change<T> {
    /// See [`Instants::enter_instant`].
    Enter { t: T, y: alloc::vec::Vec<T>, derivative: alloc::vec::Vec<T> },
    /// Derivatives follow the time of this source from here on, or with none a fixed time.
    Follow { source: Option<Source>, derivative: alloc::vec::Vec<T> },
    /// An event acts on this state.
    Fire { event: usize, nth: usize, y: alloc::vec::Vec<T> },
}

/// Derivatives in the state, which follow the time of a change as that moves with the parameters.
pub trait Instants<T> {
    /// Takes note of the state, and of y′, before anything happens at an instant.
    fn enter_instant(&mut self, t: T, y: &[T], derivative: &[T]) {}

    /// Works out how the time of `source` moves with the parameters, or of a fixed time if there is
    /// none. Says whether that differs from the time that the derivatives follow now.
    fn aim_at(&mut self, source: Option<Source>) -> bool {
        false
    }

    /// Brings the derivatives back to a fixed time.
    fn unfollow(&mut self, y: &mut [T], derivative: &[T]) {}

    /// Lets them follow the time that was last aimed at.
    fn follow(&mut self, y: &mut [T], derivative: &[T]) {}
}
