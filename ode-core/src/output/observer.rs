//! A user's closure as the output.

use core::ops::ControlFlow;

use super::{Output, Piece};
use crate::State;

/// What an observer may return: `()`, or a [`ControlFlow`] whose `Break` ends the solve.
///
/// The trait is sealed.
pub trait Flow: Decision {}

impl<D: Decision> Flow for D {}

#[diagnostic::on_unimplemented(
    message = "an observer returns `()` or `ControlFlow<()>`, not `{Self}`",
    note = "to end the solve, return `std::ops::ControlFlow::Break(())`"
)]
pub trait Decision {
    fn decide(self) -> ControlFlow<()>;
}

impl Decision for () {
    #[inline(always)]
    fn decide(self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Decision for ControlFlow<()> {
    #[inline(always)]
    fn decide(self) -> Self {
        self
    }
}

pub struct Observer<F>(pub F);

impl<Y: State, D: Flow, F: FnMut(Y::Real, &Y) -> D> Output<Y> for Observer<F> {
    #[inline(always)]
    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()> {
        scratch.fill_from(piece.end);
        (self.0)(piece.to, scratch).decide()
    }
}
