//! Notices when an implicit step has landed on another branch of a constraint or a fast equilibrium.
//!
//! In a titration, a concentration falls in a straight line and then turns a sharp corner just above
//! 0. The line goes on below 0, as an unstable solution of the same equations, which an L-stable
//! method follows as gladly as a stable one. So when a state first changes its sign, the diagonal of
//! shift·M − J must not have changed its own. The test is our own.

use crate::linear::Tolerance;
use crate::methods::{JacobianAge, Site, typical_shift};
use crate::model::Step;
use crate::number::{Isa, Mask, Number};
use crate::storage::Workspace;

/// For each state, below what and above what it has not been yet: ∓`atol`, or else infinite.
pub struct Branches<'a, V>(pub &'a mut [V]);

impl<V: Number> Branches<'_, V> {
    /// Starts again in these lanes.
    #[inline(always)]
    pub fn forget(&mut self, lanes: V::Mask) {
        for limit in self.0.iter_mut() {
            *limit = V::select(lanes, V::constant(f64::NAN), *limit);
        }
    }

    /// Whether any state is on a side of 0 where it has not been before.
    #[inline(always)]
    pub fn is_new(&self, y: &[V]) -> V::Mask {
        let (n, mut is_known) = (y.len(), V::Mask::uniform(true));
        let (low, high) = (&self.0[..n], &self.0[n..2 * n]);
        for i in 0..n {
            is_known = is_known & V::less_equal(low[i], y[i]) & V::less_equal(y[i], high[i]);
        }
        !is_known
    }

    /// Whether a step that is new in these `lanes` has changed the branch. `diagonal` is
    /// [`Kernel::diagonal`](crate::methods::Kernel::diagonal), and leaves J at the end of the step.
    #[inline(always)]
    pub fn has_changed<I: Isa>(
        &mut self,
        (tolerance, has_mass): (Tolerance<'_, V::Scalar>, bool),
        (mut diagonal, age): (impl FnMut(Option<Site<'_, V>>, V, &mut [V]), JacobianAge),
        (step, lanes): (&Step<V>, V::Mask),
        [y, next]: [&[V]; 2],
        mut work: Workspace<'_, V>,
    ) -> V::Mask {
        self.visit(tolerance.atol, y, lanes);
        let (n, none) = (y.len(), V::Mask::uniform(false));
        let (mut has_flipped, mut has_changed) = (none, none);
        for i in 0..n {
            let (low, high) = (self.0[i], self.0[n + i]);
            has_flipped = has_flipped
                | V::less(next[i], low) & !V::finite(high)
                | V::less(high, next[i]) & !V::finite(low);
        }
        if (has_flipped & lanes).any() {
            let (shift, before, after) = (typical_shift(step.h), work.row(), work.row());
            // Without a mass matrix, the diagonal is that of the shift if the step is short.
            before.fill(shift);
            if has_mass {
                diagonal(Some(((step.t, y), step.h)), shift, before);
            }
            diagonal(
                (has_mass || age != JacobianAge::Current).then_some(((step.end, next), -step.h)),
                shift,
                after,
            );
            for i in 0..n {
                has_changed = has_changed | V::less(before[i] * after[i], V::constant(0.0));
            }
            // Within the tolerance of where a constraint's branches truly cross, either will do.
            let distance = tolerance.mean_square_of::<I, V>(
                y,
                next,
                #[inline(always)]
                |i| next[i] - y[i],
            );
            let is_excused = V::less(distance, V::constant(1.0)) & Mask::uniform(has_mass);
            has_changed = has_changed & has_flipped & lanes & !is_excused;
        }
        self.visit(tolerance.atol, next, lanes & !has_changed);
        has_changed
    }

    #[inline(always)]
    fn visit(&mut self, atol: &[V::Scalar], y: &[V], lanes: V::Mask) {
        let (n, far) = (y.len(), V::constant(f64::INFINITY));
        for i in 0..n {
            let (atol, low, high) = (V::splat(atol[i]), self.0[i], self.0[n + i]);
            self.0[i] = V::select(
                lanes,
                V::select(V::less(y[i], -atol), -far, V::smaller(low, -atol)),
                low,
            );
            self.0[n + i] =
                V::select(lanes, V::select(V::less(atol, y[i]), far, V::larger(high, atol)), high);
        }
    }
}
