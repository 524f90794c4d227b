//! The events and switches of a model.

use crate::error::Cause;
use crate::model::{Equations, Rates};
use crate::nonsmooth::{RootEnclosure, RootReader, Timing};
use crate::number::{Bounds, Dual};
use crate::storage::Size;

/// What has set the time of an instant: a switch or an event, by its number.
#[derive(Clone, Copy)]
pub enum Source {
    Equation(usize),
    Condition(usize),
    /// Also which of its times, among those that fall on this instant.
    Schedule(usize, usize),
}

/// The events and switches of a model. What a model does not have is left out.
#[allow(unused_variables)]
pub trait Jumps: Equations<Value: crate::number::Real> {
    /// The size of the state if there is anything to watch, and else 0.
    type Watched: Size;
    type Switches: Size;
    type Events: Size;
    const IS_WATCHED: bool;
    /// Whether a switch depends on the time alone, and whether one depends on anything else.
    const SWITCHES_ON_TIME: bool;
    const SWITCHES_ON_STATE: bool;
    const HAS_BOUNDS: bool;
    /// Whether the state holds derivatives, which jump wherever the time of a change moves.
    const FOLLOWS_INSTANTS: bool = false;
    /// Whether the equations jump at a switch that depends on the state.
    const MAY_SLIDE: bool = false;

    #[inline(always)]
    fn is_sliding(&self) -> bool {
        false
    }

    /// Lends out the surfaces that the state slides along, with the equations.
    #[cfg(feature = "alloc")]
    fn with_filippov(&mut self, work: &mut crate::nonsmooth::filippov::Work<'_, Self::Value>) {}

    /// How fast the monitor functions of the switches move at a point of a path.
    fn switch_rates(&self, t: Dual<Self::Value>, y: &[Dual<Self::Value>]) -> Rates<Self::Value> {
        Rates::new()
    }

    fn event_count(&self) -> usize {
        0
    }

    fn event_name(&self, event: usize) -> &'static str {
        ""
    }

    /// Holds the first switches of the equations in these modes.
    fn freeze(&mut self, modes: impl ExactSizeIterator<Item = Self::Value>) {}

    fn read_equation_roots(
        &mut self,
        reader: &mut RootReader<'_, Self::Value>,
        t: Self::Value,
        y: &[Self::Value],
        f: &mut [Self::Value],
    ) {
    }

    /// Reports whether the condition of each event that has one holds.
    fn read_condition_roots(
        &mut self,
        reader: &mut RootReader<'_, Self::Value>,
        t: Self::Value,
        y: &[Self::Value],
        report: &mut dyn FnMut(usize, bool),
    ) {
    }

    fn enclose_equation_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Self::Value>,
        t: Bounds<Self::Value>,
        y: &[Bounds<Self::Value>],
        f: &mut [Bounds<Self::Value>],
    ) {
    }

    fn enclose_condition_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Self::Value>,
        t: Bounds<Self::Value>,
        y: &[Bounds<Self::Value>],
    ) {
    }

    fn schedule(&self, report: &mut dyn FnMut(usize, Timing<Self::Value>)) {}

    /// Takes note of the state, and of y′, before anything happens at an instant.
    fn enter_instant(&mut self, t: Self::Value, y: &[Self::Value], slope: &[Self::Value]) {}

    /// Works out how the time of `source` moves with the parameters, or of a fixed time if there is
    /// none. Says whether that differs from the time that the derivatives follow now.
    fn aim_at(&mut self, source: Option<Source>) -> bool {
        false
    }

    /// Brings the derivatives back to a fixed time.
    fn unfollow(&mut self, y: &mut [Self::Value], slope: &[Self::Value]) {}

    /// Lets them follow the time that was last aimed at.
    fn follow(&mut self, y: &mut [Self::Value], slope: &[Self::Value]) {}

    /// Changes `next`, which starts as a copy of `y`, and says whether the event stops the solve.
    fn act(
        &mut self,
        event: usize,
        t: Self::Value,
        y: &[Self::Value],
        next: &mut [Self::Value],
    ) -> Result<bool, Cause> {
        Ok(false)
    }
}
