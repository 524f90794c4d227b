//! The one way on from a discontinuity, be it the start, a stop, a switch, an event or an edit by
//! hand: the constraints are solved, a step is chosen as if it were the first, and the method starts
//! afresh.

use super::{Driver, Phase, diagnosis};
use crate::control::first_step;
use crate::error::Cause;
use crate::model::DynContext;
use crate::number::{Plain, Real};
use crate::storage::Workspace;

impl<T: Real> Driver<'_, T> {
    /// Adds finite amounts to the first states of a system that has neither constraints nor events.
    #[cfg(feature = "alloc")]
    pub fn kick(&mut self, amounts: &[T]) {
        self.edit(&mut |y| y.iter_mut().zip(amounts).for_each(|(value, &amount)| *value += amount));
    }

    /// Changes the state of such a system.
    #[cfg(feature = "alloc")]
    pub fn edit(&mut self, change: &mut dyn FnMut(&mut [T])) {
        change(self.current);
        self.interrupt();
    }

    /// Makes a change within the tolerance to the state of any system, unless an event is in hand.
    #[cfg(feature = "alloc")]
    pub fn correct(&mut self, change: &mut dyn FnMut(&mut [T])) {
        if self.status.phase == Phase::Advanced {
            change(self.current);
            match &self.setup.interruptions {
                Some(routines) => (routines.take_edit)(self),
                None => self.interrupt(),
            }
        }
    }

    /// Gets ready to start: the constraints of a DAE hold, and the events are being watched.
    #[inline(never)]
    pub fn settle(&mut self, fires_timed_events: bool) -> Result<(), Cause> {
        self.status.phase = Phase::Unchecked;
        self.project(true)?;
        match &self.setup.interruptions {
            Some(routines) => (routines.start)(self, fires_timed_events),
            None => self.solve_constraints(),
        }
    }

    /// Takes note that the solution may not be smooth at the present time.
    #[inline(always)]
    pub(super) fn interrupt(&mut self) {
        let has_no_jumps = !(self.setup.properties.is_watched || self.setup.properties.has_mass);
        self.status.phase = if has_no_jumps { Phase::Unchecked } else { Phase::Interrupted };
    }

    /// Makes the next change at an interruption, as a step of no length, and says whether there is
    /// anything to show.
    #[inline(never)]
    pub(super) fn jump(&mut self) -> Result<bool, Cause> {
        match &self.setup.interruptions {
            Some(routines) => (routines.jump)(self),
            None => {
                self.change_state(None, Self::solve_constraints)?;
                self.status.phase = Phase::Unchecked;
                Ok(true)
            }
        }
    }

    /// Makes `change` the last step, which stands for `event`. If it fails, the state stays as it was.
    pub(super) fn change_state(
        &mut self,
        event: Option<usize>,
        change: fn(&mut Self) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.earlier.copy_from_slice(self.current);
        (self.status.earlier_time, self.status.has_interpolant, self.status.event) =
            (self.clock.t, false, event);
        change(self).inspect_err(|_| self.current.copy_from_slice(self.earlier))
    }

    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    fn project(&mut self, is_given: bool) -> Result<(), Cause> {
        #[cfg(feature = "alloc")]
        if let Some(routines) = &self.setup.invariants {
            (routines.project)(self, is_given)?;
        }
        Ok(())
    }

    pub(super) fn solve_constraints(&mut self) -> Result<(), Cause> {
        self.project(false)?;
        if self.setup.properties.has_dependents {
            let model = self.method.context().model;
            model.set_dependents(self.clock.t, self.current);
            if let Some(i) = diagnosis::first_non_finite(self.current) {
                return Err(Cause::Dependent(model.label(i)));
            }
        }
        self.method.make_consistent(self.clock.seen(), self.clock.time_scale(), self.current)
    }

    /// Checks the derivative at a new state, and chooses a step. An earlier one is no evidence.
    #[inline(never)]
    pub(super) fn begin(&mut self) -> Result<(), Cause> {
        let (t, n) = (self.clock.seen(), self.current.len());
        self.earlier.copy_from_slice(self.current);
        let check = |this: &mut Self| {
            diagnosis::checked_rhs(
                &mut this.method.context(),
                t,
                this.current,
                &mut this.scratch[..n],
            )
        };
        check(self).or_else(|cause| match &self.setup.edges {
            Some(routines) if (routines.starts_clamping)(self) => check(self),
            _ => Err(cause),
        })?;
        if self.adaptive {
            let length = self.status.first_step.take().map(T::abs).unwrap_or_else(|| {
                let ((mut cx, last), mut work) =
                    (self.method.with_last_step(), Workspace::new(self.scratch, n));
                // With a mass matrix, f is not the derivative.
                if cx.properties.has_mass {
                    T::from_f64(1e-6 * self.clock.time_scale().as_f64().abs())
                } else {
                    let (at, reach) =
                        ((t, &*self.current, &*work.row()), self.clock.barrier() - self.clock.t);
                    first_step(&mut cx, at, reach, last.error_order(), work)
                }
            });
            self.clock.proposal = self.clock.direction * length;
        }
        self.status.phase = Phase::Fresh;
        Ok(())
    }

    /// The last step may have left a constraint off by more than any short step can make up for.
    #[cold]
    pub(super) fn repair_constraints(&mut self) {
        self.current.copy_from_slice(self.earlier);
        // A state farther off would be on another branch, as beyond a fold.
        if self.solve_constraints().is_ok()
            && distance(&self.method.context(), self.earlier, self.current) < 1e3
        {
            self.earlier.copy_from_slice(self.current);
            self.status.phase = Phase::Fresh;
        }
    }
}

/// The root mean square of how far two states are apart, in tolerances.
fn distance<T: Real>(cx: &DynContext<'_, T>, a: &[T], b: &[T]) -> f64 {
    cx.tolerance.mean_square_of::<Plain, T>(a, b, |i| b[i] - a[i]).sqrt().as_f64()
}
