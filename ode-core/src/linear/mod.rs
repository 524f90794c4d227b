//! "Factor shift·M − J, then solve": all that an implicit method knows of linear algebra.

#[cfg(feature = "alloc")]
mod band;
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
mod structure;
#[cfg(all(test, feature = "std"))]
mod tests;

pub use differences::{Point, difference_states, difference_time};
pub use elimination::{Elimination, Indices};
pub use fixed_order::FixedOrder;
pub use form::{Dae, Form, Ode};
#[cfg(feature = "alloc")]
pub use graphs::match_rows;
pub use in_lanes::{InLanes, Unavailable};
#[cfg(feature = "alloc")]
pub use or_dense::OrDense;
pub use pivoted::Pivoted;
pub use structure::{Accumulator, Structure};

use crate::number::{Complex, Isa, Number, Real};

/// A Jacobian that can be factored with a real shift.
pub trait Linear<V: Number> {
    type Lu;
    /// Whether its size is known only at run time, or is large, and its LU is not generated.
    const MAY_BE_LARGE: bool = false;

    fn entries_mut(&mut self) -> &mut [V];

    /// Writes the diagonal of shift·M − J, in any one order, into the first of `out`.
    fn diagonal(&self, shift: V, out: &mut [V]);

    /// Whether a factorisation costs so many solves that an old one is worth keeping.
    fn is_costly(&self) -> bool;

    fn new_lu(&self) -> Self::Lu;

    /// False where the matrix is singular.
    fn factor<I: Isa>(&self, shift: V, lu: &mut Self::Lu) -> V::Mask;

    /// Overwrites `x` with the solution. The entries may have changed since the factorisation.
    fn solve<I: Isa>(&self, lu: &mut Self::Lu, x: &mut [V]);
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
pub type Bundle<T, I> = Complex<<T as crate::number::Precision>::Lanes<I>>;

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
    ) -> bool;

    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]);

    /// Solves with the real shift alone.
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]);
}
