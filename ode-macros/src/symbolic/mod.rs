//! One graph for the right-hand side and all its derivatives, in which equal parts are shared.
//!
//! Chains of nodes can be very long, so nothing here recurses along them.

mod arithmetic;
mod exact;
mod function;
mod gradient;
mod graph;
mod logic;
pub mod print;
mod products;
mod pull_back;
mod regroup;
mod substitute;
mod whole;

pub use exact::Exact;
pub use function::Function;
pub use gradient::{Derivative, Differentiator};
pub use graph::{Class, Extent, Graph, Id, IdMap, Level, LoopId, Op, Source, WholeOp};
pub use substitute::{Effort, Unroller};
