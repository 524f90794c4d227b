//! What a step has to pass, beyond the error estimate of its method.

use super::defect::Defect;
use super::{Demand, Driver};
use crate::control::step_factor;
use crate::linear::Tolerance;
use crate::methods::{JacobianAge, Site};
use crate::model::{Step, Verdict};
use crate::nonsmooth::{Bend, Clearance};
use crate::number::{Interval, Plain, Real, all_finite, resolution};
use crate::storage::Workspace;

fn rejection<T: Real>(factor: f64) -> Verdict<T> {
    Verdict { accepted: false, factor: T::from_f64(factor) }
}

impl<T: Real> Driver<'_, T> {
    /// Judges a step to `end` that the method has accepted, and would follow with one `factor` times
    /// as long.
    #[inline(always)]
    pub(super) fn vet(
        &mut self,
        step: &Step<T>,
        end: T,
        demand: Demand<T>,
        #[cfg_attr(not(feature = "alloc"), allow(unused_mut))] mut factor: T,
    ) -> Verdict<T> {
        let (setup, properties) = (self.setup, &self.setup.properties);
        let is_finite = all_finite::<Plain, _>(self.current);
        if !is_finite || properties.is_black_box && self.method.context().model.fault().is_some() {
            return rejection(0.25);
        }
        if !self.abilities.explicit
            && self.adaptive
            && self.method.jacobian() != JacobianAge::None
            && self.branches.is_new(self.current)
            && self.has_changed_branch(step)
            || setup
                .edges
                .as_ref()
                .is_some_and(|routines| (routines.has_left_domain)(self, step.end))
        {
            return rejection(0.5);
        }
        #[cfg(feature = "alloc")]
        if let Some(routines) = &setup.capturing
            && self.watcher.captures()
        {
            let verdict = (routines.vet)(self, step, factor);
            if !verdict.accepted {
                return verdict;
            }
            factor = verdict.factor;
        }
        if properties.switches_on_state && !self.status.is_near_switch {
            self.status.is_near_switch = !self.is_clear(step, end);
        }
        let is_read = self.status.is_near_switch
            || match demand {
                Demand::Sample(t) => self.clock.is_before(t, end),
                _ => matches!(demand, Demand::Interpolant | Demand::AllInterpolants),
            };
        let is_suspect = properties.has_monitors && self.adaptive && self.is_too_long(step);
        if is_read || is_suspect {
            return self.vet_interpolant(step, [is_read, is_suspect], factor);
        }
        Verdict { accepted: true, factor }
    }

    #[inline(never)]
    fn has_changed_branch(&mut self, step: &Step<T>) -> bool {
        let (cx, last) = self.method.with_last_step();
        let (age, ends, n) = (last.jacobian(), [&*self.earlier, &*self.current], cx.len);

        let mut work = Workspace::new(self.scratch, n);
        let tolerance = Tolerance {
            rtol: cx.tolerance.rtol,
            atol: work.copy_of(cx.tolerance.atol),
            team: cx.tolerance.team,
        };
        let diagonal =
            |at: Option<Site<'_, T>>, shift, out: &mut [T]| self.method.diagonal(at, shift, out);
        self.branches.has_changed::<Plain>(
            (tolerance, self.setup.properties.has_mass),
            (diagonal, age),
            (step, true),
            ends,
            work,
        )
    }

    pub(super) fn interpolate(&mut self, step: &Step<T>) {
        if !core::mem::replace(&mut self.status.has_interpolant, true) {
            self.method.interpolate(step, self.earlier, self.current);
        }
    }

    /// Whether the step to `end` passes the [`Clearance`].
    #[inline(never)]
    fn is_clear(&mut self, step: &Step<T>, end: T) -> bool {
        let (n, abilities) = (self.current.len(), self.abilities);
        let has_derivatives =
            self.adaptive && !self.method.with_last_step().1.derivatives(n).is_empty();
        // A crossing that is a rounding error after a timed event belongs to its instant.
        let is_timed = self.watcher.quiet_until(self.clock) == Some(end);
        if is_timed
            || self.setup.properties.is_black_box
            || !has_derivatives && !abilities.interpolates
        {
            return false;
        } else if !has_derivatives {
            self.interpolate(step);
        }
        let ((cx, last), (boxes, scratch)) =
            (self.method.with_last_step(), self.intervals.split_at_mut(n));
        let bend = match has_derivatives {
            true => Bend::Derivatives(last.derivatives(n), step.h),
            false => Bend::Coefficients(last.coefficients(n)),
        };
        bend.enclose([self.earlier, self.current], boxes);
        let (switches, watches_equations) = self.watcher.watched();
        let mut clearance = Clearance::new(switches, watches_equations);
        cx.model.clear_roots(
            &mut clearance,
            Interval::between(self.clock.t, end),
            [boxes, scratch],
        );
        clearance.is_clear
    }

    #[inline(never)]
    pub(super) fn is_too_long(&mut self, step: &Step<T>) -> bool {
        let (model, ends) = (self.method.context().model, [&*self.earlier, &*self.current]);
        self.status.monitors.is_too_long(|t, y| model.rates(t, y), self.duals, (step, true), ends)
    }

    #[inline(never)]
    fn vet_interpolant(
        &mut self,
        step: &Step<T>,
        [is_read, is_suspect]: [bool; 2],
        mut factor: T,
    ) -> Verdict<T> {
        self.interpolate(step);
        let ((mut cx, last), n) = (self.method.with_last_step(), self.current.len());
        let coefficients = last.coefficients(n);
        if !all_finite::<Plain, _>(coefficients) {
            return rejection(0.25);
        }
        let len = coefficients.len();
        if is_read && self.adaptive && last.needs_defect_control() {
            let mut defect = Defect::new(&mut Workspace::new(self.scratch, n));
            let size =
                defect.of_step::<Plain>(&mut cx, last, step, [self.earlier, self.current]).as_f64();
            let allowed = step_factor(size, len / n.max(1) + 1);
            if size > 1.0 {
                return rejection(allowed.max(0.1));
            }
            factor = T::smaller(factor, T::from_f64(allowed));
        }
        if is_suspect
            && let Some(fraction) = self.setup.first_surprise.and_then(|march| march(self, step))
        {
            // A front may be sharper than the time can resolve, and then the shortest step crosses it.
            let shortest = 8.0 * (resolution(step.t) / step.h).as_f64().abs();
            return rejection(fraction.max(shortest).min(0.7));
        }
        Verdict { accepted: true, factor }
    }
}
