//! What a solve hands to the user.

mod end;
mod observer;
#[cfg(feature = "alloc")]
mod partial;
#[cfg(feature = "alloc")]
mod samples;
#[cfg(feature = "alloc")]
mod solution;

use core::ops::ControlFlow;

pub use end::{End, Event};
pub use observer::Observer;
#[cfg(feature = "alloc")]
pub use samples::{Sampler, Samples, check_times, grid};
#[cfg(feature = "alloc")]
pub use solution::Solution;

use crate::driver::{Demand, Recorder};
use crate::model::Piece;
use crate::state::State;

/// Takes the steps of a solve as they come, as states of type `Y`.
pub trait Output<Y: State> {
    fn demand(&self) -> Demand<Y::Real>;

    /// `scratch` is a state of the right shape.
    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()>;

    /// See [`Recorder::journal`].
    #[cfg(feature = "alloc")]
    fn journal(&mut self) -> Option<&mut crate::driver::Journal<Y::Real>> {
        None
    }
}

/// An output with its scratch.
impl<Y: State> Recorder<Y::Real> for (&mut dyn Output<Y>, &mut Y) {
    fn demand(&self) -> Demand<Y::Real> {
        self.0.demand()
    }

    fn record(&mut self, piece: &Piece<'_, Y::Real>) -> ControlFlow<()> {
        self.0.record(piece, self.1)
    }

    #[cfg(feature = "alloc")]
    fn journal(&mut self) -> Option<&mut crate::driver::Journal<Y::Real>> {
        self.0.journal()
    }
}

/// Keeps nothing.
impl<Y: State> Output<Y> for () {
    #[inline(always)]
    fn demand(&self) -> Demand<Y::Real> {
        Demand::Nothing
    }

    #[inline(always)]
    fn record(&mut self, _: &Piece<'_, Y::Real>, _: &mut Y) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
