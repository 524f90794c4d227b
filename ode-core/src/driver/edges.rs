//! States that reach the edge of a domain, as the level of a draining tank does under its root.
//!
//! No step can end exactly there, and most end a little beyond. So while a state is within the
//! tolerance of an edge, f takes an argument that is beyond it to be on it. One that goes farther
//! has truly left the domain, and its step is rejected. This is our own.

use super::Driver;
use crate::model::{DynContext, Rhs};
use crate::number::{Interval, Number, Plain, Real, all_finite};
use crate::storage::Workspace;

/// A series gives no rejections to warn of an edge, so it is looked for after every so many steps.
const SERIES_STEPS: usize = 8;

pub struct Routines<T: Real> {
    /// Starts to clamp if the step in hand starts at an edge, and says whether that is new.
    pub starts_clamping: fn(&mut Driver<'_, T>) -> bool,
    /// Whether the step in hand, which ends at this time, has gone too far past an edge.
    pub has_left_domain: fn(&mut Driver<'_, T>, T) -> bool,
    /// After a step: puts a state that has just passed an edge at 0 back on it, and stops clamping
    /// once all are clear.
    pub follow: fn(&mut Driver<'_, T>),
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self { starts_clamping, has_left_domain, follow };
}

/// Bounds on f within the tolerance of `y`. They are infinite across an edge, and NaN beyond it.
fn enclose_near<'a, T: Real>(
    cx: &DynContext<'_, T>,
    (t, y): (T, &[T]),
    radii: &mut [T],
    intervals: &'a mut [Interval<T>],
) -> &'a [Interval<T>] {
    let (point, f) = intervals.split_at_mut(y.len());
    (0..y.len()).for_each(|i| radii[i] = cx.tolerance.at(y, i));
    cx.model.clear_discrete(radii);
    (0..y.len()).for_each(|i| point[i] = Interval::around(y[i], radii[i]));
    cx.model.enclose(Interval::splat(t), point, f);
    f
}

/// Clamps if, and only if, the state at the start of the step or else at its end is at an edge.
fn clamp_if_at_edge<T: Real>(driver: &mut Driver<'_, T>, at_start: bool) -> bool {
    let (cx, y) =
        (driver.method.context(), if at_start { &*driver.earlier } else { &*driver.current });
    let near =
        enclose_near(&cx, (driver.clock.t, y), &mut driver.scratch[..y.len()], driver.intervals);
    let is_at_edge = near.iter().any(|f| (f.high - f.low).is_infinite());
    cx.model.set_clamps(is_at_edge);
    is_at_edge
}

/// Evaluates f without clamping, and says whether it is finite.
fn strict_rhs<T: Real>(cx: &mut DynContext<'_, T>, t: T, y: &[T], f: &mut [T]) -> bool {
    let clamps = cx.model.clamps();
    cx.model.set_clamps(false);
    cx.rhs(t, y, f);
    cx.model.set_clamps(clamps);
    all_finite::<Plain, _>(f)
}

#[inline(never)]
fn starts_clamping<T: Real>(driver: &mut Driver<'_, T>) -> bool {
    driver.adaptive && !driver.method.context().model.clamps() && clamp_if_at_edge(driver, true)
}

#[inline(never)]
fn has_left_domain<T: Real>(driver: &mut Driver<'_, T>, t: T) -> bool {
    let (cx, y) = (&mut driver.method.context(), &*driver.current);
    let mut work = Workspace::new(driver.scratch, y.len());
    let f = work.row();
    cx.model.clamps() && !strict_rhs(cx, t, y, f) && {
        let near = enclose_near(cx, (t, y), work.row(), driver.intervals);
        f.iter().zip(near).any(|(f, near)| f.is_nan() && near.is_unknown())
    }
}

#[inline(never)]
fn follow<T: Real>(driver: &mut Driver<'_, T>) {
    let (setup, adaptive) = (driver.setup, driver.adaptive);
    if driver.method.context().model.clamps() {
        rest_on_edges(driver);
    } else if setup.sizes_its_step && adaptive && driver.status.steps.is_multiple_of(SERIES_STEPS) {
        clamp_if_at_edge(driver, false);
    }
    if setup.properties.switches_on_state
        && !driver.watcher.follows_instants()
        && adaptive
        && run_out(driver)
        && let Some(routines) = &setup.interruptions
    {
        (routines.take_edit)(driver);
    }
}

/// A state under a root gets to 0 in a finite time, where an implicit method only ever comes
/// nearer. It shows by falling ever faster for its size, and is put on 0 for its event to fire. Says
/// whether any was.
fn run_out<T: Real>(driver: &mut Driver<'_, T>) -> bool {
    let (cx, t, y, zero) =
        (&mut driver.method.context(), driver.clock.t, &mut *driver.current, T::zero());
    let (n, atol, mut work) = (y.len(), cx.tolerance.atol, Workspace::new(driver.scratch, y.len()));
    let dwindles = |i: usize| y[i] > zero && y[i] <= atol[i] && y[i] + y[i] < driver.earlier[i];
    if !(0..n).any(dwindles) {
        return false;
    }
    let (f, rest, point) = (work.row(), work.row(), work.row());
    strict_rhs(cx, t, y, f);
    (0..n).for_each(|i| {
        rest[i] = if dwindles(i) && f[i] * driver.clock.direction < zero { y[i] } else { zero }
    });
    let mut lessened_by = |part: f64| {
        let f = work.row();
        (0..n).for_each(|i| point[i] = y[i] - rest[i] * T::from_f64(part));
        strict_rhs(cx, t, point, f);
        f
    };
    let there = lessened_by(1.0);
    let stops = |&i: &usize| rest[i] > zero && there[i].is_zero();
    if !(0..n).any(|i| stops(&i)) {
        return false;
    }
    // At a quarter of the size, a rate in proportion to the state would be a quarter too.
    let nearer = lessened_by(0.75);
    let hastens = |&i: &usize| (nearer[i] / f[i]).as_f64() > 0.275;
    (0..n).filter(stops).filter(hastens).inspect(|&i| y[i] = zero).count() > 0
}

fn rest_on_edges<T: Real>(driver: &mut Driver<'_, T>) {
    let (cx, t, y, zero) =
        (&mut driver.method.context(), driver.clock.t, &mut *driver.current, T::zero());
    let mut work = Workspace::new(driver.scratch, y.len());
    let f = work.row();
    if strict_rhs(cx, t, y, f) {
        clamp_if_at_edge(driver, false);
        return;
    }
    let resting = work.copy_of(y);
    for (i, y) in resting.iter_mut().enumerate() {
        if *y < zero && driver.earlier[i] >= zero && -*y <= cx.tolerance.atol[i] {
            *y = zero;
        }
    }
    // One that is driven on would be put back for ever, and never be found to have left.
    if strict_rhs(cx, t, resting, f)
        && (0..y.len()).all(|i| resting[i] == y[i] || f[i] * driver.clock.direction >= zero)
    {
        y.copy_from_slice(resting);
    }
}
