//! The generated LU for a different matrix in each lane.

use super::fixed_order::{factor, solve};
use super::{Assembly, Elimination, FixedOrder, Linear, Sink};
use crate::methods::fitness::Ode;
use crate::number::{AsStored, Isa, Mask, Number};
use crate::storage::{Buffer, Place, Vector};

/// It has no fallback: a lane whose pivots fail counts as singular, and takes a shorter step.
pub struct InLanes<G: Elimination, P: Place, V: Copy>(pub FixedOrder<G, Ode, P, V>);

impl<G: Elimination, P: Place, V: Number> Assembly<V> for InLanes<G, P, V> {
    #[inline(always)]
    fn entries(&mut self) -> impl Sink<V> {
        self.0.entries()
    }
    fn mass(&mut self) -> impl Sink<V> {
        self.0.mass()
    }
}

impl<G: Elimination, P: Place, V: Number> Linear<V> for InLanes<G, P, V> {
    type Lu = Vector<P::Of<G::Slots>, V>;

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [V] {
        &mut self.0.entries[..G::ENTRY_COUNT]
    }

    fn is_costly(&self) -> bool {
        false
    }

    #[inline(always)]
    fn new_lu(&self) -> Self::Lu {
        Buffer::filled(G::SLOT_COUNT, V::constant(0.0))
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: V, lu: &mut Self::Lu) -> V::Mask {
        factor::<G, Ode, I, V, AsStored>(&self.0.entries, &[], shift, lu)
    }

    #[inline(always)]
    fn solve<I: Isa>(&self, lu: &mut Self::Lu, x: &mut [V]) {
        solve::<G, I, V, AsStored>(lu, x);
    }
}

/// The Jacobian in lanes of a system that cannot have one.
pub enum Unavailable {}

impl<V> Sink<V> for &mut Unavailable {
    fn put(&mut self, _: usize, _: usize, _: usize, _: V) {}
}

impl<V> Assembly<V> for Unavailable {
    fn entries(&mut self) -> impl Sink<V> {
        self
    }
    fn mass(&mut self) -> impl Sink<V> {
        self
    }
}

impl<V: Number> Linear<V> for Unavailable {
    type Lu = ();

    fn entries_mut(&mut self) -> &mut [V] {
        &mut []
    }
    fn is_costly(&self) -> bool {
        true
    }
    fn new_lu(&self) {}
    fn factor<I: Isa>(&self, _: V, (): &mut ()) -> V::Mask {
        Mask::uniform(false)
    }
    fn solve<I: Isa>(&self, (): &mut (), _: &mut [V]) {}
}
