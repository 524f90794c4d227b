//! A user's own rule for one step.

use core::marker::PhantomData;

use num_traits::Float;

use crate::control::{Controller, Law};
use crate::error::Cause;
use crate::methods::Algorithm;
use crate::methods::fitness::ExplicitFamily;
use crate::methods::kernel::{Abilities, Kernel, LastStep, hermite};
use crate::model::{Model, Problem, Step, VectorOf, Verdict};
use crate::number::{Isa, Real, all_finite, under};
use crate::storage::{Buffer, Rows};

/// A method of your own. It takes one step; the driver supplies the rest, with every output call.
///
/// ```
/// use ode_core::{Stepper, Trial, prelude::*};
///
/// struct MyEuler;
///
/// impl Stepper for MyEuler {
///     type Real = f64;
///     const ORDER: usize = 1;
///
///     fn step(&mut self, _f: impl FnMut(f64, &[f64], &mut [f64]), trial: Trial<'_, f64>) {
///         for i in 0..trial.y.len() {
///             trial.next[i] = trial.y[i] + trial.h * trial.slope[i];
///         }
///     }
/// }
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y);
/// let end = Ivp::new(&decay, 1.0, 0.0, 1.0).fixed_step(0.5).solve_end(MyEuler)?;
/// assert_eq!(end.y, 0.25);
/// # Ok::<(), Error>(())
/// ```
pub trait Stepper {
    /// The type of the time and of the numbers in the state.
    type Real: Real;
    /// The order of the method. Above 4, the driver steps onto sample times.
    const ORDER: usize;
    /// The order of the embedded solution behind [`Trial::error`]. Without one, steps are fixed.
    const ERROR_ORDER: Option<usize> = None;

    /// Fills in `trial.next`. `f(t, y, dy)` evaluates the system.
    fn step(
        &mut self,
        f: impl FnMut(Self::Real, &[Self::Real], &mut [Self::Real]),
        trial: Trial<'_, Self::Real>,
    );

    /// Called before the first step, and whenever earlier steps have stopped being relevant.
    fn restart(&mut self) {}
}

/// A step for a [`Stepper`] to try. States are flat, in the order of
/// [`State::values`](crate::State::values).
///
/// ```
/// use ode_core::{Trial, prelude::*};
///
/// // The body of `Stepper::step` for Euler's method.
/// fn euler(trial: Trial<'_, f64>) {
///     for i in 0..trial.y.len() {
///         trial.next[i] = trial.y[i] + trial.h * trial.slope[i];
///     }
/// }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Trial<'a, T> {
    /// The time at the start.
    pub t: T,
    /// The length, which is negative in a backward solve.
    pub h: T,
    /// The state at the start.
    pub y: &'a [T],
    /// f(t, y).
    pub slope: &'a [T],
    /// For the state at `t + h`.
    pub next: &'a mut [T],
    /// For an estimate of the error in `next`, if the stepper has one.
    pub error: &'a mut [T],
}

pub struct Adapter<U, M: Model, I> {
    stepper: U,
    f: VectorOf<M>,
    end_f: VectorOf<M>,
    knows_end_f: bool,
    error: VectorOf<M>,
    coefficients: Rows<M::Size, M::Value, 2>,
    controller: Controller<M::Value>,
    isa: PhantomData<I>,
}

impl<U: Stepper> Algorithm<U::Real> for U {
    type Family = ExplicitFamily;
    const ABILITIES: Abilities = Abilities {
        adaptive: U::ERROR_ORDER.is_some(),
        interpolates: U::ORDER <= 4,
        ..Abilities::explicit::<U::Real>()
    };
    type Kernel<M: Model<Value = U::Real>, I: Isa> = Adapter<U, M, I>;

    fn kernel<M: Model<Value = U::Real>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Adapter<U, M, I>, Cause> {
        let (n, zero) = (problem.equations.len(), U::Real::from_f64(0.0));
        Ok(Adapter {
            stepper: self,
            f: Buffer::filled(n, zero),
            end_f: Buffer::filled(n, zero),
            knows_end_f: false,
            error: Buffer::filled(n, zero),
            coefficients: Buffer::filled(2 * n, zero),
            controller: Controller::new(),
            isa: PhantomData,
        })
    }
}

impl<U: Stepper, M: Model<Value = U::Real>, I: Isa> Kernel<M> for Adapter<U, M, I> {
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<U::Real>,
        y: &[U::Real],
        next: &mut [U::Real],
    ) -> Verdict<U::Real> {
        if step.fresh {
            self.stepper.restart();
            self.controller.forget(true);
        }
        if step.fresh || step.advanced && !self.knows_end_f {
            problem.rhs::<I>(step.t, y, &mut self.f);
        } else if step.advanced {
            self.f.copy_from_slice(&self.end_f);
        }
        self.knows_end_f = false;

        // Within rounding of the end, `t + h` must not leave the span or cross a stop.
        let rounding = step.end.abs()
            * Real::from_f64(8.0 * <U::Real as crate::number::Precision>::RESOLUTION);
        let f = |t: U::Real, y: &[U::Real], dy: &mut [U::Real]| {
            let t = if (t - step.end).abs() <= rounding { step.end } else { t };
            under!(I::outline, || problem.rhs::<I>(t, y, dy));
        };
        let (slope, error) = (&self.f[..], &mut self.error[..]);
        self.stepper.step(f, Trial { t: step.t, h: step.h, y, slope, next, error });
        if !problem.adaptive {
            return Verdict::fixed(true);
        }

        let error = problem.tolerance().mean_square::<I, _>(y, next, &self.error);
        let verdict = self.controller.judge::<I>(Law::Smoothing, self.error_order(), step, error);
        if verdict.accepted {
            problem.rhs::<I>(step.end, next, &mut self.end_f);
            self.knows_end_f = true;
            if !all_finite::<I, _>(&self.end_f) {
                return self.controller.overrule(verdict, true);
            }
        }
        verdict
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<U::Real>,
        y: &[U::Real],
        next: &[U::Real],
    ) {
        if !core::mem::replace(&mut self.knows_end_f, true) {
            problem.rhs::<I>(step.end, next, &mut self.end_f);
        }
        hermite(step.h, [y, next], [&self.f, &self.end_f], &mut self.coefficients);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        self
    }
}

impl<U: Stepper, M: Model<Value = U::Real>, I> LastStep<M::Value> for Adapter<U, M, I> {
    fn error_order(&self) -> usize {
        U::ERROR_ORDER.unwrap_or(U::ORDER)
    }

    fn coefficients(&mut self, _: usize) -> &mut [U::Real] {
        &mut self.coefficients
    }
}
