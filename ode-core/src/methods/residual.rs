//! Evidence that a state solves an implicit equation, of a kind that no Jacobian can fake.
//!
//! Newton's corrections and the error estimates of implicit methods all pass through
//! (shift·M − J)⁻¹, so a J that is far too large makes any residual look small. These tests use
//! values of f alone, row by row. They are our own; the second is in the spirit of Miranda's theorem.

use crate::model::{Context, Equations, MaskOf, VectorOf};
use crate::number::{Isa, Mask, Number, Precision, irregular, under};
use crate::storage::{Buffer, Rows};

/// What the last correction has to leave of a residual. Newton's method leaves 1/e each time that
/// it crawls down an exponential.
const CONTRACTION: f64 = 0.25;
/// How far a root is looked for, in tolerances, and in how many directions.
const REACH: f64 = 10.0;
const DIRECTIONS: usize = 4;

/// The equation is f(t, y) = `implied`, and `implied` grows with y as `shift`·M does.
pub struct Residual<E: Equations> {
    pub implied: VectorOf<E>,
    work: Rows<E::Size, E::Value, 4>,
}

impl<E: Equations> Residual<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let zero = Number::constant(0.0);
        Self { implied: Buffer::filled(n, zero), work: Buffer::filled(4 * n, zero) }
    }

    /// Whether `y`, where the right-hand side is `f`, is within a few tolerances of a solution.
    /// `before` is f before the last correction. Only the lanes that are `wanted` are answered.
    #[inline(always)]
    pub fn is_small<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        (t, y, f): (E::Value, &[E::Value], &[E::Value]),
        shift: E::Value,
        wanted: MaskOf<E>,
        before: &[E::Value],
    ) -> MaskOf<E> {
        let (n, before) = (y.len(), &before[..y.len()]);
        let (scales, rest) = self.work.split_at_mut(n);
        let (weighted, rest) = rest.split_at_mut(n);
        let (open, f, implied) = (&mut rest[..n], &f[..n], &self.implied[..n]);
        for i in 0..n {
            scales[i] = cx.tolerance.scale::<I>(i, Number::magnitude(y[i]));
        }
        if const { E::HAS_MASS } {
            cx.equations.mass_times::<I>(scales, weighted);
        }
        let mut is_settled = MaskOf::<E>::uniform(true);
        for i in 0..n {
            let harmless = shift * if const { E::HAS_MASS } { weighted[i] } else { scales[i] };
            let contracted = (before[i] - implied[i]) * Number::constant(CONTRACTION);
            let allowed =
                Number::larger(Number::magnitude(contracted), Number::magnitude(harmless));
            let residual = f[i] - implied[i];
            let is_small = Number::less_equal(Number::magnitude(residual), allowed) | !wanted;
            open[i] = Number::select(is_small, Number::constant(0.0), residual);
            is_settled = is_settled & is_small;
        }
        if is_settled.all() {
            return is_settled;
        }
        under!(I::outline, [this = self, cx, y], this.is_bracketed::<I>(cx, t, y, shift))
    }

    /// Whether each residual that is still open changes its sign within reach of `y`.
    #[inline(always)]
    fn is_bracketed<I: Isa>(
        &mut self,
        cx: &mut Context<E>,
        t: E::Value,
        y: &[E::Value],
        shift: E::Value,
    ) -> MaskOf<E> {
        let (n, zero) = (y.len(), E::Value::constant(0.0));
        let (moved, rest) = self.work.split_at_mut(n);
        let (change, rest) = rest.split_at_mut(n);
        let (open, rest) = rest.split_at_mut(n);
        let f = &mut rest[..n];
        let rounding = 64.0 * <<E::Value as Number>::Scalar as Precision>::RESOLUTION;
        let mut is_settled = MaskOf::<E>::uniform(false);
        for probe in 0..2 * DIRECTIONS {
            for i in 0..n {
                let size = Number::magnitude(y[i]);
                let reach = cx.tolerance.scale::<I>(i, size) * Number::constant(0.5 * REACH)
                    + size * Number::constant(rounding);
                let factor = irregular::<f64>(probe / 2 * n + i);
                // First where each state's own residual drives it, and then any way at all.
                let is_reversed = if probe < 2 {
                    Number::less(open[i] * shift, zero)
                } else {
                    Mask::uniform(((factor * 1024.0) as usize).is_multiple_of(2))
                };
                let reach = reach * Number::constant(if probe % 2 == 0 { factor } else { -factor });
                f[i] = Number::select(is_reversed, -reach, reach);
            }
            cx.equations.clear_discrete(f);
            cx.equations.mass_times_or_copy::<I>(f, change);
            for i in 0..n {
                moved[i] = y[i] + f[i];
            }
            cx.rhs::<I>(t, moved, f);
            is_settled = Mask::uniform(true);
            for i in 0..n {
                let residual = f[i] - self.implied[i] - shift * change[i];
                let onwards = Number::select(Number::less(open[i], zero), -residual, residual);
                let has_turned = Number::less_equal(onwards, zero) & Number::finite(open[i]);
                open[i] = Number::select(has_turned, zero, open[i]);
                is_settled = is_settled & Number::equal(open[i], zero);
            }
            if is_settled.all() {
                break;
            }
        }
        is_settled
    }
}
