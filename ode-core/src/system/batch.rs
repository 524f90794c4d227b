//! Many members of an ensemble as one system, with a member in each SIMD lane.

use alloc::vec::Vec;

use super::{System, Time};
use crate::model::{Differentiable, Equations, Expansible};
use crate::nonsmooth::{Row, Timing, affine::Reading};
use crate::number::{DoubleWidth, Dual, Isa, Number, Precision};
use crate::storage::Place;

pub type Packed<T, I> = DoubleWidth<<T as Precision>::Widest<I>>;

/// Equations with a member of an ensemble in each lane.
pub trait Batch<S: System, I: Isa>:
    Switched + Expansible + Differentiable<Value = Packed<Time<S>, I>>
{
    fn new(system: S) -> Self;
    /// Whether a member has the sizes of the system that this was made from.
    fn fits(&self, member: &S) -> bool;
    /// Puts a member that fits in a lane.
    fn admit(&mut self, lane: usize, member: &S);

    /// The largest of the −∂fᵢ/∂yᵢ, and of 0.
    fn fastest_decay(&self, t: Self::Value, y: &[Self::Value]) -> Self::Value;

    /// [`Events::schedule`](crate::model::Events::schedule), for the member in a lane.
    fn schedule(&self, lane: usize, near: Time<S>, report: impl FnMut(usize, Timing<Time<S>>));
    /// The same for `select` and `act`. It gives the name and the row, unless that stops the solve.
    fn act(
        &self,
        lane: usize,
        event: (usize, usize),
        at: (Time<S>, &[Time<S>]),
        next: &mut [Time<S>],
    ) -> Option<(&'static str, Row)>;
}

pub trait Switched: Equations {
    /// Passes its switches, along a tangent. They keep their modes but in the lanes that `follow`.
    fn read_switches(
        &mut self,
        follow: <Self::Value as Number>::Mask,
        at: (Dual<Self::Value>, &[Dual<Self::Value>]),
        scratch: &mut [Dual<Self::Value>],
        readings: &mut Vec<Reading<Self::Value>>,
    );
}

/// A system's [`Batch`] for each place and instruction set.
pub trait Batches<S: System> {
    type Of<A: Place, I: Isa>: Batch<S, I>;
}

/// Work that needs batches, whose type only the system knows.
pub trait WithBatches<S: System> {
    fn run<K: Batches<S>>(self);
}
