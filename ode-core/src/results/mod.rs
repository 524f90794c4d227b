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

use crate::driver::Demand;
use crate::model::Piece;
use crate::state::State;

/// Takes the steps of a solve as they come.
pub trait Output<Y: State> {
    /// Whether it ever needs an interpolant.
    const DENSE: bool = false;
    /// Whether it needs to see only the steps that reach its [`Output::demand`].
    const SKIPS_STEPS: bool = false;

    #[inline(always)]
    fn demand(&self) -> Demand<Y::Real> {
        Demand::Nothing
    }

    /// `scratch` is a state of the right shape.
    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()>;
}

/// Keeps nothing.
impl<Y: State> Output<Y> for () {
    const SKIPS_STEPS: bool = true;

    #[inline(always)]
    fn record(&mut self, _: &Piece<'_, Y::Real>, _: &mut Y) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
