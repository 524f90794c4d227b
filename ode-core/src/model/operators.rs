//! What a method may do with a model. These traits are object-safe, so one text of each method can be
//! compiled with a small model inlined, or once for all the others.

use crate::linear::{Accuracy, Bundle, Factored, Point, Unconverged};
use crate::number::{Isa, Number, Real};

/// The equations themselves, as in [`Equations`](super::Equations).
pub trait Rhs<V> {
    fn rhs(&mut self, t: V, y: &[V], f: &mut [V]);
    fn mass_times(&self, x: &[V], product: &mut [V]);
    fn clear_discrete(&self, values: &mut [V]);
    /// Lends the same out as a trait object, for work that is too rare to be worth a copy.
    fn outlined(&mut self, work: &mut dyn FnMut(&mut dyn Rhs<V>));
}

impl<V, F: Rhs<V> + ?Sized> Rhs<V> for &mut F {
    #[inline(always)]
    fn rhs(&mut self, t: V, y: &[V], f: &mut [V]) {
        F::rhs(self, t, y, f);
    }

    #[inline(always)]
    fn mass_times(&self, x: &[V], product: &mut [V]) {
        F::mass_times(self, x, product);
    }

    #[inline(always)]
    fn clear_discrete(&self, values: &mut [V]) {
        F::clear_discrete(self, values);
    }

    #[inline(always)]
    fn outlined(&mut self, work: &mut dyn FnMut(&mut dyn Rhs<V>)) {
        F::outlined(self, work);
    }
}

/// The equations with their derivative in any one direction.
#[cfg(feature = "alloc")]
pub trait Directional<V>: Rhs<V> {
    /// See [`Differentiable::rhs_with_tangents`](super::Differentiable::rhs_with_tangents).
    fn rhs_with_tangents(
        &mut self,
        t: V,
        y: &[crate::number::Dual<V>],
        f: &mut [crate::number::Dual<V>],
    ) -> bool;
}

/// The equations with a Jacobian.
pub trait Linearize<V: Number>: Rhs<V> {
    /// Evaluates f and its derivatives, and returns the evaluations of f that it took.
    fn linearize(&mut self, at: Point<'_, V>, f: &mut [V], by_time: Option<&mut [V]>) -> usize;
    /// Whether a factorisation costs so many solves that an old one is worth keeping.
    fn is_costly(&self) -> bool;
}

/// The same, with shift·M − J for one real shift, as in [`Linear`](crate::linear::Linear).
pub trait RealShift<V: Number>: Linearize<V> {
    /// Whether there is no matrix, so that a new one costs next to nothing.
    #[inline(always)]
    fn is_matrix_free(&self) -> bool {
        false
    }
    fn factor(&mut self, shift: V) -> Factored<V::Mask>;
    fn solve(&mut self, x: &mut [V], accuracy: Accuracy<'_, V>) -> Result<(), Unconverged>;
}

/// The same, for all the stages of a Radau method at once, as in
/// [`Vectorized`](super::Vectorized) and [`Pencil`](crate::linear::Pencil).
pub trait StageShifts<T: Real, I: Isa>: Linearize<T> {
    fn rhs_lanes(
        &mut self,
        t: &T::Widest<I>,
        y: &[T::Widest<I>],
        f: &mut [T::Widest<I>],
        used: usize,
    );
    fn mass_times_lanes(&self, x: &[T::Widest<I>], product: &mut [T::Widest<I>]);
    fn factor_all(&mut self, shifts: &Bundle<T, I>, pairs: usize) -> Factored;
    fn solve_all(&mut self, x: &mut [Bundle<T, I>]);
    fn solve_real(&mut self, x: &mut [T]);
}
