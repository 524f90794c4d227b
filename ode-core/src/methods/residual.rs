//! Evidence that a state solves an implicit equation, of a kind that no Jacobian can fake.
//!
//! Newton's corrections and the error estimates of implicit methods all pass through
//! (shift·M − J)⁻¹, so a J that is far too large makes any residual look small. These tests use
//! values of f alone, row by row. They are our own; the second is in the spirit of Miranda's theorem.

use crate::linear::Tolerance;
use crate::model::{Context, Rhs};
use crate::number::{Isa, Mask, Number, Precision, closure, irregular, under};
use crate::storage::Workspace;

/// What the last correction has to leave of a residual. Newton's method leaves 1/e each time that
/// it crawls down an exponential.
const CONTRACTION: f64 = 0.25;
/// How far a root is looked for in each direction, in tolerances. The last is for an f that turns within
/// the others, as it does in an angle that has grown large.
const REACHES: [f64; 5] = [10.0, 10.0, 10.0, 10.0, 1e-4];
/// The part of a residual by which f may stray on the way to a root.
const NOISE: f64 = 0.01;

/// The equation f(t, y) = `implied`, where `implied` grows with y as `shift`·M does.
#[derive(Clone, Copy)]
pub struct Residual<'a, V> {
    pub t: V,
    pub y: &'a [V],
    pub f: &'a [V],
    pub implied: &'a [V],
    pub shift: V,
}

/// The vectors that the tests work in.
pub const RESIDUAL_ROWS: usize = 4;

impl<V: Number> Residual<'_, V> {
    /// Whether `y` is within a few tolerances of a solution: in each row, the residual is below
    /// |shift·M·tolerance|, or has contracted from what it was with f `before` the last correction,
    /// or changes its sign nearby. Only the lanes that are `wanted` are answered. An `f` that is
    /// not finite fails, since a step that ends outside its domain would leave no way on.
    #[inline(always)]
    pub fn is_small<I: Isa>(
        self,
        cx: &mut Context<'_, V, impl Rhs<V> + ?Sized>,
        before: &[V],
        wanted: V::Mask,
        work: &mut [V],
    ) -> V::Mask {
        let (n, y) = (cx.len, &self.y[..cx.len]);
        let (f, implied, before) = (&self.f[..n], &self.implied[..n], &before[..n]);
        let mut rows = Workspace::new(work, n);
        let (open, scales, weighted) = (rows.row(), rows.row(), rows.row());
        let tolerance = Tolerance { atol: &cx.tolerance.atol[..n], ..cx.tolerance };
        let has_mass = cx.properties.has_mass;
        let scale = closure(
            #[inline(always)]
            |i: usize| tolerance.scale::<I, V>(i, V::magnitude(y[i])),
        );
        if has_mass {
            for i in 0..n {
                scales[i] = scale(i);
            }
            cx.model.mass_times(scales, weighted);
        }
        let judge = closure(
            #[inline(always)]
            |i: usize| {
                let harmless = self.shift * if has_mass { weighted[i] } else { scale(i) };
                let contracted = (before[i] - implied[i]) * V::constant(CONTRACTION);
                let (allowed, residual) = (
                    V::larger(V::magnitude(contracted), V::magnitude(harmless)),
                    f[i] - implied[i],
                );
                (
                    V::less_equal(V::magnitude(residual), allowed) & V::finite(residual) | !wanted,
                    residual,
                )
            },
        );
        // Without stores, this loop runs in SIMD.
        let mut is_settled = V::Mask::uniform(true);
        for i in 0..n {
            is_settled = is_settled & judge(i).0;
        }
        if is_settled.all() {
            return is_settled;
        }
        for i in 0..n {
            let (is_small, residual) = judge(i);
            open[i] = V::select(is_small, V::constant(0.0), residual);
        }
        let mut is_bracketed = is_settled;
        cx.outlined(&mut |cx| is_bracketed = self.is_bracketed::<I>(cx, work));
        is_bracketed
    }

    /// Whether each residual that is still open, in the first row of `work`, changes its sign within
    /// reach of `y`.
    #[inline(never)]
    fn is_bracketed<I: Isa>(
        self,
        cx: &mut Context<'_, V, dyn Rhs<V> + '_>,
        work: &mut [V],
    ) -> V::Mask {
        under!(I::enter, [cx, work], {
            let (Self { t, y, implied, shift, .. }, n, zero) = (self, cx.len, V::constant(0.0));
            let mut rows = Workspace::new(work, n);
            let (open, moved, change, f) = (rows.row(), rows.row(), rows.row(), rows.row());
            let rounding = 64.0 * <V::Scalar as Precision>::RESOLUTION;
            let mut is_settled = V::Mask::uniform(false);
            for probe in 0..2 * REACHES.len() {
                for i in 0..n {
                    let size = V::magnitude(y[i]);
                    let reach = cx.tolerance.scale::<I, V>(i, size)
                        * V::constant(0.5 * REACHES[probe / 2])
                        + size * V::constant(rounding);
                    let factor = irregular::<f64>(probe / 2 * n + i);
                    // First where each state's own residual drives it, and then any way at all.
                    let is_reversed = if probe < 2 {
                        V::less(open[i] * shift, zero)
                    } else {
                        Mask::uniform(((factor * 1024.0) as usize).is_multiple_of(2))
                    };
                    let reach = reach * V::constant(if probe % 2 == 0 { factor } else { -factor });
                    f[i] = V::select(is_reversed, -reach, reach);
                }
                cx.model.clear_discrete(f);
                cx.mass_times(f, change);
                for i in 0..n {
                    moved[i] = y[i] + f[i];
                }
                cx.rhs(t, moved, f);
                let (far, mut has_any_turned) = (&mut *change, V::Mask::uniform(false));
                for i in 0..n {
                    let residual = f[i] - implied[i] - shift * far[i];
                    let onwards = V::select(V::less(open[i], zero), -residual, residual);
                    let has_turned = V::less_equal(onwards, zero)
                        & V::finite(open[i])
                        & !V::equal(open[i], zero);
                    far[i] = V::select(has_turned, f[i], V::constant(f64::NAN));
                    has_any_turned = has_any_turned | has_turned;
                    moved[i] = (y[i] + moved[i]) * V::constant(0.5);
                }
                if has_any_turned.any() {
                    cx.rhs(t, moved, f);
                }
                // A pole changes the sign too, but then f half way is not between its values at the ends.
                is_settled = Mask::uniform(true);
                for i in 0..n {
                    let (near, noise) = (self.f[i], V::magnitude(open[i]) * V::constant(NOISE));
                    let is_between = V::is_number(far[i])
                        & V::less_equal(V::smaller(near, far[i]) - noise, f[i])
                        & V::less_equal(f[i], V::larger(near, far[i]) + noise);
                    open[i] = V::select(is_between, zero, open[i]);
                    is_settled = is_settled & V::equal(open[i], zero);
                }
                if is_settled.all() {
                    break;
                }
            }
            is_settled
        })
    }
}
