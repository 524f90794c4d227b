//! What a user's closure may answer.

use core::ops::ControlFlow;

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
