//! What a failed solve hands back.

mod cause;
#[cfg(feature = "alloc")]
pub mod lookup;
mod memory;

use core::fmt::{self, Debug, Display, Formatter};

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, vec::Vec};
#[cfg(feature = "alloc")]
use core::any::Any;

pub use cause::{Cause, Hindrance, Label};
#[cfg(feature = "alloc")]
pub use memory::memory_limit;
pub use memory::{check_memory, set_memory_limit};

/// The broad reason for an [`Error`].
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let error = Decay {}.ivp(0.0, 1.0).rtol(-1.0).solve_end(Auto).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::InvalidInput);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option, parameter, initial value or argument was refused.
    InvalidInput,
    /// A state or a derivative became NaN or infinite, and no smaller step avoided it.
    NonFinite,
    /// The step fell below what the time can resolve.
    StepTooSmall,
    /// The budget of steps was spent.
    MaxSteps,
    /// An implicit method at a fixed step, the search for a steady state, or a fit did not converge.
    NoConvergence,
    /// Events came faster and faster, until the time could not tell them apart.
    EventsPileUp,
    /// The equations kept switching back and forth without the time moving on.
    Chatter,
    /// A `progress` closure cancelled the solve, or the ensemble before this member started.
    Cancelled,
}

/// A failure, with everything that had been computed before it.
///
/// One type serves every system, so `?` works across them. Name the state's type to get the
/// results back:
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Tangent { state y = 0; dy/dt = 1 + y^2; } }
///
/// let error = Tangent::default().ivp(0.0, 2.0).solve(Tsit5).unwrap_err();
/// assert!((error.time() - std::f64::consts::FRAC_PI_2).abs() < 1e-4);
/// assert!(error.last_state::<TangentState>().unwrap().y > 1e6);
/// let so_far = error.solution::<TangentState>().unwrap();
/// assert!((so_far.at(1.0)?.y - 1f64.tan()).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Error {
    reason: Reason,
    time: f64,
    #[cfg(feature = "alloc")]
    kept: Vec<Box<dyn Kept>>,
}

#[derive(Clone)]
enum Reason {
    Local(Cause),
    /// A kind, and a message that is made where it arises.
    #[cfg(feature = "alloc")]
    Text(ErrorKind, Box<str>),
}

impl Error {
    #[cfg(feature = "alloc")]
    pub(crate) fn text(kind: ErrorKind, message: &str, time: f64) -> Self {
        Self { reason: Reason::Text(kind, message.into()), time, kept: Vec::new() }
    }

    /// Bad input to a call that has no time.
    #[cfg(feature = "alloc")]
    pub(crate) fn refusal(message: alloc::string::String) -> Self {
        Self::text(ErrorKind::InvalidInput, &message, f64::NAN)
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn at(self, time: f64) -> Self {
        Self { time, ..self }
    }

    pub(crate) fn new(cause: Cause, time: f64) -> Self {
        Self {
            reason: Reason::Local(cause),
            time,
            #[cfg(feature = "alloc")]
            kept: Vec::new(),
        }
    }

    /// Stores a result for the user to ask for by its type, where there is a heap to hold it.
    #[cfg_attr(not(feature = "alloc"), allow(unused))]
    pub(crate) fn keep<K: Clone + Send + Sync + 'static>(mut self, result: K) -> Self {
        #[cfg(feature = "alloc")]
        self.kept.push(Box::new(result));
        self
    }

    #[inline(never)]
    pub(crate) fn keep_clone<K: Clone + Send + Sync + 'static>(self, result: &K) -> Self {
        self.keep(result.clone())
    }

    /// The broad reason. The message has the details.
    pub fn kind(&self) -> ErrorKind {
        match &self.reason {
            Reason::Local(cause) => cause.kind(),
            #[cfg(feature = "alloc")]
            Reason::Text(kind, _) => *kind,
        }
    }

    /// The last time up to which the solution is good: the start, if the input was refused, and NaN
    /// for a call that has no time.
    pub fn time(&self) -> f64 {
        self.time
    }
}

#[cfg(feature = "alloc")]
impl Error {
    pub(crate) fn find<K: Any>(&self) -> Option<&K> {
        self.kept.iter().find_map(|kept| (&**kept as &dyn Any).downcast_ref())
    }
}

#[cfg(feature = "alloc")]
trait Kept: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn Kept>;
}

#[cfg(feature = "alloc")]
impl<K: Any + Clone + Send + Sync> Kept for K {
    fn duplicate(&self) -> Box<dyn Kept> {
        Box::new(self.clone())
    }
}

#[cfg(feature = "alloc")]
impl Clone for Box<dyn Kept> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}

// What is kept is plain data that is never changed.
impl core::panic::UnwindSafe for Error {}
impl core::panic::RefUnwindSafe for Error {}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.reason {
            Reason::Local(cause) => cause.describe(self.time, f),
            #[cfg(feature = "alloc")]
            Reason::Text(_, message) => f.write_str(message),
        }
    }
}

/// `unwrap` and a failing `main` print this, so it carries the message.
impl Debug for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl core::error::Error for Error {}
