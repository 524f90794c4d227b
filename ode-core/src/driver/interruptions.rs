//! What the driver does when an event or a switch cuts into a step.

use num_traits::Float;

use super::{Driver, Phase, consistency, diagnosis};
use crate::control::Monitors;
use crate::error::Cause;
use crate::methods::{Abilities, Interpolant};
use crate::model::{Context, Model, Piece, Source, VectorOf, truncate};
use crate::number::{Dual, Plain, Real, resolution};
use crate::storage::Buffer;

/// An interpolant is as good as a step within this fraction of either end.
const NEAR_END: f64 = 1e-3;
/// The same for a cubic that stands in for a method of high order.
const VERY_NEAR_END: f64 = 1e-6;
/// Each retake counts two, and each step takes one off. Where f has an infinite slope at the switch,
/// they may fall short of it for ever.
pub const MAX_RETAKES: usize = 12;

/// How an accepted step came out of its inspection.
pub enum Inspected<T> {
    Stands,
    /// It has been cut short, to this time.
    Cut(T),
    /// It has to be taken again, to just past the interruption.
    Again(T),
}

impl<M: Model> Driver<M> {
    #[inline(never)]
    pub(super) fn inspect(
        &mut self,
        to: M::Value,
        kernel: &mut dyn Interpolant<M>,
        abilities: Abilities,
        may_retake: bool,
    ) -> Result<Inspected<M::Value>, Cause> {
        let (n, from) = (self.cx.equations.len(), self.clock.t);
        let coefficients = if self.has_interpolant { kernel.dense_output(n) } else { &mut [] };
        let piece = Piece {
            from,
            to,
            start: &self.earlier,
            end: &self.current,
            coefficients,
            event: None,
            is_final: true,
        };
        let t = match self.watcher.inspect(&mut self.cx, &self.clock, &piece)? {
            Some(t) if t != to => t,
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
        let near = if abilities.interpolates { NEAR_END } else { VERY_NEAR_END };
        let is_inside = (near..1.0 - near).contains(&theta.as_f64());
        if is_inside && may_retake && !abilities.is_polynomial {
            self.watcher.rewind(&mut self.cx.equations, from, &self.earlier);
            return Ok(Inspected::Again(t + (t - from) * Real::from_f64(0.1 * near)));
        }
        let t = if const { M::HAS_MONITORS } {
            let may_wait = self.watcher.next_due().is_none();
            past_singularity(
                &mut self.cx,
                &piece,
                t,
                may_wait,
                &mut self.monitors,
                &mut self.scratch,
            )
        } else {
            t
        };
        truncate((t - from) / (to - from), &self.earlier, &mut self.current, coefficients);
        Ok(Inspected::Cut(t))
    }

    /// Whether there is more to show at the present time.
    #[inline(always)]
    pub fn has_jumps_ahead(&self) -> bool {
        M::IS_WATCHED && self.watcher.next_due().is_some()
            || (M::HAS_MASS || M::IS_WATCHED && M::FOLLOWS_INSTANTS)
                && self.phase == Phase::Interrupted
    }

    /// Fires the next event that is due, as a step of no length. After the last, gets ready to go
    /// on. Says whether there is anything to show.
    #[inline(never)]
    pub(super) fn jump(&mut self) -> Result<bool, Cause> {
        let (t, h) = (self.clock.t, self.clock.usual_step());
        let is_first = core::mem::replace(&mut self.phase, Phase::Firing) == Phase::Interrupted;
        if const { M::IS_WATCHED } && is_first {
            self.watcher.check_crowding(&mut self.cx, (t, &self.current), h, &mut self.scratch)?;
            self.cross_switches()?;
            self.watcher.before_events(&mut self.cx, (t, &self.current), h, &mut self.scratch);
        }
        self.earlier.copy_from_slice(&self.current);
        (self.earlier_time, self.has_interpolant, self.event) = (t, false, self.watcher.next_due());
        if let Err(cause) = self.change_state() {
            self.current.copy_from_slice(&self.earlier);
            return Err(cause);
        }
        if self.watcher.next_due().is_none() {
            if const { M::IS_WATCHED } {
                self.follow(self.stopped_by.and(self.stop_source))?;
                self.watcher.after_events(
                    &mut self.cx,
                    (t, &self.current),
                    (h, self.is_implicit),
                    &mut self.scratch,
                );
            }
            self.phase = Phase::Unchecked;
        }
        Ok(self.event.is_some() || M::HAS_MASS || M::FOLLOWS_INSTANTS)
    }

    /// Brings the equations into the modes that their switches have changed to, or onto the
    /// surfaces between them.
    fn cross_switches(&mut self) -> Result<(), Cause> {
        let (t, h) = (self.clock.t, self.clock.usual_step());
        #[cfg(feature = "alloc")]
        if const { M::MAY_SLIDE } {
            self.watcher.stop_sliding(&mut self.cx, (t, h), &mut self.current);
        }
        if const { M::FOLLOWS_INSTANTS } {
            self.find_slope()?;
            self.cx.equations.enter_instant(t, &self.current, &self.scratch);
            let mut from = 0;
            while let Some(k) = self.watcher.next_crossing(from) {
                self.watcher.freeze(&mut self.cx.equations, k);
                (self.watcher.source, from) = (Some(Source::Equation(k)), k + 1);
                self.follow(self.watcher.source)?;
            }
        }
        self.watcher.freeze(&mut self.cx.equations, usize::MAX);
        if const { M::SWITCHES_ON_STATE } && self.watcher.next_crossing(0).is_some() {
            if const { M::MAY_SLIDE } && self.find_slope().is_err() {
                self.scratch.fill(Real::from_f64(0.0));
            }
            self.watcher.steady_switches(&mut self.cx, (t, h), &mut self.current, &self.scratch)?;
        }
        Ok(())
    }

    /// Lets the derivatives in the state follow the time of `source`, or with none a fixed time.
    fn follow(&mut self, source: Option<Source>) -> Result<(), Cause> {
        if const { M::FOLLOWS_INSTANTS } && self.cx.equations.aim_at(source) {
            self.solve_constraints()?;
            self.find_slope()?;
            self.cx.equations.unfollow(&mut self.current, &self.scratch);
            self.solve_constraints()?;
            self.cx.equations.follow(&mut self.current, &self.scratch);
        }
        Ok(())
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

    fn fire(&mut self, event: usize) -> Result<(), Cause> {
        let t = self.clock.t;
        self.watcher.fire(&self.cx.equations, event, t)?;
        if const { M::FOLLOWS_INSTANTS } {
            self.follow(self.watcher.source)?;
            self.earlier.copy_from_slice(&self.current);
        }
        let model = &mut self.cx.equations;
        if model.act(event, t, &self.earlier, &mut self.current)? && self.stopped_by.is_none() {
            (self.stopped_by, self.stop_source) =
                (Some(model.event_name(event)), self.watcher.source);
        }
        if let Some(i) = diagnosis::first_non_finite(&self.current) {
            return Err(Cause::EventResult(model.event_name(event), model.label(i)));
        }
        self.cx.stats.events += 1;
        Ok(())
    }

    /// Fires the event in hand, if there is one, and lets the switches and the constraints follow.
    fn change_state(&mut self) -> Result<(), Cause> {
        if const { !M::IS_WATCHED } {
            return self.solve_constraints();
        }
        self.event.map_or(Ok(()), |event| self.fire(event))?;
        let t = self.clock.seen();
        self.watcher.jump(&mut self.cx.equations, t, &self.current);
        #[cfg(feature = "alloc")]
        if const { M::MAY_SLIDE }
            && self.watcher.stop_sliding(
                &mut self.cx,
                (t, self.clock.usual_step()),
                &mut self.current,
            )
        {
            self.watcher.jump(&mut self.cx.equations, t, &self.current);
        }
        if const { M::HAS_MASS } {
            if const { M::MAY_SLIDE } && self.watcher.has_bands() {
                self.watcher.freeze(&mut self.cx.equations, usize::MAX);
            }
            self.scratch.copy_from_slice(&self.current);
            self.solve_constraints()?;
            if self.distance(&self.scratch) < 30.0 {
                self.watcher.keep_crossings(&mut self.cx.equations, t, &self.current);
            }
            self.watcher.jump(&mut self.cx.equations, t, &self.current);
        }
        Ok(())
    }
}

/// `t`, or a little later along `piece` if f is 0/0 there, as v/(exp(v) − 1) is at a switch on v.
/// If the change `may_wait`, it also keeps clear of such a point, near which f is mostly rounding.
fn past_singularity<M: Model>(
    cx: &mut Context<M>,
    piece: &Piece<'_, M::Value>,
    t: M::Value,
    may_wait: bool,
    monitors: &mut Monitors<M>,
    y: &mut [M::Value],
) -> M::Value {
    let h = piece.to - piece.from;
    let harmless = h * Real::from_f64((0.1 * cx.tolerance.relative_accuracy()).min(1e-7));
    piece.write_with_slope(t, harmless, &mut monitors.point);
    let rates =
        cx.equations.monitor_rates::<Plain>(Dual { value: t, slope: harmless }, &monitors.point);
    if rates.ahead.max(rates.behind).as_f64() <= 1.0 {
        return t;
    }
    let mut f = VectorOf::<M>::filled(y.len(), t);
    let mut delay = if may_wait { harmless } else { Real::from_f64(0.0) };
    while delay.abs() < (piece.to - t).abs().min(h.abs() * Real::from_f64(1e-6)) {
        piece.write_at(t + delay, y.iter_mut());
        if diagnosis::check_rhs(cx, t + delay, y, &mut f).is_ok() {
            return t + delay;
        }
        delay = (delay + delay).abs().max(resolution(t.abs().max(h.abs()))).copysign(h);
    }
    t
}
