//! The Jacobian of the adjoint equations.
//!
//! Nothing depends on the integrals μ, so only the block of the states is factored. The block that
//! couples μ to them is never formed: a product with it is one more evaluation.

use alloc::{vec, vec::Vec};

use num_traits::Zero;

use super::adjoint::Linearized;
use crate::generated::Generated;
use crate::linear::{Accuracy, Bundle, Factored, Linear, Pencil, Sparse, Unconverged};
use crate::number::{ComplexLanes, Field, Isa, Number};
use crate::storage::Dynamic;
use crate::system::Time;

type Base<S> = Sparse<Time<S>, Dynamic>;

pub struct Triangular<'s, S: Generated> {
    pub base: Base<S>,
    pub at: Linearized<'s, S>,
}

pub struct Factors<L, X, T> {
    base: L,
    /// The reciprocal of the shift, and how many of its lanes are complex.
    inverse: X,
    pairs: usize,
    weights: Vec<T>,
    product: Vec<T>,
}

impl<S: Generated> Triangular<'_, S> {
    fn factored<L, X>(&self, base: L, inverse: X) -> Factors<L, X, Time<S>> {
        let zeros = |len| vec![Zero::zero(); len];
        let (weights, product) = (zeros(self.at.states()), zeros(self.at.len()));
        Factors { base, inverse, pairs: 0, weights, product }
    }

    /// Given the part of `x` for the states, works out the rest.
    #[inline(always)]
    fn finish<I: Isa>(&self, inverse: Time<S>, product: &mut [Time<S>], x: &mut [Time<S>]) {
        let (states, integrals) = x.split_at_mut(self.at.states());
        self.at.derivative::<I>(states, product);
        for (x, &coupled) in integrals.iter_mut().zip(&product[states.len()..]) {
            *x = (*x + coupled) * inverse;
        }
    }
}

impl<S: Generated> Linear<Time<S>> for Triangular<'_, S> {
    type Lu = Factors<<Base<S> as Linear<Time<S>>>::Lu, Time<S>, Time<S>>;
    const MAY_BE_LARGE: bool = true;

    fn entries_mut(&mut self) -> &mut [Time<S>] {
        self.base.entries_mut()
    }

    #[inline(always)]
    fn diagonal(&self, shift: Time<S>, out: &mut [Time<S>]) {
        self.base.diagonal(shift, out);
        out[self.at.states()..].fill(shift);
    }

    fn is_costly(&self) -> bool {
        self.base.is_costly()
    }

    fn costs(&self) -> crate::linear::Costs {
        self.base.costs()
    }

    fn new_lu(&self) -> Self::Lu {
        self.factored(self.base.new_lu(), Zero::zero())
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: Time<S>, lu: &mut Self::Lu) -> Factored {
        lu.inverse = Field::inverse::<I>(shift);
        self.base.factor::<I>(shift, &mut lu.base)
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [Time<S>],
        _: Accuracy<'_, Time<S>>,
    ) -> Result<(), Unconverged> {
        self.base.solve::<I>(&mut lu.base, &mut x[..self.at.states()], Accuracy::Full)?;
        self.finish::<I>(lu.inverse, &mut lu.product, x);
        Ok(())
    }
}

impl<S: Generated> Pencil<Time<S>> for Triangular<'_, S> {
    type Lus<I: Isa> = Factors<<Base<S> as Pencil<Time<S>>>::Lus<I>, Bundle<Time<S>, I>, Time<S>>;

    #[inline(always)]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        self.factored(self.base.new_lus::<I>(), Field::lift(Number::constant(0.0)))
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<Time<S>, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        (lus.inverse, lus.pairs) = (Field::inverse::<I>(shifts), pairs);
        self.base.factor_all::<I>(shifts, pairs, &mut lus.base)
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<Time<S>, I>]) {
        let (states, integrals) = x.split_at_mut(self.at.states());
        self.base.solve_all::<I>(&mut lus.base, states);
        // The real part of lane 0, and then both parts of each further lane.
        for part in 0..=2 * lus.pairs {
            let place = <Bundle<Time<S>, I>>::place(part.div_ceil(2), part > 0 && part % 2 == 0);
            for (weight, x) in lus.weights.iter_mut().zip(&*states) {
                *weight = x.at(place);
            }
            self.at.derivative::<I>(&lus.weights, &mut lus.product);
            for (x, &coupled) in integrals.iter_mut().zip(&lus.product[states.len()..]) {
                *x.at_mut(place) += coupled;
            }
        }
        for x in integrals {
            *x = Field::product::<I>(*x, lus.inverse);
        }
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Time<S>]) {
        self.base.solve_real::<I>(&mut lus.base, &mut x[..self.at.states()]);
        self.finish::<I>(lus.inverse.at(0), &mut lus.product, x);
    }
}
