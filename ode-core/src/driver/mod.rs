//! The one loop that every method runs under. Ends, stops, budgets and NaN are handled here.

mod branch;
mod coasting;
mod consistency;
mod defect;
mod diagnosis;
mod edges;
mod interruptions;
mod marching;
mod restart;
#[cfg(feature = "alloc")]
mod start;
mod stepping;
mod vetting;

#[cfg(feature = "alloc")]
pub use {branch::Branches, defect::Defect, diagnosis::load_state, start::first_proposal};

use num_traits::Zero;

use crate::control::{Clock, Monitors, Options, Pace};
use crate::error::Cause;
use crate::events::Watcher;
use crate::methods::{Algorithm, Dispatch};
use crate::model::{Context, Model, Source, Stats, VectorOf};
use crate::state::State;
use crate::storage::{Buffer, Vector};

/// What an output needs of the next step, besides its end.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub enum Demand<T> {
    Nothing,
    /// The state at this time, should the step reach it.
    Sample(T),
    /// No step past this time.
    Landing(T),
    Interpolant,
}

/// A solve in progress.
pub struct Run<M: Model, R: Algorithm<M::Value>> {
    kernel: Dispatch<R, M>,
    pub driver: Driver<M>,
}

/// All of it but the method, so that its code is compiled once for all of them.
pub struct Driver<M: Model> {
    pub cx: Context<M>,
    pub clock: Clock<M::Value>,
    /// The time and the state at the start of the last step.
    earlier_time: M::Value,
    earlier: VectorOf<M>,
    /// The state at the clock's time.
    current: VectorOf<M>,
    has_interpolant: bool,
    phase: Phase,
    /// The count of steps at which to give up, and how many that allowed.
    step_limit: usize,
    step_budget: usize,
    watcher: Watcher<M>,
    scratch: Vector<M::Watched, M::Value>,
    monitors: Monitors<M>,
    defect: defect::Defect<M>,
    branches: branch::Branches<M>,
    /// Until this time, the solution is known to be near a pole.
    pole_before: Option<M::Value>,
    /// How much steps have been retaken to reach the next interruption.
    retakes: usize,
    /// Whether the step to the last interruption was an implicit one.
    is_implicit: bool,
    /// The first step, if the user has chosen it and it has not been tried yet.
    first_step: Option<M::Value>,
    /// What has set the time of the event that stopped the solve.
    stop_source: Option<Source>,
    /// The event that the last advance fired, in place of a step.
    event: Option<usize>,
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

impl<M: Model> Driver<M> {
    #[inline]
    fn new<Y: State<Real = M::Value>>(
        mut model: M,
        y0: &Y,
        options: &Options<M::Value>,
        resolution: f64,
    ) -> Result<Self, Cause> {
        let adaptive = options.pace == Pace::Adaptive;
        let mut current = VectorOf::<M>::filled(model.len(), M::Value::zero());
        diagnosis::load_state(&model, y0, &mut current)?;
        let tolerance = options.tolerance(&model, &current, resolution)?;
        let mut watcher =
            Watcher::new(&mut model, (options.t0, &current), options.t1, options.detects_switches)?;
        watcher.renew_allowance(options.step_budget());
        let scratch = Buffer::filled(if M::IS_WATCHED { model.len() } else { 0 }, options.t0);
        let (monitors, defect) = (Monitors::new(model.len()), defect::Defect::new(model.len()));
        let branches = branch::Branches::new(model.len());
        let cx = Context { equations: model, tolerance, stats: Stats::default(), adaptive };
        Ok(Self {
            clock: Clock::new(options)?,
            cx,
            earlier_time: options.t0,
            earlier: current.clone(),
            current,
            has_interpolant: false,
            phase: Phase::Unchecked,
            step_limit: options.step_budget(),
            step_budget: options.step_budget(),
            watcher,
            scratch,
            monitors,
            defect,
            branches,
            first_step: options.first_step,
            stop_source: None,
            pole_before: None,
            retakes: 0,
            is_implicit: false,
            event: None,
            stopped_by: None,
        })
    }

    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        (self.clock.t == self.clock.end || M::IS_WATCHED && self.stopped_by.is_some())
            && !self.has_jumps_ahead()
    }

    #[inline(always)]
    pub fn state(&self) -> &[M::Value] {
        &self.current
    }

    pub fn renew_budget(&mut self) {
        self.step_limit = self.cx.stats.steps.saturating_add(self.step_budget);
        self.watcher.renew_allowance(self.step_budget);
    }
}
