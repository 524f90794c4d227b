//! What a step has to pass, beyond the error estimate of its method.

use super::{Demand, Driver, Run};
use crate::control::step_factor;
use crate::methods::{Algorithm, Dispatch, Interpolant, Kernel};
use crate::model::{Model, Step, Verdict};
use crate::number::{Number, Plain, Real, all_finite, resolution};

fn rejection<T: Real>(factor: f64) -> Verdict<T> {
    Verdict { accepted: false, factor: T::from_f64(factor) }
}

impl<M: Model, R: Algorithm<M::Value>> Run<M, R> {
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
        let Self { kernel, driver } = self;
        let Driver { cx, earlier, current, .. } = driver;
        let n = cx.equations.len();
        if !all_finite::<Plain, _>(&current[..n]) || cx.equations.fault().is_some() {
            return rejection(0.25);
        }
        if const { !Dispatch::<R, M>::ABILITIES.explicit }
            && cx.adaptive
            && driver.branches.is_new(&current[..n])
            && let Some(jacobian) = kernel.jacobian()
            && driver.branches.has_changed::<Plain>(
                cx,
                jacobian,
                (step, true),
                [&earlier[..n], &current[..n]],
                &mut driver.defect,
            )
        {
            return rejection(0.5);
        }
        if const { M::HAS_EDGES } && cx.equations.clamps() && driver.has_left_domain(step.end) {
            return rejection(0.5);
        }
        if const { DENSE || M::SWITCHES_ON_STATE || M::HAS_MONITORS } {
            let is_read = match demand {
                _ if M::SWITCHES_ON_STATE => true,
                Demand::Sample(t) => driver.clock.is_before(t, end),
                _ => matches!(demand, Demand::Interpolant),
            };
            let is_suspect = const { M::HAS_MONITORS } && driver.is_too_long(step);
            driver.has_interpolant = is_read || is_suspect;
            if driver.has_interpolant {
                kernel.interpolate(&mut driver.cx, step, &driver.earlier, &driver.current);
                let is_doubted = is_read && kernel.needs_defect_control();
                return driver.vet_interpolant(kernel, step, [is_doubted, is_suspect], factor);
            }
        }
        Verdict { accepted: true, factor }
    }
}

impl<M: Model> Driver<M> {
    #[inline]
    fn is_too_long(&mut self, step: &Step<M::Value>) -> bool {
        let ends = [&self.earlier[..], &self.current[..]];
        self.cx.adaptive && self.monitors.is_too_long::<Plain>(&self.cx.equations, step, ends, true)
    }

    #[inline(never)]
    fn vet_interpolant(
        &mut self,
        kernel: &mut dyn Interpolant<M>,
        step: &Step<M::Value>,
        [is_doubted, is_suspect]: [bool; 2],
        mut factor: M::Value,
    ) -> Verdict<M::Value> {
        let (n, ends) = (self.cx.equations.len(), [&self.earlier[..], &self.current[..]]);
        if !all_finite::<Plain, _>(kernel.dense_output(n)) {
            return rejection(0.25);
        }
        if is_doubted && self.cx.adaptive {
            let size = self.defect.of_step::<Plain>(&mut self.cx, kernel, step, ends).as_f64();
            let allowed = step_factor(size, kernel.dense_output(n).len() / n.max(1) + 1);
            if size > 1.0 {
                return rejection(allowed.max(0.1));
            }
            factor = Number::smaller(factor, Real::from_f64(allowed));
        }
        if const { M::HAS_MONITORS }
            && is_suspect
            && let Some(fraction) = self.first_surprise(kernel, step)
        {
            // A front may be sharper than the time can resolve, and then the shortest step crosses it.
            let shortest = 8.0 * (resolution(step.t) / step.h).as_f64().abs();
            return rejection(fraction.max(shortest).min(0.7));
        }
        Verdict { accepted: true, factor }
    }
}
