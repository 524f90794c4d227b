//! Systems made of closures.

use core::marker::PhantomData;

use super::supply::Halves;
use super::{Differences, Given, Jacobian, JacobianEntries, Sparsity, System};
use crate::state::State;

/// A system from a closure that writes f(t, y) into its third argument.
///
/// ```
/// use ode_core::prelude::*;
///
/// let rate = 2.0;
/// let decay = from_fn(|_t: f64, y: &Vec<f64>, dy: &mut Vec<f64>| dy[0] = -rate * y[0]);
/// let end = Ivp::new(&decay, vec![1.0], 0.0, 1.0).solve_end(Tsit5)?;
/// assert!((end.y[0] - (-2f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub fn from_fn<Y: State, F: Fn(Y::Real, &Y, &mut Y)>(rhs: F) -> FromFn<Y, F> {
    FromFn { rhs, sparsity: Sparsity::dense(), state: PhantomData }
}

/// The system that [`from_fn`] returns.
///
/// ```
/// use ode_core::prelude::*;
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y);
/// assert!((Ivp::new(&decay, 1.0, 0.0, 1.0).solve_end(Tsit5)?.y - 0.367879).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct FromFn<Y, F> {
    rhs: F,
    sparsity: Sparsity,
    state: PhantomData<fn(Y)>,
}

impl<Y: State, F: Fn(Y::Real, &Y, &mut Y)> FromFn<Y, F> {
    /// Says where ∂f/∂y can be other than zero, which makes implicit methods fit for large systems.
    pub fn with_sparsity(self, sparsity: Sparsity) -> Self {
        Self { sparsity, ..self }
    }

    /// Adds ∂f/∂y, for implicit methods to use in place of differences.
    pub fn with_jacobian<J>(self, jacobian: J) -> WithJacobian<Self, J>
    where
        J: Fn(Y::Real, &Y, &mut JacobianEntries<'_, Y::Real>),
    {
        WithJacobian { system: self, jacobian }
    }
}

impl<Y: State, F: Fn(Y::Real, &Y, &mut Y)> System for FromFn<Y, F> {
    type State = Y;
    type Jacobian = Differences;

    #[inline(always)]
    fn rhs(&self, t: Y::Real, y: &Y, dy: &mut Y) {
        (self.rhs)(t, y, dy);
    }

    fn sparsity(&self) -> Sparsity {
        self.sparsity.clone()
    }
}

/// The system that [`FromFn::with_jacobian`] returns.
///
/// ```
/// use ode_core::prelude::*;
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y).with_jacobian(|_t, _y, j| j[(0, 0)] = -1.0);
/// assert!((Ivp::new(&decay, 1.0, 0.0, 1.0).solve_end(Rodas4)?.y - 0.367879).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct WithJacobian<S, J> {
    system: S,
    jacobian: J,
}

impl<Y: State, S: System<State = Y>, J> System for WithJacobian<S, J>
where
    J: Fn(Y::Real, &Y, &mut JacobianEntries<'_, Y::Real>),
{
    type State = Y;
    type Jacobian = Given;

    #[inline(always)]
    fn rhs(&self, t: Y::Real, y: &Y, dy: &mut Y) {
        self.system.rhs(t, y, dy);
    }

    fn sparsity(&self) -> Sparsity {
        self.system.sparsity()
    }
}

impl<Y: State, S: System<State = Y>, J> Jacobian for WithJacobian<S, J>
where
    J: Fn(Y::Real, &Y, &mut JacobianEntries<'_, Y::Real>),
{
    fn jacobian(&self, t: Y::Real, y: &Y, entries: &mut JacobianEntries<'_, Y::Real>) {
        (self.jacobian)(t, y, entries);
    }
}

/// A second-order system, q″ = a(t, q), from a closure that writes a(t, q) into its third argument.
///
/// Its state is `[q, v]`. Symplectic and Nyström methods can solve it, and so can all the others.
///
/// ```
/// use ode_core::{from_acceleration, prelude::*};
///
/// let spring = from_acceleration(|_t: f64, q: &f64, a: &mut f64| *a = -q);
/// let end = Ivp::new(&spring, [1.0, 2.0], 0.0, 0.5).n_steps(1).solve_end(VelocityVerlet)?;
/// assert_eq!(end.y, [1.875, 1.28125]);
/// # Ok::<(), Error>(())
/// ```
pub fn from_acceleration<Y: State, F: Fn(Y::Real, &Y, &mut Y)>(
    acceleration: F,
) -> FromAcceleration<Y, F> {
    FromAcceleration { acceleration, state: PhantomData }
}

/// The system that [`from_acceleration`] returns.
///
/// ```
/// use ode_core::{from_acceleration, prelude::*};
///
/// let spring = from_acceleration(|_t: f64, q: &f64, a: &mut f64| *a = -q);
/// let [q, _v] = Ivp::new(&spring, [1.0, 0.0], 0.0, 1.0).solve_end(Dprkn6)?.y;
/// assert!((q - 1_f64.cos()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct FromAcceleration<Y, F> {
    acceleration: F,
    state: PhantomData<fn(Y)>,
}

impl<Y: State, F: Fn(Y::Real, &Y, &mut Y)> System for FromAcceleration<Y, F> {
    type State = [Y; 2];
    #[doc(hidden)]
    type Jacobian = Halves;

    #[inline(always)]
    fn rhs(&self, t: Y::Real, [q, v]: &[Y; 2], [dq, dv]: &mut [Y; 2]) {
        // With unlike halves this changes the length of the derivative, which the solver reports.
        dq.clone_from(v);
        if q.value_count() == v.value_count() {
            (self.acceleration)(t, q, dv);
        }
    }
}
