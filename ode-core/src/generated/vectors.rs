//! How generated code sizes, reads and writes vectors.

use super::extent::{Extent, end_of};
use crate::algebra::Algebra;
use crate::number::{Mask, Number};
use crate::storage::{Absent, Buffer, Fixed, Presence, Present, Size, Spilled, Vector};

/// The size that generated code names for anything too large for the stack.
pub type Large<const N: usize> = Spilled<Fixed<N>>;

/// Types that hang on a constant which the compiler has to work out.
pub type LargeIf<const N: usize, const HOLDS: bool> = <If<HOLDS> as Choice>::Size<N>;
pub type PresentIf<const HOLDS: bool> = <If<HOLDS> as Choice>::Presence;

pub struct If<const HOLDS: bool>;

pub trait Choice {
    type Size<const N: usize>: Size;
    type Presence: Presence;
}

impl Choice for If<true> {
    type Size<const N: usize> = Large<N>;
    type Presence = Present;
}

impl Choice for If<false> {
    type Size<const N: usize> = Fixed<N>;
    type Presence = Absent;
}

const SIZED: &str = "the solver sizes every vector for the system";

/// The first `N` elements, which can be indexed without checks.
#[inline(always)]
pub fn array<E, const N: usize>(slice: &[E]) -> &[E; N] {
    slice.first_chunk().expect(SIZED)
}

#[inline(always)]
pub fn array_mut<E, const N: usize>(slice: &mut [E]) -> &mut [E; N] {
    slice.first_chunk_mut().expect(SIZED)
}

#[inline(always)]
pub fn last<E, const N: usize>(slice: &[E]) -> &[E; N] {
    slice.last_chunk().expect(SIZED)
}

/// The arrays with these `extents`, among constants that end in so many `hoisted` ones.
#[inline(always)]
pub fn coefficients<'c, C>(constants: &'c [C], extents: &[Extent], hoisted: usize) -> &'c [C] {
    let end = constants.len() - hoisted;
    &constants[end - end_of(extents)..end]
}

/// Room for arrays with these `extents`, for one evaluation.
#[inline(always)]
pub fn common<Z: Size, A: Algebra>(extents: &[Extent]) -> Vector<Z, A::Value> {
    Buffer::filled(end_of(extents), A::number(0.0))
}

/// Both branches of an `if` are computed, so an address that does not exist is no error here.
#[inline(always)]
pub fn fetch<C: Number>(constants: &[C], address: usize) -> C {
    if address < constants.len() { constants[address] } else { C::constant(f64::NAN) }
}

#[inline(always)]
pub fn read<A: Algebra>(values: &[A::Value], address: usize) -> A::Value {
    if address < values.len() { values[address] } else { A::number(f64::NAN) }
}

#[inline(always)]
pub fn write<V>(values: &mut [V], address: usize, value: V) {
    if address < values.len() {
        values[address] = value;
    }
}

#[inline(always)]
pub fn set<V>(values: &[core::cell::Cell<V>], address: usize, value: V) {
    if address < values.len() {
        values[address].set(value);
    }
}

#[inline(always)]
pub fn gain<A: Algebra>(values: &mut [A::Value], address: usize, value: A::Value) {
    if address < values.len() {
        values[address] = A::add(values[address], value);
    }
}

#[inline(always)]
pub fn uniform<C: Number>(holds: bool) -> C::Mask {
    Mask::uniform(holds)
}

/// Runs a long part of a function, as a function of its own.
#[inline(never)]
pub fn apart(work: impl FnOnce()) {
    work();
}
