//! Which linear algebra a generated system gets.

use core::marker::PhantomData;

use num_traits::Zero;

use super::Generated;
use super::direct::{Literal, state_count};
use super::rows::RowOrder;
use crate::algebra::Live;
use crate::error::Cause;
use crate::linear::{Assembly, Elimination, FixedOrder, Form, Pencil, Sink, Sparse, Structure};
#[cfg_attr(not(feature = "alloc"), allow(unused_imports))]
use crate::linear::{InLanes, Linear, Unavailable};
#[cfg(feature = "alloc")]
use crate::number::{DoubleWidth, Simd};
use crate::storage::{Buffer, Layout, Place, Size, Vector};
use crate::system::Time;

pub trait Strategy<S: Generated> {
    type Jacobian<P: Place>: Pencil<Time<S>> + Assembly<Time<S>>;
    #[cfg(feature = "alloc")]
    type InLanes<P: Place, L: Simd>: Linear<DoubleWidth<L>> + Assembly<DoubleWidth<L>>;
    /// Enough for every entry.
    type Entries: Size;

    fn structure(system: &S, constants: &[Time<S>], rows: &RowOrder) -> Result<Structure, Cause>;
    fn jacobian<P: Place>(structure: Structure) -> Result<Self::Jacobian<P>, Cause>;
    #[cfg(feature = "alloc")]
    fn in_lanes<P: Place, L: Simd>() -> Option<Self::InLanes<P, L>>;
}

/// The LU that the macro has generated.
pub struct Unrolled;

impl<S: Generated + Elimination> Strategy<S> for Unrolled {
    type Jacobian<P: Place> = FixedOrder<S, S::Form, P, Time<S>>;
    #[cfg(feature = "alloc")]
    type InLanes<P: Place, L: Simd> = InLanes<S, P, DoubleWidth<L>>;
    type Entries = S::Entries;

    #[cfg(feature = "alloc")]
    #[inline(always)]
    fn in_lanes<P: Place, L: Simd>() -> Option<Self::InLanes<P, L>> {
        Some(InLanes(FixedOrder::new()))
    }

    #[inline(always)]
    fn structure(_: &S, _: &[Time<S>], _: &RowOrder) -> Result<Structure, Cause> {
        Ok(Structure::listed(S::ORDER, S::POSITIONS))
    }

    #[inline(always)]
    fn jacobian<P: Place>(_: Structure) -> Result<Self::Jacobian<P>, Cause> {
        Ok(FixedOrder::new())
    }
}

/// A matrix of order `Z` whose pattern is found by running the loops once.
pub struct Assembled<Z>(PhantomData<Z>);

impl<S: Generated, Z: Size> Strategy<S> for Assembled<Z> {
    type Jacobian<P: Place> =
        Sparse<Time<S>, P::Of<Z>, <S::Form as Form>::Mass<<P::Of<Z> as Layout>::Squared>>;
    #[cfg(feature = "alloc")]
    type InLanes<P: Place, L: Simd> = Unavailable;
    type Entries = Z::Squared;

    #[cfg(feature = "alloc")]
    fn in_lanes<P: Place, L: Simd>() -> Option<Unavailable> {
        None
    }

    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    fn structure(system: &S, constants: &[Time<S>], rows: &RowOrder) -> Result<Structure, Cause> {
        #[cfg(feature = "alloc")]
        if Z::LEN.is_none() {
            return Structure::sparse(state_count(system), |add| {
                list_entries(system, constants, &mut |row, column| add(rows.state_of(row), column));
            });
        }
        Ok(Structure::dense(state_count(system)))
    }

    fn jacobian<P: Place>(structure: Structure) -> Result<Self::Jacobian<P>, Cause> {
        Sparse::new(structure, S::Form::HAS_MASS)
    }
}

struct Positions<'a>(&'a mut dyn FnMut(usize, usize));

impl<V> Sink<V> for Positions<'_> {
    fn put(&mut self, _: usize, row: usize, column: usize, _: V) {
        (self.0)(row, column);
    }
}

/// Reports the row and column of each entry of the mass matrix, and then of the Jacobian.
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub fn list_entries<S: Generated>(
    system: &S,
    constants: &[Time<S>],
    report: &mut dyn FnMut(usize, usize),
) {
    // Which entries there are does not depend on the state.
    let y = <Vector<<S::State as crate::state::State>::Size, Time<S>>>::filled(
        state_count(system),
        Zero::zero(),
    );
    let (mut f, mut positions) = (y.clone(), Positions(report));
    system.mass(constants, &mut positions);
    system.differentiate(
        &mut Literal::new(Live),
        constants,
        Zero::zero(),
        &y,
        &mut f,
        &mut positions,
        &mut [],
    );
}
