//! Gives bands to the switches that change only by the errors of the solution. The rules are our own.
//!
//! A switch's *uncertainty* is how far errors of the tolerance can move it. That alone is no proof of a
//! flicker: an error in a phase that has grown large only shifts its pulses, and cannot turn it back.
//! So a switch gets no band if its rate is *sure*, and beyond what such errors can make of f.

use super::Watcher;
use crate::events::search::{PERTURBATIONS, Path};
use crate::linear::Tolerance;
use crate::model::{DynContext, DynModel, Piece};
use crate::nonsmooth::{Answer, Hold, Kind, Switch};
use crate::number::{Real, irregular};

/// The parts of a step over which a rate is measured, in turn: the shorter may be lost in the last digits of
/// a large state. And the part of each for a second opinion.
const REACHES: [f64; 3] = [1e-5, 1e-3, 0.1];
const SHORTER: f64 = 0.618;
/// A rate that covers less of the uncertainty in a step may be rounding.
const SLOWEST: f64 = 1e-6;
/// Where no flicker has been seen yet, a sure rate has to allow for errors of several tolerances.
const CAUTION: f64 = 16.0;
/// A band is so many times the flicker, but at least this part of the uncertainty.
const MARGIN: f64 = 4.0;
const NARROWEST: f64 = 1e-3;
/// The same for a relaxation, whose estimate is rough. A band of the whole uncertainty would hide the true
/// way out of a thermostat whose hysteresis is less.
const RELAXATION: [f64; 2] = [64.0, 1e-2];
/// No error is taken to be damped by more than this.
const MAX_DAMPING: f64 = 1e6;
/// Constraints that move a switch by less than so many times its uncertainty have only corrected it.
const CORRECTION: f64 = 30.0;

impl<T: Real> Watcher<'_, T> {
    /// Gives a band to each switch that hovers within its uncertainty of its threshold.
    #[cfg(feature = "alloc")]
    pub(super) fn add_bands(&mut self, cx: &mut DynContext<'_, T>, at: (T, &[T]), h: T) {
        self.search.measure_uncertainty(cx.model, at, &|i| cx.tolerance.at(at.1, i));
        let is_near = |switch: &Switch<T>| {
            switch.hold == Hold::Free && switch.gap(switch.value) <= switch.samples[0]
        };
        self.judge_rates(cx, (at, h), CAUTION, &is_near);
        for switch in self.search.watched().iter_mut() {
            if is_near(switch) && !switch.is_sure {
                switch.widen(switch.samples[0]);
            }
        }
    }

    /// Keeps no band that has lost its cause by the end of a step.
    pub(super) fn review_bands(&mut self, cx: &mut DynContext<'_, T>, piece: &Piece<'_, T>) {
        if self.search.has_bands() {
            let tolerance = |i: usize| cx.tolerance.at(piece.end, i);
            self.search.measure_uncertainty(cx.model, (piece.to, piece.end), &tolerance);
            self.search.narrow_bands(cx.model, Path::Along(piece), [piece.from, piece.to]);
        }
    }

    /// A stiff method damps the errors of fast states, so a switch that magnifies those, as a filtered derivative
    /// does, is far surer at the end of a step than its uncertainty says. If its band holds it on the wrong side
    /// there, at a cost beyond the tolerance, the band shrinks to the errors that last. `filter` turns a change
    /// in f into that of the step.
    pub fn relieve_bands(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (at, h): ((T, &[T]), T),
        filter: &mut dyn FnMut(&mut [T]),
    ) {
        let is_held = |switch: &Switch<T>| {
            switch.hold == Hold::Free && switch.outcome != switch.mode && !switch.band.is_zero()
        };
        let count = self.search.of_equations;
        let search = &mut self.search;
        search.read_at(cx.model, at.0, at.1);
        if !search.switches[..count].iter().any(is_held) {
            return;
        }
        cx.rhs(at.0, at.1, search.f);
        cx.model.freeze(count, &|k| {
            let switch = &search.switches[k];
            if is_held(switch) { switch.outcome } else { switch.mode }
        });
        cx.rhs(at.0, at.1, search.point);
        search.f.iter_mut().zip(&*search.point).for_each(|(held, &free)| *held -= free);
        filter(search.f);
        self.freeze(cx.model);
        if cx.tolerance.largest(at.1, self.search.f).as_f64() <= MARGIN {
            return;
        }
        self.search.measure_uncertainty(cx.model, at, &|i| cx.tolerance.at(at.1, i));
        self.measure_rates(cx, at, h * T::from_f64(REACHES[0]));
        for switch in self.search.switches[..count].iter_mut().filter(|switch| is_held(switch)) {
            let [uncertainty, _, doubt, _] = switch.samples;
            // An error that decays at the rate λ has the doubt λh, and 1/(1 + λh) of it is left.
            let damping = T::one() + doubt / (uncertainty * T::from_f64(REACHES[0]));
            let lasting = uncertainty * T::from_f64(MARGIN) / damping.min(T::from_f64(MAX_DAMPING));
            if switch.gap(switch.value) > lasting {
                switch.band = switch.band.min(lasting);
            }
        }
    }

    /// Solving the constraints anew may undo the crossing of a condition by a few tolerances, and that
    /// must not be found a second time. Those go with the sizes that the states had `before` too. A projection
    /// moves the differential states, and so may also undo a crossing of the last step, within one tolerance.
    pub fn keep_crossings(&mut self, cx: &mut DynContext<'_, T>, at: (T, &[T]), before: &[T]) {
        let first = self.search.of_equations;
        let projects = self.properties.has_invariants;
        let is_undone =
            |switch: &Switch<T>| (projects || !switch.heading.is_zero()) && switch.has_changed();
        self.search.read_at(cx.model, at.0, at.1);
        if !self.search.switches[first..].iter().any(is_undone) {
            return;
        }
        let tolerance = |i: usize| cx.tolerance.at(at.1, i).max(cx.tolerance.at(before, i));
        self.search.measure_uncertainty(cx.model, at, &tolerance);
        for switch in self.search.switches[first..].iter_mut().filter(|switch| is_undone(switch)) {
            let most = if switch.heading.is_zero() { 1.0 } else { CORRECTION };
            if switch.gap(switch.value) <= switch.samples[0] * T::from_f64(most) {
                switch.allow_for_correction();
            }
        }
    }

    /// A state that an event has put right on a threshold is not past it, whichever side a band has kept.
    pub(super) fn honour_placements(&mut self, model: &mut dyn DynModel<T>, t: T) {
        if self.conditions().iter().all(|switch| switch.band.is_zero()) {
            return;
        }
        self.search.read(model, t, Answer::Outcomes, &mut |_, _| ());
        for switch in self.conditions().iter_mut().filter(|each| each.kind == Kind::Comparison) {
            if switch.value.is_zero() && switch.outcome.is_zero() && !switch.band.is_zero() {
                switch.mode = switch.outcome;
            }
        }
    }

    /// After a projection that has only taken back a drift, which is no change of any condition.
    #[cfg(feature = "alloc")]
    pub fn pass_over_drift(&mut self, model: &mut dyn DynModel<T>, (t, y): (T, &[T])) {
        if self.has_conditions() {
            self.search.read_at(model, t, y);
            let changed = self.conditions().iter_mut().filter(|switch| switch.has_changed());
            changed.for_each(Switch::allow_for_correction);
        }
    }

    /// A stiff state is cut off within the tolerance of its slow path, and falls back onto it at once, to about
    /// `relaxed`. This notes how far that moves each condition.
    pub fn note_relaxation(&mut self, model: &mut dyn DynModel<T>, at: (T, &[T]), relaxed: &[T]) {
        self.search.read_at(model, at.0, relaxed);
        self.conditions().iter_mut().for_each(|switch| switch.samples[0] = switch.value);
        self.search.read_at(model, at.0, at.1);
        for switch in self.conditions() {
            switch.relaxation = Some((switch.samples[0] - switch.value).abs());
        }
    }

    /// That must not count as a way out and in again, so conditions left as they were get a band.
    pub(super) fn allow_for_relaxation(&mut self, cx: &mut DynContext<'_, T>, at: (T, &[T]), h: T) {
        let is_left = |switch: &Switch<T>| {
            switch.rebound.is_none() && switch.approach.is_some_and(|at| at.value == switch.value)
        };
        let of_equations = self.search.of_equations;
        if !self.search.switches[of_equations..].iter().any(is_left) {
            return;
        }
        self.search.measure_uncertainty(cx.model, at, &|i| cx.tolerance.at(at.1, i));
        self.judge_rates(cx, (at, h), CAUTION, &is_left);
        for switch in &mut self.search.switches[of_equations..] {
            if is_left(switch) && !switch.is_sure {
                // A signal that is small throughout keeps its crossings.
                let swing = switch.excursions[1].min(switch.farthest) * T::from_f64(0.1);
                let uncertainty = switch.samples[0];
                let [margin, least] = RELAXATION.map(T::from_f64);
                let needed =
                    (switch.relaxation.unwrap_or(uncertainty) * margin).max(uncertainty * least);
                switch.widen(swing.min(needed).min(uncertainty * T::from_f64(MARGIN)));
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
        if !is_quick {
            self.judge_rates(cx, (at, h), 1.0, &is_shallow);
        }
        let is_unsure = |switch: &Switch<T>| is_quick || !switch.is_sure;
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

    /// Finds which switches have a sure rate in a step of length `h`, once their uncertainties are known. It
    /// looks no further when all that are `wanted` do.
    fn judge_rates(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (at, h): ((T, &[T]), T),
        caution: f64,
        wanted: &dyn Fn(&Switch<T>) -> bool,
    ) {
        self.search.watched().iter_mut().for_each(|switch| switch.is_sure = false);
        for part in REACHES {
            if !self.search.watched().iter().any(|switch| wanted(switch) && !switch.is_sure) {
                return;
            }
            self.measure_rates(cx, at, h * T::from_f64(part));
            for switch in self.search.watched() {
                let [uncertainty, change, doubt, _] = switch.samples;
                let least = uncertainty * T::from_f64(SLOWEST * part);
                switch.is_sure |= change.abs() > least.max(doubt * T::from_f64(caution));
            }
        }
    }

    /// Sets each switch's second sample to its change along f over a `reach`, and its third to the doubt in that.
    fn measure_rates(&mut self, cx: &mut DynContext<'_, T>, at: (T, &[T]), reach: T) {
        let half = T::from_f64(0.5);
        for part in [1.0, SHORTER].map(T::from_f64) {
            self.read_ahead(cx, at, -part * reach, None);
            self.search.watched().iter_mut().for_each(|switch| switch.samples[3] = switch.value);
            self.read_ahead(cx, at, part * reach, None);
            for switch in self.search.watched() {
                let [_, change, doubt, behind] = &mut switch.samples;
                let own = (switch.value - *behind) * half / part;
                // What is left of a conserved quantity's change is not in proportion to the reach.
                *doubt = (own - core::mem::replace(change, own)).abs() * T::from_f64(MARGIN);
                *behind = switch.value;
            }
        }
        let shorter = T::from_f64(SHORTER);
        // Odd probes only mirror the others.
        for probe in (0..PERTURBATIONS).step_by(2) {
            self.read_ahead(cx, at, shorter * reach, Some(probe));
            for switch in self.search.watched() {
                let [_, _, doubt, ahead] = &mut switch.samples;
                *doubt = doubt.max((switch.value - *ahead).abs() / shorter);
            }
        }
        self.search.read_at(cx.model, at.0, at.1);
    }

    /// Reads the switches a `reach` along f, which is taken with the errors of a `probe` in the state.
    fn read_ahead(
        &mut self,
        cx: &mut DynContext<'_, T>,
        (t, y): (T, &[T]),
        reach: T,
        probe: Option<usize>,
    ) {
        let (tolerance, search) = (cx.tolerance, &mut self.search);
        if let Some(probe) = probe {
            search.perturb(cx.model, y, &|i| tolerance.at(y, i), probe);
        }
        cx.rhs(t, if probe.is_some() { search.point } else { y }, search.f);
        // With a mass matrix, f is not the derivative. A state whose row is not sure moves by its error.
        let has_mass = probe.is_some() && self.properties.has_mass;
        if has_mass {
            cx.rhs(t, y, search.point);
        }
        for i in 0..y.len() {
            let (f, usual) = (search.f[i], search.point[i]);
            let is_unsure = has_mass && (f - usual).abs() * T::from_f64(CAUTION) > usual.abs();
            let error = if is_unsure { tolerance.at(y, i) * irregular::<T>(i) } else { T::zero() };
            search.point[i] = y[i] + reach * f + error;
        }
        let [first, last] = self.status.span;
        search.read_modes(cx.model, (t + reach).max(first).min(last));
    }
}
