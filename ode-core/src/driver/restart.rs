//! The one way on from a discontinuity, be it the start, a stop, a switch, an event or an edit by
//! hand: the constraints are solved, a step is chosen as if it were the first, and the method starts
//! afresh.

use num_traits::Float;

use super::{Driver, Phase, consistency, diagnosis};
use crate::control::first_step;
use crate::error::Cause;
use crate::model::Model;
use crate::number::{Plain, Real};
use crate::state::State;

impl<M: Model> Driver<M> {
    /// Goes on from another state, or with another system, and forgets all that came before.
    pub fn restart<Y: State<Real = M::Value>>(&mut self, y: &Y) -> Result<(), Cause> {
        diagnosis::load_state(&self.cx.equations, y, &mut self.current)?;
        self.settle(self.has_jumps_ahead())
    }

    /// Adds finite amounts to the first states of a system that has neither constraints nor events.
    #[cfg(feature = "alloc")]
    pub fn kick(&mut self, amounts: &[M::Value]) {
        self.current.iter_mut().zip(amounts).for_each(|(value, &amount)| *value += amount);
        self.interrupt();
    }

    /// Gets ready to start: the constraints of a DAE hold, and the events are being watched.
    #[inline(always)]
    pub fn settle(&mut self, fires_timed_events: bool) -> Result<(), Cause> {
        self.phase = Phase::Unchecked;
        if const { M::IS_WATCHED } {
            self.watcher.release(&mut self.cx.equations);
        }
        self.solve_constraints()?;
        if const { M::IS_WATCHED } {
            self.watcher.start(
                &mut self.cx.equations,
                &self.clock,
                &self.current,
                fires_timed_events,
            )?;
            if self.watcher.next_due().is_some() {
                self.interrupt();
            }
        }
        Ok(())
    }

    /// Takes note that the solution may not be smooth at the present time.
    #[inline(always)]
    pub(super) fn interrupt(&mut self) {
        self.phase =
            if M::IS_WATCHED || M::HAS_MASS { Phase::Interrupted } else { Phase::Unchecked };
    }

    #[inline(always)]
    pub(super) fn solve_constraints(&mut self) -> Result<(), Cause> {
        if const { !M::HAS_MASS } {
            return Ok(());
        }
        let (t, reach) = (self.clock.seen(), self.clock.time_scale());
        consistency::make_consistent(&mut self.cx, t, reach, &mut self.current)
    }

    /// Checks the derivative at a new state, and chooses a step. An earlier one is no evidence.
    #[inline(never)]
    pub(super) fn begin(&mut self, error_order: usize) -> Result<(), Cause> {
        let t = self.clock.seen();
        self.earlier.copy_from_slice(&self.current);
        let mut checked = diagnosis::check_rhs(&mut self.cx, t, &self.earlier, &mut self.current);
        if const { M::HAS_EDGES } && checked.is_err() && self.starts_clamping() {
            checked = diagnosis::check_rhs(&mut self.cx, t, &self.earlier, &mut self.current);
        }
        if self.cx.adaptive && checked.is_ok() {
            let reach = self.clock.barrier() - self.clock.t;
            let length = self.first_step.take().map(Float::abs).unwrap_or_else(|| {
                // With a mass matrix, f is not the derivative.
                Real::from_f64(if const { M::HAS_MASS } {
                    1e-6 * self.clock.time_scale().as_f64().abs()
                } else {
                    first_step(&mut self.cx, (t, &self.earlier), &self.current, reach, error_order)
                })
            });
            self.clock.proposal = self.clock.direction * length;
        }
        self.current.copy_from_slice(&self.earlier);
        checked.map(|()| self.phase = Phase::Fresh)
    }

    /// The root mean square of how far the state is from `other`, in tolerances.
    pub(super) fn distance(&self, other: &[M::Value]) -> f64 {
        let change = |i: usize| self.current[i] - other[i];
        Float::sqrt(
            self.cx.tolerance.mean_square_of::<Plain>(other, &self.current, change).as_f64(),
        )
    }

    /// The last step may have left a constraint off by more than any short step can make up for.
    #[cold]
    pub(super) fn repair_constraints(&mut self) {
        self.current.copy_from_slice(&self.earlier);
        // A state farther off would be on another branch, as beyond a fold.
        if self.solve_constraints().is_ok() && self.distance(&self.earlier) < 1e3 {
            self.earlier.copy_from_slice(&self.current);
            self.phase = Phase::Fresh;
        }
    }
}
