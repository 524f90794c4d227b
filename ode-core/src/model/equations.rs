//! A system as the methods see it: flat vectors, made ready for one solve.

use crate::algebra::Algebra;
use crate::error::{Cause, Label};
use crate::linear::{Linear, Pencil, Point};
use crate::model::{Jumps, Rates};
use crate::number::{Dual, Grouped, Interval, Isa, Lanes, Number, Real};
use crate::storage::{Presence, Size, Vector};

/// Equations over one number, or over the lanes of an ensemble.
pub trait Equations {
    type Value: Grouped;
    type Size: Size;
    type Jacobian: Linear<Self::Value>;
    /// Room for the slots of a [`Series`](crate::algebra::Series), and how many if that is known.
    type Products: Size;
    const MAX_PRODUCTS: Option<usize> = None;
    /// Whether the equations are known not to mention the time.
    const AUTONOMOUS: bool;
    /// Whether they are M y′ = f, with a constant M that may be singular.
    const HAS_MASS: bool = false;
    /// Whether f is known to be a polynomial, whose Jacobian changes no faster than the state does.
    const IS_POLYNOMIAL: bool = false;
    const HAS_MONITORS: bool = false;

    /// The number of states: a constant, if the size is fixed.
    fn len(&self) -> usize;

    /// How many of the states f reads. The rest, which come last, are only integrals.
    #[inline(always)]
    fn read_len(&self) -> usize {
        self.len()
    }

    fn rhs<I: Isa>(&mut self, t: Self::Value, y: &[Self::Value], f: &mut [Self::Value]);

    /// f in another algebra, for equations that can be seen into.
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

    #[inline(always)]
    fn mass_times<I: Isa>(&self, x: &[Self::Value], product: &mut [Self::Value]) {
        product.copy_from_slice(x);
    }

    /// The same, for equations that may have no mass matrix.
    #[inline(always)]
    fn mass_times_or_copy<I: Isa>(&self, x: &[Self::Value], product: &mut [Self::Value]) {
        if const { Self::HAS_MASS } {
            self.mass_times::<I>(x, product);
        } else {
            product.copy_from_slice(x);
        }
    }

    /// How fast the monitor functions move at a point of a path.
    #[inline(always)]
    fn monitor_rates<I: Isa>(
        &self,
        _: Dual<Self::Value>,
        _: &[Dual<Self::Value>],
    ) -> Rates<Self::Value> {
        Rates::new()
    }

    /// Zeroes the entries of the discrete states, which must never be nudged: `==` may read them.
    #[inline(always)]
    fn clear_discrete(&self, _: &mut [Self::Value]) {}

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
}

/// The equations of a single solve.
pub trait Model:
    Jumps + Equations<Value: Real, Jacobian: Pencil<<Self as Equations>::Value>>
{
    /// Whether [`Auto`](crate::Auto) may take its Taylor series.
    type Series: Presence;
    /// Whether the Jacobian is exact, and not a difference quotient.
    const EXACT_JACOBIAN: bool;
    /// Whether, in a mechanical system, each position's derivative is simply its partner.
    const NEWTONIAN: bool;
    /// Whether a state can reach the end of a domain at which f is still finite, as under a root.
    const HAS_EDGES: bool = false;

    /// Whether f takes an argument that is past the edge of its domain to be on it.
    #[inline(always)]
    fn clamps(&self) -> bool {
        false
    }

    fn set_clamps(&mut self, _: bool) {}

    /// Bounds on f. They are NaN where it is defined nowhere, or nothing is known.
    fn enclose(
        &self,
        _: Interval<Self::Value>,
        _: &[Interval<Self::Value>],
        f: &mut [Interval<Self::Value>],
    ) {
        f.fill(Number::constant(f64::NAN));
    }

    /// Evaluates f at a different point in each lane. Only the first `used` lanes are needed.
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    );

    #[inline(always)]
    fn mass_times_lanes<I: Isa>(&self, x: &[LanesOf<Self, I>], product: &mut [LanesOf<Self, I>]) {
        product.copy_from_slice(x);
    }

    /// Visits the index of each position of a mechanical system, with that of its momentum.
    fn each_pair(&self, visit: impl FnMut(usize, usize));

    /// Writes the derivatives of the positions of a separable system, and nothing else.
    #[inline(always)]
    fn velocities<I: Isa>(&mut self, y: &[Self::Value], velocities: &mut [Self::Value]) {
        self.each_pair(
            #[inline(always)]
            |q, p| velocities[q] = y[p],
        );
    }

    fn label(&self, index: usize) -> Label;

    /// The equation in a row of a DAE, as the user wrote it.
    fn equation_text(&self, _: usize) -> &'static str {
        ""
    }

    /// A mistake that hand-written code has made, which poisoned its results with NaN.
    fn fault(&self) -> Option<Cause> {
        None
    }
}

pub type LanesOf<E, I> = <<E as Equations>::Value as crate::number::Precision>::Lanes<I>;
pub type MaskOf<E> = <<E as Equations>::Value as Number>::Mask;
pub type ScalarOf<E> = <<E as Equations>::Value as Number>::Scalar;
pub type VectorOf<E> = Vector<<E as Equations>::Size, <E as Equations>::Value>;

/// [`Model::rhs_lanes`], from a right-hand side that takes one point at a time.
#[inline(always)]
pub fn lane_by_lane<L: Lanes>(
    t: L,
    y: &[L],
    f: &mut [L],
    used: usize,
    [point, slope]: [&mut [L::Scalar]; 2],
    mut rhs: impl FnMut(L::Scalar, &[L::Scalar], &mut [L::Scalar]),
) {
    for lane in 0..used {
        point.iter_mut().zip(y).for_each(|(to, from)| *to = from.lanes()[lane]);
        rhs(t.lanes()[lane], point, slope);
        f.iter_mut().zip(&*slope).for_each(|(to, from)| to.lanes_mut()[lane] = *from);
    }
}
