//! What the user asked for, and whether it makes sense.

use crate::error::Cause;
use crate::model::{Ledger, Model, Problem};
use crate::number::Real;
use crate::storage::{Buffer, Layout, List, Vector};
use crate::team::{BLOCK, Team};

const DEFAULT_MAX_STEPS: usize = 1_000_000;
const STEPS_PER_LISTED_TIME: usize = 1000;

pub type Stops<T> = List<T, 16>;

#[derive(Clone, Debug)]
pub struct Options<T> {
    pub t0: T,
    pub t1: T,
    pub rtol: T,
    pub atol: T,
    pub atol_each: Option<List<T, 64>>,
    pub max_step: T,
    pub first_step: Option<T>,
    pub max_steps: Option<usize>,
    pub pace: Pace<T>,
    pub stops: Stops<T>,
    pub detects_switches: bool,
    pub threads: usize,
    /// Whether the events at the start have fired already.
    pub is_resumed: bool,
    /// Whether the initial state is the system's own, and so may depend on its parameters.
    pub starts_as_declared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace<T> {
    Adaptive,
    Length(T),
    Count(usize),
}

pub fn require<T: Real>(
    name: &'static str,
    value: T,
    holds: bool,
    rule: &'static str,
) -> Result<(), Cause> {
    if holds { Ok(()) } else { Err(Cause::Option(name, value.as_f64(), rule)) }
}

impl<T: Real> Options<T> {
    #[inline]
    pub fn new(t0: T, t1: T) -> Self {
        Self {
            t0,
            t1,
            rtol: T::from_f64(T::DEFAULT_TOLERANCES.0),
            atol: T::from_f64(T::DEFAULT_TOLERANCES.1),
            atol_each: None,
            max_step: T::infinity(),
            first_step: None,
            max_steps: None,
            pace: Pace::Adaptive,
            stops: List::Empty,
            detects_switches: true,
            threads: 1,
            is_resumed: false,
            starts_as_declared: false,
        }
    }

    /// `endless` allows an infinite end, for a solve that the user drives.
    #[inline(never)]
    pub fn check(&self, endless: bool) -> Result<(), Cause> {
        self.check_span(endless)?;
        for (name, value) in [("`rtol`", self.rtol), ("`atol`", self.atol)] {
            require(
                name,
                value,
                value.is_finite() && value >= T::zero(),
                "finite and not negative",
            )?;
        }
        require("`max_step`", self.max_step, self.max_step > T::zero(), "positive")?;
        if let Some(first) = self.first_step {
            self.check_length("`first_step`", first)?;
        }
        match self.pace {
            Pace::Adaptive => {}
            Pace::Length(step) => self.check_length("`fixed_step`", step)?,
            Pace::Count(0) => return Err(Cause::Input("`n_steps` is 0, but must be at least 1")),
            Pace::Count(_) => self.check_span(false)?,
        }
        if let Some(step) = self.fixed_step() {
            require("the fixed step", step, step <= self.max_step, "no longer than `max_step`")?;
        }
        if self.stops.has_overflowed() || self.atol_each.as_ref().is_some_and(List::has_overflowed)
        {
            return Err(Cause::Input(
                "without the `alloc` feature, `stops` holds 16 times and `atol_each` 64 values",
            ));
        }
        let is_a_time = |&stop: &T| require("a time in `stops`", stop, !stop.is_nan(), "a number");
        self.stops.as_slice().iter().try_for_each(is_a_time)
    }

    pub fn check_span(&self, endless: bool) -> Result<(), Cause> {
        require("the start time `t0`", self.t0, self.t0.is_finite(), "finite")?;
        if endless && self.t1.is_infinite() {
            return Ok(());
        }
        require("the end time `t1`", self.t1, self.t1.is_finite(), "finite")?;
        let span = self.t1 - self.t0;
        require("the span `t1 - t0`", span, span.is_finite(), "finite")
    }

    /// A length of time is positive. In a backward solve it may carry the sign of the direction.
    pub fn check_length(&self, name: &'static str, length: T) -> Result<(), Cause> {
        let is_positive = length > T::zero() || length < T::zero() && self.t1 < self.t0;
        require(name, length, is_positive && length.is_finite(), "finite and positive")
    }

    /// The length of the steps, if it is fixed.
    pub fn fixed_step(&self) -> Option<T> {
        match self.pace {
            Pace::Adaptive => None,
            Pace::Length(step) => Some(step.abs()),
            Pace::Count(count) => Some((self.t1 - self.t0).abs() / T::from_f64(count as f64)),
        }
    }

    /// The same, with a count of steps turned into their length, so that the span can be changed.
    #[cfg(feature = "alloc")]
    pub fn with_steps_fixed(&self) -> Self {
        let pace = self.fixed_step().filter(|step| !step.is_zero()).map_or(self.pace, Pace::Length);
        Self { pace, first_step: self.first_step.map(T::abs), ..self.clone() }
    }

    #[cfg(feature = "alloc")]
    pub fn step_budget(&self) -> usize {
        self.step_budget_with(0)
    }

    /// The same, where events list so many times.
    pub fn step_budget_with(&self, listed: usize) -> usize {
        let default =
            DEFAULT_MAX_STEPS.saturating_add(STEPS_PER_LISTED_TIME.saturating_mul(listed));
        self.max_steps.unwrap_or(if self.pace == Pace::Adaptive { default } else { usize::MAX })
    }

    /// The problem of a solve from `y`, by a method that has this `resolution`.
    #[inline(always)]
    pub fn problem<M: Model<Value = T>>(
        &self,
        mut equations: M,
        y: &[T],
        resolution: f64,
    ) -> Result<Problem<M>, Cause> {
        let mut atol = <Vector<M::Size, T>>::filled(y.len(), self.atol);
        self.fill_atol(&mut atol, y, resolution, &|i| equations.label(i))?;
        let adaptive = self.pace == Pace::Adaptive;
        let mut team = Team::default();
        if const { !matches!(M::Size::LEN, Some(..=BLOCK)) } {
            team = Team::new(self.threads, y.len());
            equations.share_with(team);
        }
        Ok(Problem {
            equations,
            rtol: self.rtol,
            atol,
            adaptive,
            end: self.t1,
            team,
            ledger: Ledger::default(),
        })
    }

    #[inline(never)]
    pub fn fill_atol(
        &self,
        atol: &mut [T],
        y: &[T],
        resolution: f64,
        label: &dyn Fn(usize) -> crate::error::Label,
    ) -> Result<(), Cause> {
        if let Some(each) = self.atol_each.as_ref().map(List::as_slice) {
            if each.len() != y.len() {
                return Err(Cause::Length("`atol_each`", each.len(), y.len()));
            }
            atol.copy_from_slice(each);
        }
        for (i, (atol, y)) in atol.iter_mut().zip(y).enumerate() {
            let allowed = *atol + self.rtol * y.abs();
            if !(atol.is_finite() && *atol >= T::zero()) {
                return Err(Cause::Tolerance(label(i), atol.as_f64()));
            } else if self.pace == Pace::Adaptive && allowed == T::zero() && y.is_zero() {
                return Err(Cause::NoScale(label(i)));
            } else if self.pace == Pace::Adaptive
                && allowed < y.abs() * T::from_f64(resolution / 16.0)
            {
                return Err(Cause::BeyondPrecision(label(i), resolution));
            }
            *atol = T::larger(*atol, T::from_f64(T::TINY));
        }
        Ok(())
    }
}
