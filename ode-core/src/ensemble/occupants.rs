//! The members that are in the lanes: how they come in, meet their events, are recorded, and leave.

use alloc::vec::Vec;
use core::marker::PhantomData;

use num_traits::{Float, Zero};

use super::Retention;
use super::block::{Block, Queue};
use crate::control::Options;
use crate::driver::{Demand, first_proposal};
use crate::model::{Piece, Stats};
use crate::nonsmooth::Row;
use crate::number::{Isa, Wide};
use crate::results::{End, Output};
use crate::state::State;
use crate::storage::Place;
use crate::system::{Backend, Batch, ModelOf, Packed, System, Time};

const MAX_LANES: usize = Packed::<f64, Wide>::LEN;

struct Occupant<S: System, P: Retention<S>> {
    index: usize,
    state: S::State,
    recorder: P::Recorder,
    /// Its events, and the work of the methods that it has had before.
    stats: Stats,
}

/// Where a member enters a lane.
#[derive(Clone, Copy)]
pub struct Entry<T> {
    pub t: T,
    pub proposal: T,
    /// When to look at its timed events next.
    pub scheduled: T,
    /// The steps that it has attempted with other methods.
    pub attempts: usize,
}

/// A member with the point that it has reached.
type Traveller<S, P> = (Occupant<S, P>, Entry<Time<S>>);

pub struct Occupants<'b, 'e, S: System, F, P: Retention<S>, A, I> {
    block: &'b mut Block<'e, S, F, P>,
    queue: &'b mut Queue,
    occupants: [Option<Occupant<S, P>>; MAX_LANES],
    /// Those that have been handed over to the method in use, and by it.
    handed_over: [Vec<Traveller<S, P>>; 2],
    scratch: Vec<Time<S>>,
    /// The events that are due, each with how often it has fired at this instant.
    due: Vec<(usize, usize)>,
    types: PhantomData<(A, I)>,
}

impl<'b, 'e, S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa>
    Occupants<'b, 'e, S, F, P, A, I>
{
    #[inline(always)]
    pub fn new(block: &'b mut Block<'e, S, F, P>, queue: &'b mut Queue) -> Self {
        Self {
            block,
            queue,
            occupants: [const { None }; MAX_LANES],
            handed_over: [Vec::new(), Vec::new()],
            scratch: Vec::new(),
            due: Vec::new(),
            types: PhantomData,
        }
    }

    #[inline(always)]
    pub fn options(&self) -> &'e Options<Time<S>> {
        self.block.options
    }

    /// Gives a lane the next member that can start or go on.
    #[inline(never)]
    pub fn fill<E: Batch<S, I>>(
        &mut self,
        lane: usize,
        equations: &mut E,
        y: &mut [E::Value],
        method: (usize, f64),
    ) -> Option<Entry<Time<S>>> {
        let Block { member, options, retention, .. } = *self.block;
        self.occupants[lane] = None;
        if let Some((occupant, entry)) = self.handed_over[0].pop() {
            equations.admit(lane, &member(occupant.index).0);
            y.iter_mut()
                .zip(occupant.state.values())
                .for_each(|(y, &value)| y.set_lane(lane, value));
            self.occupants[lane] = Some(occupant);
            return Some(entry);
        }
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
            _ = recorder.record(&jump(options.t0, [&started.y; 2], None), &mut state);
            y.iter_mut().zip(started.y.iter()).for_each(|(y, &value)| y.set_lane(lane, value));
            self.occupants[lane] =
                Some(Occupant { index, state, recorder, stats: Stats::default() });
            Some(Entry {
                t: options.t0,
                proposal: started.proposal,
                scheduled: options.t0,
                attempts: 0,
            })
        })
    }

    pub fn next_sample(&self, lane: usize) -> Time<S> {
        match self.occupants[lane].as_ref().map(|occupant| occupant.recorder.demand()) {
            Some(Demand::Sample(t)) => t,
            _ => Float::nan(),
        }
    }

    /// Hands one lane's step to its recorder.
    #[inline(never)]
    pub fn record(
        &mut self,
        lane: usize,
        [from, to]: [Time<S>; 2],
        vectors: [&[Packed<Time<S>, I>]; 3],
    ) {
        let Some(occupant) = &mut self.occupants[lane] else { return };
        self.scratch.clear();
        for vector in vectors {
            self.scratch.extend(vector.iter().map(|lanes| lanes.lane(lane)));
        }
        let (start, rest) = self.scratch.split_at(vectors[0].len());
        let (end, coefficients) = rest.split_at(start.len());
        let piece = Piece { from, to, start, end, coefficients, event: None, is_final: true };
        _ = occupant.recorder.record(&piece, &mut occupant.state);
    }

    /// Fires the events that are due in a lane at `t`, and gives the time of the next, which may be
    /// infinite. None if one stops the solve or goes wrong.
    #[inline(never)]
    pub fn fire<E: Batch<S, I>>(
        &mut self,
        lane: usize,
        equations: &E,
        (t, y): (Time<S>, &mut [E::Value]),
    ) -> Option<Time<S>> {
        let (occupant, end) = (self.occupants[lane].as_mut()?, self.block.options.t1);
        let direction = (end - self.block.options.t0).signum();
        let mut scheduled = direction * Time::<S>::infinity();
        self.due.clear();
        equations.schedule(lane, t, |event, timing| {
            let before = self.due.last().filter(|last| last.0 == event);
            let nth = before.map_or(0, |last| last.1 + 1);
            self.due.extend(timing.is_due(t).then_some((event, nth)));
            let next = timing.next(t, direction, end);
            scheduled =
                next.filter(|&t| t * direction < scheduled * direction).unwrap_or(scheduled);
        });
        self.scratch.resize(2 * y.len(), Zero::zero());
        let (before, after) = self.scratch.split_at_mut(y.len());
        for &event in &self.due {
            for ((before, after), y) in before.iter_mut().zip(&mut *after).zip(&*y) {
                (*before, *after) = (y.lane(lane), y.lane(lane));
            }
            let name = equations.act(lane, event, (t, before), after)?;
            after.iter().all(|value| value.is_finite()).then_some(())?;
            y.iter_mut().zip(&*after).for_each(|(y, &value)| y.set_lane(lane, value));
            _ = occupant
                .recorder
                .record(&jump(t, [before, after], Some(name)), &mut occupant.state);
            occupant.stats.events += 1;
        }
        Some(scheduled)
    }

    /// Takes a member out of its lane, after this much more work: to go on from `entry` with another
    /// method, or with none as finished.
    #[inline(always)]
    pub fn release(
        &mut self,
        lane: usize,
        y: &[Packed<Time<S>, I>],
        stats: Stats,
        entry: Option<Entry<Time<S>>>,
    ) {
        let Some(mut occupant) = self.occupants[lane].take() else { return };
        occupant.state.values_mut().zip(y).for_each(|(value, lanes)| *value = lanes.lane(lane));
        occupant.stats.add(stats);
        if let Some(entry) = entry {
            occupant.stats.method_changes += 1;
            let attempts = occupant.stats.steps + occupant.stats.rejected;
            return self.handed_over[1].push((occupant, Entry { attempts, ..entry }));
        }
        let Occupant { index, state, recorder, stats } = occupant;
        let end = End { t: self.block.options.t1, y: state, stats, stopped_by: None };
        self.block.results[index - self.block.members.start] = Some(Ok(P::finish(recorder, end)));
    }

    /// Gets ready for the next method, and says whether any member waits for it.
    pub fn end_turn(&mut self) -> bool {
        self.handed_over.swap(0, 1);
        !self.handed_over[0].is_empty()
    }
}

/// A step of no length.
#[inline(always)]
fn jump<'a, T: Copy>(
    t: T,
    [start, end]: [&'a [T]; 2],
    event: Option<(&'static str, Row)>,
) -> Piece<'a, T> {
    Piece { from: t, to: t, start, end, coefficients: &[], event, is_final: true }
}
