//! Runs of steps that nothing comes in the way of.
//!
//! A step of a small system costs little more than a turn of the driver. So a loop that is
//! compiled with the kernel takes the ordinary steps, just as the driver would, and hands back the
//! first that is anything else.

use core::marker::PhantomData;

use super::branch::Branches;
use super::{Demand, Driver, Recorder};
use crate::control::{Course, Monitors, Plan};
use crate::methods::{Algorithm, Pilot, SMALL, is_specialized};
use crate::model::{DynModel, Model, Piece, Properties, Step, Verdict};
use crate::nonsmooth::{Bend, Clearance, Switch};
use crate::number::{Dual, Fast, Interval, Number, Real, all_finite};
use crate::storage::{Buffer, Presence, Rows};

pub struct Coast<'a, T> {
    course: Course<T>,
    branches: &'a Branches<'a, T>,
    monitors: &'a mut Monitors<T>,
    duals: &'a mut [Dual<T>],
    /// See [`Watcher::watched`](crate::events::Watcher::watched).
    switches: (&'a mut [Switch<T>], bool),
    recorder: Option<&'a mut dyn Recorder<T>>,
    /// What is known of the last attempt, so that the driver need not work it out again.
    is_near_switch: bool,
    has_interpolant: bool,
}

pub const fn can_coast<M: Model, R: Algorithm<M::Value>>() -> bool {
    let abilities = R::ABILITIES;
    let Properties { switches_on_state, is_black_box, has_edges, .. } = M::PROPERTIES;
    let needs_driver = switches_on_state && (is_black_box || !abilities.adaptive)
        || abilities.adaptive && has_edges
        || M::PROPERTIES.has_invariants;
    !needs_driver && !R::IS_CHOSEN_LATE && is_specialized::<M, Fast>(SMALL)
}

/// The pilot of the method `R`, which lets no step follow if there is no [`Coast`].
pub struct Coasting<'a, 'b, T, R, Dense> {
    coast: Option<&'a mut Coast<'b, T>>,
    /// What a step that is approved of would leave.
    pending: (T, Monitors<T>),
    types: PhantomData<(R, Dense)>,
}

impl<'a, 'b, T: Real, R, Dense> Coasting<'a, 'b, T, R, Dense> {
    #[inline(always)]
    pub fn new(coast: Option<&'a mut Coast<'b, T>>) -> Self {
        Self { coast, pending: (T::zero(), Monitors::new()), types: PhantomData }
    }
}

impl<M: Model, R: Algorithm<M::Value>, Dense: Presence> Pilot<M>
    for Coasting<'_, '_, M::Value, R, Dense>
{
    const SHOWS: [bool; 2] = [Dense::IS_PRESENT, Dense::IS_PRESENT && R::ABILITIES.explicit];
    const BENDS_BY_INTERPOLANT: bool = !R::ABILITIES.explicit && R::ABILITIES.interpolates;

    #[inline(always)]
    fn is_showing(&self) -> bool {
        Dense::IS_PRESENT && self.coast.as_ref().is_some_and(|coast| coast.recorder.is_some())
    }

    #[inline(always)]
    fn step_after<const EXPLICIT: bool>(
        &mut self,
        model: &M,
        step: &Step<M::Value>,
        verdict: Verdict<M::Value>,
        [y, next]: [&[M::Value]; 2],
    ) -> Option<Step<M::Value>> {
        let (coast, t, proposal) = (self.coast.as_mut()?, step.end, step.h * verdict.factor);
        let end = if const { R::ABILITIES.adaptive } {
            coast.course.after(t, proposal)?
        } else {
            coast.course.next_node()?
        };
        // These are the tests of `Driver::vet`, which looks into any that fails.
        if !(verdict.accepted && all_finite::<Fast, _>(next))
            || model.fault().is_some()
            || const { R::ABILITIES.adaptive && !R::ABILITIES.explicit && !EXPLICIT }
                && coast.branches.is_new(next)
        {
            return None;
        }
        if const { R::ABILITIES.adaptive && M::PROPERTIES.has_monitors } {
            let (monitors, duals) = (&mut self.pending.1, &mut coast.duals[..y.len()]);
            *monitors = *coast.monitors;
            if monitors.is_too_long(|t, y| model.rates(t, y), duals, (step, true), [y, next]) {
                return None;
            }
        }
        self.pending.0 = proposal;
        Some(Step { t, h: end - t, end, fresh: false, advanced: true })
    }

    #[inline(always)]
    fn step_instead(
        &mut self,
        model: &M,
        step: &Step<M::Value>,
        factor: M::Value,
        next: &[M::Value],
    ) -> Option<Step<M::Value>> {
        let (course, t, proposal) = (&mut self.coast.as_mut()?.course, step.t, step.h * factor);
        // Only a lone rejection with a finite result is ordinary: see `Driver::reject`.
        let is_ordinary = const { R::ABILITIES.adaptive }
            && course.taken > 0
            && step.advanced
            && all_finite::<Fast, _>(next)
            && model.fault().is_none();
        let end = course.after(t, proposal).filter(|_| is_ordinary)?;
        course.go_back(proposal);
        Some(Step { t, h: end - t, end, fresh: false, advanced: false })
    }

    #[inline(always)]
    fn is_clear(
        &mut self,
        model: &M,
        step: &Step<M::Value>,
        ends: [&[M::Value]; 2],
        bend: Bend<'_, M::Value>,
    ) -> bool {
        let is_known = !matches!(bend, Bend::Derivatives([], _));
        let Some(coast) = self.coast.as_mut().filter(|_| is_known) else { return false };
        let n = ends[0].len();
        let mut intervals =
            <Rows<M::Size, Interval<M::Value>, 2>>::filled(2 * n, Number::constant(0.0));
        let (boxes, scratch) = intervals.split_at_mut(n);
        bend.enclose(ends, boxes);
        let mut clearance = Clearance::new(coast.switches.0, coast.switches.1);
        model.clear_roots(&mut clearance, Interval::between(step.t, step.end), [boxes, scratch]);
        if !clearance.is_clear {
            coast.is_near_switch = true;
            coast.has_interpolant = matches!(bend, Bend::Coefficients(_));
        }
        clearance.is_clear
    }

    #[inline(always)]
    fn show(
        &mut self,
        step: &Step<M::Value>,
        [start, end]: [&[M::Value]; 2],
        coefficients: &[M::Value],
    ) -> bool {
        let is_finite = all_finite::<Fast, _>(coefficients);
        if is_finite && let Some(Coast { recorder: Some(recorder), .. }) = &mut self.coast {
            let (from, to) = (step.t, step.end);
            _ = recorder.record(&Piece {
                from,
                to,
                start,
                end,
                coefficients,
                event: None,
                is_final: true,
            });
        }
        is_finite
    }

    #[inline(always)]
    fn accept(&mut self) {
        let Some(coast) = &mut self.coast else { return };
        coast.course.go_on(self.pending.0);
        if const { R::ABILITIES.adaptive && M::PROPERTIES.has_monitors } {
            *coast.monitors = self.pending.1;
        }
    }
}

impl<T: Real> Driver<'_, T> {
    /// Attempts the `step` of `plan`, and perhaps more. Both are left as those of the last attempt.
    /// Also says whether any steps were taken before that.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        plan: &mut Plan<T>,
        step: &mut Step<T>,
        (demand, mut landing): (Demand<T>, Option<T>),
        recorder: &mut Option<&mut dyn Recorder<T>>,
    ) -> (Verdict<T>, bool) {
        (self.status.is_near_switch, self.status.has_interpolant) = (false, false);
        let allowed = self.status.step_limit.saturating_sub(self.status.steps + 1);
        if self.setup.properties.is_watched {
            landing = self.clock.earlier(landing, self.watcher.quiet_until(self.clock));
        }
        let course = match demand {
            _ if !self.setup.coasts
                || step.fresh
                || self.watcher.captures()
                || self.adaptive != self.abilities.adaptive
                || recorder.as_ref().is_some_and(|recorder| recorder.is_attentive()) =>
            {
                None
            }
            Demand::AllInterpolants if self.setup.properties.has_dependents => None,
            Demand::Nothing | Demand::AllInterpolants => self.clock.course(plan, landing, allowed),
            Demand::Sample(t) => {
                self.clock.course(plan, self.clock.earlier(landing, Some(t)), allowed)
            }
            _ => None,
        };
        let Some(course) = course else {
            return (self.method.attempt(step, None, self.earlier, self.current), false);
        };
        let recorder: Option<&mut dyn Recorder<T>> = match (recorder, demand) {
            (Some(recorder), Demand::AllInterpolants) => Some(*recorder),
            _ => None,
        };
        let mut coast = Coast {
            recorder,
            course,
            branches: &self.branches,
            monitors: &mut self.status.monitors,
            duals: self.duals,
            switches: self.watcher.watched(),
            is_near_switch: false,
            has_interpolant: false,
        };
        let verdict = self.method.attempt(step, Some(&mut coast), self.earlier, self.current);
        self.status.is_near_switch = coast.is_near_switch;
        self.status.has_interpolant = coast.has_interpolant;
        let taken = coast.course.taken;
        if taken > 0 {
            *plan = self.clock.catch_up(&coast.course, [step.t, step.end]);
            (self.status.steps, self.status.earlier_time) = (self.status.steps + taken, step.t);
            self.status.rejected += coast.course.rejected;
            self.status.retakes = self.status.retakes.saturating_sub(taken);
        }
        (verdict, taken > 0)
    }
}
