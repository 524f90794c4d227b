//! The gradient of a loss: forwards with checkpoints, and then backwards with the adjoint.

use alloc::{vec, vec::Vec};
use core::borrow::Borrow;

use num_traits::{Float, Zero};

use super::SensitivityMethod;
use super::directions::checked_atol;
use super::fields::{ByInitial, ByParam, Reader};
use super::forward::{Forward, Passes};
use super::loss::{Observed, Term, of_places, of_states};
use super::probe::Probe;
use super::reverse::CAN_RECORD;
use crate::error::{Cause, Error, lookup};
use crate::generated::{Generated, constants_for, parameters_of, states_of};
use crate::ivp::{Ivp, Progress, Reporter, collect_times};
use crate::linear::{Form, Sink};
use crate::methods::Method;
use crate::model::Stats;
use crate::number::Real;
use crate::storage::Presence;
use crate::symbolic::{Observables, SymbolicSystem};
use crate::system::Time;

/// A loss, with its derivatives by every parameter and every initial value.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { param k = 2; state y = 1; dy/dt = -k*y; } }
///
/// let gradient = Decay::default().ivp(0.0, 1.0).gradient(Auto, [1.0], |_, _, y, by_y| {
///     by_y.y = 1.0;
///     y.y
/// })?;
/// assert!((gradient.by_param.k + gradient.loss).abs() < 1e-6);
/// assert_eq!(gradient.by_parameters(), [gradient.by("k")?]);
/// # Ok::<(), Error>(())
/// ```
pub struct Gradient<S: SymbolicSystem> {
    /// The sum of the terms.
    pub loss: Time<S>,
    /// A number for each parameter, or for an array a `Vec` of them, row by row.
    pub by_param: ByParam<S, Time<S>>,
    /// The same for each state.
    pub by_initial: ByInitial<S, Time<S>>,
    /// The work, forwards and backwards together.
    pub stats: Stats,
    /// By the states, and then by the parameters.
    flat: Vec<Time<S>>,
    extents: S::Extents,
}

impl<S: SymbolicSystem> Gradient<S> {
    /// The derivative by the parameter, or by the initial value, of this name.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn by(&self, name: &str) -> Result<Time<S>, Error> {
        let (is_parameter, address) = super::sensitive::find::<S>(&self.extents, name)?;
        Ok(if is_parameter { self.by_parameters()[address] } else { self.flat[address] })
    }

    /// `by_param` as one list, in the order of the system's [`parameters`](SymbolicSystem::parameters).
    pub fn by_parameters(&self) -> &[Time<S>] {
        &self.flat[states_of::<S>(&self.extents).value_count()..]
    }
}

/// Adds the transposed matrix times `weights`.
struct PullBack<'a, T> {
    weights: &'a [T],
    out: &'a mut [T],
}

impl<T: Real> Sink<T> for PullBack<'_, T> {
    fn put(&mut self, _: usize, row: usize, column: usize, value: T) {
        if let (Some(out), Some(&weight)) = (self.out.get_mut(column), self.weights.get(row)) {
            *out += value * weight;
        }
    }
}

impl<S: SymbolicSystem, P: Progress<Time<S>>> Ivp<'_, S, P> {
    /// The gradient of a loss that is a sum over sample times, by the adjoint method. It costs a few
    /// solves however many parameters there are, and keeps at most 32 MiB of the solution at once.
    ///
    /// `term(k, t, y, by_y)` returns term `k` of the loss, and writes its derivative into `by_y`,
    /// which arrives full of zeros.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Decay { param k = 2; state y = 1; dy/dt = -k*y; } }
    ///
    /// let data = [0.4, 0.1];
    /// let gradient = Decay::default().ivp(0.0, 1.0).gradient(Tsit5, [0.5, 1.0], |k, _t, y, by_y| {
    ///     by_y.y = 2.0 * (y.y - data[k]);
    ///     (y.y - data[k]).powi(2)
    /// })?;
    /// assert!((gradient.by_param.k - 0.002252).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Ivp::solve_at`]. A DAE, an event with `after` or one that stops the solve early, and a method without
    /// an interpolant of its own order are refused: [`Ivp::sensitivities`] serves those.
    pub fn gradient<M: SensitivityMethod<S> + Clone>(
        self,
        method: M,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        term: impl FnMut(usize, Time<S>, &S::State, &mut S::State) -> Time<S>,
    ) -> Result<Gradient<S>, Error> {
        let (ivp, mut progress) = self.without_progress();
        let (term, report) = (&mut of_states(&ivp.y0, term), &mut |t| progress.report(t));
        ivp.adjoint::<_, false>(&method, &collect_times(times), (term, None), report)
    }

    /// The same, for a loss on the outputs and the states that have these `names`. It needs the `std` feature.
    ///
    /// `term(k, t, values, by_values)` gets them in that order, with all the elements of an array.
    ///
    /// ```
    /// use ode_core::prelude::*;
    ///
    /// system! { struct Drug { param V = 2; state x = 8; output conc = x/V; dx/dt = -x; } }
    ///
    /// let drug = Drug::default();
    /// let gradient = drug.ivp(0.0, 1.0).gradient_of(Auto, ["conc"], [1.0], |_, _, conc, by_conc| {
    ///     by_conc[0] = 2.0 * conc[0];
    ///     conc[0].powi(2)
    /// })?;
    /// assert!((gradient.by_param.V + gradient.loss).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Ivp::gradient`], and if a name is unknown.
    pub fn gradient_of<M: SensitivityMethod<S> + Clone>(
        self,
        method: M,
        names: impl IntoIterator<Item: AsRef<str>>,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        term: impl FnMut(usize, Time<S>, &[Time<S>], &mut [Time<S>]) -> Time<S>,
    ) -> Result<Gradient<S>, Error> {
        let ((ivp, mut progress), names) = (self.without_progress(), lookup::owned(names));
        let observables = Observables::new(ivp.system);
        let places = observables
            .names()
            .each(&names)
            .map_err(|flaw| Error::refusal(flaw).at(ivp.options.t0.as_f64()))?;
        let (term, report) = (&mut of_places(&places, term), &mut |t| progress.report(t));
        ivp.adjoint::<_, true>(
            &method,
            &collect_times(times),
            (term, Some(observables.labels.len())),
            report,
        )
    }
}

impl<S: Generated> Ivp<'_, S> {
    /// With `OUTPUTS`, the term reads those too, and so `len` values.
    fn adjoint<M: Method<S> + Clone, const OUTPUTS: bool>(
        &self,
        method: &M,
        times: &[Time<S>],
        (term, len): (&mut Term<'_, Time<S>>, Option<usize>),
        report: &mut Reporter<'_, Time<S>>,
    ) -> Result<Gradient<S>, Error> {
        let refuse = |cause| Error::new(cause, self.options.t0.as_f64()).keep_clone(&self.y0);
        self.check_adjoint(method, times, OUTPUTS).map_err(refuse)?;
        let (atol, extents) = (checked_atol(self).map_err(refuse)?, self.system.extents());
        let (n, parameters) = (atol.len(), parameters_of::<S>(&extents));
        let constants = constants_for(self.system, n)
            .ok_or_else(|| refuse(Cause::Input("the sizes do not fit together")))?;
        Probe::new(self, &atol).check_poles(|_, _| true).map_err(refuse)?;
        let mut direct = vec![Zero::zero(); parameters.value_count()];
        let mut passes = Passes { ivp: self, method, times, atol: &atol, report };
        let mut forward = if const { OUTPUTS || !S::DEPENDENTS.is_empty() } {
            let mut observed = Observed::new(self.system, &constants, [n, len.unwrap_or(n)]);
            let forward =
                passes.go_forwards(&mut |k, t, y, by_y| observed.term((k, t, y), by_y, term));
            observed.transposes.collect(&mut direct);
            forward?
        } else {
            passes.go_forwards(term)?
        };
        let mut found = passes.go_backwards(&constants, &mut forward)?;
        let Forward { loss, seeds, mut stats, .. } = forward;
        if let Some(finer) = passes.tightened(found.growth).map_err(refuse)? {
            let atol = checked_atol(&finer).map_err(refuse)?;
            let mut passes =
                Passes { ivp: &finer, method, times, atol: &atol, report: passes.report };
            // The closure may have effects of its own, so it is not called again.
            let mut forward = passes.go_forwards(&mut |k, _, _, by_y| {
                by_y.copy_from_slice(&seeds[k * n..][..n]);
                Zero::zero()
            })?;
            found = passes.go_backwards(&constants, &mut forward)?;
            stats.add(forward.stats);
        }

        let (by_state, by_parameter) = found.adjoint.split_at_mut(n);
        by_parameter.iter_mut().zip(direct).for_each(|(sum, term)| *sum += term);
        if self.options.starts_as_declared {
            let sink = &mut PullBack { weights: by_state, out: by_parameter };
            self.system.initial_by_parameters(&constants, sink);
        }
        if let Some(k) = by_parameter.iter().position(|value| !value.is_finite()) {
            let label = crate::error::Label::Sensitivity(parameters.label(k).name());
            return Err(refuse(Cause::Derivative(label, by_parameter[k].as_f64())));
        }
        let by_param = S::by_param(&mut Reader::new(parameters, &|k| by_parameter[k]));
        let by_initial =
            S::by_initial(&mut Reader::new(states_of::<S>(&extents), &|k| by_state[k]));
        Ok(Gradient { loss, by_param, by_initial, stats, flat: found.adjoint, extents })
    }

    fn check_adjoint(
        &self,
        method: &impl Method<S>,
        times: &[Time<S>],
        reads_outputs: bool,
    ) -> Result<(), Cause> {
        let has_instants =
            !S::EVENT_NAMES.is_empty() || S::Watch::IS_PRESENT && self.options.detects_switches;
        let complaint = if S::Form::HAS_MASS || !S::REDUCTION.invariants.is_empty() {
            "the adjoint method cannot serve a DAE; use `sensitivities`"
        } else if S::FACTS.has_delays {
            "the adjoint method cannot follow an event with `after`; use `sensitivities`"
        } else if !CAN_RECORD && (has_instants || reads_outputs || !S::DEPENDENTS.is_empty()) {
            "the adjoint method needs the `std` feature for events, switches, outputs and parts; use `sensitivities`"
        } else if !method.abilities().interpolates {
            "the adjoint method needs an interpolant of the method's own order; use `Vern7` or `Auto`"
        } else {
            return crate::results::check_times(times, &self.options);
        };
        Err(Cause::Input(complaint))
    }
}
