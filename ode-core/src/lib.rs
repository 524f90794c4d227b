//! Fast solvers for differential equations that are written as maths.
//!
//! ```
//! use ode_core::prelude::*;
//!
//! system! {
//!     struct Robertson {
//!         param k1 = 0.04, k2 = 3e7, k3 = 1e4;
//!         state a = 1, b = 0, c = 0;
//!
//!         da/dt = -k1*a + k3*b*c;
//!         db/dt =  k1*a - k3*b*c - k2*b^2;
//!         dc/dt =  k2*b^2;
//!     }
//! }
//!
//! let solution = Robertson::default().ivp(0.0, 1e5).solve(Auto)?;
//! assert!((solution.at(40.0)?.a - 0.715827).abs() < 1e-5);
//! # Ok::<(), Error>(())
//! ```
//!
//! [`system!`] describes the language, and [`Ivp`] the calls that solve.
#![no_std]
#![warn(missing_docs)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[allow(missing_docs)]
mod algebra;
mod control;
mod driver;
#[cfg(feature = "alloc")]
mod ensemble;
mod error;
#[allow(missing_docs)]
mod events;
mod export;
#[allow(missing_docs)]
mod generated;
mod ivp;
#[allow(missing_docs)]
mod linear;
mod methods;
mod model;
#[allow(missing_docs)]
mod number;
mod output;
#[allow(missing_docs)]
mod presence;
#[cfg(feature = "alloc")]
mod sensitivity;
mod state;
mod storage;
mod system;
#[cfg(feature = "alloc")]
mod table;

#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use error::{Error, ErrorKind};
#[cfg(feature = "alloc")]
pub use events::closures::{Condition, Hybrid};
#[cfg(feature = "plot")]
pub use export::Figure;
pub use generated::Matrix;
pub use ivp::Ivp;
pub use methods::catalog::*;
pub use methods::{ButcherTable, Method, RungeKutta, Stepper, Trial};
/// The version of `mpi` that ensembles take their communicator from.
#[cfg(feature = "mpi")]
pub use mpi;
#[cfg(feature = "extended")]
pub use number::Extended;
pub use number::Real;
pub use output::{End, Event, Flow, Integrator, Stats, Steps};
#[cfg(feature = "alloc")]
pub use output::{Samples, Solution};
#[cfg(feature = "alloc")]
pub use sensitivity::{ByInitial, ByParam, Gradient, Sensitive, SensitiveSolution, Sensitivities};
pub use state::State;
#[cfg(feature = "alloc")]
pub use storage::Dynamic;
pub use storage::{Fixed, Size};
pub use system::{
    Differences, FromAcceleration, FromFn, Given, Jacobian, JacobianEntries, JacobianSource,
    Sparsity, System, Time, WithJacobian, from_acceleration, from_fn,
};

#[cfg(feature = "alloc")]
pub use table::Table;

/// What most programs need.
pub mod prelude {
    pub use crate::methods::catalog::*;
    pub use crate::{
        End, Error, ErrorKind, Ivp, Method, Real, State, Stats, System, from_fn, system,
    };
    #[cfg(feature = "alloc")]
    pub use crate::{Ensemble, Samples, Solution};
}

/// Turns equations into a struct that can be solved.
#[macro_export]
macro_rules! system {
    ($($input:tt)*) => {
        $crate::__private::system! { [$crate] $($input)* }
    };
}

/// What generated code calls. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use ode_macros::system;

    #[cfg(feature = "alloc")]
    pub use {crate::storage::Dynamic, alloc::vec::Vec};

    pub use crate::__serde_for_state as serde_for_state;
    pub use crate::algebra::Algebra;
    pub use crate::error::Label;
    pub use crate::events::Timing;
    pub use crate::generated::*;
    pub use crate::linear::{Elimination, Indices, Sink};
    pub use crate::methods::fitness::{
        Dae, Damped, FirstOrder, Inseparable, Ode, Opaque, Quadratic, Separable, Transparent,
    };
    pub use crate::number::math::*;
    pub use crate::number::{Field, Isa, Load, Number, Real};
    pub use crate::presence::{Absent, Present};
    pub use crate::storage::Fixed;
    #[cfg(feature = "serde")]
    pub use {
        crate::export::{read_state, write_state},
        serde,
    };
}
