//! The traits that `system!` implements, one for each job.
//!
//! In their functions `c` is the constants: the parameters, the coefficients, and what is hoisted. A function
//! that has nothing to do is left to its default.
#![allow(unused_variables, clippy::too_many_arguments)]

use super::{Extent, Facts, Integer, MonitorKind, Named, Survey, Surveyed, strategy};
use crate::algebra::Algebra;
use crate::linear::{Form, Sink};
use crate::model::{EventRule, Reduction};
use crate::nonsmooth::{Row, Timing, Window};
use crate::number::Number;
use crate::storage::{Presence, Size};
use crate::system::{System, Time};
use crate::team::Part;

/// A system from `system!`, and what kind of system it is.
pub trait Generated:
    Declared
    + Initialize
    + Evaluate
    + Differentiate
    + Monitored
    + Discontinuities
    + Outputs
    + PullBack
    + ByName
{
    type Strategy: strategy::Strategy<Self>;
    type Form: Form;
    type Mechanics;
    type Expressions;

    const FACTS: Facts;
}

/// The variables, and where their values are.
pub trait Declared: System<State: Named> {
    type Constants: Size;
    /// Those of the states and then of the parameters, or none if there is no array.
    type Extents: AsRef<[Extent]> + Copy;

    const PARAMETER_NAMES: &'static [&'static str];
    /// Each variable of positions, with that of its momenta.
    const PAIRS: &'static [[usize; 2]];
    /// The variables among the states that only events change.
    const DISCRETE: &'static [usize];

    fn sizes(&self) -> impl AsRef<[Integer]>;

    fn extents(&self) -> Self::Extents;

    /// A state of zeros.
    fn blank(&self) -> Self::State;

    fn parameter_slices(&self) -> impl AsRef<[&[Time<Self>]]>;

    fn parameter_slice_mut(&mut self, k: usize) -> &mut [Time<Self>];

    /// Reports the accesses that the macro could not check, and perhaps the equations.
    #[inline(always)]
    fn survey(&self, survey: &mut Survey<'_>) -> Surveyed {
        Ok(())
    }
}

/// What follows from the parameters alone.
pub trait Initialize: System {
    #[inline(always)]
    fn prepare<C: Number<Scalar = Time<Self>>>(&self, parameters: &[C], hoisted: &mut [C]) {}

    /// How many such values there are in arrays, with one for each pass of some loops.
    #[inline(always)]
    fn coefficient_count(&self) -> usize {
        0
    }

    #[inline(always)]
    fn prepare_coefficients<C: Number<Scalar = Time<Self>>>(&self, c: &[C], arrays: &mut [C]) {}

    /// Writes the initial values that are not 0.
    #[inline(always)]
    fn initial<C: Number<Scalar = Time<Self>>>(&self, c: &[C], y: &mut [C]) {}
}

/// The equations, M·y′ = f(t, y).
pub trait Evaluate: System {
    /// Room for the slots of a Taylor series of f.
    type Products: Size;
    /// Whether that series is sure to be quick, to build and to run.
    type Series: Presence;

    /// The text of each equation that is not `dx/dt = …`, by its row or else by its number.
    const CONSTRAINTS: &'static [(usize, &'static str)];
    const REDUCTION: Reduction = Reduction::NONE;
    /// The algebraic states that follow from the others directly. Nothing else reads them.
    const DEPENDENTS: &'static [usize] = &[];

    /// Writes the value of each of those into `next`.
    #[inline(always)]
    fn dependents<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        next: &mut [A::Value],
    ) {
    }

    /// Reports the value of each invariant of the [`Reduction`].
    #[inline(always)]
    fn invariants<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        report: &mut impl FnMut(usize, A::Value),
    ) {
    }

    #[inline(always)]
    fn evaluate<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        f: &mut [A::Value],
    ) {
        self.evaluate_part(algebra, c, t, y, super::cells(f), Part::WHOLE);
    }

    /// A system that [`is_divisible`](Facts::is_divisible) has this instead.
    #[inline(always)]
    fn evaluate_part<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        f: &[core::cell::Cell<A::Value>],
        part: Part,
    ) {
    }

    /// Passes the switches of [`Evaluate::evaluate`] in the same order, and may skip all else.
    #[inline(always)]
    fn switches<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        scratch: &mut [A::Value],
    ) {
        self.evaluate(algebra, c, t, y, scratch);
    }

    /// The entries of the mass matrix of a DAE.
    #[inline(always)]
    fn mass<C: Number<Scalar = Time<Self>>, K: Sink<C>>(&self, c: &[C], entries: &mut K) {}
}

/// The Jacobian.
pub trait Differentiate: System {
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
}

/// The monitor functions, which a step must not move far.
pub trait Monitored: System {
    /// Reports those of the equations.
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

    /// The same, of those inside the switches and the conditions of the events.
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
}

/// The events and the switches.
pub trait Discontinuities: System {
    /// Whether there is any event or switch.
    type Watch: Presence;
    /// Whether the equations jump at a switch that depends on the state.
    type Slides: Presence;
    /// Room for all of each.
    type Events: Size;
    type Switches: Size;

    const EVENT_NAMES: &'static [&'static str];
    /// One for each, or none if all are plain and have no priority.
    const EVENT_RULES: &'static [EventRule] = &[];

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

    /// Reports the times of each row within the `window`, and if it [has an agenda](Facts::has_agenda)
    /// also the rows that have none.
    #[inline(always)]
    fn schedule<C: Number<Scalar = Time<Self>>>(
        &self,
        c: &[C],
        window: Window,
        report: &mut impl FnMut(usize, Row, Option<Timing<C>>),
    ) {
    }

    /// Reports the priority of each event that has one.
    #[inline(always)]
    fn priorities<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        report: &mut impl FnMut(usize, A::Value),
    ) {
    }

    /// For an event that is postponed, reports its delay as number 0, and then the values that it captures.
    #[inline(always)]
    fn delay<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        which: (usize, Window),
        report: &mut impl FnMut(usize, A::Value),
    ) {
    }

    /// Writes what an event assigns into `next`, and says whether it stops the solve.
    fn act<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        which: (usize, Window),
        captured: &[A::Value],
        next: &mut [A::Value],
    ) -> bool {
        false
    }
}

/// What `output` declares.
pub trait Outputs: System {
    const OUTPUT_NAMES: &'static [&'static str];
    /// Whether all are computed together. Then none is an array, and one may ask for [`ALL_OUTPUTS`].
    const JOINS_OUTPUTS: bool = false;
    /// Those that are single values, and follow from the parameters alone.
    const CONSTANT_OUTPUTS: &'static [usize] = &[];

    /// One for each, or none if there is no array.
    fn output_extents(&self) -> impl AsRef<[Extent]> {
        []
    }

    /// Reports the number of one with its value, or with its elements row by row.
    fn output<C: Number<Scalar = Time<Self>>, A: Algebra<Constant = C>>(
        &self,
        algebra: &mut A,
        c: &[C],
        t: A::Value,
        y: &[A::Value],
        which: usize,
        report: &mut impl FnMut(usize, A::Value),
    ) {
    }
}

pub const ALL_OUTPUTS: usize = usize::MAX;

#[inline(always)]
pub fn is_asked(which: usize, output: usize) -> bool {
    which == output || which == ALL_OUTPUTS
}

/// What only the adjoint method needs.
pub trait PullBack: System {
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
}

/// Structs with a field for each parameter, for each state, and for each output.
pub trait ByName {
    type ByParam<Y, A>;
    type ByInitial<Y, A>;
    type ByOutput<Y, A>;

    fn by_param<Y, A>(fields: &mut impl Fields<Y, A>) -> Self::ByParam<Y, A>;

    fn by_initial<Y, A>(fields: &mut impl Fields<Y, A>) -> Self::ByInitial<Y, A>;

    fn by_output<Y, A>(fields: &mut impl Fields<Y, A>) -> Self::ByOutput<Y, A>;
}

/// Gives the fields of a struct in order: a `Y` for a single value, and an `A` for an array.
pub trait Fields<Y, A> {
    fn one(&mut self) -> Y;
    fn many(&mut self) -> A;
}
