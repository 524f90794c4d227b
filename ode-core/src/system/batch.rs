//! Many members of an ensemble as one system, with a member in each SIMD lane.

use super::{System, Time};
use crate::model::{Differentiable, Expansible};
use crate::number::{DoubleWidth, Isa, Precision};
use crate::storage::Place;

pub type Packed<T, I> = DoubleWidth<<T as Precision>::Widest<I>>;

/// Equations with a member of an ensemble in each lane.
pub trait Batch<S: System, I: Isa>:
    Expansible + Differentiable<Value = Packed<Time<S>, I>>
{
    fn new(system: S) -> Self;
    /// Whether a member has the sizes of the system that this was made from.
    fn fits(&self, member: &S) -> bool;
    /// Puts a member that fits in a lane.
    fn admit(&mut self, lane: usize, member: &S);
}

/// A system's [`Batch`] for each place and instruction set.
pub trait Batches<S: System> {
    type Of<A: Place, I: Isa>: Batch<S, I>;
}

/// Work that needs batches, whose type only the system knows.
pub trait WithBatches<S: System> {
    fn run<K: Batches<S>>(self);
}
