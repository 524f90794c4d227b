//! What a step has to pass, beyond the error estimate of its method.

use super::{Demand, Run};
use crate::control::step_factor;
use crate::methods::{Dispatch, Kernel, Recipe, Step, Verdict};
use crate::model::Model;
use crate::number::{Number, Plain, Real, all_finite};

fn rejection<T: Real>(factor: f64) -> Verdict<T> {
    Verdict { accepted: false, factor: T::from_f64(factor) }
}

impl<M: Model, R: Recipe<M::Value>> Run<M, R> {
    /// Judges a step to `end` that the method has accepted, and would follow with one `factor` times
    /// as long. Only with `DENSE` is any code for interpolants compiled that the model does not need.
    #[inline(always)]
    pub(super) fn vet<const DENSE: bool>(
        &mut self,
        step: &Step<M::Value>,
        end: M::Value,
        demand: Demand<M::Value>,
        factor: M::Value,
    ) -> Verdict<M::Value> {
        let n = self.cx.equations.len();
        if !all_finite::<Plain, _>(&self.current[..n]) || self.cx.equations.fault().is_some() {
            return rejection(0.25);
        }
        if const { M::HAS_EDGES } && self.cx.equations.clamps() && self.has_left_domain(step.end) {
            return rejection(0.5);
        }
        if const { !Dispatch::<R, M>::ABILITIES.explicit }
            && self.cx.adaptive
            && self.kernel.is_implicit()
        {
            let ends = [&self.earlier[..n], &self.current[..n]];
            if self.defect.has_changed_branch::<Plain>(&mut self.cx, step, ends) {
                return rejection(0.5);
            }
        }
        if const { DENSE || M::SWITCHES_ON_STATE || M::HAS_MONITORS } {
            let is_read = match demand {
                _ if M::SWITCHES_ON_STATE => true,
                Demand::Sample(t) => self.clock.is_before(t, end),
                _ => matches!(demand, Demand::Interpolant),
            };
            let ends = [&self.earlier[..], &self.current[..]];
            let is_suspect = M::HAS_MONITORS
                && self.cx.adaptive
                && self.monitors.is_too_long::<Plain>(&self.cx.equations, step, ends, true);
            self.has_interpolant = is_read || is_suspect;
            if self.has_interpolant {
                return self.vet_interpolant(step, [is_read, is_suspect], factor);
            }
        }
        Verdict { accepted: true, factor }
    }

    #[inline(never)]
    fn vet_interpolant(
        &mut self,
        step: &Step<M::Value>,
        [is_read, is_suspect]: [bool; 2],
        mut factor: M::Value,
    ) -> Verdict<M::Value> {
        let (n, ends) = (self.cx.equations.len(), [&self.earlier[..], &self.current[..]]);
        self.kernel.interpolate(&mut self.cx, step, ends[0], ends[1]);
        if !all_finite::<Plain, _>(self.kernel.bends(n)) {
            return rejection(0.25);
        }
        if is_read && self.cx.adaptive && self.kernel.needs_defect_control() {
            let size = self.defect.of_step::<Plain>(&mut self.cx, &mut self.kernel, step, ends);
            let degree = self.kernel.bends(n).len() / n.max(1) + 1;
            let allowed = step_factor(size.as_f64(), degree);
            if size.as_f64() > 1.0 {
                return rejection(allowed.max(0.1));
            }
            factor = Number::smaller(factor, Real::from_f64(allowed));
        }
        if const { M::HAS_MONITORS }
            && is_suspect
            && let Some(fraction) = self.first_surprise(step)
        {
            return rejection(fraction.min(0.7));
        }
        Verdict { accepted: true, factor }
    }
}
