//! The methods as values of one type, so that a test can loop over them.
#![allow(dead_code, unused_macros, unused_imports)]

use ode_core::prelude::*;
use ode_core::{FromFn, Time};

type Call<S, A, R> = for<'s> fn(Ivp<'s, S>, A) -> Result<R, Error>;

pub struct Solver<S: System> {
    pub name: &'static str,
    /// The step to take, if the method cannot choose its own.
    step: Option<f64>,
    end: Call<S, (), End<S::State>>,
    all: Call<S, (), Solution<S::State>>,
    at: Call<S, Vec<Time<S>>, Samples<S::State>>,
    every: Call<S, Time<S>, Samples<S::State>>,
}

impl<S: System> Solver<S> {
    pub fn new<M: Method<S> + Default>(name: &'static str, step: Option<f64>) -> Self {
        Self {
            name,
            step,
            end: |ivp, ()| ivp.solve_end(M::default()),
            all: |ivp, ()| ivp.solve(M::default()),
            at: |ivp, times| ivp.solve_at(M::default(), times),
            every: |ivp, spacing| ivp.solve_every(M::default(), spacing),
        }
    }

    pub fn is_adaptive(&self) -> bool {
        self.step.is_none()
    }

    /// The error to expect of [`Solver::tight`] on a problem whose scales are near 1.
    pub fn accuracy(&self) -> f64 {
        match self.name {
            "Euler" | "ImplicitEuler" | "SymplecticEuler" => 1e-3,
            "Heun" | "Midpoint" | "ModifiedMidpoint" | "VelocityVerlet" => 1e-6,
            "Bs3" | "Rodas3P" | "Bdf" => 3e-8,
            _ => 2e-9,
        }
    }

    /// Tight tolerances, or a short step.
    pub fn tight<'s>(&self, ivp: Ivp<'s, S>) -> Ivp<'s, S> {
        let tolerance = Real::from_f64(if self.name == "ImplicitEuler" { 1e-8 } else { 1e-11 });
        match self.step {
            Some(step) => ivp.fixed_step(Real::from_f64(step)),
            None => ivp.rtol(tolerance).atol(tolerance),
        }
    }

    pub fn solve_end(&self, ivp: Ivp<'_, S>) -> Result<End<S::State>, Error> {
        (self.end)(ivp, ())
    }

    pub fn solve(&self, ivp: Ivp<'_, S>) -> Result<Solution<S::State>, Error> {
        (self.all)(ivp, ())
    }

    pub fn solve_at(&self, ivp: Ivp<'_, S>, times: &[Time<S>]) -> Result<Samples<S::State>, Error> {
        (self.at)(ivp, times.to_vec())
    }

    pub fn solve_every(
        &self,
        ivp: Ivp<'_, S>,
        spacing: Time<S>,
    ) -> Result<Samples<S::State>, Error> {
        (self.every)(ivp, spacing)
    }
}

/// `solvers![Tsit5, Euler = 1e-4]`, where a number is a fixed step.
macro_rules! solvers {
    ($($method:ty $(= $step:literal)?),+ $(,)?) => {
        vec![$($crate::common::Solver::new::<$method>(stringify!($method), None$(.or(Some($step)))?)),+]
    };
}

macro_rules! adaptive_explicit {
    () => {
        solvers![
            Bs3,
            CashKarp54,
            Dopri5,
            Tsit5,
            Fehlberg78,
            Dop853,
            Vern7,
            Vern9,
            BulirschStoer,
            Adams
        ]
    };
}

macro_rules! fixed_explicit {
    () => {
        solvers![
            Euler = 1e-4, Heun = 3e-4, Midpoint = 3e-4, ModifiedMidpoint = 3e-4, Rk4 = 3e-3,
            AdamsBashforth<5> = 3e-3, AdamsBashforthMoulton<5> = 3e-3,
        ]
    };
}

macro_rules! implicit {
    () => {
        solvers![
            Auto,
            ImplicitEuler,
            Rodas3P,
            Rodas4,
            Rodas5P,
            Rodas6P,
            Radau5,
            Radau9,
            Radau13,
            Radau,
            Bdf
        ]
    };
}

/// Every method that suits any first-order system.
macro_rules! every_method {
    () => {
        [adaptive_explicit!(), fixed_explicit!(), implicit!()].into_iter().flatten()
    };
}

/// The same for a system from `system!`, which `Taylor` suits too.
macro_rules! every_method_and_taylor {
    () => {
        every_method!().chain(solvers![Taylor])
    };
}

/// One method of each family, for a system that is compiled for a single test.
macro_rules! each_family {
    () => {
        solvers![Tsit5, Fehlberg78, Rk4 = 3e-3, Adams, Rodas5P, Radau9, Bdf]
    };
}

/// Asserts that a value is within a distance of the expected one.
macro_rules! assert_near {
    ($found:expr, $expected:expr, $distance:expr $(, $context:expr)* $(,)?) => {{
        let (found, expected, distance): (f64, f64, f64) = ($found, $expected, $distance);
        let context: &[&dyn std::fmt::Debug] = &[$(&$context),*];
        assert!((found - expected).abs() <= distance, "{found:e} is not within {distance:e} of {expected:e} {context:?}");
    }};
}

pub type Rhs<'f> = Box<dyn Fn(f64, &Vec<f64>, &mut Vec<f64>) + 'f>;

/// One type for all hand-written test systems, so that each method is compiled once for them.
pub type ByHand<'f> = FromFn<Vec<f64>, Rhs<'f>>;

pub fn by_hand<'f>(rhs: impl Fn(f64, &Vec<f64>, &mut Vec<f64>) + 'f) -> ByHand<'f> {
    from_fn(Box::new(rhs) as Rhs<'f>)
}

pub fn scalar<'f>(slope: impl Fn(f64, f64) -> f64 + 'f) -> ByHand<'f> {
    by_hand(move |t, y, dy| dy[0] = slope(t, y[0]))
}

/// The order that errors at steps which halve in turn show, from the last two above rounding.
pub fn observed_order(errors: impl IntoIterator<Item = f64>, rounding: f64) -> f64 {
    let errors: Vec<f64> = errors.into_iter().take_while(|&error| error > rounding).collect();
    assert!(errors.len() >= 2, "too few errors above rounding: {errors:?}");
    (errors[errors.len() - 2] / errors[errors.len() - 1]).log2()
}

pub fn message<T>(result: Result<T, Error>, kind: ErrorKind) -> String {
    let Err(error) = result else { panic!("expected an error of kind {kind:?}") };
    assert_eq!(error.kind(), kind, "{error}");
    error.to_string()
}

/// Asserts that the input was refused in words that mention `culprit`.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, culprit: &str) {
    let text = message(result, ErrorKind::InvalidInput);
    assert!(text.contains(culprit), "{text:?} does not mention {culprit:?}");
}
