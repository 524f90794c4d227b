//! One graph for the right-hand side and all its derivatives, in which equal parts are shared.
//!
//! Chains of nodes can be very long, so nothing here recurses along them.

mod arithmetic;
mod exact;
mod function;
mod gather;
mod gradient;
mod graph;
mod integer;
pub mod linear;
mod logic;
mod powers;
pub mod print;
mod products;
mod pull_back;
mod regroup;
mod substitute;

pub use exact::Exact;
pub use function::{Function, Latex, Property, Watched};
pub use gradient::{Differentiator, Partial};
pub use graph::{Class, Extent, Graph, Id, IdMap, IdSet, IntegerOp, Level, LoopId, Op, Source};
pub use substitute::{Effort, Unroller};
