//! Many members of one generated system, each in a lane.

use super::Generated;
use super::Symbolic;
use super::direct::{constant_count, fill_constants, state_count};
use super::prepared::{Inlining, properties};
use super::strategy::Strategy;
use crate::algebra::{Algebra, Live, Numeric};
use crate::error::Cause;
use crate::linear::{Assembly, Point};
use crate::model::{Differentiable, Equations, Expansible, Properties, Rates};
use crate::number::{AsStored, Dual, Isa, Number, Precision, under};
use crate::state::State;
use crate::storage::{Buffer, Layout, Place, Vector};
use crate::system::{Batch, Batches, Packed, Time};

pub struct GeneratedBatch<S: Generated, P: Place, I: Isa> {
    /// Any member. The equations take only its sizes from it.
    system: S,
    constants: Vector<P::Of<S::Constants>, Packed<Time<S>, I>>,
    of_one_member: Vector<P::Of<S::Constants>, Time<S>>,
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
            of_one_member: Buffer::filled(count, Number::constant(0.0)),
        }
    }

    #[inline(always)]
    fn fits(&self, member: &S) -> bool {
        member.sizes().as_ref() == self.system.sizes().as_ref()
    }

    #[inline(always)]
    fn admit(&mut self, lane: usize, member: &S) {
        fill_constants(member, &mut self.of_one_member, |_, value| value);
        self.constants
            .iter_mut()
            .zip(self.of_one_member.iter())
            .for_each(|(lanes, &value)| lanes.set_lane(lane, value));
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
        under!(Inlining::<S, J>::if_small, [this = &*self, y, f], {
            this.evaluate_in(&mut Numeric::<J, _, AsStored>::new(Live), t, y, f)
        });
    }

    #[inline(always)]
    fn monitor_rates<J: Isa>(
        &self,
        t: Dual<Self::Value>,
        y: &[Dual<Self::Value>],
    ) -> Rates<Self::Value> {
        under!(J::outline, [this = self, y], {
            super::monitors::rates::<S, J, _, false>(&this.system, &this.constants, t, y)
        })
    }
}

impl<S: Generated, P: Place, I: Isa> Expansible for GeneratedBatch<S, P, I> {
    type Products = P::Of<S::Products>;
    const MAX_PRODUCTS: Option<usize> = S::FACTS.max_products;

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
