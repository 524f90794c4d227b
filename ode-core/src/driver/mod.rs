//! The one loop that every method runs under. Ends, stops, budgets and NaN are handled here.
//!
//! A [`Run`] owns a solve, in types that suit its model and its method. All the work is done by a
//! [`Driver`], which borrows that as slices and trait objects, and so is compiled once for all.

mod branch;
#[cfg(feature = "alloc")]
mod capturing;
mod coasting;
mod consistency;
mod dash;
mod defect;
mod diagnosis;
mod edges;
mod engine;
mod instant;
mod interruptions;
#[cfg(feature = "alloc")]
mod invariants;
mod marching;
mod passage;
mod residue;
mod restart;
mod run;
#[cfg(feature = "alloc")]
mod start;
mod stepping;
mod vetting;

use core::ops::ControlFlow;

pub use run::{Lean, Run};
#[cfg(feature = "alloc")]
pub use {
    branch::Branches,
    defect::{DEFECT_ROWS, Defect},
    diagnosis::load_state,
    interruptions::NEAR_END,
    start::first_proposal,
};

use crate::control::{Clock, Monitors, Options};
use crate::error::Cause;
use crate::events::Watcher;
use crate::methods::Abilities;
use crate::model::{Piece, Properties, Source, Stats, Step};
use crate::number::{Dual, Interval, Real};
use engine::Stepping;

/// What an output needs of the next step.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub enum Demand<T> {
    /// It need not even see the step.
    Nothing,
    End,
    /// The state at this time, should the step reach it.
    Sample(T),
    /// No step past this time.
    Landing(T),
    Interpolant,
    /// The same of every step to the end: it never has enough.
    AllInterpolants,
}

/// Takes the steps of a solve as they come.
pub trait Recorder<T> {
    fn demand(&self) -> Demand<T>;
    fn record(&mut self, piece: &Piece<'_, T>) -> ControlFlow<()>;

    /// Whether it has to see each step as it is taken, whatever its demand.
    fn is_attentive(&self) -> bool {
        false
    }

    /// The list that the changes at each instant are to be added to, if it has one.
    #[cfg(feature = "alloc")]
    fn journal(&mut self) -> Option<&mut Journal<T>> {
        None
    }
}

#[cfg(feature = "alloc")]
pub type Journal<T> = Option<alloc::vec::Vec<crate::model::Change<T>>>;

pub struct Driver<'a, T: Real> {
    method: &'a mut dyn Stepping<T>,
    setup: &'static Setup<T>,
    abilities: &'a Abilities,
    adaptive: bool,
    clock: &'a mut Clock<T>,
    status: &'a mut Status<T>,
    /// The state at the start of the last step, and at the clock's time.
    earlier: &'a mut [T],
    current: &'a mut [T],
    branches: branch::Branches<'a, T>,
    watcher: Watcher<'a, T>,
    /// These hold nothing from one check to the next.
    scratch: &'a mut [T],
    duals: &'a mut [Dual<T>],
    intervals: &'a mut [Interval<T>],
}

/// The vectors in [`Driver::scratch`]. Marching needs the most.
const SCRATCH_ROWS: usize = defect::DEFECT_ROWS + 3;

/// What is known of a solve at compile time.
struct Setup<T: Real> {
    properties: Properties,
    sizes_its_step: bool,
    coasts: bool,
    /// Only a model that needs one of these names it, so no other pays for its code.
    interruptions: Option<interruptions::Routines<T>>,
    first_interruption: Option<passage::Routine<T>>,
    #[cfg(feature = "alloc")]
    capturing: Option<capturing::Routines<T>>,
    edges: Option<edges::Routines<T>>,
    #[cfg(feature = "alloc")]
    invariants: Option<invariants::Routines<T>>,
    first_surprise: Option<March<T>>,
}

type March<T> = fn(&mut Driver<'_, T>, &Step<T>) -> Option<f64>;

/// The scalars of a solve.
pub struct Status<T> {
    phase: Phase,
    /// Whether the state is in the first of the two vectors that take turns.
    is_swapped: bool,
    earlier_time: T,
    has_interpolant: bool,
    /// Whether the last step came near a switch on the state.
    is_near_switch: bool,
    steps: usize,
    rejected: usize,
    events: usize,
    /// The count of steps at which to give up, and how many that allowed.
    step_limit: usize,
    step_budget: usize,
    monitors: Monitors<T>,
    #[cfg(feature = "alloc")]
    capturing: capturing::Capturing<T>,
    /// The largest size that each state has had, if there are invariants.
    #[cfg(feature = "alloc")]
    peaks: alloc::vec::Vec<T>,
    /// Until this time, the solution is known to be near a pole.
    pole_before: Option<T>,
    /// How much steps have been retaken to reach the next interruption.
    retakes: usize,
    /// The first step, if the user has chosen it and it has not been tried yet.
    first_step: Option<T>,
    /// What has set the time of the event that stopped the solve.
    stop_source: Option<Source>,
    /// The event that the last advance fired, in place of a step.
    event: Option<usize>,
    row: crate::nonsmooth::Row,
    pub stopped_by: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The state or the system is new, and has not been checked.
    Unchecked,
    /// The method has to start afresh.
    Fresh,
    Advanced,
    Retrying,
    /// An event is due, a switch has changed, or a stop has been reached.
    Interrupted,
    /// Some of the events of this instant have fired.
    Firing,
}

/// How far a solve came, and why no further.
pub struct Outcome<T> {
    pub t: T,
    pub stats: Stats,
    pub stopped_by: Option<&'static str>,
    pub failure: Option<Cause>,
}

impl<T> Outcome<T> {
    pub fn refused(t: T, cause: Cause) -> Self {
        Self { t, stats: Stats::default(), stopped_by: None, failure: Some(cause) }
    }
}

impl<T: Real> Status<T> {
    #[inline]
    fn new(options: &Options<T>, step_budget: usize) -> Self {
        Self {
            phase: Phase::Unchecked,
            is_swapped: false,
            earlier_time: options.t0,
            has_interpolant: false,
            is_near_switch: false,
            steps: 0,
            rejected: 0,
            events: 0,
            step_limit: step_budget,
            step_budget,
            monitors: Monitors::new(),
            #[cfg(feature = "alloc")]
            capturing: capturing::Capturing::new(options.t0),
            #[cfg(feature = "alloc")]
            peaks: alloc::vec::Vec::new(),
            pole_before: None,
            retakes: 0,
            first_step: options.first_step,
            stop_source: None,
            event: None,
            row: Default::default(),
            stopped_by: None,
        }
    }

    /// The counts of a model's `ledger`, with those of the driver.
    #[inline]
    fn complete(&self, ledger: Stats) -> Stats {
        Stats { steps: self.steps, rejected: self.rejected, events: self.events, ..ledger }
    }

    /// Whether there is more to show at the present time, besides any events that are due.
    fn has_changes_ahead(&self, properties: &Properties, follows_instants: bool) -> bool {
        (properties.has_mass || properties.is_watched && follows_instants)
            && self.phase == Phase::Interrupted
    }

    fn has_ended(&self, clock: &Clock<T>) -> bool {
        clock.t == clock.end || self.stopped_by.is_some()
    }
}

/// See [`precompiled`](crate::precompiled).
#[cfg(debug_assertions)]
pub fn precompiled_for_debugging() -> impl Sized {
    (
        interruptions::Routines::<f64>::ALL,
        edges::Routines::<f64>::ALL,
        marching::first_surprise::<f64> as *const (),
    )
}

/// See [`precompiled`](crate::precompiled).
pub fn precompiled() -> impl Sized {
    (
        Driver::<f64>::run as *const (),
        Driver::<f64>::settle as *const (),
        Driver::<f64>::proceed as *const (),
    )
}
