//! What a user's closure may answer.

use self::Decision as Sealed;
use core::ops::ControlFlow;

/// What an observer may return: `()`, or a [`ControlFlow`] whose `Break` ends the solve.
///
/// The trait is sealed.
///
/// ```
/// use ode_core::prelude::*;
///
/// use std::ops::ControlFlow::{Break, Continue};
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let halt = |_t, y: &DecayState| if y.y < 0.5 { Break(()) } else { Continue(()) };
/// assert!(Decay {}.ivp(0.0, 9.0).observe(Auto, halt)?.t < 9.0);
/// # Ok::<(), Error>(())
/// ```
pub trait Flow: Sealed {}

#[doc(hidden)]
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
