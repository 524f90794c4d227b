//! The start of a solve that goes on elsewhere: in a lane of an ensemble.

use num_traits::{Float, Zero};

use super::diagnosis;
use crate::control::{FIRST_STEP_ROWS, Options, first_step};
use crate::model::{Model, VectorOf};
use crate::number::{Number, Plain};
use crate::state::State;
use crate::storage::{Buffer, Rows, Workspace};

pub struct Started<M: Model> {
    pub y: VectorOf<M>,
    pub atol: VectorOf<M>,
    /// The first step, with its sign.
    pub proposal: M::Value,
}

/// Makes the driver's checks, and chooses the first step for a method with this order of error and
/// this resolution. None if a check fails.
#[inline]
pub fn first_proposal<M: Model, Y: State<Real = M::Value>>(
    model: M,
    y0: &Y,
    options: &Options<M::Value>,
    method: Option<(usize, f64)>,
) -> Option<Started<M>> {
    let (mut y, span) = (VectorOf::<M>::filled(model.len(), Zero::zero()), options.t1 - options.t0);
    diagnosis::load_state(&model, y0, &mut y).ok()?;
    let (error_order, resolution) = method.unwrap_or((1, 0.0));
    let (mut problem, mut f) = (options.problem(model, &y, resolution).ok()?, y.clone());
    problem.rhs::<Plain>(options.t0, &y, &mut f);
    diagnosis::check_rhs(&problem.equations, &f).ok()?;
    let (mut is_timed_well, farthest) = (true, Number::larger(options.t0.abs(), options.t1.abs()));
    problem
        .equations
        .schedule(None, &mut |_, timing| is_timed_well &= timing.check("", farthest).is_ok());
    is_timed_well.then_some(())?;
    // A model with events chooses its own, after those at the start.
    let known = options.fixed_step().or(options.first_step);
    let length = known.or(M::PROPERTIES.is_watched.then_some(span)).unwrap_or_else(|| {
        let mut work = <Rows<M::Size, _, FIRST_STEP_ROWS>>::filled(FIRST_STEP_ROWS * y.len(), span);
        let (cx, work) =
            (&mut problem.context::<Plain, _, true>(()), Workspace::new(&mut work, y.len()));
        first_step(cx, (options.t0, &y, &f), span, error_order, work)
    });
    Some(Started { y, atol: problem.atol, proposal: Float::copysign(length, span) })
}
