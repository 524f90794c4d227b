//! Brings the state back onto the invariants after a kick, or a step or a corner in a constraint.
//!
//! The constraint forces act as impulses, which keep momentum and charge (Opal and Vlach, IEEE Transactions
//! on Circuits and Systems 37, 1990). For what those do not settle, the least change will do only if it is
//! small, or the only one.

use alloc::vec::Vec;

use super::{Projection, Ways};
use crate::driver::Driver;
use crate::error::Cause;
use crate::number::{Real, irregular, irregular_signed};

/// How many others a projection is compared with.
const METRICS: usize = 3;

impl<T: Real> Projection<'_, '_, T> {
    /// Whether projections in other metrics lead from `start` to `end` too. Any one may do so by chance.
    fn is_unique(&mut self, start: &[T], end: &[T]) -> bool {
        let n = start.len();
        let mut effect = |state: usize| {
            self.evaluate(start, |i| Ways::States(&[state]).part(0, i));
            self.values.iter().fold(T::zero(), |sum, each| sum + each.tangent.abs())
        };
        // In these, every state has about as much effect.
        let effects = (0..n).map(|i| (i, effect(i))).filter(|each| each.1.is_normal());
        let effects: Vec<_> = effects.collect();
        let least = effects.iter().fold(T::infinity(), |least, each| least.min(each.1));
        (0..METRICS).all(|k| {
            let (mut other, mut y) = (Self::new(self.cx, self.t, start), start.to_vec());
            other.scales.clone_from(&self.scales);
            for &(i, effect) in &effects {
                other.scales[i] *= least / effect * irregular(k * n + i);
            }
            other.project(&mut y, false).is_ok() && self.agree(&y, end)
        })
    }

    /// Whether two states are just as far from each invariant.
    fn are_alike(&mut self, a: &[T], b: &[T]) -> bool {
        self.evaluate(a, |_| T::zero());
        let first = self.values.clone();
        self.evaluate(b, |_| T::zero());
        first.iter().zip(&self.values).all(|(a, b)| a.value == b.value)
    }

    /// The text of the invariant that `y` is farthest from.
    fn worst(&mut self, y: &[T]) -> &'static str {
        self.evaluate(y, irregular_signed);
        let distance = |row: usize| (self.values[row].value / self.values[row].tangent).abs();
        let rows = 0..self.values.len();
        let row = rows.reduce(|a, b| if distance(b) > distance(a) { b } else { a });
        row.map_or("", |row| self.reduction.invariants[row].1)
    }
}

/// The state that impulses take the present one to, in the directions that they have `at` a point.
fn kicked<T: Real>(driver: &mut Driver<'_, T>, at: &[T]) -> Result<Option<Vec<T>>, Cause> {
    let t = driver.clock.seen();
    let impulses = driver.method.impulses(((t, at), driver.clock.time_scale()))?;
    let cx = driver.method.context();
    Ok(Projection::new(&cx, t, &driver.status.peaks).with_impulses(impulses).kicked(driver.current))
}

pub fn recover<T: Real>(driver: &mut Driver<'_, T>) -> Result<(), Cause> {
    let (t, mut start, mut impulses) = (driver.clock.seen(), driver.current.to_vec(), Vec::new());
    if Projection::new(&driver.method.context(), t, &start).has_drifted(&start) {
        // If the directions change on the way, the result depends on more than the two ends.
        if let Some(end) = kicked(driver, &start)?
            && let Some(other) = kicked(driver, &end)?
            && Projection::new(&driver.method.context(), t, &driver.status.peaks)
                .agree(&other, &end)
        {
            start = end;
        }
        impulses = driver.method.impulses(((t, &start), driver.clock.time_scale()))?;
    }
    let (cx, mut end) = (driver.method.context(), start.clone());
    let sizes =
        Vec::from_iter(start.iter().zip(&driver.status.peaks).map(|(y, &peak)| y.abs().max(peak)));
    let mut projection = Projection::new(&cx, t, &sizes).with_impulses(impulses);
    let outcome = projection.project(&mut end, false);
    outcome.map_err(|row| Cause::OffInvariant(projection.reduction.invariants[row].1, false))?;
    if !(projection.agree(&start, &end) || projection.is_unique(&start, &end)) {
        return Err(Cause::Impulse(projection.worst(&start)));
    }
    let is_drift =
        driver.status.event.is_some() && projection.are_alike(driver.earlier, driver.current);
    driver.current.copy_from_slice(&end);
    if is_drift {
        driver.watcher.pass_over_drift(driver.method.context().model, (t, &end));
    }
    Ok(())
}
