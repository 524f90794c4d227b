//! Runs of steps that nothing looks at and nothing comes in the way of.
//!
//! A step of a small system costs little more than a turn of the driver. So this loop, which is
//! compiled with the kernel, takes the ordinary steps, just as the driver would, and hands back the
//! first that is anything else.

use super::branch::Branches;
use super::{Demand, Driver};
use crate::control::{Course, Monitors, Plan};
use crate::methods::{Abilities, Algorithm, Kernel, SMALL, is_specialized};
use crate::model::{DynModel, Model, Problem, Step, VectorOf, Verdict};
use crate::number::{Dual, Fast, Real, all_finite};
use crate::storage::Buffer;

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

/// Attempts `step`, and those after it for as long as it can `coast`. The last attempt is left in
/// `step`, `y` and `next`.
#[inline(always)]
pub fn attempts<M: Model, R: Algorithm<M::Value>>(
    kernel: &mut impl Kernel<M>,
    problem: &mut Problem<M>,
    (last, mut coast): (&mut Step<M::Value>, Option<&mut Coast<'_, M::Value>>),
    [start, end]: [&mut [M::Value]; 2],
) -> Verdict<M::Value> {
    // Copies of its own can stay in registers.
    let (mut step, mut y) = (*last, VectorOf::<M>::filled(start.len(), last.t));
    y.copy_from_slice(start);
    let mut next = y.clone();
    let verdict = loop {
        let verdict = kernel.attempt(problem, &step, &y, &mut next);
        let Some(coast) = &mut coast else { break verdict };
        let following = if const { R::ABILITIES.adaptive } {
            coast.course.after(step.end, step.h * verdict.factor)
        } else {
            coast.course.next_node()
        };
        let Some(following) = following else { break verdict };
        if !verdict.accepted
            || kernel.sizes_its_step()
            || !coast.passes::<M, R>(problem, &step, [&y, &next])
        {
            break verdict;
        }
        coast.course.go_on(step.h * verdict.factor);
        step = Step {
            t: step.end,
            h: following - step.end,
            end: following,
            fresh: false,
            advanced: true,
        };
        y.copy_from_slice(&next);
    };
    *last = step;
    start.copy_from_slice(&y);
    end.copy_from_slice(&next);
    verdict
}

impl<T: Real> Coast<'_, T> {
    /// Whether [`Driver::vet`] would find nothing to look into.
    #[inline(always)]
    fn passes<M: Model<Value = T>, R: Algorithm<T>>(
        &mut self,
        problem: &Problem<M>,
        step: &Step<T>,
        [y, next]: [&[T]; 2],
    ) -> bool {
        let model = &problem.equations;
        if !all_finite::<Fast, _>(next)
            || model.fault().is_some()
            || const { R::ABILITIES.adaptive && !R::ABILITIES.explicit }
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
