//! The largest rate in a system, which tells whether it is stiff.

use num_traits::Float;

use crate::model::{Context, Model, VectorOf};
use crate::number::{Plain, Precision, Real, irregular};
use crate::storage::{Buffer, Rows};

/// Power iteration on differences of f, which needs no Jacobian.
pub struct SpectralRadius<M: Model> {
    /// The dominant direction so far, which makes later estimates quick.
    direction: VectorOf<M>,
    has_direction: bool,
    work: Rows<M::Size, M::Value, 4>,
}

impl<M: Model> SpectralRadius<M> {
    #[inline]
    pub fn new(n: usize) -> Self {
        let zero = M::Value::from_f64(0.0);
        let (direction, work) = (Buffer::filled(n, zero), Buffer::filled(4 * n, zero));
        Self { direction, has_direction: false, work }
    }

    /// The largest magnitude among the eigenvalues of ∂f/∂y, roughly, or 0 if it cannot be told.
    #[inline(never)]
    pub fn estimate(&mut self, cx: &mut Context<M>, t: M::Value, y: &[M::Value]) -> f64 {
        let n = cx.equations.len();
        let (y, direction) = (&y[..n], &mut self.direction[..n]);
        let (nudge, rest) = self.work.split_at_mut(n);
        let (slope, rest) = rest.split_at_mut(n);
        let (probe, rest) = rest.split_at_mut(n);
        let probe_slope = &mut rest[..n];

        let relative = M::Value::from_f64(M::Value::RESOLUTION).sqrt();
        let to_typical = cx.tolerance.rtol.max(relative).recip();
        for i in 0..n {
            nudge[i] = relative * (y[i].abs() + cx.tolerance.atol[i] * to_typical);
        }
        if !self.has_direction {
            (0..n).for_each(|i| direction[i] = nudge[i] * irregular(i));
        }
        let length = |v: &[M::Value]| {
            v.iter().zip(&*nudge).fold(0.0, |most, (&x, &unit)| most.max((x / unit).as_f64().abs()))
        };
        cx.rhs::<Plain>(t, y, slope);
        let (mut growth, mut earlier) = (length(direction), 0.0);
        for _ in 0..if self.has_direction { 2 } else { 4 } {
            if !growth.is_normal() {
                break;
            }
            let shrink = M::Value::from_f64(growth.recip());
            (0..n).for_each(|i| probe[i] = y[i] + direction[i] * shrink);
            cx.rhs::<Plain>(t, probe, probe_slope);
            (0..n).for_each(|i| direction[i] = probe_slope[i] - slope[i]);
            (earlier, growth) = (growth, length(direction));
        }
        self.has_direction = growth.is_normal() && direction.iter().all(|x| x.is_finite());
        // Two steps together, since a complex pair turns the direction instead of stretching it.
        if self.has_direction { Float::sqrt(growth) * Float::sqrt(earlier) } else { 0.0 }
    }
}
