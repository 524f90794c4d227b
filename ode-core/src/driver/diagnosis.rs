//! Finds out what to tell the user when a state is unfit or a solve cannot go on.

use num_traits::Float;

use crate::control::SpectralRadius;
use crate::error::{Cause, Stiffness};
use crate::model::{Context, Model, Step, VectorOf};
use crate::number::{Plain, Real};
use crate::state::State;
use crate::storage::Buffer;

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
    first_non_finite(flat)
        .map_or(Ok(()), |i| Err(Cause::InitialValue(model.label(i), flat[i].as_f64())))
}

/// Evaluates f into `slope`, which has to be finite.
#[inline(never)]
pub fn check_rhs<M: Model>(
    cx: &mut Context<M>,
    t: M::Value,
    y: &[M::Value],
    slope: &mut [M::Value],
) -> Result<(), Cause> {
    cx.rhs::<Plain>(t, y, slope);
    match (cx.equations.fault(), first_non_finite(slope)) {
        (Some(fault), _) => Err(fault),
        (None, Some(i)) => Err(Cause::Derivative(cx.equations.label(i), slope[i].as_f64())),
        (None, None) => Ok(()),
    }
}

/// Why `step`, from `y` to `next`, failed although it cannot be shortened.
#[cold]
#[inline(never)]
pub fn failed_step<M: Model>(
    cx: &mut Context<M>,
    step: &Step<M::Value>,
    y: &[M::Value],
    next: &[M::Value],
) -> Cause {
    let mut slope = VectorOf::<M>::filled(y.len(), step.h);
    if let Some(fault) = cx.equations.fault().or_else(|| check_rhs(cx, step.t, y, &mut slope).err())
    {
        return fault;
    }
    let speed = |i: usize| (slope[i] / cx.tolerance.scale::<Plain>(i, y[i].abs())).abs();
    let fastest = (0..y.len()).reduce(|best, i| if speed(i) > speed(best) { i } else { best });
    cx.rhs::<Plain>(step.end, next, &mut slope);
    match first_non_finite(next).or(first_non_finite(&slope)) {
        Some(i) => Cause::NonFiniteAhead(cx.equations.label(i), !cx.adaptive),
        None if cx.adaptive => {
            Cause::StepTooSmall(step.h.as_f64().abs(), cx.equations.label(fastest.unwrap_or(0)))
        }
        None => Cause::NoConvergence(step.h.as_f64().abs()),
    }
}

/// Whether stiffness is what keeps an explicit method's step to `h`.
#[cold]
#[inline(never)]
pub fn stiffness<M: Model>(
    cx: &mut Context<M>,
    explicit: bool,
    (t, y, h): (M::Value, &[M::Value], M::Value),
) -> Stiffness {
    // Following a mode accurately takes steps well below its time scale, so longer ones mean
    // that the fastest mode has died out and only holds the method back.
    let ratio = |cx| SpectralRadius::new(y.len()).estimate(cx, t, y) * h.as_f64().abs();
    if explicit && cx.adaptive && ratio(cx) > 0.7 {
        Stiffness::Limiting
    } else {
        Stiffness::Unremarkable
    }
}
