//! The driver's [checks on each step](crate::driver), in lanes. Where those would march along a step
//! to see whether a monitor matters, these simply keep the step short enough.

use crate::control::Monitors;
use crate::driver::{Branches, DEFECT_ROWS, Defect};
use crate::linear::Tolerance;
use crate::methods::{Kernel, Site};
use crate::model::{Equations, Problem, Step};
use crate::number::{Dual, Isa, Mask, Number, closure, under};
use crate::storage::{Buffer, Rows, Vector, Workspace};

/// The part that is taken of the step which the monitor functions allow.
const MONITOR_SAFETY: f64 = 0.9;

type MaskOf<E> = <<E as Equations>::Value as Number>::Mask;

pub struct Vetting<E: Equations> {
    monitors: Monitors<E::Value>,
    duals: Vector<E::Size, Dual<E::Value>>,
    limits: Rows<E::Size, E::Value, 2>,
    scratch: Rows<E::Size, E::Value, DEFECT_ROWS>,
}

impl<E: Equations> Vetting<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        Self {
            monitors: Monitors::new(),
            duals: Buffer::filled(n, Number::constant(0.0)),
            limits: Buffer::filled(2 * n, Number::constant(f64::NAN)),
            scratch: Buffer::filled(DEFECT_ROWS * n, Number::constant(0.0)),
        }
    }

    /// Takes note of new members in these lanes.
    #[inline(always)]
    pub fn admit(&mut self, lanes: MaskOf<E>) {
        Branches(&mut self.limits).forget(lanes);
    }

    /// Whether a step has moved a monitor out of range, and the longest next step that will not.
    #[inline(always)]
    pub fn monitors<I: Isa>(
        &mut self,
        equations: &E,
        step: &Step<E::Value>,
        accepted: MaskOf<E>,
        ends: [&[E::Value]; 2],
    ) -> (MaskOf<E>, E::Value) {
        self.monitors.forget(step.fresh);
        let is_too_long = self.monitors.is_too_long(
            #[inline(always)]
            |t, y| equations.monitor_rates::<I>(t, y),
            &mut self.duals,
            (step, accepted),
            ends,
        );
        (is_too_long, E::Value::constant(MONITOR_SAFETY) / self.monitors.ahead)
    }

    /// Whether an implicit step has landed on another branch.
    #[inline(always)]
    pub fn has_changed_branch<I: Isa>(
        &mut self,
        (problem, kernel): (&mut Problem<E>, &mut impl Kernel<E>),
        step: &Step<E::Value>,
        accepted: MaskOf<E>,
        ends: [&[E::Value]; 2],
    ) -> MaskOf<E> {
        let is_new = accepted & Branches(&mut self.limits).is_new(ends[1]);
        if !is_new.any() {
            return is_new;
        }
        under!(I::outline, [this = self, problem, kernel], {
            let (atol, age) = (problem.atol.clone(), kernel.last_step().jacobian());
            let (tolerance, work) = (
                Tolerance { rtol: problem.rtol, atol: &atol, team: problem.team },
                Workspace::new(&mut this.scratch, ends[1].len()),
            );
            let diagonal = closure(
                #[inline(always)]
                |at: Option<Site<'_, E::Value>>, shift, out: &mut [E::Value]| {
                    kernel.diagonal(problem, at, shift, out)
                },
            );
            Branches(&mut this.limits).has_changed::<I>(
                (tolerance, false),
                (diagonal, age),
                (step, is_new),
                ends,
                work,
            )
        })
    }

    /// Whether the interpolant of a step is too far off.
    #[inline(always)]
    pub fn has_large_defect<I: Isa>(
        &mut self,
        (problem, kernel): (&mut Problem<E>, &mut impl Kernel<E>),
        step: &Step<E::Value>,
        ends: [&[E::Value]; 2],
    ) -> MaskOf<E> {
        if !kernel.last_step().needs_defect_control() {
            return Mask::uniform(false);
        }
        under!(I::outline, [scratch = &mut self.scratch, problem, kernel], {
            let cx = &mut problem.context::<I, _, false>(());
            let size = Defect::new(&mut Workspace::new(scratch, cx.len)).of_step::<I>(
                cx,
                kernel.last_step(),
                step,
                ends,
            );
            Number::less(Number::constant(1.0), size)
        })
    }
}
