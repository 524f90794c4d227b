//! The end of a solve, and the work that it took.

use core::fmt::{self, Display, Formatter};

use crate::State;

/// Where a solve ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct End<Y: State> {
    /// The final time.
    pub t: Y::Real,
    /// The final state.
    pub y: Y,
    /// The work that was done.
    pub stats: Stats,
}

/// The work that a solve did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: usize,
    /// Steps that were tried and thrown away.
    pub rejected: usize,
    /// Evaluations of the right-hand side, including those for finite differences.
    pub evaluations: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// LU factorisations. Those of one Radau step count as one.
    pub factorizations: usize,
    /// Changes that [`Auto`](crate::Auto) made between an explicit method and an implicit one.
    pub switches: usize,
}

impl Display for Stats {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} steps ({} rejected), {} evaluations",
            self.steps, self.rejected, self.evaluations
        )?;
        if self.jacobians > 0 {
            write!(f, ", {} Jacobians, {} factorisations", self.jacobians, self.factorizations)?;
        }
        Ok(())
    }
}
