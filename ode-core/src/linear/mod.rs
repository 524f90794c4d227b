//! "Factor shift·M − J, then solve": all that an implicit method knows of linear algebra.

#[cfg(feature = "alloc")]
mod band;
#[cfg(feature = "alloc")]
mod costs;
mod dense;
mod differences;
mod elimination;
mod fixed_order;
mod form;
#[cfg(feature = "faer")]
mod general;
#[cfg(feature = "alloc")]
mod graphs;
mod in_lanes;
#[cfg(feature = "alloc")]
mod narrow;
#[cfg(feature = "alloc")]
mod or_dense;
mod pivoted;
mod shifted;
#[cfg(feature = "alloc")]
mod sparse;
mod structure;
mod tables;
#[cfg(all(test, feature = "std"))]
mod tests;
mod tolerance;

#[cfg(feature = "alloc")]
pub use costs::Costs;
pub use differences::{Point, difference_states, difference_time};
pub use elimination::{Elimination, Indices};
pub use fixed_order::FixedOrder;
pub use form::{Dae, Form, Ode};
#[cfg(feature = "alloc")]
pub use graphs::match_rows;
pub use in_lanes::{InLanes, Unavailable};
#[cfg(feature = "alloc")]
pub use or_dense::OrDense;
#[cfg(feature = "alloc")]
pub use pivoted::Dense;
#[cfg(feature = "alloc")]
use pivoted::Pivoted;
#[cfg(not(feature = "alloc"))]
pub use pivoted::Pivoted as Sparse;
#[cfg(feature = "alloc")]
pub use sparse::{Sparse, ordering_cost};
pub use structure::{Accumulator, Structure};
pub use tolerance::Tolerance;

use crate::number::{Complex, Isa, Number, Real};

/// The factors do not fit in memory, which no shorter step cures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OutOfMemory;

/// An iterative solve has not reached its [`Accuracy`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unconverged;

/// Whether the matrix is regular, for one number or in each lane.
pub type Factored<M = bool> = Result<M, OutOfMemory>;

/// When an iterative solve may stop. A direct one has no use for this.
#[derive(Clone, Copy)]
pub enum Accuracy<'a, V: Number> {
    /// Once rounding is all that is left.
    Full,
    /// Once the error is a small part of the tolerance at this state.
    Within(Tolerance<'a, V::Scalar>, &'a [V]),
}

/// A Jacobian that can be solved with, for a real shift: by factors, or by an iteration that they
/// precondition.
pub trait Linear<V: Number> {
    type Lu;
    /// Whether its size is known only at run time, or is large, and its LU is not generated.
    const MAY_BE_LARGE: bool = false;

    fn entries_mut(&mut self) -> &mut [V];

    /// Writes the diagonal of shift·M − J, in any one order, into the first of `out`.
    fn diagonal(&self, shift: V, out: &mut [V]);

    /// Whether a factorisation costs so many solves that an old one is worth keeping.
    fn is_costly(&self) -> bool;

    /// Only one that [`Linear::MAY_BE_LARGE`] is asked.
    #[cfg(feature = "alloc")]
    fn costs(&self) -> Costs {
        Costs::of_band(0.0, 0.0, 0.0)
    }

    fn new_lu(&self) -> Self::Lu;

    fn factor<I: Isa>(&self, shift: V, lu: &mut Self::Lu) -> Factored<V::Mask>;

    /// Overwrites `x` with the solution. The entries may have changed since the factorisation.
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [V],
        accuracy: Accuracy<'_, V>,
    ) -> Result<(), Unconverged>;
}

pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b)
}

/// Takes the entries of a matrix. `slot` is an entry's place if the macro has fixed that.
pub trait Sink<V> {
    fn put(&mut self, slot: usize, row: usize, column: usize, value: V);
}

/// A Jacobian that generated code can fill in. Each sink replaces all that was there.
pub trait Assembly<V> {
    fn entries(&mut self) -> impl Sink<V>;
    fn mass(&mut self) -> impl Sink<V>;
}

/// One real number in lane 0, and up to three complex ones beside it.
pub type Bundle<T, I> = <T as crate::number::Precision>::Complex<I>;

/// A Jacobian that can be factored with all the shifts of a Radau method at once.
pub trait Pencil<T: Real>: Linear<T> {
    type Lus<I: Isa>;

    fn new_lus<I: Isa>(&self) -> Self::Lus<I>;

    /// Factors lane 0 and the `pairs` lanes after it.
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored;

    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]);

    /// Solves with the real shift alone.
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]);
}

/// See [`precompiled`](crate::precompiled).
pub fn precompiled() -> impl Sized {
    use crate::number::{AsStored, Broadcast, Plain, Portable};
    type Lanes = Complex<Portable<f64>>;
    [
        dense::factor_any_size::<Plain, f64> as *const (),
        dense::factor_any_size::<Plain, Complex<f64>> as *const (),
        dense::solve_any_size::<Plain, f64> as *const (),
        dense::solve_any_size::<Plain, Complex<f64>> as *const (),
        shifted::Shifted::<f64>::even_out_rows as *const (),
        shifted::Shifted::<Complex<f64>>::even_out_rows as *const (),
        tables::factor_rows::<Plain, Lanes, Broadcast, [u8; 2]> as *const (),
        tables::substitute::<Plain, Lanes, AsStored, [u8; 2]> as *const (),
        tables::substitute::<Plain, f64, fixed_order::RealLane<Lanes>, [u8; 2]> as *const (),
        fixed_order::test_pivots_in_loops::<Plain, Lanes, Broadcast, [u8; 2]> as *const (),
    ]
}

/// See [`precompiled`](crate::precompiled).
#[cfg(debug_assertions)]
pub fn precompiled_for_debugging() -> impl Sized {
    use crate::number::{AsStored, Plain};
    [
        tables::factor_rows::<Plain, f64, AsStored, [u8; 2]> as *const (),
        tables::substitute::<Plain, f64, AsStored, [u8; 2]> as *const (),
        fixed_order::test_pivots_in_loops::<Plain, f64, AsStored, [u8; 2]> as *const (),
    ]
}
