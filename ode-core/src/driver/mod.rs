//! The one loop that every method runs under. Ends, stops, budgets and NaN are handled here.

mod clock;
mod consistency;
mod diagnosis;
mod list;
mod options;

pub use clock::Clock;
#[cfg(feature = "alloc")]
pub use clock::slack;
pub use list::List;
pub use options::{Options, Pace, require};

use num_traits::Zero;

use crate::State;
use crate::control::first_step;
use crate::error::Cause;
use crate::methods::{Context, Dispatch, Kernel, Recipe, Step};
use crate::model::{Model, VectorOf};
use crate::number::{Plain, Real, all_finite};
use crate::output::{Piece, Stats};
use crate::storage::{Buffer, Layout};

const REJECTIONS_BEFORE_REPAIR: usize = 6;

/// What an output needs of the next step, besides its end.
#[derive(Clone, Copy)]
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
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The state or the system is new, and has not been checked.
    Unchecked,
    /// The method has to start afresh.
    Fresh,
    Advanced,
    Retrying,
}

impl<M: Model, R: Recipe<M::Value>> Run<M, R> {
    #[inline(always)]
    pub fn new<Y: State<Real = M::Value>>(
        model: M,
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
        let tolerance = options.tolerance(&model, &current, abilities.resolution)?;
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
        })
    }

    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        self.clock.t == self.clock.end
    }

    #[inline(always)]
    pub fn state(&self) -> &[M::Value] {
        &self.current
    }

    /// The last step, or the start as a step of no length.
    #[inline(always)]
    pub fn piece(&self) -> Piece<'_, M::Value> {
        let bends =
            if self.has_interpolant { self.kernel.bends(self.cx.equations.len()) } else { &[] };
        Piece {
            from: self.earlier_time,
            to: self.clock.t,
            start: &self.earlier,
            end: &self.current,
            bends,
        }
    }

    /// Goes on from another state, or with another system, and forgets all that came before.
    pub fn restart<Y: State<Real = M::Value>>(&mut self, y: &Y) -> Result<(), Cause> {
        self.phase = Phase::Unchecked;
        diagnosis::load_state(&self.cx.equations, y, &mut self.current)?;
        self.settle()
    }

    /// Makes a new state fit to be shown: the constraints of a DAE hold in it.
    #[inline(always)]
    pub fn settle(&mut self) -> Result<(), Cause> {
        if const { M::HAS_MASS } {
            consistency::make_consistent(
                &mut self.cx,
                self.clock.t,
                self.clock.time_scale(),
                &mut self.current,
            )?;
        }
        Ok(())
    }

    pub fn settled(mut self) -> Result<Self, Cause> {
        self.settle().map(|()| self)
    }

    pub fn renew_budget(&mut self) {
        self.step_limit = self.cx.stats.steps.saturating_add(self.step_budget);
    }

    /// Takes one step. After a failure, the state is still the last good one.
    ///
    /// Only with `DENSE` is any code for interpolants compiled.
    #[inline(always)]
    pub fn advance<const DENSE: bool>(&mut self, demand: Demand<M::Value>) -> Result<(), Cause> {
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
        self.earlier_time = self.clock.t;
        let landing = match demand {
            Demand::Sample(t) if !Dispatch::<R, M>::ABILITIES.interpolates => Some(t),
            Demand::Landing(t) => Some(t),
            _ => None,
        };
        let rejected_before = self.cx.stats.rejected;
        loop {
            let plan = self.clock.plan(landing);
            let step = Step {
                t: plan.seen[0],
                h: plan.end - self.clock.t,
                end: plan.seen[1],
                fresh: self.phase == Phase::Fresh,
                advanced: self.phase == Phase::Advanced,
            };
            let mut verdict =
                self.kernel.attempt(&mut self.cx, &step, &self.earlier, &mut self.current);
            self.phase = Phase::Retrying;
            if verdict.accepted {
                self.has_interpolant = match demand {
                    Demand::Sample(t) => DENSE && self.clock.is_before(t, plan.end),
                    Demand::Interpolant => DENSE,
                    _ => false,
                };
                if self.is_sound::<DENSE>(&step) {
                    self.cx.stats.steps += 1;
                    let is_on_stop = self.clock.accept(&plan, verdict.factor);
                    self.phase = if is_on_stop { Phase::Fresh } else { Phase::Advanced };
                    return Ok(());
                }
                (self.phase, verdict.factor) = (Phase::Fresh, Real::from_f64(0.25));
            }
            self.cx.stats.rejected += 1;
            if self.cx.equations.fault().is_some() || !self.clock.reject(&plan, verdict.factor) {
                return Err(self.give_up(step));
            }
            if const { M::HAS_MASS }
                && self.cx.stats.rejected - rejected_before == REJECTIONS_BEFORE_REPAIR
            {
                self.repair_constraints();
            }
        }
    }

    /// Whether the step that the method accepted is finite throughout.
    #[inline(always)]
    fn is_sound<const DENSE: bool>(&mut self, step: &Step<M::Value>) -> bool {
        let n = self.cx.equations.len();
        if !all_finite::<Plain, _>(&self.current[..n]) || self.cx.equations.fault().is_some() {
            return false;
        }
        if const { DENSE } && self.has_interpolant {
            self.kernel.interpolate(&mut self.cx, step, &self.earlier, &self.current);
            return all_finite::<Plain, _>(self.kernel.bends(n));
        }
        true
    }

    /// Checks the derivative at a new state, and chooses the first step if there is none yet.
    #[inline(never)]
    fn begin(&mut self) -> Result<(), Cause> {
        let (t, y) = (self.clock.plan(None).seen[0], &self.current[..]);
        let slope = &mut self.earlier[..];
        diagnosis::check_slope(&mut self.cx, t, y, slope)?;
        if self.cx.adaptive && self.clock.proposal.is_zero() {
            let reach = self.clock.barrier() - self.clock.t;
            // With a mass matrix, f is not the derivative.
            let length = if const { M::HAS_MASS } {
                1e-6 * self.clock.time_scale().as_f64().abs()
            } else {
                first_step(&mut self.cx, (t, y), slope, reach, self.kernel.error_order())
            };
            self.clock.proposal = self.clock.direction * Real::from_f64(length);
        }
        self.phase = Phase::Fresh;
        Ok(())
    }

    /// The last step may have left a constraint off by more than any short step can make up for.
    #[cold]
    fn repair_constraints(&mut self) {
        self.current.copy_from_slice(&self.earlier);
        if self.settle().is_ok() {
            self.earlier.copy_from_slice(&self.current);
            self.phase = Phase::Fresh;
        }
    }

    #[cold]
    #[inline(never)]
    fn give_up(&mut self, step: Step<M::Value>) -> Cause {
        let cause = diagnosis::failed_step(&mut self.cx, &step, &self.earlier, &self.current);
        self.current.copy_from_slice(&self.earlier);
        (self.phase, self.has_interpolant) = (Phase::Fresh, false);
        cause
    }
}
