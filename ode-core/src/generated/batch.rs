//! Many members of one generated system, each in a lane.

use alloc::vec::Vec;

use super::Generated;
use super::Symbolic;
use super::agenda::{Agenda, Firing};
use super::direct::{constant_count, fill_constants, state_count, states_of};
use super::monitors::AsFixed;
use super::prepared::{Inlining, properties};
use super::strategy::Strategy;
use crate::algebra::{Algebra, Live, Numeric};
use crate::error::Cause;
use crate::linear::{Assembly, Point, Sink};
use crate::model::{Differentiable, Equations, Expansible, Properties, Rates, VectorOf};
use crate::nonsmooth::affine::{AffineReader, Held, Reading};
use crate::nonsmooth::{Row, Timing};
use crate::number::{AsStored, Dual, Isa, Number, Plain, Precision, under};
use crate::state::State;
use crate::storage::{Buffer, Layout, Place, Presence, Vector};
use crate::system::{Batch, Batches, Packed, Switched, Time};

pub struct GeneratedBatch<S: Generated, P: Place, I: Isa> {
    /// Any member. The equations take only its sizes from it.
    system: S,
    constants: Vector<P::Of<S::Constants>, Packed<Time<S>, I>>,
    /// The same, member by member: of each lane if there are events, and else of the last to come in.
    by_member: Vec<Time<S>>,
    agendas: Vec<Agenda<Time<S>>>,
    modes: Vec<Packed<Time<S>, I>>,
}

impl<S: Generated, P: Place, I: Isa> GeneratedBatch<S, P, I> {
    const MEMBERS: usize = if S::EVENT_NAMES.is_empty() { 1 } else { Packed::<Time<S>, I>::LEN };

    #[inline(always)]
    fn member(&self, lane: usize) -> core::ops::Range<usize> {
        let (k, count) = (lane % Self::MEMBERS, self.constants.len());
        k * count..(k + 1) * count
    }
}

struct Decay<V>(V);

impl<V: Number> Sink<V> for Decay<V> {
    #[inline(always)]
    fn put(&mut self, _: usize, row: usize, column: usize, value: V) {
        if row == column {
            self.0 = V::larger(-value, self.0);
        }
    }
}

impl<S: Generated> Batches<S> for Symbolic {
    type Of<P: Place, I: Isa> = GeneratedBatch<S, P, I>;
}

impl<S: Generated, P: Place, I: Isa> Batch<S, I> for GeneratedBatch<S, P, I> {
    #[inline(always)]
    fn new(system: S) -> Self {
        let count = constant_count(&system);
        Self {
            system,
            constants: Buffer::filled(count, Number::constant(0.0)),
            by_member: alloc::vec![Number::constant(0.0); count * Self::MEMBERS],
            agendas: (0..Self::MEMBERS).map(|_| Agenda::empty()).collect(),
            modes: Vec::new(),
        }
    }

    #[inline(always)]
    fn fits(&self, member: &S) -> bool {
        member.sizes().as_ref() == self.system.sizes().as_ref()
    }

    #[inline(always)]
    fn admit(&mut self, lane: usize, member: &S) {
        let own = self.member(lane);
        let own = &mut self.by_member[own];
        fill_constants(member, own, |_, value| value);
        if const { S::FACTS.has_agenda } {
            self.agendas[lane] = Agenda::new(member, own);
        }
        self.constants
            .iter_mut()
            .zip(own.iter())
            .for_each(|(lanes, &value)| lanes.set_lane(lane, value));
    }

    #[inline(always)]
    fn fastest_decay(&self, t: Self::Value, y: &[Self::Value]) -> Self::Value {
        under!(I::outline, [this = self, y], {
            let (algebra, zero) =
                (&mut Numeric::<I, _, AsStored>::new(Live), Number::constant(0.0));
            // In a vector that is thrown away, the compiler sees that f is not needed.
            let (mut f, mut fastest) = (VectorOf::<Self>::filled(y.len(), zero), Decay(zero));
            this.system.differentiate(
                algebra,
                &this.constants,
                t,
                y,
                &mut f,
                &mut fastest,
                &mut [],
            );
            fastest.0
        })
    }

    #[inline(always)]
    fn schedule(&self, lane: usize, near: Time<S>, report: impl FnMut(usize, Timing<Time<S>>)) {
        let member = (&self.system, &self.by_member[self.member(lane)]);
        self.agendas[lane % Self::MEMBERS].schedule(member, Some(near), report);
    }

    #[inline(always)]
    fn act(
        &self,
        lane: usize,
        (event, nth): (usize, usize),
        (t, y): (Time<S>, &[Time<S>]),
        next: &mut [Time<S>],
    ) -> Option<(&'static str, Row)> {
        let Firing { statement, row, .. } = self.agendas[lane].firing::<S>(event, nth, t);
        let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
        let stops = self.system.act(
            algebra,
            &self.by_member[self.member(lane)],
            t,
            y,
            (statement, row.window()),
            &[],
            next,
        );
        S::EVENT_NAMES.get(statement).filter(|_| !stops).map(|&name| (name, row))
    }
}

impl<S: Generated, P: Place, I: Isa> Switched for GeneratedBatch<S, P, I> {
    #[inline(always)]
    fn read_switches(
        &mut self,
        follow: <Self::Value as Number>::Mask,
        (t, y): (Dual<Self::Value>, &[Dual<Self::Value>]),
        scratch: &mut [Dual<Self::Value>],
        readings: &mut Vec<Reading<Self::Value>>,
    ) {
        readings.clear();
        if const { S::FACTS.has_switches } {
            under!(I::outline, [this = self, y, scratch, readings], {
                let reader = AffineReader { modes: &mut this.modes, readings, follow };
                let algebra = &mut Numeric::<I, _, AsFixed, _>::new(reader);
                this.system.switches(algebra, &this.constants, t, y, scratch);
            });
        }
    }
}

impl<S: Generated, P: Place, I: Isa> Equations for GeneratedBatch<S, P, I> {
    type Value = Packed<Time<S>, I>;
    type Size = P::Of<<S::State as State>::Size>;
    const PROPERTIES: Properties = properties::<S>();

    #[inline(always)]
    fn len(&self) -> usize {
        <S::State as State>::Size::LEN.unwrap_or_else(|| state_count(&self.system))
    }

    #[inline(always)]
    fn rhs<J: Isa>(&mut self, t: Self::Value, y: &[Self::Value], f: &mut [Self::Value]) {
        under!(Inlining::<S, J>::if_small_in_lanes, [this = &*self, y, f], {
            if const { S::FACTS.has_switches } {
                let modes = Held(this.modes.iter());
                this.evaluate_in(&mut Numeric::<J, _, AsStored, _>::new(modes), t, y, f);
            } else {
                this.evaluate_in(&mut Numeric::<J, _, AsStored>::new(Live), t, y, f);
            }
        });
    }

    #[inline(always)]
    fn clear_discrete(&self, values: &mut [Self::Value]) {
        for &variable in S::DISCRETE {
            let extents = self.system.extents();
            values[states_of::<S>(&extents).extent(variable).addresses()]
                .fill(Number::constant(0.0));
        }
    }

    #[inline(always)]
    fn monitor_rates<J: Isa>(
        &self,
        t: Dual<Self::Value>,
        y: &[Dual<Self::Value>],
    ) -> Rates<Self::Value> {
        under!(J::outline, [this = self, y], {
            super::monitors::rates::<S, J, _, false>(&this.system, &this.constants, (t, y), true)
        })
    }
}

impl<S: Generated, P: Place, I: Isa> Expansible for GeneratedBatch<S, P, I> {
    type Products = P::Of<S::Products>;
    const MAX_PRODUCTS: Option<usize> = S::FACTS.max_products;
    const HAS_SHORT_SERIES: bool = S::Series::IS_PRESENT;

    #[inline(always)]
    fn evaluate_in<A: Algebra<Constant = Self::Value>>(
        &self,
        algebra: &mut A,
        t: A::Value,
        y: &[A::Value],
        f: &mut [A::Value],
    ) {
        self.system.evaluate(algebra, &self.constants, t, y, f);
    }
}

impl<S: Generated, P: Place, I: Isa> Differentiable for GeneratedBatch<S, P, I> {
    type Jacobian = <S::Strategy as Strategy<S>>::InLanes<P, <Time<S> as Precision>::Widest<I>>;

    #[inline(always)]
    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        S::Strategy::in_lanes().ok_or(Cause::Input("only a generated LU works in lanes"))
    }

    #[inline(always)]
    fn linearize<J: Isa>(
        &mut self,
        at: Point<'_, Self::Value>,
        f: &mut [Self::Value],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Self::Value]>,
    ) -> usize {
        under!(Inlining::<S, J>::if_small, [this = &*self, y = at.y, f, jacobian], {
            let algebra = &mut Numeric::<J, _, AsStored>::new(Live);
            this.system.differentiate(
                algebra,
                &this.constants,
                at.t,
                y,
                f,
                &mut jacobian.entries(),
                by_time.unwrap_or_default(),
            );
        });
        1
    }
}
