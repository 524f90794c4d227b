//! Events for systems that are written by hand.

use alloc::{rc::Rc, vec::Vec};
use core::borrow::Borrow;

use num_traits::Zero;

use super::supply::Eventful;
use crate::algebra::Switches;
use crate::nonsmooth::{RootReader, Timing};
use crate::state::State;
use crate::system::{Flow, Sparsity, Supply, Supply as Sealed, System, Time};

type Measure<'a, Y> = Rc<dyn Fn(<Y as State>::Real, &Y) -> <Y as State>::Real + 'a>;
type Action<'a, Y> = Rc<dyn Fn(<Y as State>::Real, &mut Y) -> bool + 'a>;

/// When an event of a [`Hybrid`] fires: a test of the sign of a smooth function of `(t, y)`.
///
/// ```
/// use ode_core::{Condition, Hybrid, prelude::*};
///
/// let ramp = from_fn(|_t: f64, _y: &f64, dy: &mut f64| *dy = 1.0);
/// let is_full = Condition::positive(|_t, y: &f64| y - 1.0);
/// let sawtooth = Hybrid::new(ramp).when("empty", is_full, |_t, y| *y = 0.0);
/// assert!((Ivp::new(&sawtooth, 0.0, 0.0, 2.5).solve_end(Tsit5)?.y - 0.5).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Condition<'a, Y: State>(Test<'a, Y>);

#[derive(Clone)]
enum Test<'a, Y: State> {
    Negative(Measure<'a, Y>),
    Positive(Measure<'a, Y>),
    Zero(Measure<'a, Y>),
    Both(Rc<[Self; 2]>),
    Either(Rc<[Self; 2]>),
}

impl<'a, Y: State> Condition<'a, Y> {
    /// Like `when g < 0`.
    pub fn negative(g: impl Fn(Y::Real, &Y) -> Y::Real + 'a) -> Self {
        Self(Test::Negative(Rc::new(g)))
    }

    /// Like `when g > 0`.
    pub fn positive(g: impl Fn(Y::Real, &Y) -> Y::Real + 'a) -> Self {
        Self(Test::Positive(Rc::new(g)))
    }

    /// Like `when g == 0`: a crossing either way.
    pub fn zero(g: impl Fn(Y::Real, &Y) -> Y::Real + 'a) -> Self {
        Self(Test::Zero(Rc::new(g)))
    }

    /// Like `&&`.
    pub fn and(self, other: Self) -> Self {
        Self(Test::Both(Rc::new([self.0, other.0])))
    }

    /// Like `||`.
    pub fn or(self, other: Self) -> Self {
        Self(Test::Either(Rc::new([self.0, other.0])))
    }
}

impl<Y: State> Test<'_, Y> {
    fn holds(&self, mut reader: &mut RootReader<'_, Y::Real>, t: Y::Real, y: &Y) -> bool {
        let zero = Y::Real::zero();
        let (a, b) = match self {
            Self::Negative(g) => (g(t, y), zero),
            Self::Positive(g) => (zero, g(t, y)),
            Self::Zero(g) => return reader.crosses(g(t, y), zero),
            // Every part is read, since switches are told apart by their order.
            Self::Both(parts) => {
                return parts[0].holds(reader, t, y) & parts[1].holds(reader, t, y);
            }
            Self::Either(parts) => {
                return parts[0].holds(reader, t, y) | parts[1].holds(reader, t, y);
            }
        };
        reader.compare(a < b, a, b)
    }
}

#[derive(Clone)]
pub struct HandEvent<'a, Y: State> {
    pub(crate) name: &'static str,
    condition: Option<Test<'a, Y>>,
    pub(crate) timings: Vec<Timing<Y::Real>>,
    /// It says whether to stop.
    pub(crate) action: Action<'a, Y>,
}

impl<Y: State> HandEvent<'_, Y> {
    pub(crate) fn holds(&self, reader: &mut RootReader<'_, Y::Real>, t: Y::Real, y: &Y) -> bool {
        self.condition.as_ref().is_some_and(|condition| condition.holds(reader, t, y))
    }
}

/// A system that is written by hand, with events.
///
/// They follow the rules of the events in `system!`. An action changes the state, and returns `()`,
/// or [`ControlFlow::Break`](core::ops::ControlFlow::Break) to stop the solve.
///
/// ```
/// use ode_core::{Condition, Hybrid, prelude::*};
///
/// let flight = from_fn(|_t: f64, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [y[1], -2.0]);
/// let below_floor = Condition::negative(|_t, y: &[f64; 2]| y[0]);
/// let ball = Hybrid::new(flight).when("bounce", below_floor, |_t, y| y[1] *= -0.5);
/// let solution = Ivp::new(&ball, [1.0, 0.0], 0.0, 2.2).solve(Tsit5)?;
/// assert!((solution.events()[1].t - 2.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Hybrid<'a, S: System> {
    pub(crate) system: S,
    pub(crate) events: Vec<HandEvent<'a, S::State>>,
}

/// A system that is not from `system!`, and has no events yet. The trait is sealed.
///
/// ```
/// use ode_core::{HandWritten, Hybrid, prelude::*};
///
/// fn with_reset<'a, S: HandWritten<State = f64>>(system: S) -> Hybrid<'a, S> {
///     Hybrid::new(system).at("reset", [1.0], |_t, y| *y = 0.0)
/// }
///
/// let ramp = with_reset(from_fn(|_t: f64, _y: &f64, dy: &mut f64| *dy = 1.0));
/// assert!((Ivp::new(&ramp, 0.0, 0.0, 1.5).solve_end(Tsit5)?.y - 0.5).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
pub trait HandWritten: System<Jacobian: Sealed<Self>> {}

#[doc(hidden)]
impl<S: System<Jacobian: Supply<S>>> HandWritten for S {}

impl<'a, S: HandWritten> Hybrid<'a, S> {
    /// The system, with no events yet.
    pub fn new(system: S) -> Self {
        Self { system, events: Vec::new() }
    }

    /// Adds an event that fires when `condition` turns true.
    pub fn when<F: Flow>(
        self,
        name: &'static str,
        condition: Condition<'a, S::State>,
        action: impl Fn(Time<S>, &mut S::State) -> F + 'a,
    ) -> Self {
        self.with(name, Some(condition.0), Vec::new(), action)
    }

    /// Adds an event that fires at `times`.
    pub fn at<F: Flow>(
        self,
        name: &'static str,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        action: impl Fn(Time<S>, &mut S::State) -> F + 'a,
    ) -> Self {
        self.with(name, None, times.into_iter().map(|t| Timing::At(*t.borrow())).collect(), action)
    }

    /// Adds an event that fires at `from`, and every `period` after that.
    pub fn every<F: Flow>(
        self,
        name: &'static str,
        period: Time<S>,
        from: Time<S>,
        action: impl Fn(Time<S>, &mut S::State) -> F + 'a,
    ) -> Self {
        self.with(name, None, alloc::vec![Timing::Every(period, from)], action)
    }

    /// The system without its events, to change its parameters.
    pub fn inner_mut(&mut self) -> &mut S {
        &mut self.system
    }

    fn with<F: Flow>(
        mut self,
        name: &'static str,
        condition: Option<Test<'a, S::State>>,
        timings: Vec<Timing<Time<S>>>,
        action: impl Fn(Time<S>, &mut S::State) -> F + 'a,
    ) -> Self {
        let action = Rc::new(move |t, y: &mut S::State| action(t, y).decide().is_break());
        self.events.push(HandEvent { name, condition, timings, action });
        self
    }
}

impl<S: HandWritten> System for Hybrid<'_, S> {
    type State = S::State;
    #[doc(hidden)]
    type Jacobian = Eventful;

    #[inline(always)]
    fn rhs(&self, t: Time<S>, y: &S::State, dy: &mut S::State) {
        self.system.rhs(t, y, dy);
    }

    fn sparsity(&self) -> Sparsity {
        self.system.sparsity()
    }
}
