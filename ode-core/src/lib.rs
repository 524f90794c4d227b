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
//! [`system!`] describes the language, and [`Ivp`] the calls that solve. The [`manual`] has the rest.
#![no_std]
#![warn(missing_docs)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

// The layers, from the bottom up. Each imports only those before it, which `tests/layers.rs` checks.
#[allow(missing_docs)]
mod number;

#[allow(missing_docs)]
mod storage;

#[allow(missing_docs)]
mod team;

mod error;

mod state;

#[allow(missing_docs)]
mod algebra;

#[allow(missing_docs)]
mod linear;

#[allow(missing_docs)]
mod nonsmooth;

mod model;

mod system;

#[allow(missing_docs)]
mod generated;

mod control;

mod methods;

mod events;

mod driver;

mod results;

mod ivp;

mod symbolic;

#[cfg(feature = "alloc")]
mod ensemble;

#[cfg(feature = "alloc")]
mod sensitivity;

mod export;

#[cfg(feature = "fit")]
mod fit;

mod precompiled;

#[cfg(feature = "alloc")]
mod table;

#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use error::{Error, ErrorKind, set_memory_limit};
#[cfg(feature = "alloc")]
pub use export::Columns;
#[cfg(feature = "plot")]
pub use export::Figure;
#[cfg(feature = "fit")]
pub use fit::{Fit, Fitted};
pub use ivp::{Integrator, Ivp, Progress, Steps};
pub use methods::catalog::*;
#[cfg(feature = "alloc")]
pub use methods::{AnyMethod, Preconditioned, Preconditioner};
pub use methods::{ButcherTable, Method, RungeKutta, Stepper, Trial};
pub use model::Stats;
/// The version of `mpi` that ensembles take their communicator from.
#[cfg(feature = "mpi")]
pub use mpi;
#[cfg(feature = "extended")]
pub use number::Extended;
pub use number::Real;
pub use results::{End, Event};
#[cfg(feature = "alloc")]
pub use results::{Samples, Solution};
#[cfg(feature = "alloc")]
pub use sensitivity::{
    ByInitial, ByOutput, ByParam, Gradient, Sensitive, SensitiveOutputs, SensitiveSolution,
    Sensitivities, SensitivityMethod,
};
pub use state::State;
#[cfg(feature = "alloc")]
pub use storage::Dynamic;
pub use storage::{Fixed, Size};
#[cfg(feature = "alloc")]
pub use symbolic::Linear;
pub use symbolic::{Matrix, SymbolicSystem};
#[cfg(feature = "alloc")]
pub use system::{Condition, HandWritten, Hybrid};
pub use system::{
    Differences, Flow, FromAcceleration, FromFn, Given, Jacobian, JacobianEntries, JacobianSource,
    Sparsity, System, Time, WithJacobian, from_acceleration, from_fn,
};

#[cfg(feature = "alloc")]
pub use table::Table;

/// The manual. To start with, [patients](manual::patients), a [controller](manual::controller), an
/// [orbit](manual::orbit), a reaction [network](manual::network) and a [rectifier](manual::rectifier) are each one whole job.
#[cfg(all(doc, not(doctest)))]
pub mod manual {
    ode_macros::pages! {
        patients controller orbit network rectifier language models sbml solving methods trust events
        large_systems ensembles sensitivities analysis export extending features errors odeint performance
        architecture
    }
}

/// What most programs need.
pub mod prelude {
    #[cfg(feature = "fit")]
    pub use crate::Fit;
    pub use crate::methods::catalog::*;
    #[cfg(feature = "alloc")]
    pub use crate::{AnyMethod, Columns, Ensemble, Samples, SensitivityMethod, Solution};
    pub use crate::{
        End, Error, ErrorKind, Integrator, Ivp, Method, Real, State, Stats, SymbolicSystem, System,
        from_fn, system,
    };
}

/// Turns equations into a struct that can be solved.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! {
///     pub struct Ball {
///         param g = 9.81;
///         state h = 10, dh/dt = 0;
///         d2h/dt2 = -g;
///         event ground when h < 0 { stop; }
///     }
/// }
///
/// let end = Ball { g: 5.0 }.ivp(0.0, 100.0).solve_end(Auto)?;
/// assert!((end.t - 2.0).abs() < 1e-12 && (end.y.dh_dt + 10.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
///
/// `Ball` holds the parameters, and `BallState` the states. `struct Ball<T>` makes both generic over
/// the [`Real`] type.
///
/// | Statement | Meaning |
/// | --- | --- |
/// | `param g = 9.81, m;` | Public fields. `Default` exists when all have a value |
/// | `state x = 1, v;` | States, which start at 0 unless they say otherwise |
/// | `const c = 3e8;`, `let r = hypot(x, y);`, `fn sq(x) = x^2;` | Names for values and functions |
/// | `dx/dt = v;`, `d2x/dt2 = -x;` | Equations |
/// | `hamiltonian (q, p) = p^2/2 - cos(q);` | Hamilton's equations |
/// | `lagrangian (x, y) = T - V;` | The equations of Euler and Lagrange |
/// | `reaction A + B <-> C, on, off;`, `dA/dt += feed;` | Mass action; a further term |
/// | `part lower = Tank { inflow: upper.outflow };` | Another struct of the same `system!` |
/// | `time: s;`, `param g: m/s^2;` | Units, which are only checked |
/// | `0 = a + b - 1;`, `C*du/dt - C*dv/dt = i;` | An algebraic equation; a row of a mass matrix |
/// | `output energy = v^2/2;` | The method `energy(t, &y)` |
/// | `size n = 50;`, `state u[i in 0..n] = i;` | A size chosen at run time; an array |
/// | `for i in 0..n { du[i]/dt = sum(j in 0..n if j != i, u[j]); }` | Loops and sums |
/// | `state r[3];`, `dr/dt = cross(w, r) + A @ r;` | Whole arrays |
/// | `input flux;`, `extern const G;`, `extern fn f(x) with df;` | Closures and Rust items |
/// | `discrete on = 1;` | A state that only events change |
/// | `event name when h < 0 { v = -v; }` | An event. Also `at [0, 8]` and `every 8 from 0`; in loops; with `after 2` |
///
/// With the `sbml` feature, `struct Name from "model.xml";` [reads a file](manual::sbml).
///
/// `#[cfg(…)]` leaves a statement out. `#[ode(no_serde)]` on the struct leaves the serde impls of
/// its state to you.
///
/// Every number is real, `^` is a power, `t` is the time and `pi` is π. There is `if … else`, and
/// `sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp_m1 ln ln_1p log2 log10
/// sqrt cbrt pow hypot abs sign min max clamp floor ceil round erf dot cross norm transpose diff`. The [manual](manual::language) has the details.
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
    pub use crate::algebra::{Algebra, slots};
    pub use crate::error::Label;
    pub use crate::generated::*;
    pub use crate::ivp::declared;
    pub use crate::linear::{Dae, Elimination, Indices, Ode, Sink};
    pub use crate::nonsmooth::Timing;
    pub use crate::number::math::*;
    pub use crate::number::{Field, Isa, Load, Number, Real};
    pub use crate::precompiled::instantiate;
    pub use crate::storage::Fixed;
    pub use crate::storage::{Absent, Present};
    pub use crate::system::{
        Damped, FirstOrder, Inseparable, Opaque, Quadratic, Separable, Transparent,
    };
    #[cfg(feature = "serde")]
    pub use {
        crate::export::{read_state, write_state},
        serde,
    };
}
