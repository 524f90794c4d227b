//! The start of a solve that goes on elsewhere: in a lane of an ensemble.

use num_traits::Zero;

use super::diagnosis;
use crate::control::{Options, first_step};
use crate::model::{Context, Model, Stats, VectorOf};
use crate::number::Real;
use crate::state::State;
use crate::storage::Buffer;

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
    let tolerance = options.tolerance(&model, &y, resolution).ok()?;
    let (mut cx, mut slope) = (
        Context { equations: model, tolerance, stats: Stats::default(), adaptive: true },
        y.clone(),
    );
    diagnosis::check_rhs(&mut cx, options.t0, &y, &mut slope).ok()?;
    let length = options.fixed_step().or(options.first_step);
    let length = length.unwrap_or_else(|| {
        Real::from_f64(first_step(&mut cx, (options.t0, &y), &slope, span, error_order))
    });
    Some(Started {
        y,
        atol: cx.tolerance.atol,
        proposal: num_traits::Float::copysign(length, span),
    })
}
