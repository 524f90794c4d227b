//! Keeps the algebraic states on their branch, as a physical system does.
//!
//! After a large dose, Newton's method may find the negative root of an equilibrium. So the way there is
//! gone in strides (Allgower and Georg, Numerical Continuation Methods, chapter 2). A stride is in doubt
//! if the algebraic states change the sign of an entry of J in it. That test is our own.

use alloc::vec::Vec;

use super::DaeContext;
use super::newton::{Damping, Newton};
use crate::number::{Interval, Plain, Real, all_finite};
use crate::storage::Workspace;

/// Within this part of the way, a change of sign is taken to be true.
const SHORTEST: f64 = 1e-9;
const MAX_STRIDES: usize = 400;
/// Each true change takes dozens of strides to tell, and a grid may have one in every cell.
const MAX_CHANGES: usize = 4;

fn flips<T: Real>(a: T, b: T) -> bool {
    a * b.signum() < T::zero() && !b.is_zero()
}

/// Whether f is finite at `y`, and J has the signs of these `entries`.
fn keeps_signs<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    newton: &Newton<'_, T>,
    y: &[T],
    entries: &[T],
) -> bool {
    let mut f = y.to_vec();
    cx.linearize((newton.t, y), newton.projection.reach, &mut f, None);
    let mut pairs = entries.iter().zip(cx.model.entries_mut());
    all_finite::<Plain, _>(&f) && !pairs.any(|(&a, &mut b)| flips(a, b))
}

/// If the `root` that `newton` has just found is in doubt, puts in its place the one that short steps
/// lead to from the `guess`.
pub fn prefer_branch_of<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    newton: &mut Newton<'_, T>,
    guess: &[T],
    root: &mut [T],
) {
    // One step solves only linear constraints, which have one root.
    if newton.long_steps <= 1 {
        return;
    }
    let entries = cx.model.entries_mut().to_vec();
    if keeps_signs(cx, newton, guess, &entries) {
        return;
    }
    let (mut y, mut stride, mut changes) = (guess.to_vec(), 1.0, 0);
    for _ in 0..MAX_STRIDES {
        let Ok(size) = newton.find_step(cx, &y) else { return };
        if size <= 1.0 {
            if newton.solve(cx, &mut y, Damping::Uniform).is_ok() {
                root.copy_from_slice(&y);
            }
            return;
        }
        let entries = cx.model.entries_mut().to_vec();
        let after = |stride: f64| -> Vec<T> {
            y.iter().zip(&*newton.step).map(|(&y, &step)| y + step * T::from_f64(stride)).collect()
        };
        while stride > SHORTEST && !keeps_signs(cx, newton, &after(stride), &entries) {
            stride *= 0.5;
        }
        if stride > SHORTEST {
            (y, stride) = (after(stride), f64::min(2.0 * stride, 1.0));
        } else if changes < MAX_CHANGES {
            (y, stride, changes) = (after(2.0 * stride), 1.0, changes + 1);
        } else {
            return;
        }
    }
}

/// Improves the guesses of the algebraic states in `y`, which an event has made of `before`. They stay
/// as they are if the event has set any, or the branch cannot be followed.
#[inline(never)]
pub fn follow_jump<T: Real>(
    cx: &mut DaeContext<'_, '_, T>,
    (t, reach): (T, T),
    (before, y): (&[T], &mut [T]),
    work: &mut [T],
    intervals: &mut [Interval<T>],
) {
    let mut jump: Vec<T> = y.iter().zip(before).map(|(&after, &before)| after - before).collect();
    cx.model.clear_discrete(&mut jump);
    let short_by = |left: f64, guess: &[T]| -> Vec<T> {
        let value = |i: usize| y[i] - jump[i] * T::from_f64(left);
        (0..y.len()).map(|i| if jump[i].is_zero() { guess[i] } else { value(i) }).collect()
    };
    let mut newton = Newton::new(cx, (t, reach), Workspace::new(work, y.len()), intervals);
    let (mut here, mut free) = (short_by(1.0, y), jump.clone());
    let can_start = !jump.iter().all(T::is_zero)
        && newton.solve(cx, &mut here, Damping::Uniform).is_ok()
        && newton.projection.find_free(cx, &here, &mut free)
        && (0..y.len()).all(|i| jump[i].is_zero() || free[i].is_zero());
    if !can_start {
        return;
    }
    let (mut entries, mut left, mut stride) = (cx.model.entries_mut().to_vec(), 1.0, 1.0);
    let mut changes = 0;
    for _ in 0..MAX_STRIDES {
        let guess = short_by(left - stride, &here);
        let mut there = guess.clone();
        let is_solved = newton.solve(cx, &mut there, Damping::Uniform).is_ok();
        let found = cx.model.entries_mut().to_vec();
        let mut flipped = (0..found.len()).filter(|&k| flips(entries[k], found[k])).peekable();
        let is_in_doubt = !is_solved
            || flipped.peek().is_some() && {
                cx.linearize((t, &guess), reach, &mut free, None);
                flipped.any(|k| cx.model.entries_mut()[k] != found[k])
            };
        if is_in_doubt && stride > SHORTEST {
            stride *= 0.25;
        } else if !is_solved || is_in_doubt && changes == MAX_CHANGES {
            return;
        } else if stride == left {
            return y.copy_from_slice(&there);
        } else {
            (here, entries, left) = (there, found, left - stride);
            changes += usize::from(is_in_doubt);
            stride = if is_in_doubt { left } else { f64::min(2.0 * stride, left) };
        }
    }
}
