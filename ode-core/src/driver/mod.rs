//! The one loop that every method runs under. Ends, stops, budgets and NaN are handled here.

mod branch;
mod clock;
mod coasting;
mod consistency;
mod defect;
mod diagnosis;
mod edges;
mod interruptions;
mod list;
mod options;
mod marching;
mod restart;
#[cfg(feature = "alloc")]
mod start;
mod vetting;

pub use clock::{Clock, resolution};
pub use list::List;
pub use options::{Options, Pace, require};
#[cfg(feature = "alloc")]
pub use {
    clock::{aim, slack},
    defect::Defect,
    diagnosis::load_state,
    start::first_proposal,
};

use num_traits::Zero;

use crate::State;
use crate::control::Monitors;
use crate::error::Cause;
use crate::events::{Source, Watcher};
use crate::methods::{Context, Dispatch, Kernel, Recipe, Step};
use crate::model::{Model, VectorOf};
use crate::number::{Number, Real};
use crate::output::{Piece, Stats};
use crate::storage::{Buffer, Layout, Vector};
use interruptions::{Inspected, MOST_RETAKES};

const REJECTIONS_BEFORE_REPAIR: usize = 6;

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
pub struct Run<M: Model, R: Recipe<M::Value>> {
    pub cx: Context<M>,
    kernel: Dispatch<R, M>,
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
    /// Until this time, the solution is known to be near a pole.
    pole_before: Option<M::Value>,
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

impl<M: Model, R: Recipe<M::Value>> Run<M, R> {
    #[inline(always)]
    pub fn new<Y: State<Real = M::Value>>(
        mut model: M,
        method: R,
        y0: &Y,
        options: &Options<M::Value>,
    ) -> Result<Self, Cause> {
        let abilities = Dispatch::<R, M>::ABILITIES;
        let adaptive = options.pace == Pace::Adaptive;
        if adaptive && !abilities.adaptive {
            return Err(Cause::NeedsFixedStep);
        }
        let mut current = VectorOf::<M>::filled(model.len(), M::Value::zero());
        diagnosis::load_state(&model, y0, &mut current)?;
        let tolerance = options.tolerance(&model, &current, Dispatch::<R, M>::RESOLUTION)?;
        let mut watcher =
            Watcher::new(&mut model, (options.t0, &current), options.detects_switches)?;
        watcher.renew_allowance(options.step_budget());
        let scratch = Buffer::filled(if M::IS_WATCHED { model.len() } else { 0 }, options.t0);
        let (monitors, defect) = (Monitors::new(model.len()), defect::Defect::new(model.len()));
        let cx = Context { equations: model, tolerance, stats: Stats::default(), adaptive };
        Ok(Self {
            clock: Clock::new(options)?,
            kernel: Dispatch::new(method, &cx)?,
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
            first_step: options.first_step,
            stop_source: None,
            pole_before: None,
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

    /// The last step, or the start as a step of no length.
    #[inline(always)]
    pub fn piece(&mut self) -> Piece<'_, M::Value> {
        let event =
            self.event.filter(|_| M::IS_WATCHED).map(|event| self.cx.equations.event_name(event));
        let is_final = !self.has_jumps_ahead();
        let bends =
            if self.has_interpolant { self.kernel.bends(self.cx.equations.len()) } else { &mut [] };
        Piece {
            from: self.earlier_time,
            to: self.clock.t,
            start: &self.earlier,
            end: &self.current,
            bends,
            event,
            is_final,
        }
    }

    pub fn renew_budget(&mut self) {
        self.step_limit = self.cx.stats.steps.saturating_add(self.step_budget);
        self.watcher.renew_allowance(self.step_budget);
    }

    /// Takes one step, or fires one event. After a failure, the state is still the last good one.
    ///
    /// Only with `DENSE` is any code for interpolants compiled.
    #[inline(always)]
    pub fn advance<const DENSE: bool>(&mut self, demand: Demand<M::Value>) -> Result<(), Cause> {
        if const { M::IS_WATCHED || M::HAS_MASS }
            && matches!(self.phase, Phase::Interrupted | Phase::Firing)
            && self.jump()?
        {
            return Ok(());
        }
        if self.phase == Phase::Unchecked {
            self.begin()?;
        }
        if self.cx.stats.steps >= self.step_limit {
            let explicit = Dispatch::<R, M>::ABILITIES.explicit;
            let last =
                (self.clock.t, &self.current[..], self.clock.typical_step(self.cx.stats.steps));
            return Err(Cause::MaxSteps(
                self.step_budget,
                diagnosis::stiffness(&mut self.cx, explicit, last),
            ));
        }
        if const { M::Size::LEN.is_some() } {
            self.earlier.copy_from_slice(&self.current);
        } else {
            core::mem::swap(&mut self.earlier, &mut self.current);
        }
        (self.earlier_time, self.event) = (self.clock.t, None);
        if let Err(cause) = self.step::<DENSE>(demand) {
            self.current.copy_from_slice(&self.earlier);
            (self.phase, self.has_interpolant) = (Phase::Fresh, false);
            return Err(cause);
        }
        Ok(())
    }

    /// Tries steps from `earlier` until one stands.
    #[inline(always)]
    fn step<const DENSE: bool>(&mut self, demand: Demand<M::Value>) -> Result<(), Cause> {
        let mut landing = match demand {
            Demand::Sample(t) if !Dispatch::<R, M>::ABILITIES.interpolates => Some(t),
            Demand::Landing(t) => Some(t),
            _ => None,
        };
        self.size_step();
        if const { M::IS_WATCHED } {
            let horizon = self.clock.horizon(landing);
            let next = self.watcher.next_landing(&mut self.cx.equations, &self.clock, horizon)?;
            landing = self.clock.earlier(landing, next);
            if self.phase == Phase::Fresh && self.kernel.error_order() <= 1 {
                // Such a method sees only the ends of a step, which may be those of a pulse.
                self.clock.keep_short_of(next);
            }
        }
        let mut failures = 0;
        let mut retakes = 0;
        loop {
            let mut plan = self.clock.plan(landing);
            let (fresh, advanced) = (self.phase == Phase::Fresh, self.phase == Phase::Advanced);
            let step = Step {
                t: plan.seen[0],
                h: plan.end - self.clock.t,
                end: plan.seen[1],
                fresh,
                advanced,
            };
            if const { M::HAS_MONITORS } {
                self.monitors.forget(fresh);
            }
            let mut verdict =
                self.kernel.attempt(&mut self.cx, &step, &self.earlier, &mut self.current);
            self.phase = Phase::Retrying;
            if verdict.accepted {
                verdict = self.vet::<DENSE>(&step, plan.end, demand, verdict.factor);
                if !verdict.accepted {
                    // The method believes that it has moved on.
                    self.phase = Phase::Fresh;
                }
            }
            if !verdict.accepted {
                (self.cx.stats.rejected, failures) = (self.cx.stats.rejected + 1, failures + 1);
                if const { M::HAS_EDGES } && self.starts_clamping() {
                    self.phase = Phase::Fresh;
                } else if self.cx.equations.fault().is_some()
                    || !self.clock.reject(&plan, verdict.factor)
                {
                    return Err(self.explain_failure(&step));
                } else if const { M::HAS_MASS } && failures == REJECTIONS_BEFORE_REPAIR {
                    self.repair_constraints();
                }
                let most = self.clock.proposal;
                self.size_step();
                if self.clock.is_before(most, self.clock.proposal) {
                    self.clock.proposal = most;
                }
                continue;
            }
            if fresh && failures > 0 {
                verdict.factor = Number::smaller(verdict.factor, Real::from_f64(2.0));
            }
            if const { M::IS_WATCHED } {
                match self.inspect(plan.end, retakes < MOST_RETAKES)? {
                    Inspected::Stands => {}
                    Inspected::Cut(t) => {
                        (plan, verdict.factor) = (plan.cut_to(t), Real::from_f64(1.0))
                    }
                    Inspected::Again(t) => {
                        (self.cx.stats.rejected, retakes) =
                            (self.cx.stats.rejected + 1, retakes + 1);
                        (self.phase, landing) = (Phase::Fresh, Some(t));
                        continue;
                    }
                }
            }
            self.cx.stats.steps += 1;
            let is_stop = self.clock.accept(&plan, verdict.factor);
            let has_jumped =
                M::IS_WATCHED && self.watcher.arrive(&mut self.cx.equations, &self.clock);
            self.phase = Phase::Advanced;
            if has_jumped || is_stop && self.clock.t != self.clock.end {
                self.interrupt();
            } else if const { M::HAS_EDGES } {
                self.follow_edges();
            }
            return Ok(());
        }
    }

    /// Lets a method that can tell beforehand say how long the step may be.
    #[inline(always)]
    fn size_step(&mut self) {
        if const { Dispatch::<R, M>::SIZES_ITS_STEP } {
            let (fresh, advanced) = (self.phase == Phase::Fresh, self.phase == Phase::Advanced);
            let step = Step {
                t: self.clock.t,
                h: self.clock.usual_step(),
                end: self.clock.t,
                fresh,
                advanced,
            };
            self.clock.proposal = self.kernel.size_step(&mut self.cx, &step, &self.earlier);
        }
    }
}
