//! Moves the algebraic states of a DAE until its constraints hold.

#[cfg(feature = "alloc")]
mod continuation;
#[cfg(feature = "alloc")]
mod impulses;
mod newton;
mod poles;
mod projection;

use super::diagnosis::check_rhs;
use crate::error::Cause;
use crate::linear::{Accuracy, Linear};
use crate::methods::Site;
use crate::model::{Binding, Context, DynModel, LuOf, Model, RealShift};
use crate::number::{Interval, Plain, Real, irregular};
use crate::storage::Workspace;
#[cfg(feature = "alloc")]
pub use continuation::follow_jump;
#[cfg(feature = "alloc")]
pub use impulses::impulses;
use newton::{Damping, Failure, Newton};
use projection::{Projection, STEERING_ROWS};

/// The vectors that it works in, at its deepest: the guesses, a [`Newton`] with its doubts, and a
/// [`Projection`] with two for a correction.
pub const ROWS: usize = 2 + 4 + 5 + STEERING_ROWS;

/// What the driver asks of a DAE. `reach` is a signed length of time on the scale of the solve.
pub trait Constraints<T: Real> {
    /// See [`make_consistent`].
    fn make_consistent(&mut self, t: T, reach: T, y: &mut [T]) -> Result<(), Cause>;
    /// See [`follow_jump`].
    #[cfg(feature = "alloc")]
    fn follow_jump(&mut self, t: T, reach: T, before: &[T], y: &mut [T]) -> Result<(), Cause>;
    /// See [`impulses()`].
    #[cfg(feature = "alloc")]
    fn impulses(&mut self, at: Site<'_, T>) -> Result<alloc::vec::Vec<alloc::vec::Vec<T>>, Cause>;
    /// Turns f into y′, for the algebraic states too.
    fn solve_for_derivative(&mut self, at: Site<'_, T>, f: &mut [T]) -> Result<(), Cause>;
}

/// A DAE with a Jacobian and its factors.
pub trait Constrained<T: Real>: RealShift<T> {
    fn parts(&self) -> &dyn DynModel<T>;
    fn entries_mut(&mut self) -> &mut [T];
}

impl<M: Model> Constrained<M::Value>
    for Binding<'_, M, Plain, (&mut M::Jacobian, &mut LuOf<M>), false>
{
    fn parts(&self) -> &dyn DynModel<M::Value> {
        self.equations
    }

    fn entries_mut(&mut self) -> &mut [M::Value] {
        self.linear.0.entries_mut()
    }
}

type DaeContext<'a, 'b, T> = Context<'a, T, dyn Constrained<T> + 'b>;

/// It gets [`ROWS`] vectors of reals, and three of intervals.
pub type Work<'a, T> =
    dyn FnMut(&mut DaeContext<'_, '_, T>, &mut [T], &mut [Interval<T>]) -> Result<(), Cause> + 'a;

/// Guesses to try when the given one leads nowhere, nearest first: so much of the given value, plus
/// so many tolerances, plus a number of this size.
const OTHER_GUESSES: [[f64; 3]; 6] = [
    [1.0, 1e3, 0.0],
    [1.0, -1e3, 0.0],
    [0.0, 0.0, 0.0],
    [0.0, 0.0, 0.3],
    [0.0, 0.0, -0.3],
    [-1.0, 0.0, 0.0],
];

/// Overwrites `x` with (σM − J)⁻¹ x, or with NaN.
fn solve<T: Real>(cx: &mut DaeContext<'_, '_, T>, x: &mut [T]) {
    if cx.model.solve(x, Accuracy::Full).is_err() {
        x.fill(T::nan());
    }
}

fn or_out_of_memory<T: Real>(cx: &mut DaeContext<'_, '_, T>, cause: Cause) -> Cause {
    if core::mem::take(&mut cx.ledger.is_out_of_memory) { Cause::OutOfMemory } else { cause }
}

#[inline(never)]
pub fn solve_for_derivative<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    (at, reach): Site<'_, T>,
    f: &mut [T],
    work: &mut [T],
) -> Result<(), Cause> {
    let mut work = Workspace::new(work, cx.len);
    let (unused, by_time) = (work.row(), work.zeros());
    let mut projection = Projection::new(cx, reach, work);
    cx.linearize(at, reach * T::from_f64(1e-3), unused, Some(by_time));
    if projection.factor(cx) && projection.derivative(cx, at.1, by_time, f) {
        return Ok(());
    }
    let cause = Cause::HigherIndex(cx.model.parts().equation_text(0));
    Err(or_out_of_memory(cx, cause))
}

/// A state that is consistent already, or cannot be made so, stays as it is.
///
/// Where there is no root near `y`, this may find a distant one.
#[inline(never)]
pub fn make_consistent<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    (t, y): (T, &mut [T]),
    reach: T,
    work: &mut [T],
    intervals: &mut [Interval<T>],
) -> Result<(), Cause> {
    let mut work = Workspace::new(work, cx.len);
    let (guess, other) = (&*work.copy_of(y), work.row());
    let mut newton = Newton::new(cx, (t, reach), work, intervals);
    let Err(failure) = newton.solve(cx, y, Damping::Uniform) else {
        #[cfg(feature = "alloc")]
        continuation::prefer_branch_of(cx, &mut newton, guess, y);
        return Ok(());
    };
    let cause = blame(cx, &newton, y, failure, other);
    // At a root where the Jacobian is singular, branches meet, and none is more right than another.
    let is_hopeless = cx.model.parts().fault().is_some()
        || cx.ledger.is_out_of_memory
        || matches!(cause, Cause::HigherIndex(_)) && y == guess && newton.has_massless_rows();
    if !is_hopeless && search(cx, &mut newton, guess, y, other) {
        return Ok(());
    }
    y.copy_from_slice(guess);
    Err(or_out_of_memory(cx, cause))
}

/// Tries the other ways to a root, those that stay nearest to `guess` first. It overwrites `other`.
#[cold]
fn search<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    newton: &mut Newton<'_, T>,
    guess: &[T],
    y: &mut [T],
    other: &mut [T],
) -> bool {
    let solves = |cx: &mut DaeContext<'_, '_, T>,
                  newton: &mut Newton<'_, T>,
                  from: &[T],
                  y: &mut [T],
                  damping| {
        y.copy_from_slice(from);
        newton.solve(cx, y, damping).is_ok()
    };
    let both = [Damping::Uniform, Damping::ByState];
    if solves(cx, newton, guess, y, Damping::ByState) {
        return true;
    }
    if newton.has_met_a_pole {
        newton.avoids_poles = false;
        if both.into_iter().any(|damping| solves(cx, newton, guess, y, damping)) {
            return true;
        }
        newton.avoids_poles = true;
    }
    OTHER_GUESSES.into_iter().any(|weights| {
        other_guess(cx, &mut newton.projection, weights, guess, [other, y])
            && both.into_iter().any(|damping| solves(cx, newton, other, y, damping))
    })
}

/// Writes one of the [`OTHER_GUESSES`] into `other`, and says whether that is anything new. It
/// overwrites `free`.
fn other_guess<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    projection: &mut Projection<'_, T>,
    weights: [f64; 3],
    guess: &[T],
    [other, free]: [&mut [T]; 2],
) -> bool {
    let [kept, tolerances, size] = weights.map(T::from_f64);
    if !(projection.factor_any(cx) && projection.find_free(cx, guess, free)) {
        return false;
    }
    let is_free = |i: usize| !free[i].is_zero();
    for (i, (change, &given)) in other.iter_mut().zip(guess).enumerate() {
        let offset = tolerances * cx.tolerance.at(guess, i) + size;
        *change = if is_free(i) { kept * given + offset * irregular(i) - given } else { T::zero() };
    }
    let is_projected = projection.project(cx, guess, other);
    for (i, (other, &given)) in other.iter_mut().zip(guess).enumerate() {
        *other = if is_free(i) { given + *other } else { given };
    }
    is_projected && other != guess
}

/// What to tell the user of an iteration that has failed at `y`. It overwrites `f`.
#[cold]
fn blame<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    newton: &Newton<'_, T>,
    y: &[T],
    failure: Failure,
    f: &mut [T],
) -> Cause {
    cx.rhs(newton.t, y, f);
    if let Err(cause) = check_rhs(cx.model.parts(), f) {
        return cause;
    }
    let is_massless = |i: usize| newton.projection.masses[i].is_zero();
    let rank =
        |i: usize| (!cx.model.parts().equation_text(i).is_empty(), is_massless(i), f[i].abs());
    let worst =
        (0..y.len()).reduce(|worst, i| if rank(i) > rank(worst) { i } else { worst }).unwrap_or(0);
    let equation = cx.model.parts().equation_text(worst);
    if failure != Failure::Singular || is_massless(worst) && !f[worst].is_zero() {
        Cause::Inconsistent(equation)
    } else {
        Cause::HigherIndex(equation)
    }
}
