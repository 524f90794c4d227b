//! A step that is tried, and the verdict on it.

use crate::number::{Isa, Mask, Number};

#[derive(Clone, Copy)]
pub struct Step<V: Number> {
    pub t: V,
    pub h: V,
    /// The time for evaluations at the end. `t + h` might round to beyond the span.
    pub end: V,
    /// Nothing that the method remembers holds any longer.
    pub fresh: V::Mask,
    /// The last attempt was accepted, and this one starts where it ended.
    pub advanced: V::Mask,
}

impl<V: Number> Step<V> {
    /// The same step, for a kernel that may just have taken over from another.
    #[inline(always)]
    pub fn restarted_if(&self, restarts: bool) -> Self {
        let restarts = V::Mask::uniform(restarts);
        let (fresh, advanced) = (self.fresh | restarts, self.advanced & !restarts);
        Self { t: self.t, h: self.h, end: self.end, fresh, advanced }
    }

    /// The time at the fraction `c` of the step, where `rounded` is `c` as an `f64`.
    #[inline(always)]
    pub fn time_at<I: Isa>(&self, c: V, rounded: f64) -> V {
        if rounded == 1.0 { self.end } else { I::fma(c, self.h, self.t) }
    }
}

#[derive(Clone, Copy)]
pub struct Verdict<V: Number> {
    pub accepted: V::Mask,
    /// The next step over this one.
    pub factor: V,
}

impl<V: Number> Verdict<V> {
    /// The verdict on a step of fixed length.
    #[inline(always)]
    pub fn fixed(accepted: V::Mask) -> Self {
        Self { accepted, factor: V::constant(1.0) }
    }
}
