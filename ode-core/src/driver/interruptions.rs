//! What the driver does when an event or a switch cuts into a step.

use super::{Phase, Run, consistency, diagnosis};
use crate::error::Cause;
use crate::events::Finding;
use crate::methods::{Dispatch, Kernel, Recipe};
use crate::model::Model;
use crate::number::{Plain, Real};
use crate::output::{Piece, truncate};

/// An interpolant is as good as a step within this fraction of either end.
const NEAR_END: f64 = 1e-3;
/// The same for a cubic that stands in for a method of high order.
const VERY_NEAR_END: f64 = 1e-6;
pub const MOST_RETAKES: usize = 6;

/// How an accepted step came out of its inspection.
pub enum Inspected<T> {
    Stands,
    /// It has been cut short, to this time.
    Cut(T),
    /// It has to be taken again, to just past the interruption.
    Again(T),
}

impl<M: Model, R: Recipe<M::Value>> Run<M, R> {
    #[inline(never)]
    pub(super) fn inspect(
        &mut self,
        to: M::Value,
        may_retake: bool,
    ) -> Result<Inspected<M::Value>, Cause> {
        let (n, from) = (self.cx.equations.len(), self.clock.t);
        let bends = if self.has_interpolant { self.kernel.bends(n) } else { &mut [] };
        let piece = Piece {
            from,
            to,
            start: &self.earlier,
            end: &self.current,
            bends,
            event: None,
            is_final: true,
        };
        let t = match self.watcher.inspect(&mut self.cx.equations, &self.clock, &piece)? {
            Finding::Interruption(t) if t != to => t,
            _ => {
                if let Some(state) =
                    self.watcher.just_after_timed_event(&mut self.cx.equations, &self.clock, &piece)
                {
                    self.current.copy_from_slice(state);
                }
                return Ok(Inspected::Stands);
            }
        };
        let theta = (t - from) / (to - from);
        let near = if Dispatch::<R, M>::ABILITIES.interpolates { NEAR_END } else { VERY_NEAR_END };
        let is_inside = (near..1.0 - near).contains(&theta.as_f64());
        if is_inside && may_retake && !Dispatch::<R, M>::ABILITIES.is_polynomial {
            self.watcher.rebase(&mut self.cx.equations, from, &self.earlier);
            return Ok(Inspected::Again(t + (t - from) * Real::from_f64(0.1 * near)));
        }
        truncate(theta, &self.earlier, &mut self.current, bends);
        Ok(Inspected::Cut(t))
    }

    /// Whether there is more to show at the present time.
    #[inline(always)]
    pub fn has_jumps_ahead(&self) -> bool {
        M::IS_WATCHED
            && (self.watcher.next_due().is_some()
                || (M::HAS_MASS || M::FOLLOWS_INSTANTS) && self.phase == Phase::Interrupted)
    }

    /// Fires the next event that is due, as a step of no length. After the last, gets ready to go
    /// on. Says whether there is anything to show.
    #[inline(never)]
    pub(super) fn jump(&mut self) -> Result<bool, Cause> {
        let (t, h) = (self.clock.t, self.clock.usual_step());
        if core::mem::replace(&mut self.phase, Phase::Firing) == Phase::Interrupted {
            let source = self.watcher.source();
            self.watcher.before_events(&mut self.cx, (t, &self.current), h, &mut self.earlier)?;
            if const { M::FOLLOWS_INSTANTS } {
                self.find_slope()?;
                self.cx.equations.enter_instant(source, t, &mut self.current, &self.scratch);
            }
        }
        self.earlier.copy_from_slice(&self.current);
        (self.earlier_time, self.has_interpolant, self.event) = (t, false, self.watcher.next_due());
        if let Err(cause) = self.change_state() {
            self.current.copy_from_slice(&self.earlier);
            return Err(cause);
        }
        if self.watcher.next_due().is_none() {
            self.watcher.after_events(&mut self.cx, (t, &self.current), h, &mut self.scratch);
            self.phase = Phase::Unchecked;
            if const { M::FOLLOWS_INSTANTS } && self.stopped_by.is_none() {
                self.find_slope()?;
                self.cx.equations.leave_instant(&mut self.current, &self.scratch);
                if const { M::HAS_MASS } {
                    consistency::make_consistent(
                        &mut self.cx,
                        t,
                        self.clock.time_scale(),
                        &mut self.current,
                    )?;
                }
            }
        }
        Ok(self.event.is_some() || M::HAS_MASS || M::FOLLOWS_INSTANTS)
    }

    /// Puts y′ into the scratch vector.
    fn find_slope(&mut self) -> Result<(), Cause> {
        self.cx.rhs::<Plain>(self.clock.t, &self.current, &mut self.scratch);
        if const { M::HAS_MASS } {
            consistency::slope_from(
                &mut self.cx,
                (self.clock.t, &self.current),
                self.clock.time_scale(),
                &mut self.scratch,
            )?;
        }
        Ok(())
    }

    fn change_state(&mut self) -> Result<(), Cause> {
        let (model, t) = (&mut self.cx.equations, self.clock.t);
        if let Some(event) = self.event {
            self.watcher.fire(model, event, t)?;
            if model.act(event, t, &self.earlier, &mut self.current)? {
                self.stopped_by = self.stopped_by.or(Some(model.event_name(event)));
            }
            if let Some(i) = diagnosis::first_non_finite(&self.current) {
                return Err(Cause::EventResult(model.event_name(event), model.label(i)));
            }
            self.cx.stats.events += 1;
        }
        self.watcher.jump(model, t, &self.current);
        if const { M::HAS_MASS } {
            self.scratch.copy_from_slice(&self.current);
            consistency::make_consistent(
                &mut self.cx,
                t,
                self.clock.time_scale(),
                &mut self.current,
            )?;
            let moved =
                self.cx.tolerance.mean_square_of::<Plain>(&self.scratch, &self.current, |i| {
                    self.current[i] - self.scratch[i]
                });
            if self.watcher.jump(&mut self.cx.equations, t, &self.current) && moved.as_f64() < 1e3 {
                self.watcher.muffle(t + self.clock.usual_step());
            }
        }
        Ok(())
    }
}
