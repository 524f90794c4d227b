//! What the driver does when an event or a switch cuts into a step.

use super::{Driver, Phase, diagnosis};
use crate::error::Cause;
use crate::methods::JacobianAge;
#[cfg(feature = "alloc")]
use crate::model::Change;
use crate::model::{DynContext, Piece, Properties, Source, Step, truncate};
use crate::number::{Dual, Real, resolution};
use crate::storage::Workspace;

/// An interpolant is as good as a step within this fraction of either end.
pub const NEAR_END: f64 = 1e-3;
/// The same for a cubic that stands in for a method of high order.
const VERY_NEAR_END: f64 = 1e-6;
/// Each retake counts two, and each step takes one off. Where f has an infinite slope at the switch,
/// they may fall short of it for ever.
const MAX_RETAKES: usize = 12;

/// How an accepted step came out of its inspection.
pub enum Inspected<T> {
    Stands,
    /// It has been cut short, to this time.
    Cut(T),
    /// It has to be taken again, to just past the interruption.
    Again(T),
}

type Routine<T, A, R> = fn(&mut Driver<'_, T>, A) -> Result<R, Cause>;

pub struct Routines<T: Real> {
    /// Solves the constraints and starts to watch. It is told whether timed events fire at once.
    pub start: Routine<T, bool, ()>,
    /// Brings the time that the next step must not pass forward to any change that is known.
    pub look_ahead: Routine<T, Option<T>, Option<T>>,
    /// Looks for changes in an accepted step, which ends at this time.
    pub inspect: Routine<T, (Step<T>, T), Inspected<T>>,
    /// Takes note of the end of a step, and says whether the method has to start afresh there.
    pub arrive: fn(&mut Driver<'_, T>) -> bool,
    /// Fires the next event that is due. After the last, gets ready to go on.
    pub jump: fn(&mut Driver<'_, T>) -> Result<bool, Cause>,
    /// Takes note that the driver itself has changed the state.
    pub take_edit: fn(&mut Driver<'_, T>),
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self { start, look_ahead, inspect, arrive, jump, take_edit };
}

#[inline(never)]
fn start<T: Real>(driver: &mut Driver<'_, T>, fires_timed_events: bool) -> Result<(), Cause> {
    driver.watcher.release(driver.method.context().model);
    driver.solve_constraints()?;
    driver.watcher.start(
        driver.method.context().model,
        driver.clock,
        driver.current,
        fires_timed_events,
    )?;
    if driver.watcher.next_due().is_some() {
        driver.interrupt();
    }
    Ok(())
}

#[inline(never)]
fn look_ahead<T: Real>(driver: &mut Driver<'_, T>, landing: Option<T>) -> Result<Option<T>, Cause> {
    let Driver { method, clock, status, watcher, .. } = driver;
    let (cx, last) = method.with_last_step();
    let next = watcher.next_landing(cx.model, clock, clock.horizon(landing))?;
    if status.phase == Phase::Fresh && last.error_order() <= 1 {
        // Such a method sees only the ends of a step, which may be those of a pulse.
        clock.keep_short_of(next);
    }
    status.retakes = status.retakes.saturating_sub(1);
    Ok(clock.earlier(landing, next))
}

#[inline(never)]
fn inspect<T: Real>(
    driver: &mut Driver<'_, T>,
    (step, to): (Step<T>, T),
) -> Result<Inspected<T>, Cause> {
    let Driver { method, setup, clock, status, earlier, current, watcher, .. } = driver;
    let is_clear = match setup.properties.switches_on_state {
        true => !status.is_near_switch,
        false => {
            !setup.properties.switches_on_time
                || watcher.quiet_until(clock).is_some_and(|t| clock.is_before(to, t))
        }
    };
    if is_clear {
        return Ok(Inspected::Stands);
    }
    let ((mut cx, last), from) = (method.with_last_step(), clock.t);
    let coefficients = if status.has_interpolant { last.coefficients(cx.len) } else { &mut [] };
    let piece = Piece::of_step([from, to], [earlier, current], coefficients);
    let change = match (watcher.inspect(&mut cx, clock, &piece)?, setup.first_interruption) {
        (Some(first), Some(pass)) => pass(driver, (&step, to), first)?,
        (first, _) => first,
    };
    Ok(stop_at(driver, change, to))
}

/// Deals with the first `change` in the step to `to`.
#[inline(always)]
fn stop_at<T: Real>(driver: &mut Driver<'_, T>, change: Option<T>, to: T) -> Inspected<T> {
    let Driver {
        method, abilities, clock, status, earlier, current, watcher, scratch, duals, ..
    } = driver;
    let ((mut cx, last), from) = (method.with_last_step(), clock.t);
    let coefficients = if status.has_interpolant { last.coefficients(cx.len) } else { &mut [] };
    let piece = Piece::of_step([from, to], [earlier, current], coefficients);
    let Some(mut t) = change.filter(|&t| t != to) else {
        if let Some(state) = watcher.just_after_timed_event(cx.model, clock, &piece) {
            current.copy_from_slice(state);
        }
        return Inspected::Stands;
    };
    let near = if abilities.interpolates { NEAR_END } else { VERY_NEAR_END };
    let is_inside = (near..1.0 - near).contains(&((t - from) / (to - from)).as_f64());
    if is_inside && status.retakes < MAX_RETAKES && !abilities.is_polynomial {
        watcher.rewind(cx.model, from, earlier);
        status.retakes += 2;
        return Inspected::Again(t + (t - from) * T::from_f64(0.1 * near));
    }
    if cx.properties.has_monitors {
        let (may_wait, work) = (watcher.next_due().is_none(), Workspace::new(scratch, cx.len));
        t = past_singularity(&mut cx, &piece, (t, may_wait), duals, work);
    }
    truncate((t - from) / (to - from), earlier, current, coefficients);
    Inspected::Cut(t)
}

#[inline(never)]
fn arrive<T: Real>(driver: &mut Driver<'_, T>) -> bool {
    driver.watcher.arrive(driver.method.context().model, driver.clock)
}

#[inline(never)]
fn take_edit<T: Real>(driver: &mut Driver<'_, T>) {
    driver.watcher.jump(driver.method.context().model, driver.clock.seen(), driver.current);
    driver.interrupt();
}

#[inline(never)]
fn jump<T: Real>(driver: &mut Driver<'_, T>) -> Result<bool, Cause> {
    let (t, h, n) = (driver.clock.t, driver.clock.usual_step(), driver.current.len());
    if core::mem::replace(&mut driver.status.phase, Phase::Firing) == Phase::Interrupted {
        driver.watcher.check_crowding(
            &mut driver.method.context(),
            (t, driver.current),
            h,
            &mut driver.scratch[..n],
        )?;
        driver.cross_switches()?;
        driver.watcher.before_events(
            &mut driver.method.context(),
            (t, driver.current),
            h,
            &mut driver.scratch[..n],
        );
    }
    let event = driver.watcher.choose(driver.method.context().model, t, driver.current);
    driver.change_state(event, Driver::fire_and_follow)?;
    if driver.watcher.next_due().is_none() {
        if driver.watcher.follows_instants() {
            driver.watcher.freeze(driver.method.context().model);
        }
        driver.follow(driver.status.stopped_by.and(driver.status.stop_source))?;
        let (mut cx, last) = driver.method.with_last_step();
        let step = (h, last.jacobian() != JacobianAge::None);
        driver.watcher.after_events(&mut cx, (t, driver.current), step, &mut driver.scratch[..n]);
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
        self.watcher.stop_sliding(&mut self.method.context(), (t, h), self.current);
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
            self.watcher.keep_crossings(&mut self.method.context(), at);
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
        self.status.event.map_or(Ok(()), |event| self.fire(event))?;
        #[cfg_attr(not(feature = "alloc"), allow(unused_mut))]
        let (t, mut cx) = (self.clock.seen(), self.method.context());
        self.watcher.jump(cx.model, t, self.current);
        #[cfg(feature = "alloc")]
        if self.watcher.stop_sliding(&mut cx, (t, self.clock.usual_step()), self.current) {
            self.watcher.jump(cx.model, t, self.current);
        }
        if cx.properties.has_mass {
            if cx.properties.may_slide && self.watcher.has_bands() {
                self.watcher.freeze(cx.model);
            }
            self.solve_constraints_at_instant()?;
            self.watcher.jump(self.method.context().model, t, self.current);
        } else if cx.properties.has_dependents {
            self.solve_constraints()?;
        }
        Ok(())
    }
}

/// `t`, or a little later along `piece` if f is 0/0 there, as v/(exp(v) − 1) is at a switch on v.
/// If the change `may_wait`, it also keeps clear of such a point, near which f is mostly rounding.
fn past_singularity<T: Real>(
    cx: &mut DynContext<'_, T>,
    piece: &Piece<'_, T>,
    (t, may_wait): (T, bool),
    point: &mut [Dual<T>],
    mut work: Workspace<'_, T>,
) -> T {
    let h = piece.to - piece.from;
    let harmless = h * T::from_f64((0.1 * cx.tolerance.relative_accuracy()).min(1e-7));
    piece.write_with_derivative(t, harmless, point);
    let rates = cx.model.rates(Dual { value: t, tangent: harmless }, point);
    if rates.ahead.max(rates.behind).as_f64() <= 1.0 {
        return t;
    }
    let (y, f) = (work.row(), work.row());
    let mut delay = if may_wait { harmless } else { T::from_f64(0.0) };
    while delay.abs() < (piece.to - t).abs().min(h.abs() * T::from_f64(1e-6)) {
        piece.write_at(t + delay, y.iter_mut());
        if diagnosis::checked_rhs(cx, t + delay, y, f).is_ok() {
            return t + delay;
        }
        delay = (delay + delay).abs().max(resolution(t.abs().max(h.abs()))).copysign(h);
    }
    t
}
