//! Follows a state that blows up faster than the time can resolve, to the event that ends that.
//!
//! The exponential spike of a model neuron covers its last millivolts within a rounding error of the time.
//! A method needs only the length of its steps, so it takes those while the clock stands still, and together they
//! count as one straight step. The scheme is our own.

use super::Driver;
use crate::control::Plan;
use crate::model::Step;
use crate::number::{Plain, Real, all_finite, resolution};

const MAX_ATTEMPTS: usize = 20_000;
/// The longest dash, in units of the resolution of the time.
const MAX_LENGTH: f64 = 1e4;

/// After a step from `earlier` that could not be shortened. If a switch changes soon, or `landing` is
/// reached, this gives the step to there, and leaves its end in `current`.
#[cold]
pub fn dash<T: Real>(driver: &mut Driver<'_, T>, landing: Option<T>) -> Option<Plan<T>> {
    // Derivatives in the state, and the adjoint method, need the path.
    if !driver.adaptive
        || !driver.watcher.has_conditions()
        || driver.watcher.follows_instants()
        || driver.method.context().model.is_sliding()
    {
        return None;
    }
    let (n, clock) = (driver.current.len(), &*driver.clock);
    let (shortest, limit) = (resolution(clock.t), clock.earlier(landing, Some(clock.barrier()))?);
    let room = (limit - clock.t).abs();
    driver.scratch[..n].copy_from_slice(driver.earlier);
    let length = run_to_change(driver, room);
    driver.earlier.copy_from_slice(&driver.scratch[..n]);
    driver.clock.proposal = length?.max(shortest).copysign(driver.clock.direction);
    (driver.status.is_near_switch, driver.status.has_interpolant) = (true, false);
    Some(driver.clock.plan(landing))
}

/// The time that it takes to get within the tolerance past the first change, or all the `room`.
fn run_to_change<T: Real>(driver: &mut Driver<'_, T>, room: T) -> Option<T> {
    let (start, direction, half) = (driver.clock.t, driver.clock.direction, T::from_f64(0.5));
    let (mut h, mut elapsed) = (resolution(start) * direction, T::zero());
    let (mut fresh, mut advanced, mut is_near) = (true, false, false);
    for _ in 0..MAX_ATTEMPTS {
        let t = start + elapsed;
        if driver.setup.sizes_its_step {
            let step = Step { t, h, end: t, fresh, advanced };
            let own = driver.method.size_step(&step, driver.earlier);
            h = own.abs().min(h.abs()).copysign(direction);
        }
        let is_last = (elapsed + h).abs() >= room;
        if is_last {
            h = room.copysign(direction) - elapsed;
        }
        if !h.is_normal() || (elapsed + h).abs() > resolution(start) * T::from_f64(MAX_LENGTH) {
            return None;
        }
        let mut step = Step { t, h, end: start + (elapsed + h), fresh, advanced };
        if fresh {
            driver.status.monitors.forget(true);
        }
        let verdict = driver.method.attempt(&mut step, None, driver.earlier, driver.current);
        (fresh, advanced) = (false, false);
        if !verdict.accepted {
            h *= verdict.factor;
            continue;
        }
        let is_sound = all_finite::<Plain, _>(driver.current)
            && !(driver.setup.properties.has_monitors && driver.is_too_long(&step));
        let cx = driver.method.context();
        if is_sound && !driver.watcher.would_switch(cx.model, [step.end; 2], driver.current) {
            if is_last {
                return Some(room);
            }
            driver.earlier.copy_from_slice(driver.current);
            (elapsed, advanced) = (elapsed + h, true);
            h *= if core::mem::take(&mut is_near) { half } else { verdict.factor };
            continue;
        }
        let [from, to] = [&*driver.earlier, &*driver.current];
        if is_sound && (0..to.len()).all(|i| (to[i] - from[i]).abs() <= cx.tolerance.at(to, i)) {
            return Some((elapsed + h).abs());
        }
        (h, fresh, is_near) = (h * half, true, is_sound);
    }
    None
}
