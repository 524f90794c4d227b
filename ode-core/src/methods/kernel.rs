//! What the driver asks of a method.

use crate::model::{Context, Equations, ScalarOf, Step, Verdict};
use crate::number::{Mask, Number, Precision};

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

    /// Works out the [`Kernel::coefficients`] of the step that was just accepted.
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

    /// The interpolant, as the rows of [`Piece::coefficients`](crate::model::Piece::coefficients).
    fn coefficients(&mut self, n: usize) -> &mut [E::Value];
}

/// What the checks on an interpolant need of a kernel. They take it as a trait object, and so are
/// compiled once for all methods.
pub trait Interpolant<E: Equations> {
    /// [`Kernel::coefficients`]
    fn dense_output(&mut self, n: usize) -> &mut [E::Value];
    /// [`Kernel::filter`]
    fn filtered(&mut self, h: E::Value, x: &mut [E::Value]) -> E::Value;
}

impl<E: Equations, K: Kernel<E>> Interpolant<E> for K {
    #[inline(always)]
    fn dense_output(&mut self, n: usize) -> &mut [E::Value] {
        self.coefficients(n)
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

/// The two rows of coefficients of the cubic that matches the values and slopes at both ends.
#[inline(always)]
pub fn hermite<V: Number>(h: V, [y, next]: [&[V]; 2], slopes: [&[V]; 2], coefficients: &mut [V]) {
    let n = y.len();
    for i in 0..n {
        let change = next[i] - y[i];
        coefficients[i] = h * slopes[0][i] - change;
        coefficients[n + i] = (change - h * slopes[1][i]) - coefficients[i];
    }
}

/// Work that needs a kernel, whose type only the method knows.
#[cfg(feature = "alloc")]
pub trait WithKernel<E: Equations> {
    fn run<K: Kernel<E>>(self, cx: &mut Context<E>, kernel: K);
}
