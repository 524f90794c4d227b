//! The end of a solve, and the events on the way.

use crate::model::Stats;
use crate::nonsmooth::Row;
use crate::state::State;

/// Where a solve ended.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let End { t, y, .. } = Decay {}.ivp(0.0, 1.0).solve_end(Auto)?;
/// assert!((y.y - (-t).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct End<Y: State> {
    /// The final time.
    pub t: Y::Real,
    /// The final state.
    pub y: Y,
    /// The work that was done.
    pub stats: Stats,
    /// The event that stopped the solve, if one did.
    pub stopped_by: Option<&'static str>,
}

/// An event that fired.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Dosed { state y; dy/dt = -y; event dose at 0.5 { y += 2; } } }
///
/// let solution = Dosed {}.ivp(0.0, 1.0).solve(Auto)?;
/// let event = &solution.events()[0];
/// assert_eq!((event.name, event.t, event.after.y), ("dose", 0.5, 2.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<Y: State> {
    /// Its name.
    pub name: &'static str,
    /// If it stands in a loop, the index of its row. With several loops, that of the outermost.
    pub index: Option<i64>,
    pub(crate) row: Row,
    /// Its time.
    pub t: Y::Real,
    /// The state just before it.
    pub before: Y,
    /// The state just after it.
    pub after: Y,
}

impl<Y: State> Event<Y> {
    /// The index in each loop around it, from the outermost.
    pub fn indices(&self) -> &[i64] {
        self.row.indices()
    }

    /// The event that a piece stands for, if it is one. `shape` is any state of the right shape.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(super) fn of(piece: &crate::model::Piece<'_, Y::Real>, shape: &Y) -> Option<Self> {
        let ((name, row), mut before, mut after) = (piece.event?, shape.clone(), shape.clone());
        before.fill_from(piece.start);
        after.fill_from(piece.end);
        Some(Self { name, index: row.indices().first().copied(), row, t: piece.to, before, after })
    }
}
