//! What samples say of a switch that bounds cannot settle.
//!
//! There are no bounds through Rust code, and they are too wide to be of use where large terms
//! cancel. Samples are believed only over a stretch that keeps the monitor functions in range, so no
//! peak can hide between them.

#[cfg(not(feature = "std"))]
use num_traits::Float;

use super::{Path, Search};
use crate::model::{DynModel, Piece, Rates, Rhs};
use crate::nonsmooth::{Course, Hold, Switch};
use crate::number::{Dual, Interval, Number, Real, irregular, irregular_signed, resolution};

/// Where a stretch is sampled. They are uneven, so that no period fits them all.
const SAMPLES: [f64; 4] = [0.2360679775, 0.5278640450, 0.7852315871, 1.0];
/// A band of this many times the noise holds every hull that [`is_isolated`] makes of it.
const NOISE_MARGIN: f64 = 32.0;
/// A band is stale if it is this many times wider than that, at each of so many readings.
const STALE: f64 = 4.0;
const NOISE_READINGS: usize = 32;
/// The rounding errors that an interpolant may have, in units of the last digit.
const LAST_DIGITS: f64 = 32.0;
/// The same for the time, in units of its resolution.
const TIME_DIGITS: f64 = 8.0;

pub const PERTURBATIONS: usize = 4;

/// Judges a switch by how its samples bend.
fn is_isolated<T: Real>(switch: &Switch<T>) -> bool {
    let before = |k: usize| {
        if k == 0 { (0.0, switch.start) } else { (SAMPLES[k - 1], switch.samples[k - 1]) }
    };
    let slopes: [T; 4] = core::array::from_fn(|k| {
        (switch.samples[k] - before(k).1) / T::from_f64(SAMPLES[k] - before(k).0)
    });
    let curvature =
        slopes.windows(2).fold(T::zero(), |most, pair| most.max((pair[1] - pair[0]).abs()));
    let hull = |values: [T; 4], first: T, margin: T| Interval {
        low: values.into_iter().fold(first, T::min) - margin,
        high: values.into_iter().fold(first, T::max) + margin,
    };
    let undefined =
        switch.samples.iter().chain([&switch.start]).filter(|value| !value.is_finite()).count();
    let value = hull(switch.samples, switch.start, curvature * T::from_f64(0.5));
    undefined > SAMPLES.len()
        || undefined == 0
            && switch.course_within(value, hull(slopes, slopes[0], curvature + curvature))
                == Course::Isolated
}

fn largest_gap<T: Real>(switch: &Switch<T>) -> T {
    switch.samples.into_iter().fold(switch.gap(switch.start), |most, x| most.max(switch.gap(x)))
}

/// A time that is too short for any change but noise, in a stretch of this `width` that ends at `t`.
fn noise_offset<T: Real>(t: T, width: T) -> T {
    (width.abs() * T::from_f64(T::RESOLUTION.powf(0.57))).max(resolution(t) * T::from_f64(4.0))
}

impl<T: Real> Search<'_, T> {
    /// Whether the monitor functions stay in range from `from` to `to`.
    fn is_resolved(
        &mut self,
        model: &dyn DynModel<T>,
        path: Path<'_, T>,
        [from, to]: [T; 2],
    ) -> bool {
        // Whether a slide ends depends on all of f, which the step's own error no longer shows.
        let reads_f =
            self.properties.may_slide && model.is_sliding() && matches!(path, Path::Along(_));
        let mut is_in_range = |t: T, rate: fn(Rates<T>) -> T| {
            match path {
                Path::Along(piece) => piece.write_with_derivative(t, to - from, self.tangent),
                Path::Ahead => self.tangent.fill(Number::constant(f64::NAN)),
            }
            let t = Dual { value: t, tangent: to - from };
            rate(model.switch_rates(t, self.tangent, true)).as_f64() <= 1.0
                && (!reads_f || rate(model.rates(t, self.tangent)).as_f64() <= 1.0)
        };
        self.properties.is_black_box
            || is_in_range(from, |rates| rates.ahead) && is_in_range(to, |rates| rates.behind)
    }

    /// Whether samples settle every switch that is not isolated yet.
    pub(super) fn is_isolated_by_samples(
        &mut self,
        model: &mut dyn DynModel<T>,
        path: Path<'_, T>,
        [from, to]: [T; 2],
    ) -> bool {
        if !self.is_resolved(model, path, [from, to]) {
            return false;
        }
        let times = SAMPLES.map(|fraction| {
            if fraction == 1.0 { to } else { from + (to - from) * T::from_f64(fraction) }
        });
        for (k, t) in times.into_iter().enumerate() {
            self.changes_at(model, path, t);
            self.watched().iter_mut().for_each(|switch| switch.samples[k] = switch.value);
        }
        !self.settle() || {
            self.find_noise(model, path, times, to - from);
            if let Path::Along(piece) = path {
                self.find_cancellation(model, piece, to);
            }
            !self.settle()
        }
    }

    /// Marks the switches that their samples show to be isolated, and says whether any is left.
    fn settle(&mut self) -> bool {
        let mut is_any_left = false;
        for switch in self.watched().iter_mut().filter(|switch| switch.course != Course::Isolated) {
            switch.course = if is_isolated(switch) { Course::Isolated } else { Course::Doubtful };
            is_any_left |= switch.course != Course::Isolated;
        }
        is_any_left
    }

    /// Gives a band to each switch that is 0 but for rounding, such as sin² + cos² − 1. It shows by
    /// changing as much within a billionth of the stretch as over all of it.
    fn find_noise(
        &mut self,
        model: &mut dyn DynModel<T>,
        path: Path<'_, T>,
        times: [T; 4],
        width: T,
    ) {
        let offset = noise_offset(times[3], width);
        if offset > width.abs() * T::from_f64(1e-3) {
            return;
        }
        for (k, t) in times.into_iter().enumerate() {
            self.changes_at(model, path, t - offset.copysign(width));
            for switch in
                self.watched().iter_mut().filter(|switch| switch.course != Course::Isolated)
            {
                let size = largest_gap(switch);
                let is_rough = (switch.value - switch.samples[k]).abs() * T::from_f64(8.0) > size;
                // One rough sample could be a true jump.
                switch.course = match (is_rough && size.is_finite(), switch.course) {
                    (true, Course::Unknown) => {
                        switch.widen(size * T::from_f64(NOISE_MARGIN));
                        Course::Unknown
                    }
                    (true, _) => Course::Unknown,
                    (false, course) => course,
                };
            }
        }
    }

    /// The same for one that is no larger than rounding in the states can make it, as between identical
    /// twins. On a short stretch, that is not rough: it changes by a last digit now and then.
    fn find_cancellation(&mut self, model: &mut dyn DynModel<T>, piece: &Piece<'_, T>, to: T) {
        piece.write_with_derivative(to, T::zero(), self.tangent);
        let n = self.point.len();
        for probe in 0..PERTURBATIONS {
            for (i, (error, y)) in self.point.iter_mut().zip(&*self.tangent).enumerate() {
                *error = y.value
                    * irregular_signed(probe * n + i)
                    * T::from_f64(LAST_DIGITS * T::RESOLUTION);
            }
            model.clear_discrete(self.point);
            self.point.iter_mut().zip(&*self.tangent).for_each(|(error, y)| *error += y.value);
            self.read_modes(model, to);
            self.widen_by_rounding(|switch| (switch.value - switch.samples[3]).abs());
        }
        // The time is rounded too, which matters where a state follows a forcing. Its move may meet a jump, so
        // it only adds to a band that noise has led to.
        if self.has_bands() {
            let offset = (resolution(to) * T::from_f64(TIME_DIGITS)).min((to - piece.from).abs());
            piece.write_at(to, self.point.iter_mut());
            self.read_modes(model, to - offset.copysign(to - piece.from));
            self.widen_by_rounding(|switch| {
                (switch.value - switch.samples[3]).abs().min(switch.band)
            });
        }
    }

    fn widen_by_rounding(&mut self, rounding: impl Fn(&Switch<T>) -> T) {
        for switch in self.watched().iter_mut().filter(|each| each.course != Course::Isolated) {
            let (size, rounding) = (largest_gap(switch), rounding(switch));
            // It may also have drifted to the edge of a band that it has.
            if (size - switch.band).abs() <= rounding && rounding.is_finite() {
                switch.widen((size + rounding + rounding).min(size * T::from_f64(NOISE_MARGIN)));
            }
        }
    }

    pub fn has_bands(&mut self) -> bool {
        self.watched().iter().any(|switch| !switch.band.is_zero())
    }

    /// Narrows each band that is far wider than both the noise of its switch at `to`, and its first sample.
    /// A quotient has a vast band from a pole or a 0/0, which would hide all its later changes.
    pub fn narrow_bands(
        &mut self,
        model: &mut dyn DynModel<T>,
        path: Path<'_, T>,
        [from, to]: [T; 2],
    ) {
        let needed = |switch: &Switch<T>| switch.samples[0] * T::from_f64(NOISE_MARGIN);
        let is_stale = |switch: &Switch<T>| {
            switch.hold == Hold::Free
                && switch.value.is_finite()
                && switch.band > switch.correction.max(needed(switch) * T::from_f64(STALE))
        };
        let offset = noise_offset(to, to - from).min((to - from).abs()).copysign(to - from);
        for k in 0..NOISE_READINGS {
            if !self.watched().iter().any(is_stale) {
                return;
            }
            self.watched().iter_mut().for_each(|switch| switch.samples[1] = switch.value);
            self.changes_at(model, path, to - offset * irregular(k));
            for switch in self.watched() {
                switch.samples[0] = switch.samples[0].max((switch.value - switch.samples[1]).abs());
            }
        }
        for switch in self.watched().iter_mut().filter(|switch| is_stale(switch)) {
            switch.band = needed(switch);
        }
    }

    /// Sets the point to `y` with errors of about the tolerance. Odd probes mirror the one before.
    pub fn perturb(
        &mut self,
        model: &dyn DynModel<T>,
        y: &[T],
        tolerance: &dyn Fn(usize) -> T,
        probe: usize,
    ) {
        let sign = |i: usize| if (probe + probe / 2 * i).is_multiple_of(2) { 1.0 } else { -1.0 };
        for i in 0..y.len() {
            self.point[i] = tolerance(i) * T::from_f64(0.5 * sign(i) * irregular::<f64>(i));
        }
        model.clear_discrete(self.point);
        (0..y.len()).for_each(|i| self.point[i] += y[i]);
    }

    /// Sets each switch's first sample to how far errors of the tolerance in `y` can move it.
    pub fn measure_uncertainty(
        &mut self,
        model: &mut dyn DynModel<T>,
        (t, y): (T, &[T]),
        tolerance: &dyn Fn(usize) -> T,
    ) {
        self.read_at(model, t, y);
        for switch in self.watched() {
            (switch.samples[0], switch.samples[1]) = (T::zero(), switch.value);
        }
        for probe in 0..PERTURBATIONS {
            self.perturb(model, y, tolerance, probe);
            self.read_modes(model, t);
            // The lesser of two opposite moves, since the greater may be a jump.
            for switch in self.watched().iter_mut().filter(|switch| switch.hold == Hold::Free) {
                let change = (switch.value - switch.samples[1]).abs();
                // One that is right on a pole is clear of its threshold.
                if probe % 2 == 1 && switch.samples[1].is_finite() {
                    switch.samples[0] = switch.samples[0].max(change.min(switch.samples[2]));
                }
                switch.samples[2] = change;
            }
        }
        self.read_at(model, t, y);
    }
}
