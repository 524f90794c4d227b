//! The step loop of members in SIMD lanes, each with its own time and step.
//!
//! Only the usual course of a solve is followed here. A member that meets anything else is given
//! up, and left to the ordinary driver.

use alloc::vec::Vec;
use core::marker::PhantomData;

use num_traits::{Float, One, Zero};

use super::Retention;
use super::occupants::Occupants;
use super::vetting::Vetting;
use crate::control::{aim, slack};
use crate::methods::{Kernel, LastStep, Method, WithKernel};
use crate::model::{Equations, Problem, Stats, Step, VectorOf};
use crate::number::{Isa, Mask, Number, Precision, Real, all_finite, resolution};
use crate::storage::{Buffer, Place};
use crate::system::{Batch, System, Time};

/// A member leaves its lane once it has had so many more setbacks than nine in ten of its steps.
const MAX_SETBACKS: f64 = 100.0;

/// Runs the members by the method `M`.
pub struct LaneLoop<'b, 'e, S: System, F, P: Retention<S>, A, I, M>(
    pub Occupants<'b, 'e, S, F, P, A, I>,
    pub PhantomData<M>,
);

/// What differs from lane to lane, besides the state. Counts and flags are numbers too.
struct LaneState<V> {
    t: V,
    proposal: V,
    steps: V,
    attempts: V,
    /// The longest step that the checks on the last one allow, and how often they have set it.
    limit: V,
    setbacks: V,
    is_new: V,
    is_occupied: V,
    next_sample: V,
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa, M: Method<S>>
    LaneLoop<'_, '_, S, F, P, A, I, M>
{
    /// Lets the members go whose lanes are `leaving`, and takes in new ones.
    #[inline(always)]
    fn turn_over<E: Batch<S, I>>(
        &mut self,
        leaving: E::Value,
        now: &mut LaneState<E::Value>,
        (equations, last): (&mut E, &dyn LastStep<E::Value>),
        y: &mut [E::Value],
    ) {
        let (occupants, zero) = (&mut self.0, Time::<S>::zero());
        let options = occupants.options();
        for lane in (0..E::Value::LEN).filter(|&lane| leaving.lane(lane) != zero) {
            if now.t.lane(lane) == options.t1 {
                let [steps, attempts] = [now.steps.lane(lane), now.attempts.lane(lane)]
                    .map(|count| count.as_f64() as usize);
                let (rejected, evaluations) = (attempts - steps, attempts * last.evaluations());
                let jacobians = if M::ABILITIES.explicit { 0 } else { attempts };
                let stats = Stats { steps, rejected, evaluations, jacobians, ..Stats::default() };
                occupants.finish(lane, y, Stats { factorizations: jacobians, ..stats });
            }
            let proposal =
                occupants.fill(lane, equations, y, (last.error_order(), M::ABILITIES.resolution));
            now.is_occupied.set_lane(lane, if proposal.is_some() { One::one() } else { zero });
            now.proposal.set_lane(lane, proposal.unwrap_or(options.t1 - options.t0));
            now.is_new.set_lane(lane, One::one());
            now.t.set_lane(lane, options.t0);
            now.steps.set_lane(lane, zero);
            now.attempts.set_lane(lane, zero);
            now.limit.set_lane(lane, Float::infinity());
            now.setbacks.set_lane(lane, zero);
            if P::IS_DENSE {
                now.next_sample.set_lane(lane, occupants.next_sample(lane));
            }
        }
    }
}

impl<
    S: System,
    F: Fn(usize) -> (S, S::State),
    P: Retention<S>,
    A: Place,
    I: Isa,
    M: Method<S>,
    E: Batch<S, I>,
> WithKernel<E> for LaneLoop<'_, '_, S, F, P, A, I, M>
{
    #[inline(always)]
    fn run<K: Kernel<E>>(mut self, problem: &mut Problem<E>, mut kernel: K) {
        type V<E> = <E as Equations>::Value;
        let (options, n, adaptive) = (self.0.options(), problem.equations.len(), problem.adaptive);
        let (zero, one, t1) =
            (V::<E>::constant(0.0), V::<E>::constant(1.0), V::<E>::splat(options.t1));
        let direction = V::<E>::constant(if options.t1 < options.t0 { -1.0 } else { 1.0 });
        // Counts are kept in the real type, so they have to stay whole there.
        let max_attempts =
            V::<E>::constant((options.step_budget() as f64).min(0.5 / Time::<S>::RESOLUTION));
        let node_slack = V::<E>::splat(slack(
            options.t0,
            options.t1,
            options.fixed_step().unwrap_or(Zero::zero()),
        ));
        let (mut y, mut next, mut scratch) =
            (VectorOf::<E>::filled(n, one), VectorOf::<E>::filled(n, one), Vec::new());
        let mut now = LaneState {
            t: V::<E>::splat(options.t0),
            proposal: zero,
            steps: zero,
            attempts: zero,
            limit: zero,
            setbacks: zero,
            is_new: zero,
            is_occupied: zero,
            next_sample: zero,
        };
        let (mut leaving, mut advanced) =
            (<V<E> as Number>::Mask::uniform(true), Mask::uniform(false));
        let mut vetting = Vetting::<E>::new(n);
        // Lanes whose last step the method accepted, and a further check did not.
        let mut vetoed: <V<E> as Number>::Mask = Mask::uniform(false);
        // Without these, no check can set a limit.
        let is_vetted = adaptive && (E::PROPERTIES.has_monitors || !M::ABILITIES.explicit);
        loop {
            let mut fresh = if is_vetted { vetoed } else { Mask::uniform(false) };
            if leaving.any() {
                now.is_new = zero;
                self.turn_over(
                    Number::select(leaving, one, zero),
                    &mut now,
                    (&mut problem.equations, kernel.last_step()),
                    &mut y,
                );
                fresh = fresh | Number::less(zero, now.is_new);
                if const { !M::ABILITIES.explicit } {
                    vetting.admit(Number::less(zero, now.is_new));
                }
                if Number::equal(now.is_occupied, zero).all() {
                    return;
                }
            }
            let mut step =
                Step { t: now.t, h: now.proposal, end: now.t, fresh, advanced: advanced & !fresh };
            let mut proposal = if const { K::SIZES_ITS_STEP } {
                kernel.size_step(problem, &step, &y)
            } else {
                now.proposal
            };
            if is_vetted {
                let is_limited = Number::less(now.limit, Number::magnitude(proposal));
                proposal = Number::select(is_limited, now.limit * direction, proposal);
                now.setbacks = now.setbacks + Number::select(is_limited, one, zero);
            }
            step.end = if adaptive {
                aim(now.t, proposal, t1, Number::splat(options.max_step))
            } else {
                let node = V::<E>::splat(options.t0) + (now.steps + one) * now.proposal;
                Number::select(Number::less((node - t1) * direction, -node_slack), node, t1)
            };
            step.h = step.end - now.t;
            let verdict = kernel.attempt(problem, &step, &y, &mut next);
            let is_occupied = Number::less(zero, now.is_occupied);
            advanced = verdict.accepted & all_finite::<I, _>(&next[..n]) & is_occupied;
            (vetoed, now.limit) = (Mask::uniform(false), V::<E>::constant(f64::INFINITY));
            let ends = [&y[..n], &next[..n]];
            if const { E::PROPERTIES.has_monitors } && adaptive {
                (vetoed, now.limit) =
                    vetting.monitors::<I>(&problem.equations, &step, advanced, ends);
            }
            if const { !M::ABILITIES.explicit } && adaptive {
                vetoed = vetoed
                    | vetting.has_changed_branch::<I>(
                        (problem, &mut kernel),
                        &step,
                        advanced,
                        ends,
                    );
            }
            vetoed = vetoed & advanced;
            advanced = advanced & !vetoed;
            let has_sample =
                advanced & Number::less_equal((now.next_sample - step.end) * direction, zero);
            if const { P::IS_DENSE } && has_sample.any() {
                kernel.interpolate(problem, &step, &y, &next);
                advanced = advanced
                    & (all_finite::<I, _>(kernel.last_step().coefficients(n)) | !has_sample);
                if const { !M::ABILITIES.explicit } && adaptive {
                    let is_off = vetting.has_large_defect::<I>((problem, &mut kernel), &step, ends);
                    vetoed = vetoed | has_sample & advanced & is_off;
                    advanced = advanced & !vetoed;
                }
                let flags = Number::select(has_sample & advanced, one, zero);
                for lane in (0..E::Value::LEN).filter(|&lane| !flags.lane(lane).is_zero()) {
                    self.0.record(
                        lane,
                        [now.t.lane(lane), step.end.lane(lane)],
                        [&y, &next, kernel.last_step().coefficients(n)],
                        &mut scratch,
                    );
                    now.next_sample.set_lane(lane, self.0.next_sample(lane));
                }
            }
            for i in 0..n {
                y[i] = Number::select(advanced, next[i], y[i]);
            }
            let can_shrink =
                Number::less(resolution(now.t) * Number::constant(2.0), Number::magnitude(step.h))
                    & Mask::uniform(adaptive);
            let is_stuck = !advanced & (verdict.accepted & !vetoed | !can_shrink);
            now.t = Number::select(advanced, step.end, now.t);
            now.proposal = if adaptive { step.h * verdict.factor } else { now.proposal };
            if is_vetted {
                let half = Number::magnitude(step.h) * Number::constant(0.5);
                now.limit = Number::select(vetoed, half, now.limit);
                now.proposal = Number::select(vetoed, half * direction, now.proposal);
            }
            (now.steps, now.attempts) =
                (now.steps + Number::select(advanced, one, zero), now.attempts + one);
            // The driver can tell which limits matter, and has other ways past an edge or a 0/0.
            let setbacks = now.setbacks + (now.attempts - now.steps);
            let patience = now.steps * Number::constant(0.9) + Number::constant(MAX_SETBACKS);
            leaving = is_occupied
                & (Number::equal(now.t, t1)
                    | is_stuck
                    | Number::less(patience, setbacks)
                    | Number::less_equal(max_attempts, now.attempts));
        }
    }
}
