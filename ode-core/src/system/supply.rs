//! What a system that is written by hand brings besides its right-hand side.

use core::borrow::Borrow;
use core::ops::{Index, IndexMut};

use super::by_hand::BlackBox;
#[cfg(feature = "alloc")]
use super::hybrid::{HandEvent, Hybrid};
use super::{Backend, System, Time};
use crate::error::Cause;
use crate::linear::{Ode, Structure};
use crate::storage::{Absent, Place, Presence};
use crate::system::{FirstOrder, Opaque, Quadratic};

/// For [`System::Jacobian`]: implicit methods estimate ∂f/∂y by finite differences.
///
/// ```
/// use ode_core::{Differences, prelude::*};
///
/// struct Decay;
///
/// impl System for Decay {
///     type State = f64;
///     type Jacobian = Differences;
///
///     fn rhs(&self, _t: f64, y: &f64, dy: &mut f64) {
///         *dy = -y;
///     }
/// }
/// ```
#[derive(Debug)]
pub struct Differences;

/// For [`System::Jacobian`]: the system implements [`Jacobian`].
///
/// ```
/// use ode_core::{Given, Jacobian, JacobianEntries, prelude::*};
///
/// struct Decay;
///
/// impl System for Decay {
///     type State = f64;
///     type Jacobian = Given;
///
///     fn rhs(&self, _t: f64, y: &f64, dy: &mut f64) {
///         *dy = -y;
///     }
/// }
///
/// impl Jacobian for Decay {
///     fn jacobian(&self, _t: f64, _y: &f64, entries: &mut JacobianEntries<'_, f64>) {
///         entries[(0, 0)] = -1.0;
///     }
/// }
/// ```
#[derive(Debug)]
pub struct Given;

/// Like [`Differences`], for a state that is positions and then as many velocities.
pub struct Halves;

/// A hand-written ∂f/∂y. The system's [`System::Jacobian`] must be [`Given`].
///
/// ```
/// use ode_core::{Given, Jacobian, JacobianEntries, prelude::*};
///
/// struct Decay;
///
/// impl System for Decay {
///     type State = f64;
///     type Jacobian = Given;
///
///     fn rhs(&self, _t: f64, y: &f64, dy: &mut f64) {
///         *dy = -y;
///     }
/// }
///
/// impl Jacobian for Decay {
///     fn jacobian(&self, _t: f64, _y: &f64, entries: &mut JacobianEntries<'_, f64>) {
///         entries[(0, 0)] = -1.0;
///     }
/// }
/// ```
pub trait Jacobian: System<Jacobian = Given> {
    /// Sets `entries[(i, j)]` to ∂fᵢ/∂yⱼ, where it is not zero.
    ///
    /// States are numbered in the order of [`State::values`](crate::State::values).
    fn jacobian(
        &self,
        t: Time<Self>,
        y: &Self::State,
        entries: &mut JacobianEntries<'_, Time<Self>>,
    );
}

/// The matrix that [`Jacobian::jacobian`] fills in, indexed by `(row, column)`.
///
/// Writing outside it ends the solve with an error.
///
/// ```
/// use ode_core::prelude::*;
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y).with_jacobian(|_t, _y, j| j[(0, 0)] = -1.0);
/// assert!((Ivp::new(&decay, 1.0, 0.0, 1.0).solve_end(Rodas4)?.y - 0.367879).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
pub struct JacobianEntries<'a, T> {
    structure: &'a Structure,
    values: &'a mut [T],
    zero: T,
    stray: Option<((usize, usize), T)>,
}

impl<T> Index<(usize, usize)> for JacobianEntries<'_, T> {
    type Output = T;

    fn index(&self, (row, column): (usize, usize)) -> &T {
        self.structure.find(row, column).map_or(&self.zero, |k| &self.values[k])
    }
}

impl<T: Copy> IndexMut<(usize, usize)> for JacobianEntries<'_, T> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        match self.structure.find(row, column) {
            Some(k) => &mut self.values[k],
            None => &mut self.stray.insert(((row, column), self.zero)).1,
        }
    }
}

impl<'a, T: Copy> JacobianEntries<'a, T> {
    /// Lets `fill` write into a matrix of zeros, and reports any write outside it.
    pub(super) fn fill(
        (structure, values): (&'a Structure, &'a mut [T]),
        zero: T,
        fill: impl FnOnce(&mut Self),
    ) -> Option<Cause> {
        values.fill(zero);
        let mut entries = Self { structure, values, zero, stray: None };
        fill(&mut entries);
        entries.stray.map(|((row, column), _)| Cause::OutsideJacobian(row, column))
    }
}

#[diagnostic::on_unimplemented(
    message = "`{S}` is not written by hand",
    note = "a system from `system!` declares its events there, with `event … when …`"
)]
#[allow(unused_variables)]
pub trait Supply<S: System> {
    const HAS_JACOBIAN: bool = false;
    type Mechanics;
    type Events: Presence;

    fn jacobian(system: &S, t: Time<S>, y: &S::State, entries: &mut JacobianEntries<'_, Time<S>>) {}

    #[cfg(feature = "alloc")]
    fn events(system: &S) -> &[HandEvent<'_, S::State>] {
        &[]
    }
}

impl<S: System> Supply<S> for Differences {
    type Mechanics = FirstOrder;
    type Events = Absent;
}

impl<S: System> Supply<S> for Halves {
    type Mechanics = Quadratic;
    type Events = Absent;
}

impl<S: Jacobian> Supply<S> for Given {
    const HAS_JACOBIAN: bool = true;
    type Mechanics = FirstOrder;
    type Events = Absent;

    fn jacobian(system: &S, t: Time<S>, y: &S::State, entries: &mut JacobianEntries<'_, Time<S>>) {
        system.jacobian(t, y, entries);
    }
}

/// The [`System::Jacobian`] of a [`Hybrid`], which has what the system inside it has.
#[cfg(feature = "alloc")]
pub struct Eventful;

#[cfg(feature = "alloc")]
impl<S: System<Jacobian: Supply<S>>> Supply<Hybrid<'_, S>> for Eventful {
    const HAS_JACOBIAN: bool = S::Jacobian::HAS_JACOBIAN;
    type Mechanics = <S::Jacobian as Supply<S>>::Mechanics;
    type Events = crate::storage::Present;

    fn jacobian(
        hybrid: &Hybrid<'_, S>,
        t: Time<S>,
        y: &S::State,
        entries: &mut JacobianEntries<'_, Time<S>>,
    ) {
        S::Jacobian::jacobian(&hybrid.system, t, y, entries);
    }

    fn events<'h>(hybrid: &'h Hybrid<'_, S>) -> &'h [HandEvent<'h, S::State>] {
        &hybrid.events
    }
}

macro_rules! black_box_backend {
    ($source:ident) => {
        impl<S: System> Backend<S> for $source
        where
            Self: Supply<S>,
        {
            type Model<H: Borrow<S>, P: Place> = BlackBox<S, H, P, Self>;
            type Form = Ode;
            type Mechanics = <Self as Supply<S>>::Mechanics;
            type Expressions = Opaque;

            #[inline]
            fn model<H: Borrow<S>, P: Place>(
                system: H,
                y0: &S::State,
            ) -> Result<Self::Model<H, P>, Cause> {
                BlackBox::new(system, y0)
            }
        }
    };
}

black_box_backend!(Differences);
black_box_backend!(Given);
black_box_backend!(Halves);
#[cfg(feature = "alloc")]
black_box_backend!(Eventful);
