//! The scale against which errors are measured.

use crate::model::{Equations, ScalarOf};
use crate::number::{Grouped, Isa, Number, Real, accumulate, each_group};
use crate::storage::Vector;

pub struct Tolerance<E: Equations> {
    pub rtol: ScalarOf<E>,
    /// One for each state, and never 0.
    pub atol: Vector<E::Size, ScalarOf<E>>,
}

impl<E: Equations> Tolerance<E> {
    /// The error allowed in state `i` when it has this magnitude.
    #[inline(always)]
    pub fn scale<I: Isa>(&self, i: usize, magnitude: E::Value) -> E::Value {
        I::fma(Number::splat(self.rtol), magnitude, Number::splat(self.atol[i]))
    }

    /// The relative accuracy that the user asks for. Without an `rtol`, states are taken to be
    /// near 1.
    pub fn relative_accuracy(&self) -> f64 {
        let rtol = self.rtol.as_f64();
        if rtol > 0.0 {
            rtol
        } else {
            self.atol.iter().map(|atol| atol.as_f64()).fold(1.0, f64::min)
        }
    }

    /// The mean square of `error` over the step from `y` to `next`, where 1 is the tolerance.
    #[inline(always)]
    pub fn mean_square<I: Isa>(
        &self,
        y: &[E::Value],
        next: &[E::Value],
        error: &[E::Value],
    ) -> E::Value {
        let (n, len) = (y.len(), E::Value::GROUP_LEN);
        let (next, error, atol) = (&next[..n], &error[..n], &self.atol[..n]);
        if !I::TUNED || len == 1 || n < 2 * len {
            return self.mean_square_of::<I>(
                y,
                next,
                #[inline(always)]
                |i| error[i],
            );
        }
        let (rtol, mut sum) = (Number::splat(self.rtol), Number::constant(0.0));
        each_group::<E::Value>(
            n,
            #[inline(always)]
            |at| {
                let [y, next] = [
                    E::Value::gather::<I>(&y[at.clone()]),
                    E::Value::gather::<I>(&next[at.clone()]),
                ];
                let magnitude = Number::larger(Number::magnitude(y), Number::magnitude(next));
                let scale =
                    I::fma(rtol, magnitude, E::Value::gather_scalars::<I>(&atol[at.clone()]));
                let scaled = E::Value::gather::<I>(&error[at]) / scale;
                sum = I::fma(scaled, scaled, sum);
            },
        );
        E::Value::total_of::<I>(sum) * Number::constant(1.0 / n as f64)
    }

    /// The same, for an error that is given state by state.
    #[inline(always)]
    pub fn mean_square_of<I: Isa>(
        &self,
        y: &[E::Value],
        next: &[E::Value],
        error: impl Fn(usize) -> E::Value,
    ) -> E::Value {
        let n = y.len();
        let next = &next[..n];
        assert!(self.atol.len() >= n);
        let sum = accumulate(
            n,
            #[inline(always)]
            |sum, i| {
                let magnitude = Number::larger(Number::magnitude(y[i]), Number::magnitude(next[i]));
                let scaled = error(i) / self.scale::<I>(i, magnitude);
                I::fma(scaled, scaled, sum)
            },
        );
        if n == 0 { Number::constant(0.0) } else { sum * Number::constant(1.0 / n as f64) }
    }
}
