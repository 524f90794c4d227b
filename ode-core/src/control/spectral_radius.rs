//! The largest rate in a system, which tells whether it is stiff.

use num_traits::Float;

use crate::model::{Context, Rhs};
use crate::number::{Real, irregular};
use crate::storage::Workspace;

/// Power iteration on differences of f, which needs no Jacobian, as in RKC (Sommeijer, Shampine and
/// Verwer 1998): v ← f(y + εv/|v|) − f(y), and the radius is about |v|/ε.
#[derive(Default)]
pub struct SpectralRadius {
    /// Whether the first vector is the dominant direction so far, which makes an estimate quick.
    has_direction: bool,
}

impl SpectralRadius {
    pub const ROWS: usize = 5;

    /// The largest magnitude among the eigenvalues of ∂f/∂y, roughly, or 0 if it cannot be told.
    #[inline(never)]
    pub fn estimate<T: Real>(
        &mut self,
        cx: &mut Context<'_, T, dyn Rhs<T> + '_>,
        (t, y): (T, &[T]),
        mut work: Workspace<'_, T>,
    ) -> f64 {
        let (n, y) = (cx.len, &y[..cx.len]);
        let [direction, nudge, f, probe, probe_f] = [(); Self::ROWS].map(|()| work.row());
        let relative = T::from_f64(T::RESOLUTION).sqrt();
        let to_typical = cx.tolerance.rtol.max(relative).recip();
        for i in 0..n {
            nudge[i] = relative * (y[i].abs() + cx.tolerance.atol[i] * to_typical);
        }
        if !self.has_direction {
            (0..n).for_each(|i| direction[i] = nudge[i] * irregular(i));
        }
        let length = |v: &[T]| {
            v.iter().zip(&*nudge).fold(0.0, |most, (&x, &unit)| most.max((x / unit).as_f64().abs()))
        };
        cx.rhs(t, y, f);
        let (mut growth, mut earlier) = (length(direction), 0.0);
        for _ in 0..if self.has_direction { 2 } else { 4 } {
            if !growth.is_normal() {
                break;
            }
            let shrink = T::from_f64(growth.recip());
            (0..n).for_each(|i| probe[i] = y[i] + direction[i] * shrink);
            cx.rhs(t, probe, probe_f);
            (0..n).for_each(|i| direction[i] = probe_f[i] - f[i]);
            (earlier, growth) = (growth, length(direction));
        }
        self.has_direction = growth.is_normal() && direction.iter().all(|x| x.is_finite());
        // Two steps together, since a complex pair turns the direction instead of stretching it.
        if self.has_direction { Float::sqrt(growth) * Float::sqrt(earlier) } else { 0.0 }
    }
}
