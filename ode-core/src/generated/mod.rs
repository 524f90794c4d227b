//! What `system!` implements, and the model that is built on it.

#[cfg(feature = "alloc")]
mod batch;
mod direct;
mod extent;
mod irregular;
mod jumps;
mod matrix;
mod monitors;
mod prepared;
mod rows;
mod states;
mod strategy;
mod stretch;
mod survey;
mod vectors;

pub use crate::model::MonitorKind;
pub use direct::{Defaults, derivative, initial, output};
pub use extent::{Extent, Whole, from_whole, rounded_down, whole, wrapped};
pub use matrix::Matrix;
pub use prepared::Symbolic;
#[cfg(feature = "alloc")]
pub use states::Arrays;
pub use states::{Flat, Named, debug_state, flat, flat_mut, label_in_state, view, view_mut, zeros};
pub use strategy::{Assembled, Unrolled};
pub use stretch::{Stretch, add_pending, cells, pending, spare, spare_cells};
pub use survey::{Survey, Surveyed};
pub use vectors::*;
#[cfg(feature = "alloc")]
pub(crate) use {
    direct::{Literal, constant_count, constants_for, fill_constants, parameters_of, states_of},
    extent::Variables,
    prepared::{MassProduct, Prepared, properties},
};

use crate::algebra::Algebra;
use crate::linear::{Form, Sink};
use crate::nonsmooth::Timing;
use crate::number::Number;
use crate::storage::{Presence, Size};
use crate::system::{System, Time};

pub struct Facts {
    /// How many values depend on the parameters alone. They follow those among the constants.
    pub hoisted: usize,
    pub is_autonomous: bool,
    /// Whether the equations, as opposed to the events, have a place where they are not smooth.
    pub has_switches: bool,
    /// Whether a switch, there or in an event, depends on the time alone, and on anything else.
    pub switches_on_time: bool,
    pub switches_on_state: bool,
    /// No fewer than the slots that a series takes, unless there are loops.
    pub most_products: Option<usize>,
    pub has_monitors: bool,
    /// Whether a state can reach the end of a domain at which the equations are still finite.
    pub has_edges: bool,
    pub is_polynomial: bool,
    pub has_inputs: bool,
    /// Whether the time goes into a function whose derivative is not known.
    pub differences_time: bool,
    /// Whether the right-hand side is short enough to be copied into every stage of a method.
    pub is_inlined: bool,
    /// Whether each position's derivative is simply its partner.
    pub is_newtonian: bool,
    /// Whether rows are numbered in the order of their equations, and not by their states.
    pub counts_rows: bool,
    /// Whether [`Generated::survey`] reports the equations.
    pub surveys_equations: bool,
}

/// Gives the fields of a struct in order: a `Y` for a single value, and an `A` for an array.
pub trait Fields<Y, A> {
    fn one(&mut self) -> Y;
    fn many(&mut self) -> A;
}

/// In these functions `c` is the constants, and a function that has nothing to do is left out.
#[allow(unused_variables, clippy::too_many_arguments)]
pub trait Generated: System<State: Named> {
    type Constants: Size;
    type Strategy: strategy::Strategy<Self>;
    type Form: Form;
    type Mechanics;
    type Expressions;
    /// Whether there is any event or switch, and room for all of each.
    type Watch: Presence;
    /// Whether the equations jump at a switch that depends on the state.
    type Slides: Presence;
    type Events: Size;
    type Switches: Size;
    type Products: Size;
    /// Whether its Taylor series is sure to be quick, to build and to run.
    type Series: Presence;
    /// Those of the states and then of the parameters, or none if there is no array.
    type Extents: AsRef<[Extent]> + Copy;

    /// Structs with a field for each parameter, and for each state.
    type ByParam<Y, A>;
    type ByInitial<Y, A>;

    const PARAMETER_NAMES: &'static [&'static str];
    const EVENT_NAMES: &'static [&'static str];
    /// The text of each equation that is not `dx/dt = …`, by its row or else by its number.
    const CONSTRAINTS: &'static [(usize, &'static str)];
    /// Each variable of positions, with that of its momenta.
    const PAIRS: &'static [[usize; 2]];
    /// The variables among the states that only events change.
    const DISCRETE: &'static [usize];
    const FACTS: Facts;

    fn sizes(&self) -> impl AsRef<[Whole]>;

    fn extents(&self) -> Self::Extents;

    fn parameters(&self) -> impl AsRef<[&[Time<Self>]]>;

    /// Reports the accesses that the macro could not check, and perhaps the equations.
    #[inline(always)]
    fn survey(&self, survey: &mut Survey<'_>) -> Surveyed {
        Ok(())
    }

    #[inline(always)]
    fn prepare<C: Number<Scalar = Time<Self>>>(&self, parameters: &[C], hoisted: &mut [C]) {}

    /// Writes the initial values that are not 0.
    #[inline(always)]
    fn initial<C: Number<Scalar = Time<Self>>>(&self, c: &[C], y: &mut [C]) {}

    fn evaluate<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        f: &mut [A::Value],
    ) {
    }

    /// f, the entries of ∂f/∂y, and those of ∂f/∂t that are not 0, unless `by_time` is empty.
    fn differentiate<
        C: Number<Scalar = Time<Self>>,
        A: Algebra<Constant = C>,
        K: Sink<A::Value>,
    >(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        f: &mut [A::Value],
        entries: &mut K,
        by_time: &mut [A::Value],
    ) {
    }

    /// Reports the monitor functions of the equations.
    #[inline(always)]
    fn monitor_equations<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        report: &mut impl FnMut(MonitorKind, A::Value),
    ) {
    }

    /// The same, with those inside the switches and the conditions of the events.
    #[inline(always)]
    fn monitor_switches<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        report: &mut impl FnMut(MonitorKind, A::Value),
    ) {
    }

    /// Writes −wᵀ ∂f/∂y and −wᵀ ∂f/∂p, for the weights w, into vectors that are full of zeros.
    fn pull_back<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        weights: &[A::Value],
        by_state: &mut [A::Value],
        by_parameter: &mut [A::Value],
    ) {
    }

    /// The derivatives of the initial values by the parameters.
    fn initial_by_parameters<C: Number<Scalar = Time<Self>>, K: Sink<C>>(
        &self,
        c: &[C],
        entries: &mut K,
    ) {
    }

    fn by_param<Y, A>(fields: &mut impl Fields<Y, A>) -> Self::ByParam<Y, A>;

    fn by_initial<Y, A>(fields: &mut impl Fields<Y, A>) -> Self::ByInitial<Y, A>;

    /// The entries of the mass matrix of a DAE.
    #[inline(always)]
    fn mass<C: Number<Scalar = Time<Self>>, K: Sink<C>>(&self, c: &[C], entries: &mut K) {}

    fn output<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        which: usize,
        value: &mut A::Value,
    ) {
    }

    /// Reports whether the condition of each event that has one holds.
    #[inline(always)]
    fn conditions<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        report: &mut impl FnMut(usize, A::Mask),
    ) {
    }

    /// Reports the times of each event that has them.
    #[inline(always)]
    fn schedule<C: Number<Scalar = Time<Self>>>(
        &self,
        c: &[C],
        report: &mut impl FnMut(usize, Timing<C>),
    ) {
    }

    /// Writes what an event assigns into `next`, and says whether it stops the solve.
    fn act<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        which: usize,
        next: &mut [A::Value],
    ) -> bool {
        false
    }
}
