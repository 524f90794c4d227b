//! Reports of how far a solve has come.

use core::ops::ControlFlow;

use self::Report as Sealed;
use crate::driver::{Demand, Recorder};
use crate::model::Piece;
use crate::number::Real;
use crate::system::Flow;

/// What an [`Ivp`](crate::Ivp) reports the time to: `()`, or the closure that
/// [`progress`](crate::Ivp::progress) was given. The trait is sealed.
///
/// ```
/// use ode_core::{Progress, prelude::*};
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// fn last(ivp: Ivp<'_, Decay, impl Progress<f64>>) -> Result<f64, Error> {
///     Ok(ivp.solve_end(Auto)?.y.y)
/// }
///
/// assert_eq!(last(Decay {}.ivp(0.0, 1.0).progress(|t| println!("{t}")))?, last(Decay {}.ivp(0.0, 1.0))?);
/// # Ok::<(), Error>(())
/// ```
pub trait Progress<T>: Sealed<T> {}

#[doc(hidden)]
impl<T, P: Report<T>> Progress<T> for P {}

pub trait Report<T> {
    const IS_PRESENT: bool;

    fn report(&mut self, t: T) -> ControlFlow<()>;
}

impl<T> Report<T> for () {
    const IS_PRESENT: bool = false;

    fn report(&mut self, _: T) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<T, R: Flow, F: FnMut(T) -> R> Report<T> for F {
    const IS_PRESENT: bool = true;

    fn report(&mut self, t: T) -> ControlFlow<()> {
        self(t).decide()
    }
}

pub type Reporter<'a, T> = dyn FnMut(T) -> ControlFlow<()> + 'a;

/// Reports each step, after the `inner` recorder has had it.
pub struct Reporting<'a, T> {
    pub inner: Option<&'a mut dyn Recorder<T>>,
    pub report: &'a mut Reporter<'a, T>,
    pub is_cancelled: bool,
}

impl<T: Real> Recorder<T> for Reporting<'_, T> {
    fn demand(&self) -> Demand<T> {
        self.inner.as_ref().map_or(Demand::Nothing, |inner| inner.demand())
    }

    fn record(&mut self, piece: &Piece<'_, T>) -> ControlFlow<()> {
        let flow =
            self.inner.as_mut().map_or(ControlFlow::Continue(()), |inner| inner.record(piece));
        self.is_cancelled = piece.from != piece.to && (self.report)(piece.to).is_break();
        if self.is_cancelled { ControlFlow::Break(()) } else { flow }
    }

    fn is_attentive(&self) -> bool {
        true
    }

    #[cfg(feature = "alloc")]
    fn journal(&mut self) -> Option<&mut crate::driver::Journal<T>> {
        self.inner.as_mut()?.journal()
    }
}
