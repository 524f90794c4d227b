//! What a [`Watcher`] keeps from step to step, in storage that suits the model.

use super::{EventState, Status, Watcher};
use crate::error::Cause;
use crate::events::crowding::Crowding;
use crate::events::search::{Effort, Search};
use crate::model::{DynModel, Equations, Model};
use crate::nonsmooth::{Answer, RootReader, Switch};
use crate::number::{Bounds, Dual, Number, Real};
use crate::storage::{Buffer, Layout, Presence, Rows, Vector};

/// The size of the state if there is anything to watch, and else 0.
type Watched<M> = <<M as Model>::Watch as Presence>::Of<<M as Equations>::Size>;

pub struct WatchMemory<M: Model> {
    status: Status<M::Value>,
    pub effort: Effort,
    switches: Vector<M::Switches, Switch<M::Value>>,
    /// How many of those belong to the equations, and how many are in use.
    counts: [usize; 2],
    watches_equations: bool,
    events: Vector<M::Events, EventState>,
    reals: Rows<Watched<M>, M::Value, 2>,
    tangent: Vector<Watched<M>, Dual<M::Value>>,
    bounds: Rows<Watched<M>, Bounds<M::Value>, 2>,
}

/// The switches of the equations, and those together with the conditions'.
fn count_switches<T: Real>(model: &mut dyn DynModel<T>, t: T, y: &[T], f: &mut [T]) -> [usize; 2] {
    let [mut equations, mut conditions] =
        [(); 2].map(|()| RootReader::new(&mut [], Answer::Outcomes));
    model.read_equation_roots(&mut equations, t, y, f);
    model.read_condition_roots(&mut conditions, t, y, &mut |_, _| ());
    [equations.count, equations.count + conditions.count]
}

impl<M: Model> WatchMemory<M> {
    #[inline]
    pub fn new(
        model: &mut M,
        (t, y): (M::Value, &[M::Value]),
        end: M::Value,
        watches_equations: bool,
    ) -> Result<Self, Cause> {
        let n = if M::Watch::IS_PRESENT { y.len() } else { 0 };
        let (mut reals, mut counts) = (<Rows<Watched<M>, _, 2>>::filled(2 * n, t), [0; 2]);
        if const { M::Watch::IS_PRESENT } {
            counts = count_switches(model, t, y, &mut reals[..n]);
            if M::Switches::LEN.is_some_and(|room| room < counts[1]) {
                return Err(Cause::Input("this many switches in loops need the `alloc` feature"));
            }
        }
        Ok(Self {
            status: Status {
                started: t,
                scheduled: None,
                #[cfg(feature = "alloc")]
                delays: super::delays::Delays::new(),
                span: [Number::smaller(t, end), Number::larger(t, end)],
                ahead: None,
                steps_ahead: 0,
                has_switched: false,
                captures: false,
                crowding: Crowding::default(),
                source: None,
                #[cfg(feature = "alloc")]
                journal: None,
            },
            effort: Effort::default(),
            switches: Buffer::filled(counts[1], Switch::new()),
            counts,
            watches_equations,
            events: Buffer::filled(model.event_count(), EventState::default()),
            reals,
            tangent: Buffer::filled(n, Number::constant(0.0)),
            bounds: Buffer::filled(2 * n, Number::constant(0.0)),
        })
    }

    pub fn is_any_due(&self) -> bool {
        self.events.iter().any(|event| event.due > 0)
    }

    #[inline(always)]
    pub fn watcher(&mut self) -> Watcher<'_, M::Value> {
        let (n, properties) = (self.tangent.len(), M::PROPERTIES);
        let ((point, f), bounds) = (self.reals.split_at_mut(n), self.bounds.split_at_mut(n));
        Watcher {
            properties,
            search: Search {
                properties,
                switches: &mut self.switches[..self.counts[1]],
                of_equations: self.counts[0],
                watches_equations: self.watches_equations && !self.status.captures,
                point,
                f,
                tangent: &mut self.tangent,
                bounds: bounds.into(),
                effort: &mut self.effort,
            },
            events: &mut self.events,
            status: &mut self.status,
            #[cfg(feature = "alloc")]
            sliding: const {
                if M::PROPERTIES.may_slide { Some(&super::sliding::Routines::ALL) } else { None }
            },
        }
    }
}
