//! Gives bands to the switches that change only by the errors of the solution. The rules are our own.
//!
//! A switch's *uncertainty* is how far errors of the tolerance can move it. That alone is no proof of a
//! flicker: a phase that has grown large, or the angle between two shafts, is known far better than its
//! tolerance says. Such a switch crosses at a rate that errors could not give it.

use super::Watcher;
use crate::events::search::PERTURBATIONS;
use crate::linear::Tolerance;
use crate::model::DynContext;
use crate::nonsmooth::{Hold, Switch};
use crate::number::Real;

/// The part of a step over which a rate is measured.
const REACH: f64 = 1e-5;
/// A rate that covers less of the uncertainty in a step may be the rounding of a conserved quantity.
const SLOWEST: f64 = 1e-4;
/// A band is so many times the flicker, but at least this part of the uncertainty.
const MARGIN: f64 = 4.0;
const NARROWEST: f64 = 1e-3;

impl<T: Real> Watcher<'_, T> {
    /// Gives a band to each switch that is within its uncertainty of its threshold.
    #[cfg(feature = "alloc")]
    pub(super) fn add_bands(&mut self, cx: &mut DynContext<'_, T>, (t, y): (T, &[T])) {
        self.search.measure_uncertainty(cx.model, (t, y), &|i| cx.tolerance.at(y, i));
        for switch in self.search.watched().iter_mut().filter(|each| each.hold == Hold::Free) {
            if switch.gap(switch.value) <= switch.samples[0] {
                switch.widen(switch.samples[0]);
            }
        }
    }

    /// Looks at the switches that have just crossed, in a step of length `h`.
    pub(super) fn calm_flickers(&mut self, cx: &mut DynContext<'_, T>, at: (T, &[T]), h: T) {
        let (is_quick, Tolerance { rtol, atol, .. }) =
            (self.status.crowding.is_quick(), cx.tolerance);
        // Small states may well switch within `atol`, so that counts in full only if they do so in haste.
        let share = if is_quick { T::one() } else { rtol };
        self.search.measure_uncertainty(cx.model, at, &|i| rtol * at.1[i].abs() + share * atol[i]);
        let is_shallow = |switch: &Switch<T>| {
            switch.hold == Hold::Free
                && switch.has_crossed
                && switch.excursions[1] <= switch.samples[0]
        };
        if !self.search.watched().iter().any(is_shallow) {
            return;
        }
        // With a mass matrix, f is not the derivative.
        let asks_rates = !(is_quick || self.properties.has_mass);
        if asks_rates {
            self.measure_rates(cx, at, h * T::from_f64(REACH));
        }
        let is_unsure = |switch: &Switch<T>| {
            let [uncertainty, change, doubt, _] = switch.samples;
            !(asks_rates && change.abs() > doubt.max(uncertainty * T::from_f64(SLOWEST * REACH)))
        };
        let has_never_left = |switch: &Switch<T>| switch.farthest <= switch.samples[0];
        let flickers = |switch: &Switch<T>| is_shallow(switch) && is_unsure(switch);
        // The cells of a grid that starts on a threshold would each have to be found out in turn.
        let spreads =
            self.search.watched().iter().any(|each| flickers(each) && has_never_left(each));
        for switch in &mut self.search.switches[..self.search.of_equations] {
            let (uncertainty, flickers) = (switch.samples[0], flickers(switch));
            let is_like = switch.hold == Hold::Free && has_never_left(switch) && is_unsure(switch);
            if flickers && is_quick || spreads && is_like {
                switch.widen(uncertainty);
            } else if flickers {
                let needed = switch.excursions[1] * T::from_f64(MARGIN);
                switch.widen(needed.max(uncertainty * T::from_f64(NARROWEST)).min(uncertainty));
            }
        }
    }

    /// Sets each switch's second sample to its change over a `reach` to either side, and its third to
    /// what errors of the tolerance in `y` can make of that.
    fn measure_rates(&mut self, cx: &mut DynContext<'_, T>, (t, y): (T, &[T]), reach: T) {
        let (tolerance, [first, last]) = (cx.tolerance, self.status.span);
        for probe in 0..=PERTURBATIONS {
            let error = |i: usize| if probe == 0 { T::zero() } else { tolerance.at(y, i) };
            for side in [-reach, reach] {
                self.search.perturb(cx.model, y, &error, probe % PERTURBATIONS);
                cx.rhs(t, self.search.point, self.search.f);
                (0..y.len()).for_each(|i| self.search.point[i] += side * self.search.f[i]);
                self.search.read_modes(cx.model, (t + side).max(first).min(last));
                for switch in self.search.watched() {
                    let [_, change, doubt, before] = &mut switch.samples;
                    let difference = switch.value - core::mem::replace(before, switch.value);
                    if probe == 0 {
                        (*change, *doubt) = (difference, T::zero());
                    } else if side == reach {
                        *doubt = doubt.max((difference - *change).abs());
                    }
                }
            }
        }
        self.search.read_at(cx.model, t, y);
    }
}
