//! The model of a system that is a black box.

use core::borrow::Borrow;
use core::marker::PhantomData;
use core::ops::{Index, IndexMut};

use num_traits::Float;

use super::differences::{difference_states, difference_time};
use super::{Backend, Holder, Sparsity, System, Time};
use crate::State;
use crate::error::{Cause, Label};
use crate::linear::{Pivoted, Structure};
use crate::methods::fitness::{FirstOrder, Ode, Opaque, Quadratic};
use crate::model::{Equations, LanesOf, Model, Point, lane_by_lane};
use crate::number::{Isa, Plain, Real};
use crate::storage::{Buffer, Layout, Place};

/// For [`System::Jacobian`]: implicit methods estimate ∂f/∂y by finite differences.
#[derive(Debug)]
pub struct Differences;

/// For [`System::Jacobian`]: the system implements [`Jacobian`].
#[derive(Debug)]
pub struct Given;

/// Like [`Differences`], for a state that is positions and then as many velocities.
pub struct Halves;

/// A hand-written ∂f/∂y. The system's [`System::Jacobian`] must be [`Given`].
pub trait Jacobian: System<Jacobian = Given> {
    /// Sets `entries[(i, j)]` to ∂fᵢ/∂yⱼ, where it is not zero.
    ///
    /// States are numbered in the order of [`State::values`].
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

/// The user's Jacobian, if there is one.
pub trait Supply<S: System> {
    const JACOBIAN: Option<JacobianFn<S>>;
}

type JacobianFn<S> = fn(&S, Time<S>, &<S as System>::State, &mut JacobianEntries<'_, Time<S>>);

impl<S: System> Supply<S> for Differences {
    const JACOBIAN: Option<JacobianFn<S>> = None;
}

impl<S: System> Supply<S> for Halves {
    const JACOBIAN: Option<JacobianFn<S>> = None;
}

impl<S: Jacobian> Supply<S> for Given {
    const JACOBIAN: Option<JacobianFn<S>> = Some(S::jacobian);
}

macro_rules! black_box_backend {
    ($source:ident, $bound:ident, $mechanics:ident) => {
        impl<S: $bound> Backend<S> for $source {
            type Model<H: Borrow<S>, P: Place> = BlackBox<S, H, P, Self>;
            type Form = Ode;
            type Mechanics = $mechanics;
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

black_box_backend!(Differences, System, FirstOrder);
black_box_backend!(Given, Jacobian, FirstOrder);
black_box_backend!(Halves, System, Quadratic);

type SizeOf<S, P> = <P as Place>::Of<<<S as System>::State as State>::Size>;

pub struct BlackBox<S: System, H, P: Place, J> {
    system: H,
    len: usize,
    y: P::Owned<S::State>,
    dy: P::Owned<S::State>,
    fault: Option<Cause>,
    probe: [<SizeOf<S, P> as Layout>::Vector<Time<S>>; 2],
    source: PhantomData<J>,
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> BlackBox<S, H, P, J> {
    #[inline]
    fn new(system: H, y0: &S::State) -> Result<Self, Cause> {
        let len = y0.value_count();
        if let Some(declared) = <S::State as State>::Size::LEN.filter(|&declared| declared != len) {
            return Err(Cause::Length("the state, by its `State::Size`,", len, declared));
        }
        let zero = Time::<S>::from_f64(0.0);
        Ok(Self {
            system,
            len,
            y: P::own_clone(y0),
            dy: P::own_clone(y0),
            fault: None,
            probe: [Buffer::filled(len, zero), Buffer::filled(len, zero)],
            source: PhantomData,
        })
    }

    /// Leaves f(t, self.y) in `self.dy`.
    #[inline(always)]
    fn evaluate(&mut self, t: Time<S>) {
        self.dy.values_mut().for_each(|x| *x = Real::from_f64(0.0));
        self.system.borrow().rhs(t, &self.y, &mut self.dy);
        if <S::State as State>::Size::LEN.is_none() && self.dy.value_count() != self.len {
            self.fault = Some(Cause::Length("the derivative", self.dy.value_count(), self.len));
            S::State::clone_from(&mut self.dy, &self.y);
            self.dy.values_mut().for_each(|x| *x = Float::nan());
        }
    }

    #[inline(never)]
    fn evaluate_apart(&mut self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
        self.rhs::<Plain>(t, y, f);
    }

    /// Lends out the two spare vectors.
    #[inline(always)]
    fn with_probes<R>(&mut self, work: impl FnOnce(&mut Self, [&mut [Time<S>]; 2]) -> R) -> R {
        let empty = || Buffer::filled(0, Real::from_f64(0.0));
        let [mut a, mut b] = core::mem::replace(&mut self.probe, [empty(), empty()]);
        let result = work(self, [&mut a, &mut b]);
        self.probe = [a, b];
        result
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Equations for BlackBox<S, H, P, J> {
    type Value = Time<S>;
    type Size = SizeOf<S, P>;
    type Jacobian = Pivoted<Time<S>, Self::Size>;
    const AUTONOMOUS: bool = false;

    #[inline(always)]
    fn len(&self) -> usize {
        <S::State as State>::Size::LEN.unwrap_or(self.len)
    }

    #[inline(always)]
    fn rhs<I: Isa>(&mut self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
        self.y.fill_from(y);
        self.evaluate(t);
        self.dy.flatten_into(f);
    }

    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        let sparsity = if Self::Size::LEN.is_some() {
            Sparsity::dense()
        } else {
            self.system.borrow().sparsity()
        };
        Pivoted::new(sparsity.structure(self.len(), J::JACOBIAN.is_none())?, false)
    }

    #[inline(never)]
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Time<S>>,
        f: &mut [Time<S>],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Time<S>]>,
    ) -> usize {
        self.rhs::<I>(at.t, at.y, f);
        let mut evaluations = 1;
        if let Some(given) = J::JACOBIAN {
            let zero = Time::<S>::from_f64(0.0);
            let (structure, values) = jacobian.parts_mut();
            values.fill(zero);
            let mut entries = JacobianEntries { structure, values, zero, stray: None };
            given(self.system.borrow(), at.t, &self.y, &mut entries);
            if let Some(((row, column), _)) = entries.stray {
                self.fault = Some(Cause::OutsideJacobian(row, column));
            }
        } else {
            evaluations += self.with_probes(|this, probes| {
                difference_states(&at, f, jacobian.parts_mut(), probes, |y, f| {
                    this.evaluate_apart(at.t, y, f)
                })
            });
        }
        let Some(by_time) = by_time else { return evaluations };
        evaluations
            + self.with_probes(|this, [probe, _]| {
                difference_time(&at, f, by_time, probe, |t, f| this.evaluate_apart(t, at.y, f))
            })
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Model for BlackBox<S, H, P, J> {
    const EXACT_JACOBIAN: bool = J::JACOBIAN.is_some();
    const NEWTONIAN: bool = true;

    #[inline(always)]
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    ) {
        self.with_probes(|this, probes| {
            lane_by_lane(t, y, f, used, probes, |t, y, f| this.evaluate_apart(t, y, f))
        });
    }

    #[inline(always)]
    fn each_pair(&self, mut visit: impl FnMut(usize, usize)) {
        (0..self.len() / 2).for_each(|k| visit(k, self.len() / 2 + k));
    }

    fn label(&self, index: usize) -> Label {
        Label::Element("y", index as i64)
    }

    #[inline(always)]
    fn fault(&self) -> Option<Cause> {
        self.fault
    }
}

impl<S: System, H, P: Place, J> Holder<H> for BlackBox<S, H, P, J> {
    fn system(&self) -> &H {
        &self.system
    }
    fn system_mut(&mut self) -> &mut H {
        &mut self.system
    }
    fn refresh(&mut self) -> Result<(), Cause> {
        self.fault = None;
        Ok(())
    }
}
