//! Moves the algebraic states of a DAE until its constraints hold.

mod newton;
mod poles;
mod projection;

use num_traits::{Float, Zero};

use super::diagnosis::check_rhs;
use crate::error::Cause;
use crate::model::{Context, Model, VectorOf};
use crate::number::{Plain, Precision, Real, irregular};
use crate::storage::Buffer;
use newton::{Damping, Failure, Newton};
use projection::Projection;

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

fn zeros<M: Model>(cx: &Context<M>) -> VectorOf<M> {
    Buffer::filled(cx.equations.len(), Zero::zero())
}

/// Turns f into y′, for the algebraic states too.
#[inline(never)]
pub fn slope_from<M: Model>(
    cx: &mut Context<M>,
    at: (M::Value, &[M::Value]),
    reach: M::Value,
    f: &mut [M::Value],
) -> Result<(), Cause> {
    let mut projection = Projection::new(cx, reach)?;
    let (mut unused, mut by_time) = (zeros(cx), zeros(cx));
    cx.linearize::<Plain>(
        at,
        reach * Real::from_f64(1e-3),
        &mut unused,
        &mut projection.jacobian,
        Some(&mut by_time),
    );
    if projection.factor(cx) && projection.derivative(cx, at.1, &by_time, f) {
        Ok(())
    } else {
        Err(Cause::HigherIndex(cx.equations.equation_text(0)))
    }
}

/// `reach` is a signed length of time on the scale of the solve. A state that is consistent already,
/// or cannot be made so, stays as it is.
///
/// Where there is no root near `y`, this may find a distant one.
#[inline(never)]
pub fn make_consistent<M: Model>(
    cx: &mut Context<M>,
    t: M::Value,
    reach: M::Value,
    y: &mut [M::Value],
) -> Result<(), Cause> {
    let (mut newton, mut guess) = (Newton::new(cx, t, reach)?, zeros(cx));
    guess.copy_from_slice(y);
    // What is left of the error would move an algebraic state back over a switch that it has crossed.
    newton.polishes = M::SWITCHES_ON_STATE;
    let Err(failure) = newton.solve(cx, y, Damping::Uniform) else { return Ok(()) };
    let cause = blame(cx, &newton, y, failure);
    // At a root where the Jacobian is singular, branches meet, and none is more right than another.
    let is_hopeless = cx.equations.fault().is_some()
        || matches!(cause, Cause::HigherIndex(_)) && *y == *guess && newton.has_massless_rows();
    if !is_hopeless && search(cx, &mut newton, &guess, y) {
        return Ok(());
    }
    y.copy_from_slice(&guess);
    Err(cause)
}

/// Tries the other ways to a root, those that stay nearest to `guess` first.
#[cold]
fn search<M: Model>(
    cx: &mut Context<M>,
    newton: &mut Newton<M>,
    guess: &[M::Value],
    y: &mut [M::Value],
) -> bool {
    let mut solves = |cx: &mut Context<M>, newton: &mut Newton<M>, from: &[M::Value], damping| {
        y.copy_from_slice(from);
        newton.solve(cx, y, damping).is_ok()
    };
    let both = [Damping::Uniform, Damping::ByState];
    if solves(cx, newton, guess, Damping::ByState) {
        return true;
    }
    if newton.has_met_a_pole {
        newton.avoids_poles = false;
        if both.into_iter().any(|damping| solves(cx, newton, guess, damping)) {
            return true;
        }
        newton.avoids_poles = true;
    }
    let mut other = zeros(cx);
    OTHER_GUESSES.into_iter().any(|recipe| {
        other_guess(cx, &mut newton.projection, recipe, guess, &mut other)
            && both.into_iter().any(|damping| solves(cx, newton, &other, damping))
    })
}

/// Writes one of the [`OTHER_GUESSES`] into `other`, and says whether that is anything new.
fn other_guess<M: Model>(
    cx: &mut Context<M>,
    projection: &mut Projection<M>,
    recipe: [f64; 3],
    guess: &[M::Value],
    other: &mut [M::Value],
) -> bool {
    let [kept, tolerances, size] = recipe.map(M::Value::from_f64);
    let mut free = zeros(cx);
    free.iter_mut().enumerate().for_each(|(i, x)| *x = irregular(i));
    if !(projection.factor_any(cx) && projection.project(cx, guess, &mut free)) {
        return false;
    }
    let is_free = |i: usize| free[i].abs().as_f64() > M::Value::RESOLUTION.sqrt();
    for (i, (change, &given)) in other.iter_mut().zip(guess).enumerate() {
        let offset = tolerances * cx.tolerance.scale::<Plain>(i, given.abs()) + size;
        *change =
            if is_free(i) { kept * given + offset * irregular(i) - given } else { Zero::zero() };
    }
    let is_projected = projection.project(cx, guess, other);
    for (i, (other, &given)) in other.iter_mut().zip(guess).enumerate() {
        *other = if is_free(i) { given + *other } else { given };
    }
    is_projected && other != guess
}

/// What to tell the user of an iteration that has failed at `y`.
#[cold]
fn blame<M: Model>(
    cx: &mut Context<M>,
    newton: &Newton<M>,
    y: &[M::Value],
    failure: Failure,
) -> Cause {
    let mut f = zeros(cx);
    if let Err(cause) = check_rhs(cx, newton.t, y, &mut f) {
        return cause;
    }
    let is_massless = |i: usize| newton.projection.masses[i].is_zero();
    let rank = |i: usize| (!cx.equations.equation_text(i).is_empty(), is_massless(i), f[i].abs());
    let worst =
        (0..y.len()).reduce(|worst, i| if rank(i) > rank(worst) { i } else { worst }).unwrap_or(0);
    let equation = cx.equations.equation_text(worst);
    if failure != Failure::Singular || is_massless(worst) && !f[worst].is_zero() {
        Cause::Inconsistent(equation)
    } else {
        Cause::HigherIndex(equation)
    }
}
