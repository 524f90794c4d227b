//! The scale against which errors are measured.

use core::ops::Range;

use crate::number::{Grouped, Isa, Number, Plain, Real, Simd, accumulate, each_group, under};
use crate::team::{BLOCK, Team};

#[derive(Clone, Copy)]
pub struct Tolerance<'a, T> {
    pub rtol: T,
    /// One for each state, and never 0.
    pub atol: &'a [T],
    /// The threads that share its norms, and the other loops over the states.
    pub team: Team,
}

impl<T: Real> Tolerance<'_, T> {
    /// The error allowed in state `i` when it has this magnitude.
    #[inline(always)]
    pub fn scale<I: Isa, V: Number<Scalar = T>>(&self, i: usize, magnitude: V) -> V {
        I::fma(V::splat(self.rtol), magnitude, V::splat(self.atol[i]))
    }

    /// The errors allowed in a group of states, over the step from `y` to `next`.
    #[inline(always)]
    pub fn scales<I: Isa, V: Grouped<Scalar = T>>(
        &self,
        [y, next]: [&[V]; 2],
        at: Range<usize>,
    ) -> V::Group<I> {
        let [y, next] = [V::gather::<I>(&y[at.clone()]), V::gather::<I>(&next[at.clone()])];
        let magnitude = Number::larger(Number::magnitude(y), Number::magnitude(next));
        I::fma(Number::splat(self.rtol), magnitude, V::gather_scalars::<I>(&self.atol[at]))
    }

    /// The error allowed in state `i` of `y`.
    #[inline(always)]
    pub fn at(&self, y: &[T], i: usize) -> T {
        self.rtol * y[i].abs() + self.atol[i]
    }

    /// The largest of `values` in the tolerances at `y`. NaN is passed over.
    #[inline]
    pub fn largest(&self, y: &[T], values: &[T]) -> T {
        let mut most = <T::Lanes<Plain>>::constant(0.0);
        each_group::<T>(
            y.len(),
            #[inline(always)]
            |at| {
                let size = Number::magnitude(T::gather::<Plain>(&y[at.clone()]));
                let scale = size * Number::splat(self.rtol)
                    + T::gather_scalars::<Plain>(&self.atol[at.clone()]);
                most = Number::larger(
                    Number::magnitude(T::gather::<Plain>(&values[at])) / scale,
                    most,
                );
            },
        );
        most.reduce(T::larger)
    }

    /// The relative accuracy that the user asks for. Without an `rtol`, states are taken to be
    /// near 1.
    #[inline]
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
    pub fn mean_square<I: Isa, V: Grouped<Scalar = T>>(
        &self,
        y: &[V],
        next: &[V],
        error: &[V],
    ) -> V {
        if const { V::GROUP_LEN > 1 } && y.len() > BLOCK {
            return self.mean_square_in_blocks::<I, V>([y, next, error]);
        }
        self.mean_square_at_once::<I, V>(y, next, error)
    }

    #[inline(never)]
    fn mean_square_in_blocks<I: Isa, V: Grouped<Scalar = T>>(self, vectors: [&[V]; 3]) -> V {
        let n = vectors[0].len();
        let [sum, _] = self.team.sum(n, [], &|at, []| {
            let (block, share) = (
                Self { atol: &self.atol[at.clone()], ..self },
                V::constant(at.len() as f64 / n as f64),
            );
            let [y, next, error] = vectors.map(|vector| &vector[at.clone()]);
            [under!(I::enter, || block.mean_square_at_once::<I, V>(y, next, error)) * share; 2]
        });
        sum
    }

    #[inline(always)]
    fn mean_square_at_once<I: Isa, V: Grouped<Scalar = T>>(
        &self,
        y: &[V],
        next: &[V],
        error: &[V],
    ) -> V {
        let (n, len) = (y.len(), V::GROUP_LEN);
        let (next, error, atol) = (&next[..n], &error[..n], &self.atol[..n]);
        if !I::TUNED || len == 1 || n < 2 * len {
            return self.mean_square_of::<I, V>(
                y,
                next,
                #[inline(always)]
                |i| error[i],
            );
        }
        let mut sum = Number::constant(0.0);
        each_group::<V>(
            n,
            #[inline(always)]
            |at| {
                let scale = Self { atol, ..*self }.scales::<I, V>([y, next], at.clone());
                let scaled = V::gather::<I>(&error[at]) / scale;
                sum = I::fma(scaled, scaled, sum);
            },
        );
        V::total_of::<I>(sum) * Number::constant(1.0 / n as f64)
    }

    /// The same, for an error that is given state by state.
    #[inline(always)]
    pub fn mean_square_of<I: Isa, V: Number<Scalar = T>>(
        &self,
        y: &[V],
        next: &[V],
        error: impl Fn(usize) -> V,
    ) -> V {
        let n = y.len();
        let next = &next[..n];
        assert!(self.atol.len() >= n);
        let sum = accumulate(
            n,
            #[inline(always)]
            |sum, i| {
                let magnitude = Number::larger(Number::magnitude(y[i]), Number::magnitude(next[i]));
                let scaled = error(i) / self.scale::<I, V>(i, magnitude);
                I::fma(scaled, scaled, sum)
            },
        );
        if n == 0 { Number::constant(0.0) } else { sum * Number::constant(1.0 / n as f64) }
    }
}
