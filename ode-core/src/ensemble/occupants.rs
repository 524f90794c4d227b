//! The members that are in the lanes: how they come in, are recorded, and leave.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::Retention;
use super::block::{Block, Queue};
use crate::control::Options;
use crate::driver::{Demand, first_proposal};
use crate::model::{Piece, Stats};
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
}

pub struct Occupants<'b, 'e, S: System, F, P: Retention<S>, A, I> {
    block: &'b mut Block<'e, S, F, P>,
    queue: &'b mut Queue,
    occupants: [Option<Occupant<S, P>>; MAX_LANES],
    types: PhantomData<(A, I)>,
}

impl<'b, 'e, S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa>
    Occupants<'b, 'e, S, F, P, A, I>
{
    #[inline(always)]
    pub fn new(block: &'b mut Block<'e, S, F, P>, queue: &'b mut Queue) -> Self {
        Self { block, queue, occupants: [const { None }; MAX_LANES], types: PhantomData }
    }

    #[inline(always)]
    pub fn options(&self) -> &'e Options<Time<S>> {
        self.block.options
    }

    /// Gives a lane the next member that can start, and returns its first step.
    #[inline(never)]
    pub fn fill<E: Batch<S, I>>(
        &mut self,
        lane: usize,
        equations: &mut E,
        y: &mut [E::Value],
        method: (usize, f64),
    ) -> Option<Time<S>> {
        let Block { member, options, retention, .. } = *self.block;
        self.occupants[lane] = None;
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

    pub fn next_sample(&self, lane: usize) -> Time<S> {
        match self.occupants[lane].as_ref().map(|occupant| occupant.recorder.demand()) {
            Some(Demand::Sample(t)) => t,
            _ => num_traits::Float::nan(),
        }
    }

    /// Hands one lane's step to its recorder.
    #[inline(never)]
    pub fn record(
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
    pub fn finish(&mut self, lane: usize, y: &[Packed<Time<S>, I>], stats: Stats) {
        let Some(Occupant { index, mut state, recorder }) = self.occupants[lane].take() else {
            return;
        };
        state.values_mut().zip(y).for_each(|(value, lanes)| *value = lanes.lane(lane));
        let end = End { t: self.block.options.t1, y: state, stats, stopped_by: None };
        self.block.results[index - self.block.members.start] = Some(Ok(P::finish(recorder, end)));
    }
}
