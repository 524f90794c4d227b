//! The model of a system that is a black box.

use core::borrow::Borrow;
use core::marker::PhantomData;

use num_traits::Float;

use super::{Holder, JacobianEntries, Sparsity, Supply, System, Time};
use crate::error::{Cause, Label};
use crate::linear::{Point, Sparse, difference_states, difference_time};
use crate::model::{
    Diagnostics, Differentiable, Domain, Equations, Events, Expansible, Instants, LanesOf,
    Mechanical, Model, Properties, Roots, Sliding, Vectorized, lane_by_lane, outlined_rhs,
};
#[cfg(feature = "alloc")]
use crate::nonsmooth::{RootReader, Timing};
use crate::number::{Isa, Real};
use crate::state::State;
use crate::storage::{Absent, Buffer, Fixed, Layout, Place, Presence, Spilled};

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
    pub fn new(system: H, y0: &S::State) -> Result<Self, Cause> {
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
    const PROPERTIES: Properties = Properties {
        has_exact_jacobian: J::HAS_JACOBIAN,
        is_watched: J::Events::IS_PRESENT,
        switches_on_state: J::Events::IS_PRESENT,
        is_black_box: true,
        ..Properties::SMOOTH
    };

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
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Differentiable for BlackBox<S, H, P, J> {
    type Jacobian = Sparse<Time<S>, Self::Size>;

    #[cfg(feature = "alloc")]
    fn structure(&self) -> Option<crate::linear::Structure> {
        self.system.borrow().sparsity().structure(self.len(), false).ok()
    }

    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        let sparsity = if Self::Size::LEN.is_some() {
            Sparsity::dense()
        } else {
            self.system.borrow().sparsity()
        };
        Sparse::new(sparsity.structure(self.len(), !J::HAS_JACOBIAN)?, false)
    }

    #[inline(never)]
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Time<S>>,
        f: &mut [Time<S>],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Time<S>]>,
    ) -> usize {
        outlined_rhs::<Self, I>(self, at.t, at.y, f);
        let mut evaluations = 1;
        if const { J::HAS_JACOBIAN } {
            let fill = |entries: &mut JacobianEntries<'_, Time<S>>| {
                J::jacobian(self.system.borrow(), at.t, &self.y, entries)
            };
            self.fault = self.fault.or(JacobianEntries::fill(
                jacobian.parts_mut(),
                Real::from_f64(0.0),
                fill,
            ));
        } else {
            evaluations += self.with_probes(|this, probes| {
                difference_states(&at, f, jacobian.parts_mut(), probes, |y, f| {
                    outlined_rhs::<Self, I>(this, at.t, y, f)
                })
            });
        }
        let Some(by_time) = by_time else { return evaluations };
        evaluations
            + self.with_probes(|this, [probe, _]| {
                difference_time(&at, f, by_time, probe, |t, f| {
                    outlined_rhs::<Self, I>(this, t, at.y, f)
                })
            })
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Vectorized for BlackBox<S, H, P, J> {
    #[inline(always)]
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    ) {
        self.with_probes(|this, probes| {
            lane_by_lane(t, y, f, used, probes, |t, y, f| outlined_rhs::<Self, I>(this, t, y, f))
        });
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Mechanical for BlackBox<S, H, P, J> {
    const IS_NEWTONIAN: bool = true;

    #[inline(always)]
    fn each_pair(&self, mut visit: impl FnMut(usize, usize)) {
        (0..self.len() / 2).for_each(|k| visit(k, self.len() / 2 + k));
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Diagnostics for BlackBox<S, H, P, J> {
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

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Model for BlackBox<S, H, P, J> {
    type Series = Absent;
    type Watch = J::Events;
    type Switches = <J::Events as Presence>::Of<Spilled<Fixed<0>>>;
    type Events = Self::Switches;
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Expansible for BlackBox<S, H, P, J> {
    type Products = Fixed<0>;
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Domain<Time<S>> for BlackBox<S, H, P, J> {}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Sliding<Time<S>> for BlackBox<S, H, P, J> {}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Instants<Time<S>> for BlackBox<S, H, P, J> {}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Roots<Time<S>> for BlackBox<S, H, P, J> {
    #[cfg(feature = "alloc")]
    fn read_condition_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        report: &mut dyn FnMut(usize, bool),
    ) {
        self.y.fill_from(y);
        J::events(self.system.borrow())
            .iter()
            .enumerate()
            .for_each(|(k, event)| report(k, event.holds(reader, t, &self.y)));
    }
}

impl<S: System, H: Borrow<S>, P: Place, J: Supply<S>> Events<Time<S>> for BlackBox<S, H, P, J> {
    #[cfg(feature = "alloc")]
    fn event_count(&self) -> usize {
        J::events(self.system.borrow()).len()
    }

    #[cfg(feature = "alloc")]
    fn event_name(&self, event: usize) -> &'static str {
        J::events(self.system.borrow())[event].name
    }

    #[cfg(feature = "alloc")]
    fn schedule(&self, _: Option<Time<S>>, report: &mut dyn FnMut(usize, Timing<Time<S>>)) {
        for (k, event) in J::events(self.system.borrow()).iter().enumerate() {
            event.timings.iter().for_each(|&timing| report(k, timing));
        }
    }

    #[cfg(feature = "alloc")]
    fn act(
        &mut self,
        event: usize,
        (t, y): (Time<S>, &[Time<S>]),
        _: &[Time<S>],
        next: &mut [Time<S>],
    ) -> Result<bool, Cause> {
        self.y.fill_from(y);
        let (stops, len) =
            ((J::events(self.system.borrow())[event].action)(t, &mut self.y), self.y.value_count());
        if len != self.len {
            S::State::clone_from(&mut self.y, &self.dy);
            return Err(Cause::Length("the state that an event left", len, self.len));
        }
        self.y.flatten_into(next);
        Ok(stops)
    }
}
