//! A system as the solver sees it, and the words that all parts of the solver share.

mod context;
mod equations;
mod jumps;
mod piece;
mod rates;
mod stats;
mod step;
mod tolerance;

pub use context::Context;
pub use equations::{Equations, LanesOf, MaskOf, Model, ScalarOf, VectorOf, lane_by_lane};
pub use jumps::{Jumps, Source};
#[cfg(feature = "alloc")]
pub use piece::blend;
pub use piece::{Piece, blend_with_slope, truncate};
pub use rates::{MonitorKind, Rates};
pub use stats::Stats;
pub use step::{Step, Verdict};
pub use tolerance::Tolerance;
