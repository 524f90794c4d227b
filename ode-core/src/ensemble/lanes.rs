//! The step loop of members in SIMD lanes, each with its own time and step.
//!
//! Only the usual course of a solve is followed here. A member that meets anything else is given
//! up, and left to the ordinary driver.

use num_traits::Zero;

use super::Retention;
use super::interruptions::Interruptions;
use super::occupants::Occupants;
use super::seats::{Seats, lanes_of};
use super::turns::Progress;
use super::vetting::Vetting;
use crate::control::{aim, slack};
use crate::methods::{Algorithm, Kernel, WithKernel};
use crate::model::{Equations, Problem, Step, VectorOf};
use crate::number::{Isa, Mask, Number, Precision, all_finite, closure, resolution};
use crate::storage::{Buffer, Place};
use crate::system::{Batch, System, Time};

/// A member leaves its lane once it has had so many more setbacks than nine in ten of its steps.
const MAX_SETBACKS: f64 = 100.0;

type V<E> = <E as Equations>::Value;
type MaskOf<E> = <V<E> as Number>::Mask;

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa, E: Batch<S, I>>
    WithKernel<E> for Occupants<'_, '_, S, F, P, A, I>
{
    #[inline(always)]
    fn run<R: Algorithm<<V<E> as Number>::Scalar>, const TAKES_TURNS: bool>(
        &mut self,
        problem: &mut Problem<E>,
        kernel: impl Kernel<E>,
        bound: f64,
    ) -> bool {
        if const { suits::<E, R>() } {
            self.step_all::<E, R, _, TAKES_TURNS>(problem, kernel, bound);
        }
        self.end_turn()
    }
}

/// A series cannot hold each lane in its own modes, and only an interpolant shows where a state
/// meets a switch.
const fn suits<E: Equations, R: Algorithm<<V<E> as Number>::Scalar>>() -> bool {
    let (model, method) = (E::PROPERTIES, R::ABILITIES);
    !(model.switches_on_time && method.is_polynomial
        || model.switches_on_state && (method.is_polynomial || !method.interpolates))
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa>
    Occupants<'_, '_, S, F, P, A, I>
{
    #[inline(always)]
    fn step_all<
        E: Batch<S, I>,
        R: Algorithm<<V<E> as Number>::Scalar>,
        K: Kernel<E>,
        const TAKES_TURNS: bool,
    >(
        &mut self,
        problem: &mut Problem<E>,
        mut kernel: K,
        bound: f64,
    ) {
        let (options, n, adaptive) = (self.options(), problem.equations.len(), problem.adaptive);
        let (zero, one, t1) =
            (V::<E>::constant(0.0), V::<E>::constant(1.0), V::<E>::splat(options.t1));
        let direction = V::<E>::constant(if options.t1 < options.t0 { -1.0 } else { 1.0 });
        // Counts are kept in the real type, so they have to stay whole there.
        let max_attempts =
            V::<E>::constant((options.step_budget() as f64).min(0.5 / Time::<S>::RESOLUTION));
        let spacing = options.fixed_step().unwrap_or(Zero::zero());
        let node_slack = V::<E>::splat(slack(options.t0, options.t1, spacing));
        let (mut y, mut next) = (VectorOf::<E>::filled(n, one), VectorOf::<E>::filled(n, one));
        let (mut now, none) = (Seats::<V<E>>::empty(), MaskOf::<E>::uniform(false));
        let (mut vetting, mut interruptions) = (Vetting::<E>::new(n), Interruptions::<E>::new(n));
        // Lanes whose last step the method accepted and a further check did not, and those whose
        // last step ended at a discontinuity.
        let (mut leaving, mut advanced, mut vetoed, mut is_interrupted) = (!none, none, none, none);
        // Without these, no check can set a limit.
        let is_vetted = adaptive
            && (E::PROPERTIES.has_monitors
                || E::PROPERTIES.switches_on_state
                || !R::ABILITIES.explicit);
        loop {
            let mut starts = if const { E::PROPERTIES.is_watched } { is_interrupted } else { none };
            loop {
                if const { E::PROPERTIES.is_watched } {
                    starts = starts | self.fire_all(&mut now, (&problem.equations, &mut y));
                    leaving = leaving | Number::equal(now.t, t1) | !Number::is_number(now.t);
                }
                if !leaving.any() {
                    break;
                }
                let method = (&*kernel.last_step(), R::ABILITIES);
                self.turn_over::<E, TAKES_TURNS>(
                    leaving,
                    &mut now,
                    (&mut problem.equations, &mut y),
                    method,
                );
                if !now.occupied().any() {
                    return;
                }
                (starts, leaving) = (starts | leaving, none);
            }
            if const { !R::ABILITIES.explicit } && starts.any() {
                vetting.admit(starts);
            }
            if const { E::PROPERTIES.is_watched } && starts.any() {
                let order = kernel.last_step().error_order();
                interruptions.restart::<I>(problem, (&mut now, &y), starts, (options, order));
            }
            let (fresh, target) = (
                if is_vetted { starts | vetoed } else { starts },
                if const { E::PROPERTIES.is_watched } { now.target } else { t1 },
            );
            let t = if const { E::PROPERTIES.switches_on_time } { now.t + now.lean } else { now.t };
            let mut step = Step { t, h: now.proposal, end: t, fresh, advanced: advanced & !fresh };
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
                aim(now.t, proposal, target, Number::splat(options.max_step))
            } else {
                let node = V::<E>::splat(options.t0) + (now.steps + one) * now.proposal;
                Number::select(Number::less((node - t1) * direction, -node_slack), node, t1)
            };
            step.h = step.end - now.t;
            let verdict = kernel.attempt(problem, &step, &y, &mut next);

            advanced = verdict.accepted & all_finite::<I, _>(&next[..n]) & now.occupied();
            (vetoed, now.limit) = (none, V::<E>::constant(f64::INFINITY));
            let ends = [&y[..n], &next[..n]];
            if const { E::PROPERTIES.has_monitors } && adaptive {
                (vetoed, now.limit) =
                    vetting.monitors::<I>(&problem.equations, &step, advanced, ends);
            }
            if const { !R::ABILITIES.explicit } && adaptive {
                let method = (&mut *problem, &mut kernel);
                vetoed = vetoed | vetting.has_changed_branch::<I>(method, &step, advanced, ends);
            }
            (vetoed, advanced) = (vetoed & advanced, advanced & !vetoed);
            let has_sample = Number::less_equal((now.next_sample - step.end) * direction, zero);
            let has_sample = if P::IS_DENSE { has_sample & advanced } else { none };
            // The part of a vetoed step that is tried next, and where a step that stands ends.
            let (mut part, mut end) = (V::<E>::constant(0.5), step.end);
            is_interrupted = Number::equal(end, target);
            if const { E::PROPERTIES.switches_on_state } || P::IS_DENSE && has_sample.any() {
                kernel.interpolate(problem, &step, &y, &next);
                let coefficients = &*kernel.last_step().coefficients(n);
                let (is_finite, mut is_read) = (all_finite::<I, _>(coefficients), has_sample);
                let mut course = None;
                if const { E::PROPERTIES.switches_on_state } {
                    let piece = [ends[0], ends[1], coefficients];
                    let course = course.insert(interruptions.follow::<I>(problem, &step, piece));
                    (is_read, advanced) = (is_read | course.is_near, advanced & is_finite);
                }
                advanced = advanced & (is_finite | !is_read);
                if const { !R::ABILITIES.explicit } && adaptive && (is_read & advanced).any() {
                    let is_off = vetting.has_large_defect::<I>((problem, &mut kernel), &step, ends);
                    vetoed = vetoed | is_read & advanced & is_off;
                    advanced = advanced & !vetoed;
                }
                if let Some(course) = course {
                    let piece = (&y[..n], &mut next[..n], kernel.last_step().coefficients(n));
                    let cut = interruptions.cut::<I>(&mut now, (&step, advanced), course, piece);
                    (vetoed, advanced) = (vetoed | cut.is_vetoed, advanced & !cut.is_vetoed);
                    (part, end, is_interrupted) =
                        (cut.part, cut.end, is_interrupted | cut.has_switched);
                }
                if P::IS_DENSE {
                    let piece = [&y[..n], &next[..n], &*kernel.last_step().coefficients(n)];
                    for lane in lanes_of::<S, I>(has_sample & advanced) {
                        self.record(lane, [now.t.lane(lane), end.lane(lane)], piece);
                        now.next_sample.set_lane(lane, self.next_sample(lane));
                    }
                }
            }

            for i in 0..n {
                y[i] = Number::select(advanced, next[i], y[i]);
            }
            let can_shrink =
                Number::less(resolution(now.t) * Number::constant(2.0), Number::magnitude(step.h))
                    & Mask::uniform(adaptive);
            let is_stuck = !advanced & (verdict.accepted & !vetoed | !can_shrink);
            is_interrupted = is_interrupted & advanced;
            now.t = Number::select(advanced, end, now.t);
            now.lean = Number::select(advanced, zero, now.lean);
            now.proposal = if adaptive { step.h * verdict.factor } else { now.proposal };
            if is_vetted {
                now.limit = Number::select(vetoed, Number::magnitude(step.h) * part, now.limit);
                now.proposal = Number::select(vetoed, step.h * part, now.proposal);
            }
            (now.steps, now.attempts) =
                (now.steps + Number::select(advanced, one, zero), now.attempts + one);
            // The driver can tell which limits matter, and has other ways past an edge or a 0/0.
            let setbacks = now.setbacks + (now.attempts - now.steps);
            let patience = now.steps * Number::constant(0.9) + Number::constant(MAX_SETBACKS);
            let has_ended = Number::equal(now.t, t1);
            leaving = is_stuck
                | Number::less(patience, setbacks)
                | Number::less_equal(max_attempts, now.attempts);
            leaving = leaving & now.occupied() & !has_ended;
            if leaving.any() {
                now.t = Number::select(leaving, Number::constant(f64::NAN), now.t);
            }
            leaving = leaving | has_ended;
            if TAKES_TURNS {
                let progress = Progress { t: now.t, h: step.h, attempts: now.attempts };
                let judged = advanced & !is_interrupted;
                leaving = leaving
                    | if const { R::ABILITIES.explicit } {
                        let decay = closure(
                            #[inline(always)]
                            |equations: &E| equations.fastest_decay(progress.t, &y),
                        );
                        let is_stiff = now.record.is_stiff::<E, I>(
                            problem,
                            (progress, &y),
                            judged,
                            (bound, decay),
                        );
                        now.proposal = Number::select(is_stiff, step.h, now.proposal);
                        is_stiff
                    } else {
                        now.record.has_lost(progress) & judged
                    };
            }
        }
    }
}
