//! A system as the solver sees it, and the words that all parts of the solver share.

mod binding;
mod context;
mod equations;
mod hybrid;
mod operators;
mod piece;
mod properties;
mod rates;
mod reduction;
mod stats;
mod step;
mod whole;

pub use binding::{Binding, LuOf, LusOf, outlined_rhs, outlined_solve_real};
pub use context::{Context, Ledger, Problem};
pub use equations::{
    Differentiable, Equations, Expansible, LanesOf, Mechanical, ScalarOf, VectorOf, Vectorized,
    lane_by_lane,
};
#[cfg(feature = "alloc")]
pub use hybrid::Change;
pub use hybrid::EventRule;
pub use hybrid::{Domain, Events, Instants, Roots, Sliding, Source};
#[cfg(feature = "alloc")]
pub use operators::Directional;
pub use operators::{Linearize, RealShift, Rhs, StageShifts};
pub use piece::{Piece, blend_all, truncate};
#[cfg(feature = "alloc")]
pub use piece::{blend, blend_with_derivative};
pub use properties::Properties;
pub use rates::{Gathering, MonitorKind, Rates};
pub use reduction::Reduction;
pub use stats::Stats;
pub use step::{Step, Verdict};
pub use whole::{Diagnostics, DynContext, DynModel, Model};
