//! What the driver does when an event or a switch cuts into a step.

use super::dash::dash;
use super::instant::jump;
use super::{Driver, Phase, diagnosis};
use crate::control::Plan;
use crate::error::Cause;
use crate::methods::JacobianAge;
use crate::model::{DynContext, Piece, Step, truncate};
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
    /// Takes note of the end of a step, and says whether the method has to start afresh there. It is told
    /// whether the user has asked for that time.
    pub arrive: fn(&mut Driver<'_, T>, bool) -> bool,
    /// Fires the next event that is due. After the last, gets ready to go on.
    pub jump: fn(&mut Driver<'_, T>) -> Result<bool, Cause>,
    /// Gets past a step that is too short for the time, if an event is about to end that.
    pub dash: fn(&mut Driver<'_, T>, Option<T>) -> Option<Plan<T>>,
    /// Takes note that the driver itself has changed the state.
    pub take_edit: fn(&mut Driver<'_, T>),
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self { start, look_ahead, inspect, arrive, jump, dash, take_edit };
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
    #[cfg(feature = "alloc")]
    if let Some(routines) = &driver.setup.capturing {
        (routines.choose)(driver);
    }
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
    if last.jacobian() != JacobianAge::None && watcher.has_bands() {
        watcher
            .relieve_bands(&mut cx, ((to, current), step.h), &mut |f| _ = last.filter(step.h, f));
    }
    let coefficients = if status.has_interpolant { last.coefficients(cx.len) } else { &mut [] };
    let piece = Piece::of_step([from, to], [earlier, current], coefficients);
    let change = match (watcher.inspect(&mut cx, clock, &piece), setup.first_interruption) {
        (Ok(Some(first)), Some(pass)) => pass(driver, (&step, to), first),
        (first, _) => first,
    };
    #[cfg(feature = "alloc")]
    if let (Err(Cause::SearchExhausted), Some(routines)) = (&change, &driver.setup.capturing)
        && driver.watcher.is_past_limit()
    {
        (routines.take_over)(driver);
        return Ok(Inspected::Again(to));
    }
    Ok(stop_at(driver, change?, to))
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
fn arrive<T: Real>(driver: &mut Driver<'_, T>, is_goal: bool) -> bool {
    driver.watcher.arrive(driver.method.context().model, driver.clock, is_goal)
}

#[inline(never)]
fn take_edit<T: Real>(driver: &mut Driver<'_, T>) {
    driver.watcher.jump(driver.method.context().model, driver.clock.seen(), driver.current);
    driver.interrupt();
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
