//! The rest that a start leads to.
//!
//! It is found by solving, so it keeps conserved sums and stays in its basin. Once the state is near it,
//! implicit steps grow geometrically and turn into Newton's method. The state is at rest when it has stayed
//! within the tolerance of one point, its *anchor*, for as long as any motion that rounding lets one
//! see would take to show. This is our own.

use alloc::vec::Vec;

use num_traits::{Float, Zero};

use super::progress::Reporter;
use super::{Ivp, Progress};
use crate::control::{Options, Pace};
use crate::driver::{Demand, Driver, Lean, Run};
use crate::error::{Cause, Error};
use crate::linear::Tolerance;
use crate::methods::catalog::Auto;
use crate::model::DynContext;
use crate::nonsmooth::Timing;
use crate::number::{Precision, Real, irregular, irregular_signed};
use crate::results::End;
use crate::state::State;
use crate::storage::{Heap, List};
use crate::system::{System, Time};

const DEFAULT_STEPS: usize = 100_000;
/// A rest has to last so many times as long as it took to reach.
const PATIENCE: f64 = 10.0;
/// Nothing is followed for longer.
const FOREVER: f64 = 1e30;
/// Errors may damp an oscillation by a tolerance in each step. After more steps than this, the rest has to be
/// found again with an `rtol` that is `TIGHTER`. The `atol` is so from the first, or a state that decays to 0
/// might pass it while it is watched.
const TRUSTED_STEPS: usize = 500;
const TIGHTER: f64 = 0.01;

/// A state that the solution has stayed near, and the time from the start at which it got there.
struct Anchor<T> {
    y: Vec<T>,
    elapsed: f64,
    /// How near, as multiples of the solver's `atol` and `rtol`.
    radius: [f64; 2],
    last_to_move: usize,
}

impl<T: Real> Anchor<T> {
    /// Says whether it had to move.
    fn follow(&mut self, cx: &DynContext<'_, T>, elapsed: f64, y: &[T]) -> bool {
        let ([absolute, relative], Tolerance { atol, rtol, .. }) =
            (self.radius.map(T::from_f64), cx.tolerance);
        let is_away = |&i: &usize| {
            (y[i] - self.y[i]).abs() > absolute * atol[i] + relative * rtol * y[i].abs()
        };
        let Some(i) = (0..y.len()).find(is_away) else { return false };
        self.y.copy_from_slice(y);
        (self.elapsed, self.last_to_move) = (elapsed, i);
        true
    }
}

/// f at a state, and for each of its rows how far the tolerances of the states reach in it and in M y.
fn measure<T: Real>(cx: &mut DynContext<'_, T>, t: T, y: &[T]) -> Vec<[f64; 3]> {
    let [mut f, mut change, mut moved, mut other] = [(); 4].map(|()| y.to_vec());
    cx.rhs(t, y, &mut f);
    let mut rows: Vec<_> = f.iter().map(|f| [f.as_f64(), 0.0, 0.0]).collect();
    // No one pattern of signs is sure not to cancel, or to stay within the domain of f.
    for probe in 0..3 {
        for i in 0..y.len() {
            let k = probe * y.len() + i;
            change[i] =
                cx.tolerance.at(y, i) * if probe == 0 { irregular(k) } else { irregular_signed(k) };
            moved[i] = y[i] + change[i];
        }
        cx.rhs(t, &moved, &mut other);
        cx.mass_times(&change, &mut moved);
        for (i, [_, in_f, in_mass]) in rows.iter_mut().enumerate() {
            *in_f = f64::max(*in_f, (other[i] - f[i]).as_f64().abs());
            *in_mass = f64::max(*in_mass, moved[i].as_f64().abs());
        }
    }
    rows
}

/// How long it takes for the rounding errors of f to move a state by a small part of its tolerance.
fn resolvable_time<T: Real>(cx: &mut DynContext<'_, T>, t: T, y: &[T]) -> f64 {
    let rates = measure(cx, t, y).into_iter().filter(|row| row[2] > 0.0).map(|row| row[1] / row[2]);
    cx.tolerance.relative_accuracy() / (32.0 * T::RESOLUTION * rates.fold(0.0, f64::max))
}

/// Times ever farther beyond `t`, which is so long from the start.
fn later_times<T: Real>(t: T, elapsed: f64, direction: T) -> impl Iterator<Item = T> {
    let farther = |&gap: &f64| (gap < FOREVER).then_some(31.0 * gap);
    let gaps = core::iter::successors(Some(31.0 * elapsed.max(f64::MIN_POSITIVE)), farther);
    gaps.map(move |gap| t + direction * T::from_f64(gap))
}

/// Whether a derivative is too large for any state nearby to make it 0, or the time has yet to change one.
fn will_move<T: Real>(
    cx: &mut DynContext<'_, T>,
    (t, y): (T, &[T]),
    elapsed: f64,
    direction: T,
) -> bool {
    let (rows, mut f) = (measure(cx, t, y), y.to_vec());
    let is_autonomous = cx.properties.is_autonomous;
    for later in later_times(t, elapsed, direction).filter(|_| !is_autonomous) {
        cx.rhs(later, y, &mut f);
        if f.iter().zip(&rows).any(|(f, row)| (f.as_f64() - row[0]).abs() > row[1]) {
            return true;
        }
    }
    rows.iter().any(|&[f, in_f, in_mass]| in_mass > 0.0 && f.abs() > PATIENCE * in_f)
}

/// The states that errors within this `radius` of `atol` have taken past a zero of their derivative at 0,
/// and that run away from there. A of 2 A → B would, since it dwindles as 1/t.
fn strays<T: Real>(
    cx: &mut DynContext<'_, T>,
    (t, direction): (T, T),
    [before, y]: [&[T]; 2],
    radius: f64,
) -> Vec<usize> {
    let (zero, limit) = (T::zero(), |i: usize| cx.tolerance.atol[i] * T::from_f64(radius));
    let has_crossed = |&i: &usize| before[i] * y[i].signum() < zero && y[i].abs() <= limit(i);
    let mut found: Vec<_> = (0..y.len()).filter(has_crossed).collect();
    if found.is_empty() || cx.properties.has_mass {
        return Vec::new();
    }
    let [mut point, mut f] = [y.to_vec(), y.to_vec()];
    cx.rhs(t, y, &mut f);
    found.retain(|&i| f[i] * direction * y[i].signum() > zero);
    found.iter().for_each(|&i| point[i] = zero);
    cx.rhs(t, &point, &mut f);
    found.retain(|&i| f[i].is_zero());
    found
}

/// Gives the time from which the state is at rest.
fn search<T: Real>(
    mut driver: Driver<'_, T>,
    (options, latest, radius): (&Options<T>, T, [f64; 2]),
    report: &mut Reporter<'_, T>,
) -> Result<T, Cause> {
    let (t0, direction) = (options.t0, options.t1.signum());
    let since_start = |t: T| ((t - t0) * direction).as_f64();
    driver.settle(!options.is_resumed)?;
    let mut listed = Vec::from_iter(options.stops.as_slice().iter().copied().map(since_start));
    driver.view().0.model.schedule(None, &mut |_, timing| {
        listed.push(match timing {
            Timing::At(t) => since_start(t),
            Timing::Every(period, from) => since_start(from).max(0.0) + period.as_f64(),
        })
    });
    let mut horizon = listed.into_iter().filter(|t| t.is_finite()).fold(0.0, f64::max);
    let [mut anchor, mut close] = [radius, radius.map(|each| 1e-3 * each)].map(|radius| Anchor {
        y: driver.state().to_vec(),
        elapsed: 0.0,
        radius,
        last_to_move: 0,
    });
    let (mut goal, mut steps, mut before) = (None, 0, anchor.y.clone());
    loop {
        before.copy_from_slice(driver.state());
        let outcome = driver.advance(Demand::End);
        let stopped_by = driver.stopped_by();
        horizon = driver.last_delayed().map_or(horizon, |t| horizon.max(since_start(t)));
        let (mut cx, t, y) = driver.view();
        let (elapsed, rest) = (since_start(t), t0 + direction * T::from_f64(anchor.elapsed));
        match outcome {
            // Periodic events, or a `max_step`, keep the steps short.
            Err(Cause::MaxSteps(..)) if elapsed > PATIENCE * close.elapsed.max(horizon) => {
                return Ok(rest);
            }
            Err(Cause::MaxSteps(..)) => break,
            _ => outcome?,
        }
        steps += 1;
        if let Some(event) = stopped_by {
            return Err(Cause::StoppedEarly(event));
        } else if report(t).is_break() {
            return Err(Cause::Interrupted);
        }
        close.follow(&cx, elapsed, y);
        if anchor.follow(&cx, elapsed, y) {
            goal = None;
            if elapsed > since_start(latest).min(FOREVER) {
                break;
            }
        } else if elapsed > PATIENCE * anchor.elapsed.max(horizon) {
            let goal = goal.get_or_insert_with(|| resolvable_time(&mut cx, t, y).min(FOREVER));
            if elapsed >= *goal {
                let moves = will_move(&mut cx, (t, y), elapsed, direction)
                    || later_times(t, elapsed, direction).any(|t| driver.would_switch_at(t));
                if elapsed >= FOREVER || !moves {
                    return Ok(rest);
                }
                *goal = f64::min(PATIENCE * elapsed, FOREVER);
            }
        }
        let (mut cx, t, y) = driver.view();
        let strays = strays(&mut cx, (t, direction), [&before, y], radius[0]);
        if !strays.is_empty() {
            // On 0 itself, one that is to grow again could not.
            driver.correct(&mut |y| strays.iter().for_each(|&i| y[i] = -y[i]));
        }
    }
    Err(Cause::NoRest(driver.view().0.model.label(anchor.last_to_move), steps))
}

impl<S: System, P: Progress<Time<S>>> Ivp<'_, S, P> {
    /// The rest that this start leads to, with conserved sums kept. It solves with [`Auto`].
    ///
    /// The `t` of the result is the time from which the state stays within the tolerance of its `y`. The end of
    /// the span is the latest that this may be, and is usually infinite.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Isomers { state a = 3, b; reaction a <-> b, 2, 1; } }
    ///
    /// let rest = Isomers {}.ivp(0.0, f64::INFINITY).steady_state()?.y;
    /// assert!((rest.a - 1.0).abs() < 1e-6 && (rest.b - 2.0).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Ivp::solve_end`]. [`NoConvergence`](crate::ErrorKind::NoConvergence) if an event stops the solve, or
    /// the state still moves at the end of the span or after `max_steps`, which here is 100,000 by default.
    pub fn steady_state(self) -> Result<End<S::State>, Error> {
        let (mut ivp, mut progress) = self.without_progress();
        let (given, report) = (ivp.options.clone(), &mut |t| progress.report(t));
        given.check(true).map_err(|cause| ivp.error(cause, given.t0))?;
        if given.pace != Pace::Adaptive {
            return Err(
                ivp.error(Cause::Input("`steady_state` has to choose its own steps"), given.t0)
            );
        }
        let endless = if given.t1 < given.t0 { f64::NEG_INFINITY } else { f64::INFINITY };
        let steps = given.max_steps.unwrap_or(DEFAULT_STEPS);
        (ivp.options.t1, ivp.options.max_steps) = (Real::from_f64(endless), Some(steps));
        let factor = Time::<S>::from_f64(if given.rtol.is_zero() { 1.0 } else { TIGHTER });
        let tighter = |all: &List<_, 64>| {
            List::Long(all.as_slice().iter().map(|&atol| factor * atol).collect())
        };
        (ivp.options.atol, ivp.options.atol_each) =
            (factor * given.atol, given.atol_each.as_ref().map(tighter));
        let margin = factor.as_f64().recip();
        let first = ivp.find_rest((given.t1, [margin, 1.0]), report)?;
        let finest = Time::<S>::from_f64(100.0 * Time::<S>::RESOLUTION);
        if first.stats.steps <= TRUSTED_STEPS || given.rtol <= finest {
            return Ok(first);
        }
        ivp.options.rtol = (given.rtol * Real::from_f64(TIGHTER)).max(finest);
        ivp.options.max_steps = Some(steps.saturating_mul(3));
        let radius = [margin, (given.rtol / ivp.options.rtol).as_f64()];
        let mut second = ivp.find_rest((ivp.options.t1, radius), report)?;
        second.stats.add(first.stats);
        Ok(End { t: first.t, ..second })
    }
}

impl<S: System> Ivp<'_, S> {
    fn find_rest(
        &self,
        (latest, radius): (Time<S>, [f64; 2]),
        report: &mut Reporter<'_, Time<S>>,
    ) -> Result<End<S::State>, Error> {
        let started = self.start::<_, Heap, _, Lean>(self.system, Auto, true);
        let mut run: Run<_, _> = started.map_err(|cause| self.error(cause, self.options.t0))?;
        let (found, mut y) =
            (search(run.driver(), (&self.options, latest, radius), report), self.y0.clone());
        y.fill_from(run.state());
        match found {
            Ok(t) => Ok(End { t, y, stats: run.stats(), stopped_by: None }),
            Err(cause) => Err(Error::new(cause, run.clock.t.as_f64()).keep(y)),
        }
    }
}
