//! All that a method may use of a solve.

use crate::linear::{Linear, Point};
use crate::model::{Equations, Stats, Tolerance};
use crate::number::{Isa, Mask, Number, all_finite, under};

/// All that a method may use.
pub struct Context<E: Equations> {
    pub equations: E,
    pub tolerance: Tolerance<E>,
    pub stats: Stats,
    /// False if the steps are fixed, and no error is to be estimated.
    pub adaptive: bool,
}

impl<E: Equations> Context<E> {
    #[inline(always)]
    pub fn rhs<I: Isa>(&mut self, t: E::Value, y: &[E::Value], f: &mut [E::Value]) {
        self.stats.evaluations += 1;
        self.equations.rhs::<I>(t, y, f);
    }

    /// Evaluates f and its derivatives. Those that are not finite, such as the slope of √y at 0,
    /// count as 0: error control then keeps the step short until the point is passed.
    #[inline(always)]
    pub fn linearize<I: Isa>(
        &mut self,
        (t, y): (E::Value, &[E::Value]),
        reach: E::Value,
        f: &mut [E::Value],
        jacobian: &mut E::Jacobian,
        mut by_time: Option<&mut [E::Value]>,
    ) {
        let at = Point { t, y, reach, rtol: self.tolerance.rtol, atol: &self.tolerance.atol };
        self.stats.jacobians += 1;
        self.stats.evaluations +=
            self.equations.linearize::<I>(at, f, jacobian, by_time.as_deref_mut());
        keep_finite::<I, _>(jacobian.entries_mut());
        if let Some(by_time) = by_time {
            keep_finite::<I, _>(by_time);
        }
    }
}

#[inline(always)]
fn keep_finite<I: Isa, V: Number>(values: &mut [V]) {
    #[cold]
    #[inline(never)]
    fn clear<I: Isa, V: Number>(values: &mut [V]) {
        under!(I::enter, || {
            for x in values {
                *x = V::select(V::finite(*x), *x, V::constant(0.0));
            }
        });
    }
    if !all_finite::<I, V>(values).all() {
        clear::<I, V>(values);
    }
}
