//! A user's help for the linear solves of [`NewtonKrylov`].

use super::KrylovKernel;
use crate::error::Cause;
use crate::methods::catalog::NewtonKrylov;
use crate::methods::fitness::KrylovFamily;
use crate::methods::{Abilities, Algorithm};
use crate::model::{Model, Problem};
use crate::number::{Isa, Real};

/// Solves roughly with I − γ J, where J is ∂f/∂y and γ is a fraction of the step.
///
/// Vectors are flat, in the order of [`State::values`](crate::State::values). A poor preconditioner
/// costs time, and no accuracy. A closure `|gamma: f64, x: &mut [f64]|` is one:
///
/// ```
/// use ode_core::prelude::*;
///
/// system! {
///     struct Chain {
///         size n = 100;
///         state u[i in 0..n] = 1;
///         for i in 0..n { du[i]/dt = u[(i + 1) % n] - (2 + i^3)*u[i]; }
///     }
/// }
///
/// let diagonal = |gamma: f64, x: &mut [f64]| {
///     for (i, x) in x.iter_mut().enumerate() {
///         *x /= 1.0 + gamma * (2.0 + (i as f64).powi(3));
///     }
/// };
/// let chain = Chain::default();
/// let helped = chain.ivp(0.0, 1.0).solve_end(NewtonKrylov.preconditioned(diagonal))?;
/// let alone = chain.ivp(0.0, 1.0).solve_end(NewtonKrylov)?;
/// assert!(helped.stats.evaluations < alone.stats.evaluations);
/// # Ok::<(), Error>(())
/// ```
pub trait Preconditioner<T> {
    /// Gets ready for solves near this time, state and γ. It is called before the first, and again
    /// when γ has changed by a third or a step has failed, so this is the place to factor anything.
    #[allow(unused_variables)]
    fn set_up(&mut self, t: T, y: &[T], gamma: T) {}

    /// Overwrites `x` with about (I − γ J)⁻¹ x. That has to be linear in `x`.
    fn solve(&mut self, gamma: T, x: &mut [T]);
}

impl<T, F: FnMut(T, &mut [T])> Preconditioner<T> for F {
    fn solve(&mut self, gamma: T, x: &mut [T]) {
        self(gamma, x);
    }
}

/// [`NewtonKrylov`] with a [`Preconditioner`].
///
/// ```
/// use ode_core::prelude::*;
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y);
/// let method = NewtonKrylov.preconditioned(|gamma: f64, x: &mut [f64]| x[0] /= 1.0 + gamma);
/// assert!((Ivp::new(&decay, 1.0, 0.0, 1.0).solve_end(method)?.y - 0.367879).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Preconditioned<P>(P);

impl NewtonKrylov {
    /// The same method, with a [`Preconditioner`]. The backward pass of a gradient goes without.
    pub fn preconditioned<P>(self, preconditioner: P) -> Preconditioned<P> {
        Preconditioned(preconditioner)
    }
}

/// Stands for the type of one that is not there.
pub type NoPreconditioner<T> = fn(T, &mut [T]);

impl<T: Real, P: Preconditioner<T>> Algorithm<T> for Preconditioned<P> {
    type Family = KrylovFamily;
    const ABILITIES: Abilities = <NewtonKrylov as Algorithm<T>>::ABILITIES;
    type Kernel<M: Model<Value = T>, I: Isa> = KrylovKernel<M, I, P>;

    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Self::Kernel<M, I>, Cause> {
        Ok(KrylovKernel::new(problem, Some(self.0)))
    }
}
