//! One step of a solve, from its first attempt to the one that stands.

use super::interruptions::{Inspected, MAX_RETAKES};
use super::{Demand, Driver, Phase, Run, diagnosis};
use crate::control::{Options, Pace};
use crate::error::Cause;
use crate::methods::{Algorithm, Dispatch, Kernel};
use crate::model::{Model, Piece, Step};
use crate::number::{Number, Plain, Real, all_finite};
use crate::state::State;
use crate::storage::Layout;

const REJECTIONS_BEFORE_REPAIR: usize = 6;

impl<M: Model, R: Algorithm<M::Value>> Run<M, R> {
    // Unoptimised, each move of a solve takes room of its own in the caller's frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new<Y: State<Real = M::Value>>(
        model: M,
        method: R,
        y0: &Y,
        options: &Options<M::Value>,
    ) -> Result<Self, Cause> {
        if options.pace == Pace::Adaptive && !Dispatch::<R, M>::ABILITIES.adaptive {
            return Err(Cause::NeedsFixedStep);
        }
        let driver = Driver::new(model, y0, options, Dispatch::<R, M>::RESOLUTION)?;
        Ok(Self { kernel: Dispatch::new(method, &driver.cx)?, driver })
    }

    /// The last step, or the start as a step of no length.
    #[inline(always)]
    pub fn piece(&mut self) -> Piece<'_, M::Value> {
        let event = self
            .driver
            .event
            .filter(|_| M::IS_WATCHED)
            .map(|event| self.driver.cx.equations.event_name(event));
        let is_final = !self.driver.has_jumps_ahead();
        let coefficients = if self.driver.has_interpolant {
            self.kernel.coefficients(self.driver.cx.equations.len())
        } else {
            &mut []
        };
        Piece {
            from: self.driver.earlier_time,
            to: self.driver.clock.t,
            start: &self.driver.earlier,
            end: &self.driver.current,
            coefficients,
            event,
            is_final,
        }
    }

    /// Takes one step, or fires one event. After a failure, the state is still the last good one.
    ///
    /// Only with `DENSE` is any code for interpolants compiled.
    #[inline(always)]
    pub fn advance<const DENSE: bool>(&mut self, demand: Demand<M::Value>) -> Result<(), Cause> {
        if const { M::IS_WATCHED || M::HAS_MASS }
            && matches!(self.driver.phase, Phase::Interrupted | Phase::Firing)
            && self.driver.jump()?
        {
            return Ok(());
        }
        if self.driver.phase == Phase::Unchecked {
            self.driver.begin(self.kernel.error_order())?;
        }
        if self.driver.cx.stats.steps >= self.driver.step_limit {
            let explicit = Dispatch::<R, M>::ABILITIES.explicit;
            let last = (
                self.driver.clock.t,
                &self.driver.current[..],
                self.driver.clock.typical_step(self.driver.cx.stats.steps),
            );
            return Err(Cause::MaxSteps(
                self.driver.step_budget,
                diagnosis::stiffness(&mut self.driver.cx, explicit, last),
            ));
        }
        if const { M::Size::LEN.is_some() } {
            self.driver.earlier.copy_from_slice(&self.driver.current);
        } else {
            core::mem::swap(&mut self.driver.earlier, &mut self.driver.current);
        }
        (self.driver.earlier_time, self.driver.event) = (self.driver.clock.t, None);
        if let Err(cause) = self.step::<DENSE>(demand) {
            self.driver.current.copy_from_slice(&self.driver.earlier);
            (self.driver.phase, self.driver.has_interpolant) = (Phase::Fresh, false);
            return Err(cause);
        }
        Ok(())
    }

    /// Whether the method could take back its last step, which it cannot if that was not finite.
    #[cold]
    fn withdraw(&mut self) -> bool {
        let n = self.driver.cx.equations.len();
        all_finite::<Plain, _>(&self.driver.current[..n]) && self.kernel.withdraw(n)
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
            let horizon = self.driver.clock.horizon(landing);
            let next = self.driver.watcher.next_landing(
                &mut self.driver.cx.equations,
                &self.driver.clock,
                horizon,
            )?;
            landing = self.driver.clock.earlier(landing, next);
            if self.driver.phase == Phase::Fresh && self.kernel.error_order() <= 1 {
                // Such a method sees only the ends of a step, which may be those of a pulse.
                self.driver.clock.keep_short_of(next);
            }
        }
        let mut failures = 0;
        if const { M::IS_WATCHED } {
            self.driver.retakes = self.driver.retakes.saturating_sub(1);
        }
        loop {
            let mut plan = self.driver.clock.plan(landing);
            let (fresh, advanced) =
                (self.driver.phase == Phase::Fresh, self.driver.phase == Phase::Advanced);
            let step = Step {
                t: plan.seen[0],
                h: plan.end - self.driver.clock.t,
                end: plan.seen[1],
                fresh,
                advanced,
            };
            if const { M::HAS_MONITORS } {
                self.driver.monitors.forget(fresh);
            }
            let mut verdict = self.kernel.attempt(
                &mut self.driver.cx,
                &step,
                &self.driver.earlier,
                &mut self.driver.current,
            );
            self.driver.phase = Phase::Retrying;
            if verdict.accepted {
                verdict = self.vet::<DENSE>(&step, plan.end, demand, verdict.factor);
                // The method believes that it has moved on. One that has only started loses nothing.
                if !verdict.accepted && (fresh || !self.withdraw()) {
                    self.driver.phase = Phase::Fresh;
                }
            }
            if !verdict.accepted {
                (self.driver.cx.stats.rejected, failures) =
                    (self.driver.cx.stats.rejected + 1, failures + 1);
                if const { M::HAS_EDGES } && self.driver.starts_clamping() {
                    self.driver.phase = Phase::Fresh;
                } else if self.driver.cx.equations.fault().is_some()
                    || !self.driver.clock.reject(&plan, verdict.factor)
                {
                    return Err(self.driver.explain_failure(&step));
                } else if const { M::HAS_MASS } && failures == REJECTIONS_BEFORE_REPAIR {
                    self.driver.repair_constraints();
                }
                let most = self.driver.clock.proposal;
                self.size_step();
                if self.driver.clock.is_before(most, self.driver.clock.proposal) {
                    self.driver.clock.proposal = most;
                }
                continue;
            }
            if fresh && failures > 0 {
                verdict.factor = Number::smaller(verdict.factor, Real::from_f64(2.0));
            }
            if const { M::IS_WATCHED } {
                match self.driver.inspect(
                    plan.end,
                    &mut self.kernel,
                    Dispatch::<R, M>::ABILITIES,
                    self.driver.retakes < MAX_RETAKES,
                )? {
                    Inspected::Stands => {}
                    Inspected::Cut(t) => {
                        (plan, verdict.factor) = (plan.cut_to(t), Real::from_f64(1.0))
                    }
                    Inspected::Again(t) => {
                        self.driver.cx.stats.rejected += 1;
                        self.driver.retakes += 2;
                        (self.driver.phase, landing) = (Phase::Fresh, Some(t));
                        continue;
                    }
                }
            }
            self.driver.cx.stats.steps += 1;
            let is_stop = self.driver.clock.accept(&plan, verdict.factor);
            let has_jumped = M::IS_WATCHED
                && self.driver.watcher.arrive(&mut self.driver.cx.equations, &self.driver.clock);
            self.driver.phase = Phase::Advanced;
            if has_jumped || is_stop && self.driver.clock.t != self.driver.clock.end {
                self.driver.retakes = 0;
                self.driver.is_implicit = M::IS_WATCHED && self.kernel.jacobian().is_some();
                self.driver.interrupt();
            } else if const { M::HAS_EDGES } {
                self.driver.follow_edges(Dispatch::<R, M>::SIZES_ITS_STEP);
            }
            return Ok(());
        }
    }

    /// Lets a method that can tell beforehand say how long the step may be.
    #[inline(always)]
    fn size_step(&mut self) {
        if const { Dispatch::<R, M>::SIZES_ITS_STEP } {
            let (fresh, advanced) =
                (self.driver.phase == Phase::Fresh, self.driver.phase == Phase::Advanced);
            let step = Step {
                t: self.driver.clock.t,
                h: self.driver.clock.usual_step(),
                end: self.driver.clock.t,
                fresh,
                advanced,
            };
            self.driver.clock.proposal =
                self.kernel.size_step(&mut self.driver.cx, &step, &self.driver.earlier);
        }
    }
}
