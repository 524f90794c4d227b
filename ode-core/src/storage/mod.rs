//! Where the solver's vectors live: inline if their size is known and small, else on the heap.

mod list;
mod presence;
mod workspace;

ode_macros::shared!(limits);
pub use limits::{MAX_RANK, MAX_VALUES};

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use self::Layout as Sealed;
#[cfg(feature = "alloc")]
use alloc::vec::Vec;

pub use list::List;
pub use presence::{Absent, Presence, Present};
pub use workspace::Workspace;

/// How many real numbers a [`State`](crate::State) holds: [`Fixed`] or [`Dynamic`].
///
/// The trait is sealed.
///
/// ```
/// use ode_core::{Size, prelude::*};
///
/// fn have_one_size<Z: Size>(_: impl State<Size = Z>, _: impl State<Size = Z>) {}
/// have_one_size([1.0_f64; 2], [1.0_f32; 2]);
/// ```
pub trait Size: Sealed {}

#[doc(hidden)]
impl<Z: Layout> Size for Z {}

/// A size known at compile time, which needs no heap.
///
/// ```
/// use ode_core::{Fixed, prelude::*};
///
/// fn has_three(_: impl State<Size = Fixed<3>>) {}
/// has_three(Three {}.initial_state());
///
/// system! { struct Three { state r[3]; dr/dt = 1; } }
/// ```
#[derive(Debug)]
pub struct Fixed<const N: usize>;

/// A size known at run time.
///
/// ```
/// use ode_core::{Dynamic, prelude::*};
///
/// fn is_on_the_heap(_: impl State<Size = Dynamic>) {}
/// is_on_the_heap(vec![0.0; 3]);
/// ```
#[cfg(feature = "alloc")]
#[derive(Debug)]
pub struct Dynamic;

pub trait Layout: 'static {
    const LEN: Option<usize>;
    type Vector<E: Copy>: Buffer<E>;
    /// `K` times this size.
    type Times<const K: usize>: Size;
    type Squared: Size;
}

pub trait Buffer<E>: DerefMut<Target = [E]> + Clone {
    /// A buffer of at least `len` elements.
    fn filled(len: usize, value: E) -> Self;
}

pub type Vector<Z, E> = <Z as Layout>::Vector<E>;

/// `K` vectors, one after another.
pub type Rows<Z, E, const K: usize> = Vector<<Z as Layout>::Times<K>, E>;

/// A fixed size. Multiples are nested arrays, since stable Rust cannot multiply const parameters.
pub trait FixedSize: 'static {
    const COUNT: usize;
    type Array<E: Copy>: Copy;

    fn repeat<E: Copy>(value: E) -> Self::Array<E>;
    fn flatten<E: Copy>(arrays: &[Self::Array<E>]) -> &[E];
    fn flatten_mut<E: Copy>(arrays: &mut [Self::Array<E>]) -> &mut [E];
}

impl<const N: usize> FixedSize for Fixed<N> {
    const COUNT: usize = N;
    type Array<E: Copy> = [E; N];

    #[inline(always)]
    fn repeat<E: Copy>(value: E) -> [E; N] {
        [value; N]
    }
    #[inline(always)]
    fn flatten<E: Copy>(arrays: &[[E; N]]) -> &[E] {
        arrays.as_flattened()
    }
    #[inline(always)]
    fn flatten_mut<E: Copy>(arrays: &mut [[E; N]]) -> &mut [E] {
        arrays.as_flattened_mut()
    }
}

pub struct Nested<A, B>(PhantomData<(A, B)>);

impl<A: FixedSize, B: FixedSize> FixedSize for Nested<A, B> {
    const COUNT: usize = A::COUNT * B::COUNT;
    type Array<E: Copy> = A::Array<B::Array<E>>;

    #[inline(always)]
    fn repeat<E: Copy>(value: E) -> Self::Array<E> {
        A::repeat(B::repeat(value))
    }
    #[inline(always)]
    fn flatten<E: Copy>(arrays: &[Self::Array<E>]) -> &[E] {
        B::flatten(A::flatten(arrays))
    }
    #[inline(always)]
    fn flatten_mut<E: Copy>(arrays: &mut [Self::Array<E>]) -> &mut [E] {
        B::flatten_mut(A::flatten_mut(arrays))
    }
}

impl<Z: FixedSize> Layout for Z {
    const LEN: Option<usize> = Some(Z::COUNT);
    type Vector<E: Copy> = Inline<Z, E>;
    type Times<const K: usize> = Nested<Fixed<K>, Z>;
    type Squared = Nested<Z, Z>;
}

pub struct Inline<Z: FixedSize, E: Copy>([Z::Array<E>; 1]);

impl<Z: FixedSize, E: Copy> Clone for Inline<Z, E> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

impl<Z: FixedSize, E: Copy> Deref for Inline<Z, E> {
    type Target = [E];
    #[inline(always)]
    fn deref(&self) -> &[E] {
        Z::flatten(&self.0)
    }
}

impl<Z: FixedSize, E: Copy> DerefMut for Inline<Z, E> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [E] {
        Z::flatten_mut(&mut self.0)
    }
}

impl<Z: FixedSize, E: Copy> Buffer<E> for Inline<Z, E> {
    #[inline(always)]
    fn filled(_: usize, value: E) -> Self {
        Self([Z::repeat(value)])
    }
}

#[cfg(feature = "alloc")]
impl Layout for Dynamic {
    const LEN: Option<usize> = None;
    type Vector<E: Copy> = Vec<E>;
    type Times<const K: usize> = Self;
    type Squared = Self;
}

#[cfg(feature = "alloc")]
impl<E: Copy> Buffer<E> for Vec<E> {
    fn filled(len: usize, value: E) -> Self {
        alloc::vec![value; len]
    }
}

/// Where a whole solve keeps what has a fixed size.
pub trait Place: 'static {
    type Of<Z: Size>: Size;
    type Owned<T>: DerefMut<Target = T>;

    fn own_clone<T: Clone>(value: &T) -> Self::Owned<T>;
}

/// A solve whose working memory is larger than this, in bytes, moves to the heap. Unoptimised
/// code makes some twenty copies of it while it sets up, and a thread has 2 MiB.
pub const STACK_LIMIT: usize = if cfg!(debug_assertions) { 48 } else { 96 } * 1024;

pub struct Stack;

pub struct Held<T>(T);

impl<T> Deref for Held<T> {
    type Target = T;
    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Held<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl Place for Stack {
    type Of<Z: Size> = Z;
    type Owned<T> = Held<T>;

    #[inline]
    fn own_clone<T: Clone>(value: &T) -> Held<T> {
        Held(value.clone())
    }
}

#[cfg(feature = "alloc")]
pub struct Heap;

#[cfg(feature = "alloc")]
impl Place for Heap {
    type Of<Z: Size> = Dynamic;
    type Owned<T> = alloc::boxed::Box<T>;

    fn own_clone<T: Clone>(value: &T) -> Self::Owned<T> {
        alloc::boxed::Box::new(value.clone())
    }
}

#[cfg(not(feature = "alloc"))]
pub type Heap = Stack;

/// The size `Z`, on the heap if there is one.
pub type Spilled<Z> = <Heap as Place>::Of<Z>;
