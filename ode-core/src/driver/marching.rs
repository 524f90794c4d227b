//! Looks for what the stages have missed, in a step that has moved a monitor function out of range.
//!
//! It marches along the interpolant in strides that keep every monitor in range, which leads it to
//! each peak and each zero of a divisor, and evaluates the defect as it goes. So a feature shortens
//! the step only if it matters to the solution. This is our own.

#[cfg(not(feature = "std"))]
use num_traits::Float;

use super::Driver;
use super::defect::Defect;
use super::residue::{Approach, has_residue};
use crate::model::{DynContext, Rates, Step};
use crate::number::{Dual, Interval, Number, Plain, Real, resolution};
use crate::storage::Workspace;

/// After so many strides, bounds are asked whether the time matters at all. After the most, the step
/// has to end.
const STRIDES_BEFORE_BOUNDS: usize = 24;
const MAX_STRIDES: usize = 400;
/// A defect counts in full over this fraction of the step, and by its share over less. That keeps
/// out the rounding errors next to a 0/0.
const FULL_STRIDE: f64 = 1e-3;
/// These interpolants are not the ones that are being held to the tolerance.
const LENIENCE: f64 = 0.2;
/// From this many of the shortest strides away, there are enough of them to show that.
const CLEAR_VIEW: f64 = 1e6;
/// From this many, a few leaps towards a zero end well before its place is in doubt.
const RUN_UP: f64 = 2e4;
/// So many allowed strides are taken at once near a 0/0.
const LEAP: f64 = 16.0;
/// The part of the allowed stride that is taken. All of it would leave each divisor with the same
/// rounding error as the last, which looks like a pole.
const PACE: f64 = 0.9731;
/// A time that is this small a part of the step has far more digits than a fraction of the step does.
const NEAR_ORIGIN: f64 = 1e-3;

fn is_too_far(here: &Rates<f64>, there: &Rates<f64>, stride: f64) -> bool {
    let misses_peak = there.turns != here.turns && here.at_peak.min(there.at_peak) * stride > 1.0;
    there.behind * stride > 1.5 || there.signs != here.signs || misses_peak
}

/// The rates per step at the time `t` within it, as if the time moved by `pace` in a step. The
/// `defects` are left there.
fn rates_at<T: Real>(
    cx: &DynContext<'_, T>,
    (step, vectors): (&Step<T>, [&[T]; 3]),
    (t, pace): (T, T),
    (defects, point): (&mut Defect<'_, T>, &mut [Dual<T>]),
) -> Rates<f64> {
    let [values, tangents] = defects.locate((t - step.t) / step.h, vectors);
    for (point, (&value, &tangent)) in point.iter_mut().zip(values.iter().zip(tangents)) {
        *point = Dual { value, tangent };
    }
    let rates = cx.model.rates(Dual { value: t, tangent: pace }, point);
    Rates {
        ahead: rates.ahead.as_f64(),
        behind: rates.behind.as_f64(),
        signs: rates.signs.as_f64(),
        turns: rates.turns.as_f64(),
        at_peak: rates.at_peak.as_f64(),
    }
}

/// Whether the time alone can change the solution by the tolerance, from `t` to the end of `step`.
fn does_time_matter<T: Real>(
    cx: &DynContext<'_, T>,
    (step, t): (&Step<T>, T),
    ends: [&[T]; 2],
    mut work: Workspace<'_, T>,
    intervals: &mut [Interval<T>],
) -> bool {
    let (n, scales, allowed, (point, f)) =
        (cx.len, work.row(), work.row(), intervals.split_at_mut(cx.len));
    (0..n).for_each(|i| scales[i] = cx.tolerance.at(ends[1], i));
    cx.mass_times(scales, allowed);
    for y in [ends[1], ends[0]] {
        (0..n).for_each(|i| point[i] = Number::splat(y[i]));
        cx.model.enclose(Interval::between(t, step.end), point, f);
        if !(0..n).all(|i| (f[i].high - f[i].low) * step.h.abs() <= allowed[i].abs()) {
            return true;
        } else if f.iter().all(|f| f.high == f.low) {
            // A forcing that has been switched off.
            return false;
        }
    }
    false
}

/// The first fraction of `step` at which its interpolant does not solve the equations, or past
/// which that cannot be told.
#[inline(never)]
pub fn first_surprise<T: Real>(driver: &mut Driver<'_, T>, step: &Step<T>) -> Option<f64> {
    let Driver { method, clock, status, earlier, current, scratch, duals, intervals, .. } = driver;
    let ((mut cx, kernel), n) = (method.with_last_step(), current.len());
    let mut work = Workspace::new(scratch, n);
    let (mut defects, last) = (Defect::new(&mut work), work.row());
    last.fill(T::zero());
    let time = |theta: f64| step.t + step.h * T::from_f64(theta);
    let rounding = (resolution(step.t.abs().max(step.end.abs())) / step.h).as_f64().abs();
    let finest = f64::max(2.0 * rounding, 1e3 * T::RESOLUTION.max(f64::EPSILON));
    let (mut theta, mut least, mut pace) = (0.0, finest, step.h);
    let mut approach = Approach::default();
    macro_rules! rates_at {
        ($theta:expr) => {{
            let vectors = [&**earlier, &**current, kernel.coefficients(n)];
            rates_at(&cx, (step, vectors), (time($theta), pace), (&mut defects, duals))
        }};
    }
    let mut here = rates_at!(0.0);
    let mut has_asked_bounds = cx.properties.is_autonomous;
    for strides in 0..MAX_STRIDES {
        let is_long = strides == STRIDES_BEFORE_BOUNDS
            || strides == 0 && here.ahead > STRIDES_BEFORE_BOUNDS as f64;
        if is_long && !has_asked_bounds {
            has_asked_bounds = strides > 0;
            if !does_time_matter(
                &cx,
                (step, time(theta)),
                [earlier, current],
                work.rest(),
                intervals,
            ) {
                (pace, has_asked_bounds) = (T::from_f64(0.0), true);
                here = rates_at!(theta);
                if strides == 0 && here.ahead <= 1.0 && !is_too_far(&here, &rates_at!(1.0), 1.0) {
                    return None;
                }
            }
        }
        // Near the origin of the time, a shorter step resolves what this one cannot.
        if here.ahead * finest > 1.0 && here.ahead > here.behind && here.ahead.is_finite() {
            let reach = f64::max(theta, here.ahead.recip());
            if reach + (step.t / step.h).as_f64().abs() < NEAR_ORIGIN {
                return Some(reach / NEAR_ORIGIN.sqrt());
            }
        }
        // Past the noise, strides that went on doubling would leap over what comes next.
        if here.ahead * RUN_UP * finest < 1.0 && here.ahead * least > PACE {
            least = finest;
        }
        let mut stride = (PACE / here.ahead).min(0.44).max(least).min(1.0 - theta);
        let leap = f64::min(LEAP * stride, 1.0 - theta);
        // The defect of a constraint is no rate, so it does not bound what a pole would do.
        let may_leap = !cx.properties.has_mass
            && stride > least
            && leap <= LEAP * FULL_STRIDE
            && approach.rules_out_pole(LEAP * leap * step.h.as_f64().abs());
        let beyond = (may_leap && here.at_peak * leap <= 1.0).then(|| rates_at!(theta + leap));
        let there = match beyond {
            Some(there) if there.turns == here.turns && there.at_peak * leap <= 1.0 => {
                stride = leap;
                there
            }
            _ => {
                let mut there = rates_at!(theta + stride);
                while is_too_far(&here, &there, stride) && stride > least {
                    stride = f64::max(0.5 * stride, least);
                    there = rates_at!(theta + stride);
                }
                there
            }
        };
        // Too near a pole to see it for what it is, what was seen from farther off has to do.
        // A square touches 0 without a change of sign, but it holds the march up all the same.
        if stride <= least {
            let is_near = status.pole_before.is_some_and(|t| clock.is_before(step.t, t));
            if is_near && theta < CLEAR_VIEW * finest {
                return Some(0.9 * f64::max(theta, finest));
            }
            status.pole_before = None;
            let distance =
                f64::min(RUN_UP * least, ((time(theta) - clock.start) / step.h).as_f64());
            let zero = (time(theta + stride), step.h, &**duals);
            if there.signs != here.signs
                && has_residue((&mut cx, kernel), zero, distance, defects.spare())
            {
                return Some(0.9 * f64::max(theta, finest));
            }
        }
        // A divisor can round to 0 for a long way.
        least = if stride <= least { 2.0 * least } else { finest };
        (theta, here) = (theta + stride, there);
        if theta >= 1.0 - finest {
            if theta >= 1.0 || rates_at!(1.0).signs == here.signs {
                return None;
            }
            continue;
        }
        // On the grid of the time, a ramp has the same rounding error at every stride, and a 0/0
        // looks like a pole.
        if rounding > 1e-6 * stride {
            defects.locate(T::from_f64(theta), [earlier, current, kernel.coefficients(n)]);
        }
        let [defect, y] = defects.evaluate(&mut cx, (time(theta), step.h));
        last.iter_mut().zip(defect).for_each(|(last, &defect)| *last -= defect);
        let change = cx.tolerance.largest(y, last).as_f64();
        last.copy_from_slice(defect);
        if stride < FULL_STRIDE.powi(2) && !defect.iter().all(|value| value.is_finite()) {
            continue;
        }
        let weight = T::from_f64(LENIENCE * f64::min(stride / FULL_STRIDE, 1.0));
        let at = (time(theta), step.h);
        let size = defects.mean_square::<Plain>(&mut cx, kernel, at, weight);
        if size.as_f64() > 1.0 {
            return Some(theta);
        } else if approach.is_pole(stride, change) {
            // The solution itself may get there later than this interpolant does.
            let known = status.pole_before.filter(|&t| clock.is_before(time(2.0), t));
            status.pole_before = known.or(Some(time(2.0)));
            return Some(0.9 * theta);
        }
    }
    Some(theta)
}
