//! What the author of a system knows about the pattern of its Jacobian.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use crate::error::Cause;
use crate::linear::Structure;

/// Where ∂f/∂y can be other than zero, for a system written by hand.
///
/// Implicit methods then factor a band or a sparse matrix, and difference it in few evaluations.
/// States are numbered in the order of [`State::values`](crate::State::values).
///
/// ```
/// use ode_core::{Sparsity, prelude::*};
///
/// let chain = from_fn(|_t: f64, y: &Vec<f64>, dy: &mut Vec<f64>| {
///     (1..y.len()).for_each(|i| dy[i] = y[i - 1] - y[i]);
/// });
/// let chain = chain.with_sparsity(Sparsity::banded(1, 0));
/// assert_eq!(Ivp::new(&chain, vec![1.0; 500], 0.0, 1.0).solve_end(Bdf)?.y[499], 1.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub struct Sparsity(Kind);

#[derive(Clone, Debug, Default)]
enum Kind {
    #[default]
    Dense,
    #[cfg_attr(not(feature = "alloc"), allow(dead_code))]
    Banded(usize, usize),
    #[cfg(feature = "alloc")]
    Listed(Vec<(usize, usize)>),
}

impl Sparsity {
    /// Anywhere.
    pub fn dense() -> Self {
        Self(Kind::Dense)
    }

    /// On the diagonal, the `lower` diagonals below it, and the `upper` ones above it.
    pub fn banded(lower: usize, upper: usize) -> Self {
        Self(Kind::Banded(lower, upper))
    }

    /// On the diagonal, and at each `(row, column)`.
    #[cfg(feature = "alloc")]
    pub fn entries(positions: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self(Kind::Listed(positions.into_iter().collect()))
    }

    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    #[inline]
    pub(super) fn structure(&self, n: usize, is_differenced: bool) -> Result<Structure, Cause> {
        #[cfg(feature = "alloc")]
        let structure = match &self.0 {
            Kind::Dense => return Ok(Structure::dense(n)),
            &Kind::Banded(lower, upper) => {
                let bytes = n as f64 * (lower.min(n) + upper.min(n) + 1) as f64 * 16.0;
                crate::error::check_memory(
                    "the band of the Jacobian",
                    bytes,
                    "declare its entries, and enable the `faer` feature",
                )?;
                let columns =
                    |row: usize| row.saturating_sub(lower)..=row.saturating_add(upper).min(n - 1);
                Structure::sparse(n, |add| {
                    (0..n).for_each(|row| columns(row).for_each(|column| add(row, column)))
                })?
            }
            Kind::Listed(positions) => {
                match positions.iter().find(|&&(row, column)| row >= n || column >= n) {
                    Some(&(row, column)) => return Err(Cause::OutsideJacobian(row, column)),
                    None => Structure::sparse(n, |add| {
                        positions.iter().for_each(|&(row, column)| add(row, column))
                    })?,
                }
            }
        };
        #[cfg(feature = "alloc")]
        return Ok(if is_differenced { structure.with_groups() } else { structure });
        #[cfg(not(feature = "alloc"))]
        Ok(Structure::dense(n))
    }
}
