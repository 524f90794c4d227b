//! The gradient of a loss: forwards with checkpoints, and then backwards with the adjoint.

use alloc::{vec, vec::Vec};
use core::borrow::Borrow;

use num_traits::{Float, Zero};

use super::adjoint::Adjoint;
use super::backward::BackwardPass;
use super::directions::{ByInitial, ByParam, Reader, checked_atol, parameter_scales};
use super::mesh::Path;
use super::probe::Probe;
use super::tangent::Augmented;
use super::tape::Tape;
use super::weights::Weights;
use crate::control::{Options, Pace};
use crate::error::{Cause, Error};
use crate::generated::{Generated, constants_for, parameters_of, states_of};
use crate::ivp::Ivp;
use crate::linear::{Form, Sink};
use crate::methods::Method;
use crate::model::Stats;
use crate::number::{Plain, Precision, Real};
use crate::state::State;
use crate::storage::{List, Present, Vector};
use crate::system::{System, Time};

/// Each backward pass can find sizes as far below those of the last as `rtol` is below 1.
const MAX_PASSES: usize = 4;

const ILL_CONDITIONED: &str = "errors grow so much along this solution, as they do in chaos or in \
    very fast jumps, that no tolerance would give the adjoint method a right digit; shorten the span, \
    or use `sensitivities`";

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
    /// It holds the last stretch, until a backward pass has been through.
    tape: Tape<Time<S>>,
    /// The most that a term changes by, as one state changes by its size at that time.
    stake: Time<S>,
    loss: Time<S>,
    /// The derivative of each term by the state.
    seeds: Vec<Time<S>>,
    stats: Stats,
}

type Term<'a, S> =
    dyn FnMut(usize, Time<S>, &<S as System>::State, &mut <S as System>::State) -> Time<S> + 'a;

/// What a backward pass finds.
struct Found<T> {
    /// At the start.
    adjoint: Vec<T>,
    /// About the factor from a relative error in a step to one in the gradient.
    growth: f64,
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
    /// As [`Ivp::solve_at`]. A DAE, a system with events, switches or jumps, and a method without an
    /// interpolant of its own order are refused: [`Ivp::sensitivities`] serves those.
    pub fn gradient<M: Method<S> + Method<Augmented<'s, S>> + Clone>(
        self,
        method: M,
        times: impl IntoIterator<Item: Borrow<Time<S>>>,
        mut term: impl FnMut(usize, Time<S>, &S::State, &mut S::State) -> Time<S>,
    ) -> Result<Gradient<S>, Error> {
        let times: Vec<Time<S>> = times.into_iter().map(|t| *t.borrow()).collect();
        let refuse = |cause| Error::new(cause, self.options.t0.as_f64()).keep_clone(&self.y0);
        self.check_adjoint::<M>(&times).map_err(refuse)?;
        let atol = checked_atol(&self).map_err(refuse)?;
        let constants = constants_for(self.system, atol.len())
            .ok_or_else(|| refuse(Cause::Input("the sizes do not fit together")))?;
        Probe::new(&self, &atol).check_poles(|_, _| true).map_err(refuse)?;
        let mut forward = self.go_forwards(&method, &times, &atol, &mut term)?;
        let mut found = self.go_backwards(&method, &times, &atol, &constants, &mut forward)?;
        let Forward { loss, seeds, mut stats, .. } = forward;
        if let Some(finer) = self.tightened::<M>(found.growth, &atol).map_err(refuse)? {
            // The closure may have effects of its own, so it is not called again.
            let (n, atol) = (atol.len(), checked_atol(&finer).map_err(refuse)?);
            let mut forward = finer.go_forwards(&method, &times, &atol, &mut |k, _, _, by_y| {
                by_y.fill_from(&seeds[k * n..][..n]);
                Zero::zero()
            })?;
            found = finer.go_backwards(&method, &times, &atol, &constants, &mut forward)?;
            stats.add(forward.stats);
        }

        let (by_state, by_parameter) = found.adjoint.split_at_mut(atol.len());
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
        let complaint = if S::Form::HAS_MASS || !S::DEPENDENTS.is_empty() {
            "the adjoint method cannot serve a DAE; use `sensitivities`"
        } else if !S::EVENT_NAMES.is_empty() {
            "the adjoint method cannot follow the times of events; use `sensitivities`"
        } else if S::FACTS.has_switches && self.options.detects_switches {
            "the adjoint method cannot follow the times of switches; use `sensitivities`, or if the \
             equations only bend there and do not jump, add `.detect_switches(false)`"
        } else if !M::ABILITIES.interpolates {
            "the adjoint method needs an interpolant of the method's own order; use `Vern7` or `Auto`"
        } else {
            return crate::results::check_times(times, &self.options);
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
        .solve_into::<Present>(method, Some(tape))?;
        stats.add(end.stats);
        Ok((end.t, end.y))
    }

    fn go_forwards(
        &self,
        method: &(impl Method<S> + Clone),
        times: &[Time<S>],
        atol: &[Time<S>],
        term: &mut Term<'_, S>,
    ) -> Result<Forward<S>, Error> {
        let (n, t0) = (self.y0.value_count(), self.options.t0);
        let last = times.last().copied().unwrap_or(t0);
        let mut forward = Forward::<S> {
            checkpoints: Vec::new(),
            tape: Tape::new(n),
            stake: Zero::zero(),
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
                for ((seed, y), &atol) in by_y.values().zip(&flat).zip(atol) {
                    forward.stake = forward.stake.max(seed.abs() * self.size(y.abs(), atol));
                }
            }
        }
        Ok(forward)
    }

    fn relative_accuracy(&self) -> Time<S> {
        let rtol = if self.options.rtol.is_zero() { self.options.atol } else { self.options.rtol };
        rtol.max(Real::from_f64(100.0 * Time::<S>::RESOLUTION))
    }

    /// The size of a state, as error control sees it.
    fn size(&self, magnitude: Time<S>, atol: Time<S>) -> Time<S> {
        magnitude + atol / self.relative_accuracy()
    }

    fn weights(&self, forward: &Forward<S>, atol: &[Time<S>]) -> Weights<Time<S>> {
        let sizes = forward.tape.sizes.iter().zip(atol).map(|(&size, &atol)| self.size(size, atol));
        let scales = sizes.chain(parameter_scales(self.system));
        Weights::new(self.relative_accuracy(), forward.stake, scales, atol.len())
    }

    /// Goes backwards until the tolerances fit the sizes of what is found.
    fn go_backwards<M: Method<S> + Clone>(
        &self,
        method: &M,
        times: &[Time<S>],
        atol: &[Time<S>],
        constants: &Vector<S::Constants, Time<S>>,
        forward: &mut Forward<S>,
    ) -> Result<Found<Time<S>>, Error> {
        let (mut weights, mut passes) = (self.weights(forward, atol), 0);
        loop {
            let found = self.pass(method, times, atol, constants, forward, &mut weights)?;
            passes += 1;
            if self.options.pace != Pace::Adaptive
                || passes == MAX_PASSES
                || !weights.refine(&found.adjoint)
            {
                return Ok(found);
            }
        }
    }

    fn pass<M: Method<S> + Clone>(
        &self,
        method: &M,
        times: &[Time<S>],
        atol: &[Time<S>],
        constants: &Vector<S::Constants, Time<S>>,
        forward: &mut Forward<S>,
        weights: &mut Weights<Time<S>>,
    ) -> Result<Found<Time<S>>, Error> {
        let Forward { checkpoints, seeds, stats, .. } = forward;
        let (n, last) = (atol.len(), times.last().copied().unwrap_or(self.options.t0));
        let mut tape = core::mem::replace(&mut forward.tape, Tape::new(0));
        if let ([_, .., checkpoint], true) = (&checkpoints[..], weights.is_refined) {
            self.record(method.clone(), checkpoint.clone(), last, &mut tape, stats)?;
        }
        let model = Adjoint::new(self.system, constants.clone(), tape, last);
        let mut backward = BackwardPass::new(model, method.clone(), &self.options, weights)?;
        let (system, rtol) = (self.system, self.relative_accuracy());
        let (mut left, is_adaptive) = (times.len(), self.options.pace == Pace::Adaptive);
        for (k, &(from, _)) in checkpoints.iter().enumerate().rev() {
            let tape = &mut backward.run.problem_mut().equations.tape;
            let mut mesh =
                Path { system, constants, tape, rtol, atol, is_adaptive, stats }.mesh()?;
            loop {
                let run = &mut backward.run;
                while left > 0 && times[left - 1] == run.clock.t {
                    left -= 1;
                    run.driver().kick(&seeds[left * n..][..n]);
                }
                if run.clock.t == from {
                    break;
                }
                let target = run.clock.earlier(Some(from), left.checked_sub(1).map(|k| times[k]));
                backward = backward.reach(target.unwrap_or(from), &mut mesh)?;
            }
            if let Some(checkpoint) = checkpoints[..k].last() {
                let tape = &mut backward.run.problem_mut().equations.tape;
                self.record(method.clone(), checkpoint.clone(), last, tape, stats)?;
            }
        }
        stats.add(backward.stats());
        core::mem::swap(&mut forward.tape, &mut backward.run.problem_mut().equations.tape);
        let growth = Some(backward.timing / forward.stake).filter(|growth| growth.is_finite());
        Ok(Found {
            adjoint: backward.run.state().to_vec(),
            growth: growth.map_or(0.0, Real::as_f64),
        })
    }

    /// The problem with tolerances that leave the gradient half its digits, if errors grow so much
    /// that these do not.
    fn tightened<M: Method<S>>(
        &self,
        growth: f64,
        atol: &[Time<S>],
    ) -> Result<Option<Self>, Cause> {
        let rtol = self.relative_accuracy().as_f64();
        let finest = 1e3 * M::ABILITIES.resolution;
        if self.options.pace != Pace::Adaptive || growth * rtol <= rtol.sqrt().min(0.1) {
            return Ok(None);
        } else if growth * finest.min(rtol) > 0.1 {
            return Err(Cause::Input(ILL_CONDITIONED));
        }
        let factor = (0.1 * rtol.sqrt() / growth).max(finest) / rtol;
        Ok((factor < 0.5).then(|| {
            let factor = Time::<S>::from_f64(factor);
            let atol_each = Some(List::Long(atol.iter().map(|&atol| atol * factor).collect()));
            let [rtol, atol] = [self.options.rtol, self.options.atol].map(|each| each * factor);
            let options = Options { rtol, atol, atol_each, ..self.options.clone() };
            Self { system: self.system, y0: self.y0.clone(), options }
        }))
    }
}
