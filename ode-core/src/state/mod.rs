//! The values that a system evolves.

mod foreign;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use crate::error::Label;
use crate::number::Real;
use crate::storage::{Fixed, Layout, Size};

/// Anything that the solvers can read and write as a list of real numbers.
///
/// Reals, arrays and `Vec`s are states, nested in any way, and `system!` writes one for each
/// system. For a type of your own, list its numbers, in the same order both times:
///
/// ```
/// use ode_core::{Fixed, State};
///
/// #[derive(Clone)]
/// struct Particle {
///     position: [f64; 3],
///     velocity: [f64; 3],
/// }
///
/// impl State for Particle {
///     type Real = f64;
///     type Size = Fixed<6>; // or `Dynamic`
///
///     fn values(&self) -> impl Iterator<Item = &f64> {
///         self.position.iter().chain(&self.velocity)
///     }
///     fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
///         self.position.iter_mut().chain(&mut self.velocity)
///     }
/// }
/// ```
pub trait State: Clone + Send + Sync + 'static {
    /// The type of its numbers, and of the time.
    type Real: Real;
    /// How many numbers it holds.
    type Size: Size;

    /// Its numbers.
    fn values(&self) -> impl Iterator<Item = &Self::Real>;
    /// Its numbers, in the same order.
    fn values_mut(&mut self) -> impl Iterator<Item = &mut Self::Real>;

    /// Copies the state into the flat form that the solvers work on.
    #[doc(hidden)]
    #[inline(always)]
    fn flatten_into(&self, flat: &mut [Self::Real]) {
        flat.iter_mut().zip(self.values()).for_each(|(to, from)| *to = *from);
    }

    #[doc(hidden)]
    #[inline(always)]
    fn fill_from(&mut self, flat: &[Self::Real]) {
        self.values_mut().zip(flat).for_each(|(to, from)| *to = *from);
    }

    #[doc(hidden)]
    #[inline(always)]
    fn value_count(&self) -> usize {
        self.values().count()
    }

    /// The names that have units, `t` among them, with those.
    #[doc(hidden)]
    const __UNITS: &'static [(&'static str, &'static str)] = &[];

    /// The name of value `k`.
    #[doc(hidden)]
    fn value_label(&self, k: usize) -> Label {
        Label::Element("y", k as i64)
    }
}

impl<T: Real> State for T {
    type Real = T;
    type Size = Fixed<1>;

    #[inline(always)]
    fn values(&self) -> impl Iterator<Item = &T> {
        core::slice::from_ref(self).iter()
    }
    #[inline(always)]
    fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        core::slice::from_mut(self).iter_mut()
    }
}

macro_rules! values_of_elements {
    () => {
        #[inline(always)]
        fn values(&self) -> impl Iterator<Item = &Self::Real> {
            self.iter().flat_map(State::values)
        }
        #[inline(always)]
        fn values_mut(&mut self) -> impl Iterator<Item = &mut Self::Real> {
            self.iter_mut().flat_map(State::values_mut)
        }

        // Copies through `flat_map` are not vectorised; these are, when elements have one size.
        #[inline(always)]
        fn flatten_into(&self, flat: &mut [Self::Real]) {
            match E::Size::LEN {
                Some(width @ 1..) => (self.iter().zip(flat.chunks_exact_mut(width)))
                    .for_each(|(element, chunk)| element.flatten_into(chunk)),
                _ => flat.iter_mut().zip(self.values()).for_each(|(to, from)| *to = *from),
            }
        }
        #[inline(always)]
        fn fill_from(&mut self, flat: &[Self::Real]) {
            match E::Size::LEN {
                Some(width @ 1..) => (self.iter_mut().zip(flat.chunks_exact(width)))
                    .for_each(|(element, chunk)| element.fill_from(chunk)),
                _ => self.values_mut().zip(flat).for_each(|(to, from)| *to = *from),
            }
        }
        #[inline(always)]
        fn value_count(&self) -> usize {
            self.iter().map(State::value_count).sum()
        }
    };
}

impl<E: State, const N: usize> State for [E; N] {
    type Real = E::Real;
    #[doc(hidden)]
    type Size = <E::Size as Layout>::Times<N>;
    values_of_elements!();
}

#[cfg(feature = "alloc")]
impl<E: State> State for Vec<E> {
    type Real = E::Real;
    type Size = crate::storage::Dynamic;
    values_of_elements!();
}
