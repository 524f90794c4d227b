//! Notices when an implicit step has landed on another branch of a constraint or a fast equilibrium.
//!
//! In a titration, a concentration falls in a straight line and then turns a sharp corner just above
//! 0. The line goes on below 0, as an unstable solution of the same equations, which an L-stable
//! method follows as gladly as a stable one. So when a state first changes its sign, the diagonal of
//! shift·M − J must not have changed its own. The test is our own.

use super::defect::Defect;
use crate::linear::Linear;
use crate::model::{Context, Equations, MaskOf, Step};
use crate::number::{Isa, Mask, Number, under};
use crate::storage::{Buffer, Rows};

pub struct Branches<E: Equations> {
    /// For each state, below what and above what it has not been yet: ∓`atol`, or else infinite.
    limits: Rows<E::Size, E::Value, 2>,
}

impl<E: Equations> Branches<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        Self { limits: Buffer::filled(2 * n, Number::constant(f64::NAN)) }
    }

    /// Starts again in these lanes.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn forget(&mut self, lanes: MaskOf<E>) {
        for limit in self.limits.iter_mut() {
            *limit = Number::select(lanes, Number::constant(f64::NAN), *limit);
        }
    }

    /// Whether any state is on a side of 0 where it has not been before.
    #[inline(always)]
    pub fn is_new(&self, y: &[E::Value]) -> MaskOf<E> {
        let (n, mut is_known) = (y.len(), MaskOf::<E>::uniform(true));
        let (low, high) = (&self.limits[..n], &self.limits[n..2 * n]);
        for i in 0..n {
            is_known =
                is_known & Number::less_equal(low[i], y[i]) & Number::less_equal(y[i], high[i]);
        }
        !is_known
    }

    /// Whether a step that is new in these `lanes` has changed the branch. If `jacobian` is not
    /// `is_current`, which is at the end of the step, it is made so.
    #[inline(always)]
    pub fn has_changed<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        (jacobian, is_current): (&mut E::Jacobian, bool),
        (step, lanes): (&Step<E::Value>, MaskOf<E>),
        [y, next]: [&[E::Value]; 2],
        room: &mut Defect<E>,
    ) -> MaskOf<E> {
        under!(I::outline, [this = self, cx, jacobian, room], {
            this.visit(cx, y, lanes);
            let (n, zero, none) = (y.len(), E::Value::constant(0.0), MaskOf::<E>::uniform(false));
            let mut has_flipped = none;
            for i in 0..n {
                let (low, high) = (this.limits[i], this.limits[n + i]);
                has_flipped = has_flipped
                    | Number::less(next[i], low) & !Number::finite(high)
                    | Number::less(high, next[i]) & !Number::finite(low);
            }
            let (mut has_changed, shift) = (none, E::Value::constant(4.0) / step.h);
            if (has_flipped & lanes).any() {
                // Without a mass matrix, the diagonal is that of the shift if the step is short.
                let diagonals = room.scratch();
                diagonals[0].fill(shift);
                for end in usize::from(!E::HAS_MASS)..2 {
                    if E::HAS_MASS || !is_current {
                        let (at, reach) = [((step.t, y), step.h), ((step.end, next), -step.h)][end];
                        cx.linearize::<I>(at, reach, diagonals[end], jacobian, None);
                    }
                    jacobian.diagonal(shift, diagonals[end]);
                }
                for i in 0..n {
                    has_changed =
                        has_changed | Number::less(diagonals[0][i] * diagonals[1][i], zero);
                }
                // Within the tolerance of where a constraint's branches truly cross, either will do.
                let distance = cx.tolerance.mean_square_of::<I>(
                    y,
                    next,
                    #[inline(always)]
                    |i| next[i] - y[i],
                );
                let is_excused = Mask::uniform(E::HAS_MASS);
                has_changed = has_changed
                    & has_flipped
                    & lanes
                    & !(Number::less(distance, Number::constant(1.0)) & is_excused);
            }
            this.visit(cx, next, lanes & !has_changed);
            has_changed
        })
    }

    #[inline(always)]
    fn visit(&mut self, cx: &Context<E>, y: &[E::Value], lanes: MaskOf<E>) {
        let (n, far) = (y.len(), E::Value::constant(f64::INFINITY));
        for i in 0..n {
            let atol = E::Value::splat(cx.tolerance.atol[i]);
            let [low, high] = [self.limits[i], self.limits[n + i]];
            let low = Number::select(Number::less(y[i], -atol), -far, Number::smaller(low, -atol));
            let high = Number::select(Number::less(atol, y[i]), far, Number::larger(high, atol));
            self.limits[i] = Number::select(lanes, low, self.limits[i]);
            self.limits[n + i] = Number::select(lanes, high, self.limits[n + i]);
        }
    }
}
