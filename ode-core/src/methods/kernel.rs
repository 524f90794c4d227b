//! What the driver asks of a method.

use super::coast::{Pilot, coast};
use crate::model::{Equations, Problem, Step, Verdict};
use crate::number::{Isa, Mask, Number, Real, under};

/// A method with its working memory, for one solve.
pub trait Kernel<E: Equations>: Sized {
    /// Whether [`Kernel::size_step`] may have to come before each attempt.
    const SIZES_ITS_STEP: bool = false;

    /// The step to take from `step.t`, where the driver would take `step.h`.
    #[inline(always)]
    fn size_step(&mut self, _: &mut Problem<E>, step: &Step<E::Value>, _: &[E::Value]) -> E::Value {
        step.h
    }

    /// Proposes `next`, the state after `step`.
    fn attempt(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value>;

    /// Attempts `step`, and each that the `pilot` lets follow. The last attempt is left in `step` and
    /// `ends`.
    #[inline(always)]
    fn coast<I: Isa>(
        &mut self,
        problem: &mut Problem<E>,
        step: &mut Step<E::Value>,
        ends: [&mut [E::Value]; 2],
        pilot: &mut impl Pilot<E>,
    ) -> Verdict<E::Value> {
        coast::<E, _, _, true, false>(
            (self, problem, pilot),
            (step, ends),
            #[inline(always)]
            |kernel, problem, step, y, next| {
                (kernel.attempt(problem, step, y, next), !Self::SIZES_ITS_STEP)
            },
            #[inline(always)]
            |kernel, problem, step, ends| outlined_interpolate::<E, I>(kernel, problem, step, ends),
        )
    }

    /// Works out the [`LastStep::coefficients`] of the step that was just accepted.
    fn interpolate(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    );

    /// For an implicit method, writes the diagonal of shift·M − J. It first moves J to `at`, if given.
    #[inline(always)]
    fn diagonal(
        &mut self,
        _: &mut Problem<E>,
        _at: Option<Site<'_, E::Value>>,
        _shift: E::Value,
        _: &mut [E::Value],
    ) {
    }

    fn last_step(&mut self) -> &mut dyn LastStep<E::Value>;
}

/// The one copy of [`Kernel::interpolate`].
#[inline(always)]
pub fn outlined_interpolate<E: Equations, I: Isa>(
    kernel: &mut impl Kernel<E>,
    problem: &mut Problem<E>,
    step: &Step<E::Value>,
    [y, next]: [&[E::Value]; 2],
) {
    under!(I::outline, [kernel, problem, y, next], kernel.interpolate(problem, step, y, next));
}

/// A time and a state to linearize at, and a signed length of time from there within the step.
pub type Site<'a, V> = ((V, &'a [V]), V);

/// What a kernel can tell of its last attempt without the model.
pub trait LastStep<V: Number> {
    /// The order of the error estimate.
    fn error_order(&self) -> usize;

    /// The interpolant, as the rows of [`Piece::coefficients`](crate::model::Piece::coefficients).
    fn coefficients(&mut self, n: usize) -> &mut [V];

    /// Rows of f from throughout the step, if it has been evaluated there.
    #[inline(always)]
    fn derivatives(&self, _n: usize) -> &[V] {
        &[]
    }

    /// Whether the interpolant can be far worse than the error estimate.
    fn needs_defect_control(&self) -> bool {
        false
    }

    fn jacobian(&self) -> JacobianAge {
        JacobianAge::None
    }

    /// Overwrites `x` with (shift·M − J)⁻¹ x, by the factors that there are, and returns the shift.
    /// An explicit method has no J.
    fn filter(&mut self, h: V, x: &mut [V]) -> V {
        let shift = typical_shift(h);
        for x in x {
            *x = *x / shift;
        }
        shift
    }

    /// Takes back the step that it has just accepted, as if it had rejected it, and says whether it
    /// could. If not, it has to start afresh.
    fn withdraw(&mut self, _n: usize) -> bool {
        false
    }

    /// Those of a step, if they are always as many. A member of an ensemble cannot count its own.
    #[cfg(feature = "alloc")]
    fn evaluations(&self) -> usize {
        0
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum JacobianAge {
    /// The step was an explicit one.
    None,
    Old,
    /// It is that at the end of the step.
    Current,
}

/// About the 1/(γh) of the implicit methods here, whose γ is from 0.2 to 0.3.
#[inline(always)]
pub fn typical_shift<V: Number>(h: V) -> V {
    V::constant(4.0) / h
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
    /// The finest relative accuracy that it can have.
    pub resolution: f64,
}

impl Abilities {
    /// Those of most explicit methods, in the real type `T`.
    pub const fn explicit<T: Real>() -> Self {
        Self {
            adaptive: true,
            interpolates: true,
            is_polynomial: false,
            explicit: true,
            resolution: T::RESOLUTION,
        }
    }

    pub const fn implicit<T: Real>() -> Self {
        Self { explicit: false, ..Self::explicit::<T>() }
    }

    /// The same for a table, whose weights have only the digits of an `f64` unless it `has_tails`.
    pub const fn rounded(self, has_tails: bool) -> Self {
        Self {
            resolution: if has_tails { self.resolution } else { self.resolution.max(f64::EPSILON) },
            ..self
        }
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

/// The two rows of coefficients of the cubic that matches the values and derivatives at both ends.
#[inline(always)]
pub fn hermite<V: Number>(
    h: V,
    [y, next]: [&[V]; 2],
    derivatives: [&[V]; 2],
    coefficients: &mut [V],
) {
    let n = y.len();
    for i in 0..n {
        let change = next[i] - y[i];
        coefficients[i] = h * derivatives[0][i] - change;
        coefficients[n + i] = (change - h * derivatives[1][i]) - coefficients[i];
    }
}
