//! What generated states are built from.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::fmt::{self, Formatter};

use super::Extent;
use super::extent::Variables;
use crate::error::Label;
use crate::state::State;

/// A state whose values have names.
pub trait Named: State {
    const NAME: &'static str;
    const NAMES: &'static [&'static str];

    /// They start with those of the states. There are none if the system has no array.
    fn extents(&self) -> impl AsRef<[Extent]>;
    fn flat(&self) -> &[Self::Real];
    fn flat_mut(&mut self) -> &mut [Self::Real];
}

pub fn label_in_state<Y: Named>(y: &Y, k: usize) -> Label {
    Variables { names: Y::NAMES, extents: y.extents().as_ref(), first: 0 }.label(k)
}

pub fn debug_state<Y: Named>(y: &Y, f: &mut Formatter<'_>) -> fmt::Result {
    let (extents, mut printer) = (y.extents(), f.debug_struct(Y::NAME));
    let variables = Variables { names: Y::NAMES, extents: extents.as_ref(), first: 0 };
    for (k, name) in Y::NAMES.iter().enumerate() {
        let values = &y.flat()[variables.extent(k).addresses()];
        printer.field(name, if variables.extent(k).is_array() { &values } else { &values[0] });
    }
    printer.finish()
}

pub use casts::{Flat, flat, flat_mut, view, view_mut, zeros};

/// Named fields and a slice of the same values cannot both be had without a cast.
#[allow(unsafe_code)]
mod casts {
    use core::mem::MaybeUninit;
    use core::{ptr, slice};

    use crate::number::Real;

    /// # Safety
    ///
    /// The type has the layout of `[Self::Real; Self::COUNT]`, and any such array is a valid value.
    /// No cast compiles unless the size and the alignment agree:
    ///
    /// ```compile_fail,E0080
    /// #[derive(Clone, Copy)]
    /// struct Short(f64);
    /// unsafe impl ode_core::__private::Flat for Short {
    ///     type Real = f64;
    ///     const COUNT: usize = 2;
    /// }
    /// ode_core::__private::flat(&Short(0.0));
    /// ```
    pub unsafe trait Flat: Copy {
        type Real: Real;
        const COUNT: usize;
    }

    const fn check_layout<Y: Flat>() {
        assert!(
            size_of::<Y>() == Y::COUNT * size_of::<Y::Real>()
                && align_of::<Y>() == align_of::<Y::Real>(),
            "the fields of this state are not the values that `system!` counted"
        );
    }

    #[inline(always)]
    pub fn flat<Y: Flat>(y: &Y) -> &[Y::Real] {
        const { check_layout::<Y>() };
        unsafe { slice::from_raw_parts(ptr::from_ref(y).cast(), Y::COUNT) }
    }

    #[inline(always)]
    pub fn flat_mut<Y: Flat>(y: &mut Y) -> &mut [Y::Real] {
        const { check_layout::<Y>() };
        unsafe { slice::from_raw_parts_mut(ptr::from_mut(y).cast(), Y::COUNT) }
    }

    #[inline(always)]
    pub fn view<Y: Flat>(values: &[Y::Real]) -> &Y {
        const { check_layout::<Y>() };
        unsafe { &*values[..Y::COUNT].as_ptr().cast() }
    }

    #[inline(always)]
    pub fn view_mut<Y: Flat>(values: &mut [Y::Real]) -> &mut Y {
        const { check_layout::<Y>() };
        unsafe { &mut *values[..Y::COUNT].as_mut_ptr().cast() }
    }

    /// `Real` is sealed, and in each of its types zero bits are the number 0.
    #[inline(always)]
    pub fn zeros<Y: Flat>() -> Y {
        const { check_layout::<Y>() };
        unsafe { MaybeUninit::zeroed().assume_init() }
    }
}

/// The values of `N` variables, on the heap.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct Arrays<T, const N: usize> {
    values: Vec<T>,
    extents: [Extent; N],
}

#[cfg(feature = "alloc")]
impl<T: crate::number::Real, const N: usize> Arrays<T, N> {
    /// Zeros. Past the limit on sizes the arrays are left empty, and a solve says why.
    pub fn new(extents: &[Extent]) -> Self {
        let mut extents: [Extent; N] = core::array::from_fn(|k| Extent::of(extents, 0, k));
        let mut count = extents.last().map_or(0, Extent::end);
        if count > super::extent::MAX_VALUES {
            count = 0;
            for extent in &mut extents {
                *extent = extent.emptied(count);
                count = extent.end();
            }
        }
        Self { values: alloc::vec![T::zero(); count], extents }
    }

    pub fn extents(&self) -> [Extent; N] {
        self.extents
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn part(&self, k: usize) -> &[T] {
        &self.values[self.extents[k].addresses()]
    }

    pub fn part_mut(&mut self, k: usize) -> &mut [T] {
        &mut self.values[self.extents[k].addresses()]
    }

    /// The values of variable `k` and of those after it.
    pub fn from(&self, k: usize) -> &[T] {
        &self.values[self.extents[k].addresses().start..]
    }

    pub fn from_mut(&mut self, k: usize) -> &mut [T] {
        &mut self.values[self.extents[k].addresses().start..]
    }
}
