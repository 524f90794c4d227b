//! The work that a solve did.

use core::fmt::{self, Display, Formatter};

/// The work that a solve did.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let stats = Decay {}.ivp(0.0, 1.0).n_steps(10).solve_end(Rk4)?.stats;
/// assert_eq!((stats.steps, stats.rejected), (10, 0));
/// # Ok::<(), Error>(())
/// ```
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
    pub method_changes: usize,
    /// Events that fired.
    pub events: usize,
}

#[cfg(feature = "alloc")]
impl Stats {
    pub(crate) fn add(&mut self, mut other: Self) {
        self.counters()
            .into_iter()
            .zip(other.counters())
            .for_each(|(total, count)| *total += *count);
    }

    pub(crate) fn counters(&mut self) -> [&mut usize; 7] {
        let Self {
            steps,
            rejected,
            evaluations,
            jacobians,
            factorizations,
            method_changes,
            events,
        } = self;
        [steps, rejected, evaluations, jacobians, factorizations, method_changes, events]
    }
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
        if self.events > 0 {
            write!(f, ", {} events", self.events)?;
        }
        Ok(())
    }
}
