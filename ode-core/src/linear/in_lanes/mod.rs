//! The generated LU for a different matrix in each lane.
#![cfg_attr(not(feature = "alloc"), allow(dead_code))]

#[cfg(feature = "alloc")]
mod factors;

use super::{Accuracy, Assembly, Elimination, Factored, FixedOrder, Linear, Sink, Unconverged};
use crate::linear::Ode;
use crate::number::{Isa, Mask, Number};
use crate::storage::Place;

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
    fn diagonal(&self, _: V, _: &mut [V]) {}
    fn is_costly(&self) -> bool {
        true
    }
    fn new_lu(&self) {}
    fn factor<I: Isa>(&self, _: V, (): &mut ()) -> Factored<V::Mask> {
        Ok(Mask::uniform(false))
    }
    fn solve<I: Isa>(
        &self,
        (): &mut (),
        _: &mut [V],
        _: Accuracy<'_, V>,
    ) -> Result<(), Unconverged> {
        Err(Unconverged)
    }
}
