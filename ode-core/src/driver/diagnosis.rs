//! Finds out what to tell the user when a state is unfit or a solve cannot go on.

use crate::control::SpectralRadius;
use crate::error::{Cause, Hindrance};
use crate::model::{Diagnostics, DynContext, Model, Step};
use crate::number::Real;
use crate::state::State;
use crate::storage::Workspace;

pub fn first_non_finite<T: Real>(values: &[T]) -> Option<usize> {
    values.iter().position(|x| !x.is_finite())
}

/// Copies a user's state into `flat`, if it is fit to start from.
#[inline]
pub fn load_state<M: Model>(
    model: &M,
    y: &impl State<Real = M::Value>,
    flat: &mut [M::Value],
) -> Result<(), Cause> {
    if y.value_count() != model.len() {
        return Err(Cause::Length("the state", y.value_count(), model.len()));
    }
    y.flatten_into(flat);
    match first_non_finite(flat) {
        Some(i) => Err(Cause::InitialValue(model.label(i), flat[i].as_f64())),
        None => Ok(()),
    }
}

/// Whether `f` is fit to take a step with.
pub fn check_rhs<T: Real>(model: &(impl Diagnostics + ?Sized), f: &[T]) -> Result<(), Cause> {
    match (model.fault(), first_non_finite(f)) {
        (Some(fault), _) => Err(fault),
        (None, Some(i)) => Err(Cause::Derivative(model.label(i), f[i].as_f64())),
        (None, None) => Ok(()),
    }
}

/// Evaluates `f`, and checks it.
#[inline(never)]
pub fn checked_rhs<T: Real>(
    cx: &mut DynContext<'_, T>,
    t: T,
    y: &[T],
    f: &mut [T],
) -> Result<(), Cause> {
    cx.rhs(t, y, f);
    check_rhs(cx.model, f)
}

/// Why `step`, from `y` to `next`, failed although it cannot be shortened. It overwrites `f`.
#[cold]
#[inline(never)]
pub fn failed_step<T: Real>(
    cx: &mut DynContext<'_, T>,
    step: &Step<T>,
    [y, next]: [&[T]; 2],
    f: &mut [T],
) -> Cause {
    let was_at_edge = cx.model.clamps();
    cx.model.set_clamps(false);
    match cx.model.fault().or_else(|| checked_rhs(cx, step.t, y, f).err()) {
        Some(Cause::Derivative(state, _)) if was_at_edge => {
            return Cause::NonFiniteAhead(state, false);
        }
        Some(fault) => return fault,
        None => {}
    }
    let speed = |i: usize| (f[i] / cx.tolerance.at(y, i)).abs();
    let fastest = (0..y.len()).reduce(|best, i| if speed(i) > speed(best) { i } else { best });
    cx.rhs(step.end, next, f);
    match first_non_finite(next).or(first_non_finite(f)) {
        Some(i) => Cause::NonFiniteAhead(cx.model.label(i), !cx.adaptive),
        None if cx.adaptive => {
            Cause::StepTooSmall(step.h.as_f64().abs(), cx.model.label(fastest.unwrap_or(0)))
        }
        None => Cause::NoConvergence(step.h.as_f64().abs()),
    }
}

/// Whether stiffness is what keeps an explicit method's step to `h`.
#[cold]
pub fn stiffness<T: Real>(
    cx: &mut DynContext<'_, T>,
    explicit: bool,
    (t, y, h): (T, &[T], T),
    work: Workspace<'_, T>,
) -> Hindrance {
    // Following a mode accurately takes steps well below its time scale, so longer ones mean
    // that the fastest mode has died out and only holds the method back.
    if explicit
        && cx.adaptive
        && SpectralRadius::default().estimate(cx, (t, y), work) * h.as_f64().abs() > 0.7
    {
        Hindrance::Stiffness
    } else {
        Hindrance::Unknown
    }
}
