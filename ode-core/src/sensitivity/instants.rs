//! Takes the adjoint back through events, switches and outputs.
//!
//! At an instant, it does the transposes of the steps of [`tangent_jumps`](super::tangent_jumps), in the
//! opposite order.

use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use super::reverse::{Node, Recording};
use super::sources::{root_function, scheduled_time};
use crate::algebra::Live;
use crate::generated::{
    Agenda, Generated, Literal, constant_count, dual_constants, fill_constants,
};
use crate::model::{Change, Source};
use crate::number::{Dual, Number, math::chain};
use crate::symbolic::observe;
use crate::system::Time;

type Nodes<S> = [Node<Time<S>>];

/// Its inputs are the states, the time, and then the parameters.
pub struct Transposes<'s, S: Generated> {
    system: &'s S,
    n: usize,
    recording: Recording<Time<S>>,
    constants: Vec<Node<Time<S>>>,
    fixed: Vec<Dual<Time<S>>>,
    agenda: Agenda<Time<S>>,
}

impl<'s, S: Generated> Transposes<'s, S> {
    pub fn new(system: &'s S, plain: &[Time<S>], n: usize) -> Self {
        let mut constants = vec![Number::constant(0.0); constant_count(system)];
        let derived = system.coefficient_count() + S::FACTS.hoisted;
        let mut recording = Recording::new(n + 1 + constants.len() - derived);
        recording.record(|| {
            fill_constants(system, &mut constants, |k, value| Recording::input(n + 1 + k, value));
        });
        let (fixed, agenda) = (dual_constants(system, None), Agenda::new(system, plain));
        Self { system, n, recording, constants, fixed, agenda }
    }

    /// Adds what the results of `function` owe to the states to `by_state`, and returns what they owe to
    /// the time. It gives each with its weight.
    fn pull_back(
        &mut self,
        (t, y): (Time<S>, &[Time<S>]),
        by_state: &mut [Time<S>],
        function: impl FnOnce(&Self, Node<Time<S>>, &Nodes<S>) -> Vec<(Node<Time<S>>, Time<S>)>,
    ) -> Time<S> {
        let y: Vec<_> = y.iter().enumerate().map(|(i, &y)| Recording::input(i, y)).collect();
        let mut recording = core::mem::replace(&mut self.recording, Recording::new(0));
        let first = recording.len();
        for (node, weight) in recording.record(|| function(self, Recording::input(self.n, t), &y)) {
            recording.seed(node, weight);
        }
        recording.sweep(first);
        recording.truncate(first);
        by_state.iter_mut().enumerate().for_each(|(i, sum)| *sum += recording.take(i));
        self.recording = recording;
        self.recording.take(self.n)
    }

    /// Adds all that has been found owing to the parameters, and forgets it.
    pub fn collect(&mut self, by_parameter: &mut [Time<S>]) {
        self.recording.sweep(self.n + 2 + by_parameter.len());
        for (k, sum) in by_parameter.iter_mut().enumerate() {
            *sum += self.recording.take(self.n + 1 + k);
        }
    }

    /// From the weights of the states and then of any outputs, adds those of the states that are solved for.
    pub fn observation(
        &mut self,
        at: (Time<S>, &[Time<S>]),
        weights: &[Time<S>],
        by_state: &mut [Time<S>],
    ) {
        self.pull_back(at, by_state, |Self { system, constants, .. }, t, y| {
            let mut point = y.to_vec();
            system.dependents(&mut Literal::new(Live), constants, t, y, &mut point);
            if weights.len() > y.len() {
                point.resize(weights.len(), Number::constant(0.0));
                observe(*system, constants, t, (&mut point, y.len()));
            }
            point.into_iter().zip(weights.iter().copied()).collect()
        });
    }

    /// Adds what the time of `source`, which has this weight, owes to the state before the instant.
    fn time(
        &mut self,
        (source, weight): (Source, Time<S>),
        (t, y, f): (Time<S>, &[Time<S>], &[Time<S>]),
        by_state: &mut [Time<S>],
    ) {
        self.pull_back((t, y), by_state, |this, time, nodes| {
            if let Source::Schedule(event, nth) = source {
                let firing = (this.agenda.firing::<S>(event, nth, t), t);
                let time = scheduled_time(this.system, &this.constants, firing, |time| time.value);
                return vec![(time, weight)];
            }
            let along: Vec<_> =
                y.iter().zip(f).map(|(&value, &tangent)| Dual { value, tangent }).collect();
            let at = (Dual { value: t, tangent: One::one() }, &along[..]);
            let speed =
                root_function(this.system, &this.fixed, source, at, &mut along.clone()).tangent;
            let root = root_function(
                this.system,
                &this.constants,
                source,
                (time, nodes),
                &mut nodes.to_vec(),
            );
            vec![(root, chain(-speed.recip(), weight))]
        });
    }

    /// Turns the adjoint after an instant into that before it.
    pub fn instant(&mut self, changes: &[Change<Time<S>>], adjoint: &mut [Time<S>]) {
        let Some((Change::Enter { t, y, derivative }, changes)) = changes.split_first() else {
            return;
        };
        // The weights of the time that is being followed, and of the state before the instant.
        let (mut of_time, mut of_start) = (Time::<S>::zero(), vec![Zero::zero(); self.n]);
        for change in changes.iter().rev() {
            match change {
                Change::Follow { source, derivative: f } => {
                    let terms = f.iter().zip(&*adjoint).map(|(&f, &weight)| chain(f, weight));
                    let shift = terms.fold(Time::<S>::zero(), |sum, term| sum + term);
                    if let Some(source) = *source {
                        self.time((source, of_time + shift), (*t, y, derivative), &mut of_start);
                    }
                    of_time = -shift;
                }
                Change::Fire { event, nth, y } => {
                    let (firing, weights) =
                        (self.agenda.firing::<S>(*event, *nth, *t), adjoint.to_vec());
                    adjoint.fill(Zero::zero());
                    of_time += self.pull_back((*t, y), adjoint, |this, t, y| {
                        let (mut next, which) =
                            (y.to_vec(), (firing.statement, firing.row.window()));
                        this.system.act(
                            &mut Literal::new(Live),
                            &this.constants,
                            t,
                            y,
                            which,
                            &[],
                            &mut next,
                        );
                        next.into_iter().zip(weights).collect()
                    });
                }
                Change::Enter { .. } => {}
            }
        }
        adjoint.iter_mut().zip(of_start).for_each(|(sum, term)| *sum += term);
    }
}
