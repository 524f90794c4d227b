//! Hands a block of members to the lanes: those of one size at a time, in the widest instruction set.

use alloc::vec::{self, Vec};
use core::ops::Range;

use super::Retention;
use super::occupants::Occupants;
use crate::control::{Clock, Options};
use crate::driver::first_proposal;
use crate::error::Error;
use crate::methods::Method;
use crate::model::{Differentiable, Equations, Expansible, Ledger, Problem, VectorOf};
use crate::number::{
    ALWAYS_FAST, Fast, Isa, Plain, Wide, fast_is_available, under, wide_is_available,
};
use crate::storage::{Buffer, Heap, Place, STACK_LIMIT, Stack, Vector};
use crate::system::{Backend, Batch, Batches, ModelOf, Packed, System, Time, WithBatches};

pub struct Block<'e, S: System, F, P: Retention<S>> {
    pub member: &'e F,
    pub options: &'e Options<Time<S>>,
    pub retention: &'e P,
    pub members: Range<usize>,
    pub results: Vec<Option<Result<P::Output, Error>>>,
}

/// The members that have yet to start.
pub struct Queue {
    pub waiting: vec::IntoIter<usize>,
    /// Those whose sizes differ from the lanes', each after the length of its state.
    pub deferred: Vec<(usize, usize)>,
}

/// A method keeps some dozens of vectors.
const fn fits_stack<E: Differentiable + Expansible>() -> bool {
    let vectors = size_of::<VectorOf<E>>() + size_of::<Vector<E::Products, E::Value>>();
    64 * vectors + size_of::<E>() + 3 * size_of::<E::Jacobian>() <= STACK_LIMIT
}

/// Solves what it can in lanes.
impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, M: Method<S>> WithBatches<S>
    for (&mut Block<'_, S, F, P>, &M)
{
    #[inline(always)]
    fn run<K: Batches<S>>(self) {
        let (block, method) = self;
        let options = block.options;
        if !options.stops.as_slice().is_empty()
            || options.check(false).is_err()
            || options.t0 == options.t1
            || Clock::new(options).is_err()
            || options.fixed_step().is_none() && !M::ABILITIES.adaptive
            || P::IS_DENSE && !M::ABILITIES.interpolates
            || K::Of::<Heap, Plain>::PROPERTIES.is_watched
                && (options.fixed_step().is_some() || !options.detects_switches)
        {
            return;
        }
        // Lanes round differently from the driver, so members of every size have to get them.
        let mut groups: Vec<Vec<usize>> = alloc::vec![block.members.clone().collect()];
        while let Some(group) = groups.pop() {
            let mut queue = Queue { waiting: group.into_iter(), deferred: Vec::new() };
            block.solve_one_size::<K>(&mut queue, method);
            queue.deferred.sort_unstable();
            let by_length = queue.deferred.chunk_by(|a, b| a.0 == b.0);
            groups.extend(by_length.map(|group| group.iter().map(|each| each.1).collect()));
        }
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>> Block<'_, S, F, P> {
    /// Solves the members that have the sizes of the first one that can start.
    #[inline(always)]
    fn solve_one_size<K: Batches<S>>(&mut self, queue: &mut Queue, method: &impl Method<S>) {
        if const { !ALWAYS_FAST } && !fast_is_available() {
            self.solve_in::<K::Of<Heap, Plain>, Heap, Plain, _>(queue, method);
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
            self.solve_in::<K::Of<Stack, I>, Stack, I, _>(queue, method);
        } else {
            self.solve_in::<K::Of<Heap, I>, Heap, I, _>(queue, method);
        }
    }

    fn solve_in<E: Batch<S, I>, A: Place, I: Isa, M: Method<S>>(
        &mut self,
        queue: &mut Queue,
        method: &M,
    ) {
        let Some((system, tolerances)) = queue.waiting.as_slice().iter().find_map(|&index| {
            let (system, y0) = (self.member)(index);
            let model = S::Jacobian::model(&system, &y0).ok()?;
            let atol = first_proposal::<ModelOf<S, &S, A>, _>(model, &y0, self.options, None)?
                .atol
                .to_vec();
            Some((system, atol))
        }) else {
            return;
        };
        under!(I::outline, || {
            let (rtol, adaptive) = (self.options.rtol, self.options.fixed_step().is_none());
            let mut atol = <Vector<E::Size, _>>::filled(tolerances.len(), rtol);
            atol.copy_from_slice(&tolerances);
            let problem = &mut Problem {
                equations: E::new(system),
                rtol,
                atol,
                adaptive,
                end: self.options.t1,
                team: Default::default(),
                ledger: Ledger::default(),
            };
            method.in_lanes::<E, I>(problem, &mut Occupants::<_, _, _, A, I>::new(self, queue));
        });
    }
}
