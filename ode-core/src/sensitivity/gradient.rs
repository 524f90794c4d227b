//! The gradient of a loss: forwards with checkpoints, and then backwards with the adjoint.

use alloc::{vec, vec::Vec};
use core::borrow::Borrow;

use num_traits::{Float, One, Zero};

use super::adjoint::Adjoint;
use super::directions::{ByInitial, ByParam, Reader, checked_atol, parameter_scales};
use super::tangent::Augmented;
use super::tape::Tape;
use crate::driver::{Demand, List, Options, Run};
use crate::error::{Cause, Error};
use crate::generated::{Generated, constants_for, parameters_of, states_of};
use crate::linear::Sink;
use crate::methods::fitness::Form;
use crate::methods::{Dispatch, Kernel};
use crate::number::{Plain, Precision};
use crate::system::Time;
use crate::{Ivp, Method, Real, State, Stats};

/// A loss, with its derivatives by every parameter and every initial value.
#[non_exhaustive]
pub struct Gradient<S: Generated> {
    /// The sum of the terms.
    pub loss: Time<S>,
    /// A number for each parameter, or for an array a `Vec` of them, row by row.
    pub by_param: ByParam<S, Time<S>>,
    /// The same for each state.
    pub by_initial: ByInitial<S, Time<S>>,
    /// The work, forwards and backwards together.
    pub stats: Stats,
}

/// What the forward pass leaves for the backward one.
struct Forward<S: Generated> {
    /// Where each stretch starts.
    checkpoints: Vec<(Time<S>, S::State)>,
    /// It holds the last stretch.
    tape: Tape<Time<S>>,
    loss: Time<S>,
    /// The derivative of each term by the state.
    seeds: Vec<Time<S>>,
    stats: Stats,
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

impl<'s, S: Generated> Ivp<'s, S> {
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
    /// As [`Ivp::solve_at`]. A DAE, a system with events or switches, and a method without an
    /// interpolant of its own order are refused: [`Ivp::sensitivities`] serves those.
    pub fn gradient<M: Method<S> + Method<Augmented<'s, S>> + Clone>(
        self,
        method: M,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        term: impl FnMut(usize, Time<S>, &S::State, &mut S::State) -> Time<S>,
    ) -> Result<Gradient<S>, Error> {
        let times: Vec<Time<S>> = times.into_iter().map(|t| *t.borrow()).collect();
        let refuse = |cause| Error::new(cause, self.options.t0.as_f64()).keep_clone(&self.y0);
        self.check_adjoint::<M>(&times).map_err(refuse)?;
        let atol = checked_atol(&self).map_err(refuse)?;
        let forward = self.go_forwards(&method, &times, term)?;
        let loss = forward.loss;
        let (mut adjoint, stats, constants) = self.go_backwards(method, &times, forward, &atol)?;

        let (by_state, by_parameter) = adjoint.split_at_mut(atol.len());
        if self.options.starts_as_declared {
            let sink = &mut PullBack { weights: by_state, out: by_parameter };
            self.system.initial_by_parameters(&constants, sink);
        }
        let extents = self.system.extents();
        let by_param = S::by_param(&mut Reader {
            variables: parameters_of::<S>(&extents),
            next: 0,
            has: |_| true,
            value: |k: usize| by_parameter[k],
        });
        let by_initial = S::by_initial(&mut Reader {
            variables: states_of::<S>(&extents),
            next: 0,
            has: |_| true,
            value: |k: usize| by_state[k],
        });
        Ok(Gradient { loss, by_param, by_initial, stats })
    }

    fn check_adjoint<M: Method<S>>(&self, times: &[Time<S>]) -> Result<(), Cause> {
        let complaint = if S::Form::HAS_MASS {
            "the adjoint method cannot serve a DAE; use `sensitivities`"
        } else if !S::EVENT_NAMES.is_empty() {
            "the adjoint method cannot follow the times of events; use `sensitivities`"
        } else if S::FACTS.has_switches && self.options.detects_switches {
            "the adjoint method cannot follow the times of switches; use `sensitivities`, or if the \
             equations only bend there and do not jump, add `.detect_switches(false)`"
        } else if !Dispatch::<M, Adjoint<'_, S>>::ABILITIES.interpolates {
            "the adjoint method needs an interpolant of the method's own order; use `Vern7` or `Auto`"
        } else {
            return crate::output::check_times(times, &self.options);
        };
        Err(Cause::Input(complaint))
    }

    /// Solves from a checkpoint until the tape is full.
    fn record(
        &self,
        method: impl Method<S>,
        (t0, y0): (Time<S>, S::State),
        t1: Time<S>,
        tape: &mut Tape<Time<S>>,
        stats: &mut Stats,
    ) -> Result<(Time<S>, S::State), Error> {
        tape.clear();
        let end = Ivp {
            system: self.system,
            y0,
            options: Options { t0, t1, ..self.options.with_steps_fixed() },
        }
        .solve_into(method, tape)?;
        stats.add(end.stats);
        Ok((end.t, end.y))
    }

    fn go_forwards(
        &self,
        method: &(impl Method<S> + Clone),
        times: &[Time<S>],
        mut term: impl FnMut(usize, Time<S>, &S::State, &mut S::State) -> Time<S>,
    ) -> Result<Forward<S>, Error> {
        let (n, t0) = (self.y0.value_count(), self.options.t0);
        let last = times.last().copied().unwrap_or(t0);
        let mut forward = Forward::<S> {
            checkpoints: Vec::new(),
            tape: Tape::new(n),
            loss: Zero::zero(),
            seeds: Vec::new(),
            stats: Stats::default(),
        };
        let (mut reached, mut samples) =
            ((t0, self.y0.clone()), times.iter().copied().enumerate().peekable());
        let (mut flat, mut y, mut by_y) = (vec![t0; n], self.y0.clone(), self.y0.clone());
        while forward.checkpoints.is_empty() || reached.0 != last {
            forward.checkpoints.push(reached.clone());
            reached =
                self.record(method.clone(), reached, last, &mut forward.tape, &mut forward.stats)?;
            if forward.stats.steps > self.options.step_budget() {
                return Err(Error::new(
                    Cause::MaxSteps(
                        self.options.step_budget(),
                        crate::error::Stiffness::Unremarkable,
                    ),
                    reached.0.as_f64(),
                ));
            }
            while let Some((k, t)) =
                samples.next_if(|&(_, t)| (t - t0).abs() <= (reached.0 - t0).abs())
            {
                forward.tape.read::<Plain>(t, &mut flat);
                y.fill_from(&flat);
                by_y.values_mut().for_each(|value| *value = Zero::zero());
                forward.loss += term(k, t, &y, &mut by_y);
                if by_y.value_count() != n
                    || !forward.loss.is_finite()
                    || by_y.values().any(|value| !value.is_finite())
                {
                    return Err(Error::new(Cause::Loss, t.as_f64()).keep(y));
                }
                forward.seeds.extend(by_y.values());
            }
        }
        Ok(forward)
    }

    /// A change of a state or a parameter by its own size changes the loss by about `stake`, which
    /// makes the tolerances independent of all units.
    fn backward_options(
        &self,
        times: &[Time<S>],
        forward: &Forward<S>,
        atol: &[Time<S>],
    ) -> Options<Time<S>> {
        let least = Time::<S>::from_f64(100.0 * Time::<S>::RESOLUTION);
        let rtol = if self.options.rtol.is_zero() { self.options.atol } else { self.options.rtol }
            .max(least);
        let sizes: Vec<Time<S>> =
            forward.tape.sizes.iter().zip(atol).map(|(&size, &atol)| size + atol / rtol).collect();
        let stake = forward
            .seeds
            .iter()
            .zip(sizes.iter().cycle())
            .fold(Time::<S>::zero(), |most, (&seed, &size)| most.max(seed.abs() * size));
        let stake = if stake.is_normal() { stake } else { One::one() };
        let scales: Vec<Time<S>> = sizes.into_iter().chain(parameter_scales(self.system)).collect();
        // The error is a mean, in which many parameters must not hide the few states, nor the reverse.
        let (n, all) = (atol.len(), scales.len());
        let tightened = |count: usize| {
            (rtol * Time::<S>::from_f64(count.max(1) as f64 / all.max(1) as f64).sqrt()).max(least)
        };
        let (of_states, of_parameters) = (tightened(n), tightened(all - n));
        let allowed = |(k, scale): (usize, Time<S>)| {
            stake / scale * if k < n { of_states } else { of_parameters }
        };
        let atol_each = List::Long(scales.into_iter().enumerate().map(allowed).collect());
        let rtol = of_states.min(of_parameters);
        let (t0, t1) = (times.last().copied().unwrap_or(self.options.t0), self.options.t0);
        Options {
            t0,
            t1,
            rtol,
            atol_each: Some(atol_each),
            first_step: None,
            ..self.options.with_steps_fixed()
        }
    }

    /// The adjoint at the start, the work in all, and the system's constants.
    #[allow(clippy::type_complexity)]
    fn go_backwards<M: Method<S> + Clone>(
        &self,
        method: M,
        times: &[Time<S>],
        forward: Forward<S>,
        atol: &[Time<S>],
    ) -> Result<(Vec<Time<S>>, Stats, Vec<Time<S>>), Error> {
        let (n, options) = (atol.len(), self.backward_options(times, &forward, atol));
        let Forward { mut checkpoints, tape, seeds, mut stats, .. } = forward;
        let fail = |cause, t: Time<S>| Error::new(cause, t.as_f64());
        let constants = constants_for(self.system, n)
            .ok_or(fail(Cause::Input("the sizes do not fit together"), options.t1))?;
        let mut adjoint =
            vec![Zero::zero(); options.atol_each.as_ref().map_or(0, |each| each.as_slice().len())];
        let mut run = Run::new(
            Adjoint::new(self.system, constants.clone(), tape, options.t0),
            method.clone(),
            &adjoint,
            &options,
        )
        .map_err(|cause| fail(cause, options.t0))?;
        let mut left = times.len();
        while let Some(from) = checkpoints.pop().map(|checkpoint| checkpoint.0) {
            loop {
                while left > 0 && times[left - 1] == run.clock.t {
                    left -= 1;
                    run.kick(&seeds[left * n..][..n]);
                }
                if run.clock.t == from {
                    break;
                }
                let target = run
                    .clock
                    .earlier(Some(from), left.checked_sub(1).map(|k| times[k]))
                    .unwrap_or(from);
                while run.clock.t != target {
                    run.advance::<false>(Demand::Landing(target))
                        .map_err(|cause| fail(cause, run.clock.t))?;
                }
            }
            if let Some(checkpoint) = checkpoints.last() {
                self.record(
                    method.clone(),
                    checkpoint.clone(),
                    options.t0,
                    &mut run.cx.equations.tape,
                    &mut stats,
                )?;
            }
        }
        stats.add(run.cx.stats);
        adjoint.copy_from_slice(run.state());
        Ok((adjoint, stats, constants.to_vec()))
    }
}
