//! Runs a block of members in SIMD lanes, each with its own time and step.
//!
//! Only the usual course of a solve is followed here. A member that meets anything else is given
//! up, and left to the ordinary driver.

use alloc::vec::{self, Vec};
use core::marker::PhantomData;
use core::ops::Range;

use num_traits::{One, Zero};

use super::Retention;
use crate::control::{Clock, Monitors, Options, aim, slack};
use crate::driver::{Branches, Defect, Demand, first_proposal};
use crate::error::Error;
use crate::methods::{Kernel, Method, WithKernel};
use crate::model::{Context, Equations, Piece, Stats, Step, Tolerance, VectorOf};
use crate::number::{
    ALWAYS_FAST, Fast, Isa, Mask, Number, Plain, Precision, Real, Wide, all_finite,
    fast_is_available, resolution, under, wide_is_available,
};
use crate::results::{End, Output};
use crate::state::State;
use crate::storage::{Buffer, Heap, Place, STACK_LIMIT, Stack, Vector};
use crate::system::{Backend, Batch, Batches, ModelOf, Packed, System, Time, WithBatches};

const MAX_LANES: usize = Packed::<f64, Wide>::LEN;
/// The part that is taken of the step which the monitor functions allow.
const MONITOR_SAFETY: f64 = 0.9;
/// A member leaves its lane once it has had so many more setbacks than nine in ten of its steps.
const MAX_SETBACKS: f64 = 100.0;

pub struct Block<'e, S: System, F, P: Retention<S>> {
    pub member: &'e F,
    pub options: &'e Options<Time<S>>,
    pub retention: &'e P,
    pub members: Range<usize>,
    pub results: Vec<Option<Result<P::Output, Error>>>,
}

struct Occupant<S: System, P: Retention<S>> {
    index: usize,
    state: S::State,
    recorder: P::Recorder,
}

/// The members that have yet to start.
struct Queue {
    waiting: vec::IntoIter<usize>,
    /// Those whose sizes differ from the lanes', each after the length of its state.
    deferred: Vec<(usize, usize)>,
}

struct Occupancy<'b, 'e, S: System, F, P: Retention<S>, A, I> {
    block: &'b mut Block<'e, S, F, P>,
    queue: &'b mut Queue,
    occupants: [Option<Occupant<S, P>>; MAX_LANES],
    types: PhantomData<(A, I)>,
}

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

/// A method keeps some dozens of vectors.
const fn fits_stack<E: Equations>() -> bool {
    let vectors = size_of::<VectorOf<E>>() + size_of::<Vector<E::Products, E::Value>>();
    64 * vectors + size_of::<E>() + 3 * size_of::<E::Jacobian>() <= STACK_LIMIT
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, M: Method<S>> WithBatches<S>
    for (&mut Block<'_, S, F, P>, &M)
{
    #[inline(always)]
    fn run<K: Batches<S>>(self) {
        self.0.solve::<K>(self.1);
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>> Block<'_, S, F, P> {
    /// Solves what it can in lanes.
    #[inline(always)]
    pub fn solve<K: Batches<S>>(&mut self, method: &impl Method<S>) {
        let options = self.options;
        if !options.stops.as_slice().is_empty()
            || options.check(false).is_err()
            || options.t0 == options.t1
            || Clock::new(options).is_err()
        {
            return;
        }
        // Lanes round differently from the driver, so members of every size have to get them.
        let mut groups: Vec<Vec<usize>> = alloc::vec![self.members.clone().collect()];
        while let Some(group) = groups.pop() {
            let mut queue = Queue { waiting: group.into_iter(), deferred: Vec::new() };
            self.solve_one_size::<K>(&mut queue, method);
            queue.deferred.sort_unstable();
            let by_length = queue.deferred.chunk_by(|a, b| a.0 == b.0);
            groups.extend(by_length.map(|group| group.iter().map(|each| each.1).collect()));
        }
    }

    /// Solves the members that have the sizes of the first one that can start.
    #[inline(always)]
    fn solve_one_size<K: Batches<S>>(&mut self, queue: &mut Queue, method: &impl Method<S>) {
        if const { !ALWAYS_FAST } && !fast_is_available() {
            self.solve_in::<K::Of<Heap, Plain>, Heap, Plain>(queue, method);
        } else if const { Packed::<Time<S>, Wide>::LEN > Packed::<Time<S>, Fast>::LEN }
            && queue.waiting.len() > Packed::<Time<S>, Fast>::LEN
            && wide_is_available()
        {
            self.solve_where_it_fits::<K, Wide>(queue, method);
        } else {
            self.solve_where_it_fits::<K, Fast>(queue, method);
        }
    }

    #[inline(always)]
    fn solve_where_it_fits<K: Batches<S>, I: Isa>(
        &mut self,
        queue: &mut Queue,
        method: &impl Method<S>,
    ) {
        if const { fits_stack::<K::Of<Stack, I>>() } {
            self.solve_in::<K::Of<Stack, I>, Stack, I>(queue, method);
        } else {
            self.solve_in::<K::Of<Heap, I>, Heap, I>(queue, method);
        }
    }

    fn solve_in<E: Batch<S, I>, A: Place, I: Isa>(
        &mut self,
        queue: &mut Queue,
        method: &impl Method<S>,
    ) {
        let Some((system, tolerance)) = queue.waiting.as_slice().iter().find_map(|&index| {
            let (system, y0) = (self.member)(index);
            let started = first_proposal::<ModelOf<S, &S, A>, _>(
                S::Jacobian::model(&system, &y0).ok()?,
                &y0,
                self.options,
                None,
            )?;
            let atol = started.atol.to_vec();
            drop(started);
            Some((system, atol))
        }) else {
            return;
        };
        under!(I::outline, || {
            let mut atol = <Vector<E::Size, _>>::filled(tolerance.len(), Time::<S>::zero());
            atol.copy_from_slice(&tolerance);
            let tolerance = Tolerance { rtol: self.options.rtol, atol };
            let mut cx = Context {
                equations: E::new(system),
                tolerance,
                stats: Stats::default(),
                adaptive: self.options.fixed_step().is_none(),
            };
            method.in_lanes::<E, I>(
                &mut cx,
                Occupancy::<_, _, _, A, I> {
                    block: self,
                    queue,
                    occupants: [const { None }; MAX_LANES],
                    types: PhantomData,
                },
            );
        });
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa>
    Occupancy<'_, '_, S, F, P, A, I>
{
    /// Gives a lane the next member that can start, and returns its first step.
    #[inline(never)]
    fn fill<E: Batch<S, I>>(
        &mut self,
        lane: usize,
        equations: &mut E,
        y: &mut [E::Value],
        method: (usize, f64),
    ) -> Option<Time<S>> {
        let Block { member, options, retention, .. } = *self.block;
        self.queue.waiting.find_map(|index| {
            let (system, y0) = member(index);
            if !equations.fits(&system) {
                self.queue.deferred.push((y0.value_count(), index));
                return None;
            }
            let started = first_proposal::<ModelOf<S, &S, A>, _>(
                S::Jacobian::model(&system, &y0).ok()?,
                &y0,
                options,
                Some(method),
            )?;
            let mut state = y0;
            let mut recorder = retention.recorder(options, &state)?;
            equations.admit(lane, &system);
            let piece = Piece {
                from: options.t0,
                to: options.t0,
                start: &started.y,
                end: &started.y,
                coefficients: &[],
                event: None,
                is_final: true,
            };
            _ = recorder.record(&piece, &mut state);
            y.iter_mut()
                .zip(started.y.iter())
                .for_each(|(lanes, &value)| lanes.set_lane(lane, value));
            self.occupants[lane] = Some(Occupant { index, state, recorder });
            Some(started.proposal)
        })
    }

    fn next_sample(&self, lane: usize) -> Time<S> {
        match self.occupants[lane].as_ref().map(|occupant| occupant.recorder.demand()) {
            Some(Demand::Sample(t)) => t,
            _ => num_traits::Float::nan(),
        }
    }

    /// Hands one lane's step to its recorder.
    #[inline(never)]
    fn record(
        &mut self,
        lane: usize,
        times: [Time<S>; 2],
        vectors: [&[Packed<Time<S>, I>]; 3],
        scratch: &mut Vec<Time<S>>,
    ) {
        let Some(occupant) = &mut self.occupants[lane] else { return };
        scratch.clear();
        scratch.extend(vectors.into_iter().flatten().map(|lanes| lanes.lane(lane)));
        let (start, rest) = scratch.split_at(vectors[0].len());
        let (end, coefficients) = rest.split_at(start.len());
        _ = occupant.recorder.record(
            &Piece {
                from: times[0],
                to: times[1],
                start,
                end,
                coefficients,
                event: None,
                is_final: true,
            },
            &mut occupant.state,
        );
    }

    #[inline(always)]
    fn finish(&mut self, lane: usize, y: &[Packed<Time<S>, I>], stats: Stats) {
        let Some(Occupant { index, mut state, recorder }) = self.occupants[lane].take() else {
            return;
        };
        state.values_mut().zip(y).for_each(|(value, lanes)| *value = lanes.lane(lane));
        let end = End { t: self.block.options.t1, y: state, stats, stopped_by: None };
        self.block.results[index - self.block.members.start] = Some(Ok(P::finish(recorder, end)));
    }

    /// Lets the members go whose lanes are `leaving`, and takes in new ones.
    #[inline(always)]
    fn turn_over<E: Batch<S, I>, K: Kernel<E>>(
        &mut self,
        leaving: E::Value,
        now: &mut LaneState<E::Value>,
        (cx, kernel): (&mut Context<E>, &K),
        y: &mut [E::Value],
    ) {
        let (options, zero) = (self.block.options, Time::<S>::zero());
        for lane in (0..E::Value::LEN).filter(|&lane| leaving.lane(lane) != zero) {
            if now.t.lane(lane) == options.t1 {
                let [steps, attempts] = [now.steps.lane(lane), now.attempts.lane(lane)]
                    .map(|count| count.as_f64() as usize);
                let jacobians = if K::ABILITIES.explicit { 0 } else { attempts };
                let evaluations = attempts * kernel.evaluations_per_step();
                self.finish(
                    lane,
                    y,
                    Stats {
                        steps,
                        rejected: attempts - steps,
                        evaluations,
                        jacobians,
                        factorizations: jacobians,
                        ..Stats::default()
                    },
                );
            }
            self.occupants[lane] = None;
            let proposal =
                self.fill(lane, &mut cx.equations, y, (kernel.error_order(), K::RESOLUTION));
            now.is_occupied.set_lane(lane, if proposal.is_some() { One::one() } else { zero });
            now.proposal.set_lane(lane, proposal.unwrap_or(options.t1 - options.t0));
            now.is_new.set_lane(lane, One::one());
            now.t.set_lane(lane, options.t0);
            now.steps.set_lane(lane, zero);
            now.attempts.set_lane(lane, zero);
            now.limit.set_lane(lane, num_traits::Float::infinity());
            now.setbacks.set_lane(lane, zero);
            if <P::Recorder as Output<S::State>>::DENSE {
                now.next_sample.set_lane(lane, self.next_sample(lane));
            }
        }
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa, E: Batch<S, I>>
    WithKernel<E> for Occupancy<'_, '_, S, F, P, A, I>
{
    #[inline(always)]
    fn run<K: Kernel<E>>(mut self, cx: &mut Context<E>, mut kernel: K) {
        type V<E> = <E as Equations>::Value;
        let (options, n, is_dense) =
            (self.block.options, cx.equations.len(), <P::Recorder as Output<S::State>>::DENSE);
        if cx.adaptive && !K::ABILITIES.adaptive || is_dense && !K::ABILITIES.interpolates {
            return;
        }
        let (zero, one, t1) =
            (V::<E>::constant(0.0), V::<E>::constant(1.0), V::<E>::splat(options.t1));
        let direction = V::<E>::constant(if options.t1 < options.t0 { -1.0 } else { 1.0 });
        // Counts are kept in the real type, so they have to stay whole there.
        let most_attempts =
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
        let (mut monitors, mut defect) = (Monitors::<E>::new(n), Defect::<E>::new(n));
        let mut branches = Branches::<E>::new(n);
        // Lanes whose last step the method accepted, and a further check did not.
        let mut vetoed: <V<E> as Number>::Mask = Mask::uniform(false);
        // Without these, no check can set a limit.
        let is_vetted = cx.adaptive && (E::HAS_MONITORS || !K::ABILITIES.explicit);
        loop {
            let mut fresh = if is_vetted { vetoed } else { Mask::uniform(false) };
            if leaving.any() {
                now.is_new = zero;
                self.turn_over(Number::select(leaving, one, zero), &mut now, (cx, &kernel), &mut y);
                fresh = fresh | Number::less(zero, now.is_new);
                if const { !K::ABILITIES.explicit } {
                    branches.forget(Number::less(zero, now.is_new));
                }
                if Number::equal(now.is_occupied, zero).all() {
                    return;
                }
            }
            let mut step =
                Step { t: now.t, h: now.proposal, end: now.t, fresh, advanced: advanced & !fresh };
            let mut proposal = if const { K::SIZES_ITS_STEP } {
                kernel.size_step(cx, &step, &y)
            } else {
                now.proposal
            };
            if is_vetted {
                let is_limited = Number::less(now.limit, Number::magnitude(proposal));
                proposal = Number::select(is_limited, now.limit * direction, proposal);
                now.setbacks = now.setbacks + Number::select(is_limited, one, zero);
                monitors.forget(fresh);
            }
            step.end = if cx.adaptive {
                aim(now.t, proposal, t1, Number::splat(options.max_step))
            } else {
                let node = V::<E>::splat(options.t0) + (now.steps + one) * now.proposal;
                Number::select(Number::less((node - t1) * direction, -node_slack), node, t1)
            };
            step.h = step.end - now.t;
            let verdict = kernel.attempt(cx, &step, &y, &mut next);
            let is_occupied = Number::less(zero, now.is_occupied);
            advanced = verdict.accepted & all_finite::<I, _>(&next[..n]) & is_occupied;
            (vetoed, now.limit) = (Mask::uniform(false), V::<E>::constant(f64::INFINITY));
            if const { E::HAS_MONITORS } && cx.adaptive {
                vetoed = monitors.is_too_long::<I>(&cx.equations, &step, [&y, &next], advanced);
                now.limit = V::<E>::constant(MONITOR_SAFETY) / monitors.ahead;
            }
            if const { !K::ABILITIES.explicit } && cx.adaptive {
                let is_new = advanced & branches.is_new(&next[..n]);
                if let Some(jacobian) = kernel.jacobian().filter(|_| is_new.any()) {
                    let ends = [&y[..n], &next[..n]];
                    vetoed = vetoed
                        | branches.has_changed::<I>(
                            cx,
                            jacobian,
                            (&step, is_new),
                            ends,
                            &mut defect,
                        );
                }
            }
            vetoed = vetoed & advanced;
            advanced = advanced & !vetoed;
            let has_sample =
                advanced & Number::less_equal((now.next_sample - step.end) * direction, zero);
            if is_dense && has_sample.any() {
                kernel.interpolate(cx, &step, &y, &next);
                advanced = advanced & (all_finite::<I, _>(kernel.coefficients(n)) | !has_sample);
                if const { !K::ABILITIES.explicit } && cx.adaptive {
                    let (kernel, defect) = (&mut kernel, &mut defect);
                    let size = under!(I::outline, [kernel, defect, cx = &mut *cx], {
                        defect.of_step::<I>(cx, kernel, &step, [&y, &next])
                    });
                    vetoed = vetoed | has_sample & advanced & Number::less(one, size);
                    advanced = advanced & !vetoed;
                }
                let flags = Number::select(has_sample & advanced, one, zero);
                for lane in (0..E::Value::LEN).filter(|&lane| !flags.lane(lane).is_zero()) {
                    self.record(
                        lane,
                        [now.t.lane(lane), step.end.lane(lane)],
                        [&y, &next, kernel.coefficients(n)],
                        &mut scratch,
                    );
                    now.next_sample.set_lane(lane, self.next_sample(lane));
                }
            }
            for i in 0..n {
                y[i] = Number::select(advanced, next[i], y[i]);
            }
            let can_shrink =
                Number::less(resolution(now.t) * Number::constant(2.0), Number::magnitude(step.h))
                    & Mask::uniform(cx.adaptive);
            let is_stuck = !advanced & (verdict.accepted & !vetoed | !can_shrink);
            now.t = Number::select(advanced, step.end, now.t);
            now.proposal = if cx.adaptive { step.h * verdict.factor } else { now.proposal };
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
                    | Number::less_equal(most_attempts, now.attempts));
        }
    }
}
