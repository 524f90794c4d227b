//! The loop in which a kernel goes from one ordinary step to the next without the driver.

use super::Kernel;
use crate::model::{Equations, Problem, Step, VectorOf, Verdict};
use crate::nonsmooth::Bend;
use crate::number::Mask;
use crate::storage::Buffer;

/// Stands in for the driver. `EXPLICIT` is for the explicit steps of a method that has others too.
pub trait Pilot<E: Equations> {
    /// Whether it can show the steps of an explicit method to an output, and of any other.
    const SHOWS: [bool; 2];

    /// Whether the [`Bend`] of any but an `EXPLICIT` step is that of its interpolant.
    const BENDS_BY_INTERPOLANT: bool;

    /// Whether the steps have to be shown.
    fn is_showing(&self) -> bool;

    /// The step to follow `step`, unless the driver has to see that.
    fn step_after<const EXPLICIT: bool>(
        &mut self,
        equations: &E,
        step: &Step<E::Value>,
        verdict: Verdict<E::Value>,
        ends: [&[E::Value]; 2],
    ) -> Option<Step<E::Value>>;

    /// The step to try in place of one that was rejected, unless the driver has to see that.
    fn step_instead(
        &mut self,
        equations: &E,
        step: &Step<E::Value>,
        factor: E::Value,
        next: &[E::Value],
    ) -> Option<Step<E::Value>>;

    /// Whether that step is far from every switch on the state.
    fn is_clear(
        &mut self,
        equations: &E,
        step: &Step<E::Value>,
        ends: [&[E::Value]; 2],
        bend: Bend<'_, E::Value>,
    ) -> bool;

    /// Says whether the interpolant was fit to be shown.
    fn show(
        &mut self,
        step: &Step<E::Value>,
        ends: [&[E::Value]; 2],
        coefficients: &[E::Value],
    ) -> bool;

    /// Lets the step stand that [`Pilot::step_after`] last approved of.
    fn accept(&mut self);
}

/// [`Kernel::coast`], for an `attempt` that also says whether another may follow. If it is `INLINED`,
/// the states stay in registers. If not, a copy would have to wait for its stores, so they take turns.
#[inline(always)]
pub fn coast<E: Equations, K: Kernel<E>, P: Pilot<E>, const INLINED: bool, const EXPLICIT: bool>(
    (kernel, problem, pilot): (&mut K, &mut Problem<E>, &mut P),
    (last, [start, end]): (&mut Step<E::Value>, [&mut [E::Value]; 2]),
    mut attempt: impl FnMut(
        &mut K,
        &mut Problem<E>,
        &Step<E::Value>,
        &[E::Value],
        &mut [E::Value],
    ) -> (Verdict<E::Value>, bool),
    interpolate: impl Fn(&mut K, &mut Problem<E>, &Step<E::Value>, [&[E::Value]; 2]),
) -> Verdict<E::Value> {
    let (mut step, mut first) = (*last, VectorOf::<E>::filled(start.len(), last.t));
    first.copy_from_slice(start);
    let mut second = first.clone();
    let (mut y, mut next) = (&mut first, &mut second);
    let can_show = const { P::SHOWS[if EXPLICIT { 0 } else { 1 }] };
    loop {
        let (verdict, may_go_on) = attempt(kernel, problem, &step, y, next);
        if may_go_on
            && !verdict.accepted.all()
            && let Some(shorter) =
                pilot.step_instead(&problem.equations, &step, verdict.factor, next)
        {
            step = shorter;
            continue;
        }
        let mut following = if may_go_on && (can_show || !pilot.is_showing()) {
            pilot.step_after::<EXPLICIT>(&problem.equations, &step, verdict, [y, next])
        } else {
            None
        };
        if const { E::PROPERTIES.switches_on_state } && following.is_some() {
            let bend = if const { P::BENDS_BY_INTERPOLANT && !EXPLICIT } {
                interpolate(kernel, problem, &step, [y, next]);
                Bend::Coefficients(kernel.last_step().coefficients(y.len()))
            } else {
                Bend::Derivatives(kernel.last_step().derivatives(y.len()), step.h)
            };
            if !pilot.is_clear(&problem.equations, &step, [y, next], bend) {
                following = None;
            }
        }
        if following.is_none() || can_show && pilot.is_showing() {
            *last = step;
            start.copy_from_slice(y);
            end.copy_from_slice(next);
        }
        let Some(following) = following else { return verdict };
        if const { P::SHOWS[if EXPLICIT { 0 } else { 1 }] } && pilot.is_showing() {
            if kernel.last_step().needs_defect_control() {
                return verdict;
            }
            interpolate(kernel, problem, last, [start, end]);
            if !pilot.show(last, [start, end], kernel.last_step().coefficients(y.len())) {
                return verdict;
            }
        }
        pilot.accept();
        step = following;
        if const { INLINED } { y.copy_from_slice(next) } else { (y, next) = (next, y) }
    }
}
