//! What the driver asks of a method.

use crate::control::Tolerance;
use crate::linear::Linear;
use crate::model::{Equations, Point, ScalarOf};
use crate::number::{Isa, Mask, Number, Precision, all_finite, under};
use crate::output::Stats;

/// A method with its working memory, for one solve.
pub trait Kernel<E: Equations> {
    const ABILITIES: Abilities;
    /// Whether [`Kernel::size_step`] has to come before each attempt.
    const SIZES_ITS_STEP: bool = false;
    /// The finest relative accuracy that it can have.
    const RESOLUTION: f64 = Self::ABILITIES.resolution.max(<ScalarOf<E> as Precision>::RESOLUTION);

    /// The step to take from `step.t`, where the driver would take `step.h`.
    #[inline(always)]
    fn size_step(&mut self, _: &mut Context<E>, step: &Step<E::Value>, _: &[E::Value]) -> E::Value {
        step.h
    }

    /// For the statistics of a member of an ensemble, which shares its evaluations with others.
    fn evaluations_per_step(&self) -> usize {
        0
    }

    /// The order of the error estimate, for the first step.
    fn error_order(&self) -> usize;

    /// Proposes `next`, the state after `step`.
    fn attempt(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value>;

    /// Works out the [`Kernel::bends`] of the step that was just accepted.
    fn interpolate(
        &mut self,
        cx: &mut Context<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    );

    /// The Jacobian of an implicit method, which may be brought up to date, and whether it is that at
    /// the end of the last step already.
    #[inline(always)]
    fn jacobian(&mut self) -> Option<(&mut E::Jacobian, bool)> {
        None
    }

    /// Takes back the step that it has just accepted, as if it had rejected it, and says whether it
    /// could. If not, it has to start afresh.
    #[inline(always)]
    fn withdraw(&mut self, _n: usize) -> bool {
        false
    }

    /// Whether the interpolant of the last step can be far worse than its error estimate.
    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        false
    }

    /// Overwrites `x` with (shift·M − J)⁻¹ x, by the factors of the last step, and returns the shift.
    /// An explicit method has no J, and a shift of the size that the others have.
    #[inline(always)]
    fn filter(&mut self, h: E::Value, x: &mut [E::Value]) -> E::Value {
        let shift = E::Value::constant(4.0) / h;
        for x in x {
            *x = *x / shift;
        }
        shift
    }

    /// The interpolant, as the rows of [`Piece::bends`](crate::output::Piece::bends).
    fn bends(&mut self, n: usize) -> &mut [E::Value];
}

/// What the checks on an interpolant need of a kernel. They take it as a trait object, and so are
/// compiled once for all methods.
pub trait Interpolant<E: Equations> {
    /// [`Kernel::bends`]
    fn coefficients(&mut self, n: usize) -> &mut [E::Value];
    /// [`Kernel::filter`]
    fn filtered(&mut self, h: E::Value, x: &mut [E::Value]) -> E::Value;
}

impl<E: Equations, K: Kernel<E>> Interpolant<E> for K {
    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [E::Value] {
        self.bends(n)
    }

    #[inline(always)]
    fn filtered(&mut self, h: E::Value, x: &mut [E::Value]) -> E::Value {
        self.filter(h, x)
    }
}

#[derive(Clone, Copy)]
pub struct Abilities {
    /// Whether it can choose its own steps.
    pub adaptive: bool,
    /// Whether its interpolant is as accurate as its steps.
    pub interpolates: bool,
    /// Whether a step just follows its interpolant, so that any part of it is as good as a step.
    pub is_polynomial: bool,
    /// Whether stiffness holds it back.
    pub explicit: bool,
    /// The relative error of its coefficients.
    pub resolution: f64,
}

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

/// Copies `from` over `to` in the given lanes.
#[inline(always)]
pub fn copy_where<V: Number>(lanes: V::Mask, to: &mut [V], from: &[V]) {
    if lanes.all() {
        to.copy_from_slice(from);
    } else if lanes.any() {
        for (to, from) in to.iter_mut().zip(from) {
            *to = V::select(lanes, *from, *to);
        }
    }
}

/// The two rows of bends of the cubic that matches the values and slopes at both ends.
#[inline(always)]
pub fn hermite<V: Number>(h: V, [y, next]: [&[V]; 2], slopes: [&[V]; 2], bends: &mut [V]) {
    let n = y.len();
    for i in 0..n {
        let change = next[i] - y[i];
        bends[i] = h * slopes[0][i] - change;
        bends[n + i] = (change - h * slopes[1][i]) - bends[i];
    }
}
