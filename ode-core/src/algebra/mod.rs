//! The algebras that generated equations are run in.
//!
//! The macro writes a system's equations once. Run in different algebras, they give values, lanes
//! of values, bounds, or the coefficients of a series, and only the algebras that a program uses
//! are compiled.

#[cfg(feature = "alloc")]
mod deviation;
mod frozen;
mod series;
pub mod slots;

#[cfg(feature = "alloc")]
pub use deviation::{Deviation, Sampled};
pub use frozen::Frozen;
pub use series::{Coefficients, Series};

// Dual numbers and the table of functions need these, so they live beside those.
pub use crate::number::algebra::Algebra;
pub use crate::number::numeric::{Clamped, Live, Numeric, Switches};
