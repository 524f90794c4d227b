//! What happens at an interruption, in no time: switches change, events fire, and the constraints and any
//! derivatives in the state follow.

use super::defect::Defect;
use super::{Driver, Phase, diagnosis};
use crate::error::Cause;
use crate::methods::JacobianAge;
#[cfg(feature = "alloc")]
use crate::model::Change;
use crate::model::{Properties, Source};
use crate::number::Real;
use crate::storage::Workspace;

/// Modes that have not settled after so many solves of the constraints are left to the next step.
const MAX_ROUNDS: usize = 16;

/// See [`Routines::jump`](super::interruptions::Routines::jump).
#[inline(never)]
pub fn jump<T: Real>(driver: &mut Driver<'_, T>) -> Result<bool, Cause> {
    let (t, h, n) = (driver.clock.t, driver.clock.usual_step(), driver.current.len());
    if core::mem::replace(&mut driver.status.phase, Phase::Firing) == Phase::Interrupted {
        // The last scratch vector keeps the start of the step for the whole instant.
        let place = driver.scratch.len() - n;
        driver.scratch[place..].copy_from_slice(driver.earlier);
        driver.watcher.check_crowding(
            &mut driver.method.context(),
            (t, driver.current),
            h,
            &mut driver.scratch[..n],
        )?;
        if driver.watcher.has_arrivals() {
            driver.note_relaxation();
        }
        driver.cross_switches()?;
        if driver.watcher.has_arrivals() {
            driver.note_approaches();
        }
    }
    let event = driver.watcher.choose(driver.method.context().model, t, driver.current);
    driver.change_state(event, Driver::fire_and_follow)?;
    if driver.watcher.next_due().is_none() {
        if driver.watcher.follows_instants() {
            driver.watcher.freeze(driver.method.context().model);
        }
        driver.follow(driver.status.stopped_by.and(driver.status.stop_source))?;
        driver.watcher.forget_escaped();
        if driver.watcher.may_rebound() && driver.find_derivative().is_ok() {
            let (cx, derivative) = (&mut driver.method.context(), &driver.scratch[..n]);
            driver.watcher.find_rebounds(cx, (t, driver.current), h, derivative);
        }
        let (mut cx, last) = driver.method.with_last_step();
        let step = (h, last.jacobian() != JacobianAge::None);
        driver.watcher.after_events(&mut cx, (t, driver.current), step);
        driver.status.phase = Phase::Unchecked;
    }
    Ok(event.is_some() || driver.setup.properties.has_mass || driver.watcher.follows_instants())
}

impl<T: Real> Driver<'_, T> {
    /// Brings the equations into the modes that their switches have changed to, or onto the
    /// surfaces between them.
    fn cross_switches(&mut self) -> Result<(), Cause> {
        let (t, h, n, properties) =
            (self.clock.t, self.clock.usual_step(), self.current.len(), self.setup.properties);
        #[cfg(feature = "alloc")]
        {
            self.watcher.before_change(&mut self.method.context(), t, self.current);
            self.watcher.stop_sliding(&mut self.method.context(), (t, h), self.current);
        }
        if self.watcher.follows_instants() {
            self.find_derivative()?;
            self.method.context().model.enter_instant(t, self.current, &self.scratch[..n]);
            #[cfg(feature = "alloc")]
            if let Some(journal) = &mut self.watcher.status.journal {
                let (y, derivative) = (self.current.to_vec(), self.scratch[..n].to_vec());
                journal.push(Change::Enter { t, y, derivative });
            }
            let mut from = 0;
            while let Some(k) = self.watcher.next_crossing(from) {
                self.watcher.freeze_before(self.method.context().model, t, k);
                (self.watcher.status.source, from) = (Some(Source::Equation(k)), k + 1);
                self.follow(self.watcher.status.source)?;
            }
        }
        self.watcher.freeze(self.method.context().model);
        if properties.switches_on_state && self.watcher.next_crossing(0).is_some() {
            if properties.may_slide && self.find_derivative().is_err() {
                self.scratch[..n].fill(T::zero());
            }
            self.watcher.steady_switches(
                &mut self.method.context(),
                (t, h),
                self.current,
                &self.scratch[..n],
            )?;
            if properties.has_mass && self.watcher.has_banded_crossings() {
                self.unmask_folds();
            }
        }
        Ok(())
    }

    /// Estimates the error at the end of an implicit step that has been cut, from its [`Defect`].
    fn note_relaxation(&mut self) {
        let ((mut cx, last), t) = (self.method.with_last_step(), self.clock.t);
        if last.jacobian() == JacobianAge::None || !self.status.has_interpolant {
            return;
        }
        let (h, mut work) = (t - self.status.earlier_time, Workspace::new(self.scratch, cx.len));
        let mut defect = Defect::new(&mut work);
        defect.locate(T::one(), [self.earlier, self.current, last.coefficients(cx.len)]);
        let relaxed = work.copy_of(defect.evaluate(&mut cx, (t, h))[0]);
        last.filter(h, relaxed);
        relaxed.iter_mut().zip(&*self.current).for_each(|(relaxed, &y)| *relaxed += y);
        self.watcher.note_relaxation(cx.model, (t, self.current), relaxed);
    }

    /// The rates before and after the events are to differ by those alone, so both are taken where the
    /// constraints hold. The events still get the state in which their conditions do.
    fn note_approaches(&mut self) {
        let (t, reach, n) = (self.clock.t, self.clock.time_scale(), self.current.len());
        let (f, y) = self.scratch[..2 * n].split_at_mut(n);
        y.copy_from_slice(self.current);
        if self.method.make_consistent(self.clock.seen(), reach, y).is_err() {
            return;
        }
        self.method.context().rhs(t, y, f);
        if self.method.solve_for_derivative(((t, y), reach), f).is_ok() {
            let h = self.clock.usual_step();
            self.watcher.note_approaches(&mut self.method.context(), (t, y), h, f);
        }
    }

    /// See [`Watcher::unmask_folds`](crate::events::Watcher::unmask_folds).
    fn unmask_folds(&mut self) {
        let (t, h, n) = (self.clock.t, self.clock.usual_step(), self.current.len());
        self.watcher.freeze_before(self.method.context().model, t, 0);
        let has_old = self.find_derivative().is_ok();
        self.scratch.copy_within(..n, n);
        self.watcher.freeze(self.method.context().model);
        if has_old && self.find_derivative().is_ok() {
            let derivatives = [&self.scratch[n..2 * n], &self.scratch[..n]];
            self.watcher.unmask_folds(
                &mut self.method.context(),
                (t, self.current),
                h,
                derivatives,
            );
        }
    }

    /// Lets the derivatives in the state follow the time of `source`, or with none a fixed time.
    fn follow(&mut self, source: Option<Source>) -> Result<(), Cause> {
        #[cfg(feature = "alloc")]
        if self.watcher.status.journal.is_some() {
            self.find_derivative()?;
            let derivative = self.scratch[..self.current.len()].to_vec();
            self.watcher
                .status
                .journal
                .get_or_insert_default()
                .push(Change::Follow { source, derivative });
        }
        // Constraints are solved at a fixed time, so the algebraic states may have stopped following.
        let Properties { has_mass, follows_instants, .. } = self.setup.properties;
        let may_lag = has_mass && follows_instants && source.is_some();
        if self.method.context().model.aim_at(source) || may_lag {
            let n = self.current.len();
            self.solve_constraints_at_instant()?;
            self.find_derivative()?;
            self.method.context().model.unfollow(self.current, &self.scratch[..n]);
            self.solve_constraints_at_instant()?;
            self.method.context().model.follow(self.current, &self.scratch[..n]);
        }
        Ok(())
    }

    /// Solves the constraints, and does not let a correction within the tolerance undo a crossing.
    fn solve_constraints_at_instant(&mut self) -> Result<(), Cause> {
        self.solve_constraints()?;
        if self.setup.properties.has_mass {
            let at = (self.clock.seen(), &*self.current);
            let before = &self.scratch[self.scratch.len() - at.1.len()..];
            #[cfg(feature = "alloc")]
            let before = if self.status.peaks.is_empty() { before } else { &self.status.peaks };
            self.watcher.keep_crossings(&mut self.method.context(), at, before);
        }
        Ok(())
    }

    /// Puts y′ into the first scratch vector.
    fn find_derivative(&mut self) -> Result<(), Cause> {
        let (t, f) = (self.clock.t, &mut self.scratch[..self.current.len()]);
        self.method.context().rhs(t, self.current, f);
        self.method.solve_for_derivative(((t, self.current), self.clock.time_scale()), f)
    }

    fn fire(&mut self, event: usize) -> Result<(), Cause> {
        let t = self.clock.t;
        self.status.row = self.watcher.fire(self.method.context().model, event, t)?;
        if self.watcher.follows_instants() {
            self.follow(self.watcher.status.source)?;
            self.earlier.copy_from_slice(self.current);
        }
        #[cfg(feature = "alloc")]
        if let Some(journal) = &mut self.watcher.status.journal {
            let nth = if let Some(Source::Schedule(_, nth)) = self.watcher.status.source {
                nth
            } else {
                0
            };
            journal.push(Change::Fire { event, nth, y: self.current.to_vec() });
        }
        let model = self.method.context().model;
        #[cfg(feature = "alloc")]
        if self.setup.properties.has_delays
            && !matches!(self.watcher.status.source, Some(Source::Delay(_)))
            && self.watcher.postpone(model, (self.clock, self.earlier), event)?
        {
            self.status.event = None;
            return Ok(());
        }
        if model.act(event, (t, self.earlier), self.watcher.captured(), self.current)?
            && self.status.stopped_by.is_none()
        {
            (self.status.stopped_by, self.status.stop_source) =
                (Some(model.event_name(event)), self.watcher.status.source);
        }
        if let Some(i) = diagnosis::first_non_finite(self.current) {
            return Err(Cause::EventResult(model.event_name(event), model.label(i)));
        }
        #[cfg(feature = "alloc")]
        if self.setup.properties.has_mass && self.current != self.earlier {
            let (t, reach) = (self.clock.seen(), self.clock.time_scale());
            self.method.follow_jump(t, reach, self.earlier, self.current)?;
        }
        self.status.events += 1;
        Ok(())
    }

    /// Fires the event in hand, if there is one, and lets the switches and the constraints follow.
    fn fire_and_follow(&mut self) -> Result<(), Cause> {
        #[cfg(feature = "alloc")]
        self.watcher.before_change(&mut self.method.context(), self.clock.seen(), self.current);
        self.status.event.map_or(Ok(()), |event| self.fire(event))?;
        #[cfg_attr(not(feature = "alloc"), allow(unused_mut))]
        let (t, mut cx) = (self.clock.seen(), self.method.context());
        self.watcher.jump(cx.model, t, self.current);
        #[cfg(feature = "alloc")]
        if self.watcher.stop_sliding(&mut cx, (t, self.clock.usual_step()), self.current) {
            self.watcher.jump(cx.model, t, self.current);
        }
        if cx.properties.has_mass {
            self.agree_on_modes(t)?;
        } else if cx.properties.has_dependents {
            self.solve_constraints()?;
        }
        Ok(())
    }

    /// Solves the constraints, and lets the switches follow. A band holds only while the modes are frozen,
    /// and a root for modes that it then changes is none, so that is solved again (Modelica's event iteration).
    fn agree_on_modes(&mut self, t: T) -> Result<(), Cause> {
        for _ in 0..MAX_ROUNDS {
            let is_frozen = self.setup.properties.may_slide && self.watcher.has_bands();
            if is_frozen {
                self.watcher.freeze(self.method.context().model);
            }
            self.solve_constraints_at_instant()?;
            if !(self.watcher.jump(self.method.context().model, t, self.current) && is_frozen) {
                break;
            }
        }
        Ok(())
    }
}
