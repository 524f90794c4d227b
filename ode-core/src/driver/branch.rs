//! Notices when an implicit step has landed on another branch of a constraint or a fast equilibrium.
//!
//! In a titration, a concentration falls in a straight line and then turns a sharp corner just above
//! 0. The line goes on below 0, as an unstable solution of the same equations, which an L-stable
//! method follows as gladly as a stable one. It shows in a state that has changed its sign, and whose
//! entry on the diagonal of shift·M − J has changed its sign too. The test is our own.

use super::defect::Defect;
use crate::methods::{Context, Step};
use crate::model::{Equations, VectorOf};
use crate::number::{Isa, Mask, Number, under};
use crate::storage::Buffer;

/// How many suspects are looked at one by one.
const MOST_SUSPECTS: usize = 16;

type MaskOf<E> = <<E as Equations>::Value as Number>::Mask;

#[inline(always)]
fn has_flipped<V: Number>(a: V, b: V) -> V::Mask {
    V::less(a * b, V::constant(0.0))
}

impl<E: Equations> Defect<E> {
    #[inline(always)]
    pub fn has_changed_branch<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        [y, next]: [&[E::Value]; 2],
    ) -> MaskOf<E> {
        let mut any = MaskOf::<E>::uniform(false);
        for (&a, &b) in y.iter().zip(next) {
            any = any | has_flipped(a, b);
        }
        if !any.any() {
            return any;
        }
        under!(I::outline, [this = self, cx, y, next], this.look_closely::<I>(cx, step, [y, next]))
    }

    /// Nudges the states that have flipped, all together or `only` one, and leaves in `self.error`
    /// what that adds to M y − f/shift.
    #[inline(always)]
    fn respond<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        (t, at, h): (E::Value, &[E::Value], E::Value),
        [y, next]: [&[E::Value]; 2],
        only: Option<usize>,
    ) {
        let (n, zero) = (y.len(), E::Value::constant(0.0));
        for i in 0..n {
            let is_chosen = has_flipped(y[i], next[i]) & Mask::uniform(only.is_none_or(|k| k == i));
            let size = Number::magnitude(at[i]);
            let nudge = cx.tolerance.scale::<I>(i, size) * Number::constant(1e-2);
            self.error[i] = Number::select(is_chosen, nudge, zero);
        }
        cx.equations.mass_times_or_copy::<I>(&self.error[..n], &mut self.residual.implied[..n]);
        for side in [1.0, -1.0] {
            for i in 0..n {
                self.point[i] = if side > 0.0 { at[i] + self.error[i] } else { at[i] };
            }
            cx.rhs::<I>(t, &self.point[..n], &mut self.f[..n]);
            let factor = h * Number::constant(0.25 * side);
            for i in 0..n {
                let base = if side > 0.0 { zero } else { self.error[i] };
                self.error[i] = base - factor * self.f[i];
            }
        }
        for i in 0..n {
            self.error[i] = self.error[i] + self.residual.implied[i];
        }
    }

    #[inline(always)]
    fn look_closely<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        [y, next]: [&[E::Value]; 2],
    ) -> MaskOf<E> {
        let (n, one) = (y.len(), E::Value::constant(1.0));
        let mut found = MaskOf::<E>::uniform(false);
        // Within the tolerance of where two branches truly cross, either will do.
        let distance = cx.tolerance.mean_square_of::<I>(
            y,
            next,
            #[inline(always)]
            |i| next[i] - y[i],
        );
        let has_moved = Number::less(one, distance);
        let mut start = <VectorOf<E>>::filled(if E::HAS_MASS { n } else { 0 }, one);
        let mut suspects = [0; MOST_SUSPECTS];
        let (mut count, mut only) = (0, None);
        for round in 0..=MOST_SUSPECTS {
            // Without a mass matrix, the entry is positive wherever the step is short enough.
            for is_end in [false, true].into_iter().filter(|&is_end| is_end || E::HAS_MASS) {
                let at = if is_end { (step.end, next, step.h) } else { (step.t, y, step.h) };
                self.respond::<I>(cx, at, [y, next], only);
                if !is_end {
                    start.copy_from_slice(&self.error[..n]);
                }
            }
            for i in (0..n).filter(|&i| only.is_none_or(|k| k == i)) {
                let before = if E::HAS_MASS { start[i] } else { one };
                let is_suspect =
                    has_moved & has_flipped(y[i], next[i]) & has_flipped(before, self.error[i]);
                if only.is_some() {
                    found = found | is_suspect;
                } else if is_suspect.any() && count < MOST_SUSPECTS {
                    (suspects[count], count) = (i, count + 1);
                }
            }
            if round == count {
                break;
            }
            only = Some(suspects[round]);
        }
        found
    }
}
