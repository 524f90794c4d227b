//! A system as the methods see it: flat vectors, made ready for one solve.

use super::{Properties, Rates};
use crate::algebra::Algebra;
use crate::error::Cause;
use crate::linear::{Linear, Pencil, Point};
use crate::number::{Dual, Grouped, Isa, Number, Precision, Real, Simd};
use crate::storage::{Size, Vector};
use crate::team::Team;

/// M y′ = f(t, y), over one number or over the lanes of an ensemble.
pub trait Equations {
    type Value: Grouped;
    type Size: Size;
    const PROPERTIES: Properties;

    /// The number of states: a constant, if the size is fixed.
    fn len(&self) -> usize;

    /// How many of the states f reads. The rest, which come last, are only integrals.
    #[inline(always)]
    fn read_len(&self) -> usize {
        self.len()
    }

    fn rhs<I: Isa>(&mut self, t: Self::Value, y: &[Self::Value], f: &mut [Self::Value]);

    /// Lets these threads share each evaluation, if they can.
    #[inline(always)]
    fn share_with(&mut self, _: Team) {}

    /// About how many nanoseconds an evaluation takes.
    fn cost(&self) -> f64 {
        3.0 * self.len() as f64
    }

    /// Only for equations that have a mass matrix.
    #[inline(always)]
    fn mass_times<I: Isa>(&self, _: &[Self::Value], _: &mut [Self::Value]) {}

    /// Zeroes the entries of the discrete states, which must never be nudged: `==` may read them.
    #[inline(always)]
    fn clear_discrete(&self, _: &mut [Self::Value]) {}

    /// How fast the monitor functions move at a point of a path.
    #[inline(always)]
    fn monitor_rates<I: Isa>(
        &self,
        _: Dual<Self::Value>,
        _: &[Dual<Self::Value>],
    ) -> Rates<Self::Value> {
        Rates::new()
    }
}

/// Equations with a Jacobian, for implicit methods.
pub trait Differentiable: Equations {
    type Jacobian: Linear<Self::Value>;

    /// Storage for the Jacobian, with its structure analysed.
    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause>;

    /// Evaluates f and its derivatives, and returns the evaluations of f that it took.
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Self::Value>,
        f: &mut [Self::Value],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Self::Value]>,
    ) -> usize;

    /// The pattern of the Jacobian, if that can be had without the rest.
    #[cfg(feature = "alloc")]
    fn structure(&self) -> Option<crate::linear::Structure> {
        None
    }

    /// Evaluates f with its derivative along the tangents, and says whether it could.
    #[cfg(feature = "alloc")]
    fn rhs_with_tangents<I: Isa>(
        &mut self,
        _t: Self::Value,
        _y: &[Dual<Self::Value>],
        _f: &mut [Dual<Self::Value>],
    ) -> bool {
        false
    }

    /// The length of the blocks on the diagonal of J, if each is the Jacobian of the user's system.
    #[cfg(feature = "alloc")]
    fn block_len(&self) -> Option<usize> {
        Some(self.len())
    }
}

/// Equations at a different point in each lane, for the stages of a Radau method.
pub trait Vectorized:
    Differentiable<Value: Real, Jacobian: Pencil<<Self as Equations>::Value>>
{
    /// Only the first `used` lanes are needed.
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    );

    /// Only for equations that have a mass matrix.
    #[inline(always)]
    fn mass_times_lanes<I: Isa>(&self, _: &[LanesOf<Self, I>], _: &mut [LanesOf<Self, I>]) {}
}

/// Equations in the algebra of a series, for the Taylor method. A black box has the defaults.
pub trait Expansible: Equations {
    /// Room for the slots of a [`Series`](crate::algebra::Series), and how many if that is known.
    type Products: Size;
    const MAX_PRODUCTS: Option<usize> = None;
    /// [`Model::Series`](super::Model::Series), for equations in lanes.
    #[cfg(feature = "alloc")]
    const HAS_SHORT_SERIES: bool = false;

    fn evaluate_in<A: Algebra<Constant = Self::Value>>(
        &self,
        _: &mut A,
        _: A::Value,
        _: &[A::Value],
        _: &mut [A::Value],
    ) {
    }

    /// The modes that the first switches are held in.
    #[inline(always)]
    fn modes(&self) -> &[ScalarOf<Self>] {
        &[]
    }
}

/// Equations in positions and momenta, for symplectic and Nyström methods.
pub trait Mechanical: Equations {
    /// Whether each position's derivative is simply its partner.
    const IS_NEWTONIAN: bool = false;

    /// Visits the index of each position, with that of its momentum.
    fn each_pair(&self, _: impl FnMut(usize, usize)) {}

    /// Writes the derivatives of the positions of a separable system, and nothing else.
    #[inline(always)]
    fn velocities<I: Isa>(&mut self, y: &[Self::Value], velocities: &mut [Self::Value]) {
        self.each_pair(
            #[inline(always)]
            |q, p| velocities[q] = y[p],
        );
    }
}

pub type LanesOf<E, I> = <<E as Equations>::Value as Precision>::Widest<I>;
pub type ScalarOf<E> = <<E as Equations>::Value as Number>::Scalar;
pub type VectorOf<E> = Vector<<E as Equations>::Size, <E as Equations>::Value>;

/// [`Vectorized::rhs_lanes`], from a right-hand side that takes one point at a time.
#[inline(always)]
pub fn lane_by_lane<L: Simd>(
    t: L,
    y: &[L],
    f: &mut [L],
    used: usize,
    [point, rhs_at_point]: [&mut [L::Scalar]; 2],
    mut rhs: impl FnMut(L::Scalar, &[L::Scalar], &mut [L::Scalar]),
) {
    for lane in 0..used {
        for i in 0..y.len() {
            point[i] = y[i].lanes()[lane];
        }
        rhs(t.lanes()[lane], point, rhs_at_point);
        for i in 0..f.len() {
            f[i].lanes_mut()[lane] = rhs_at_point[i];
        }
    }
}
