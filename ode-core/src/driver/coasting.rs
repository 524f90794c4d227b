//! Runs of steps that nothing looks at and nothing comes in the way of.
//!
//! A step of a small system costs little more than a turn of the driver. So a loop that is
//! compiled with the kernel takes the ordinary steps, just as the driver would, and hands back the
//! first that is anything else.

use core::marker::PhantomData;

use super::branch::Branches;
use super::{Demand, Driver};
use crate::control::{Course, Monitors, Plan};
use crate::methods::Pilot;
use crate::methods::{Abilities, Algorithm, SMALL, is_specialized};
use crate::model::{DynModel, Model, Step, Verdict};
use crate::number::{Dual, Fast, Real, all_finite};

pub struct Coast<'a, T> {
    course: Course<T>,
    branches: &'a Branches<'a, T>,
    monitors: &'a mut Monitors<T>,
    duals: &'a mut [Dual<T>],
}

pub const fn can_coast<M: Model>(abilities: Abilities) -> bool {
    let needs_driver = M::PROPERTIES.is_watched || abilities.adaptive && M::PROPERTIES.has_edges;
    !needs_driver && is_specialized::<M, Fast>(SMALL)
}

/// The pilot of the method `R`, which lets no step follow if there is no [`Coast`].
pub struct Coasting<'a, 'b, T, R>(pub Option<&'a mut Coast<'b, T>>, pub PhantomData<R>);

impl<M: Model, R: Algorithm<M::Value>> Pilot<M> for Coasting<'_, '_, M::Value, R> {
    #[inline(always)]
    fn step_after<const EXPLICIT: bool>(
        &mut self,
        model: &M,
        step: &Step<M::Value>,
        verdict: Verdict<M::Value>,
        ends: [&[M::Value]; 2],
    ) -> Option<Step<M::Value>> {
        let (coast, t, proposal) = (self.0.as_mut()?, step.end, step.h * verdict.factor);
        let end = if const { R::ABILITIES.adaptive } {
            coast.course.after(t, proposal)?
        } else {
            coast.course.next_node()?
        };
        if !(verdict.accepted && coast.passes::<M, R, EXPLICIT>(model, step, ends)) {
            return None;
        }
        coast.course.go_on(proposal);
        Some(Step { t, h: end - t, end, fresh: false, advanced: true })
    }
}

impl<T: Real> Coast<'_, T> {
    /// Whether [`Driver::vet`] would find nothing to look into.
    #[inline(always)]
    fn passes<M: Model<Value = T>, R: Algorithm<T>, const EXPLICIT: bool>(
        &mut self,
        model: &M,
        step: &Step<T>,
        [y, next]: [&[T]; 2],
    ) -> bool {
        if !all_finite::<Fast, _>(next)
            || model.fault().is_some()
            || const { R::ABILITIES.adaptive && !R::ABILITIES.explicit && !EXPLICIT }
                && self.branches.is_new(next)
        {
            return false;
        }
        if const { R::ABILITIES.adaptive && M::PROPERTIES.has_monitors } {
            let (mut monitors, duals) = (*self.monitors, &mut self.duals[..y.len()]);
            if monitors.is_too_long(|t, y| model.rates(t, y), duals, (step, true), [y, next]) {
                return false;
            }
            *self.monitors = monitors;
        }
        true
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
        demand: Demand<T>,
    ) -> (Verdict<T>, bool) {
        let allowed = self.status.step_limit.saturating_sub(self.status.steps + 1);
        let course = match demand {
            _ if !self.setup.coasts
                || step.fresh
                || self.adaptive != self.setup.abilities.adaptive =>
            {
                None
            }
            Demand::Nothing => self.clock.course(plan, None, allowed),
            Demand::Sample(t) => self.clock.course(plan, Some(t), allowed),
            _ => None,
        };
        let Some(course) = course else {
            return (self.method.attempt(step, None, self.earlier, self.current), false);
        };
        let mut coast = Coast {
            course,
            branches: &self.branches,
            monitors: &mut self.status.monitors,
            duals: self.duals,
        };
        let verdict = self.method.attempt(step, Some(&mut coast), self.earlier, self.current);
        let taken = coast.course.taken;
        if taken > 0 {
            *plan = self.clock.catch_up(&coast.course, [step.t, step.end]);
            (self.status.steps, self.status.earlier_time) = (self.status.steps + taken, step.t);
        }
        (verdict, taken > 0)
    }
}
