//! A solve in progress, with its memory.

use core::marker::PhantomData;

use super::branch::Branches;
use super::engine::Engine;
use super::{
    Driver, SCRATCH_ROWS, Setup, Status, diagnosis, edges, interruptions, marching, passage,
};
use crate::control::{Clock, Options, Pace};
use crate::error::Cause;
use crate::events::WatchMemory;
use crate::methods::{Abilities, Algorithm, Dispatch, Kernel};
use crate::model::{Model, Problem, Stats};
use crate::nonsmooth::Timing;
use crate::number::{Dual, Interval, Number};
use crate::state::State;
use crate::storage::{Buffer, Presence, Rows, Vector, Workspace};

/// Two states, the limits of their branches, and the scratch.
const ROWS: usize = 4 + SCRATCH_ROWS;

/// In place of `Dense`, for a solve that reads no interpolant. A debug build compiles none for the
/// model anyway, and does better with one kind of [`Run`].
#[cfg(not(debug_assertions))]
pub type Lean = crate::storage::Absent;
#[cfg(debug_assertions)]
pub type Lean = crate::storage::Present;

/// Its driver may be asked for interpolants only if it is `Dense`.
pub struct Run<M: Model, R: Algorithm<M::Value>, Dense = Lean> {
    engine: Engine<M, R, Dense>,
    abilities: Abilities,
    pub clock: Clock<M::Value>,
    pub status: Status<M::Value>,
    watch: WatchMemory<M>,
    reals: Rows<M::Size, M::Value, ROWS>,
    duals: Vector<M::Size, Dual<M::Value>>,
    intervals: Rows<M::Size, Interval<M::Value>, 2>,
}

impl<M: Model, R: Algorithm<M::Value>, Dense: Presence> Run<M, R, Dense> {
    const SETUP: &'static Setup<M::Value> = &Setup {
        properties: M::PROPERTIES,
        sizes_its_step: Dispatch::<R, M>::SIZES_ITS_STEP,
        coasts: super::coasting::can_coast::<M, R>(),
        interruptions: if M::PROPERTIES.is_watched {
            Some(interruptions::Routines::ALL)
        } else {
            None
        },
        first_interruption: if M::PROPERTIES.switches_on_state && M::PROPERTIES.has_switches {
            Some(passage::first_interruption)
        } else {
            None
        },
        #[cfg(feature = "alloc")]
        capturing: if M::PROPERTIES.may_capture {
            Some(super::capturing::Routines::ALL)
        } else {
            None
        },
        edges: if M::PROPERTIES.has_edges { Some(edges::Routines::ALL) } else { None },
        #[cfg(feature = "alloc")]
        invariants: if M::PROPERTIES.has_invariants {
            Some(super::invariants::Routines::ALL)
        } else {
            None
        },
        first_surprise: if M::PROPERTIES.has_monitors {
            Some(marching::first_surprise)
        } else {
            None
        },
    };

    // Unoptimised, each move of a solve takes room of its own in the caller's frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new<Y: State<Real = M::Value>>(
        mut model: M,
        method: R,
        y0: &Y,
        options: &Options<M::Value>,
    ) -> Result<Self, Cause> {
        let abilities = method.abilities();
        if options.pace == Pace::Adaptive && !abilities.adaptive {
            return Err(Cause::NeedsFixedStep);
        }
        if M::PROPERTIES.has_delays && options.is_resumed {
            return Err(Cause::Input(
                "an `End` does not hold the events that wait for their `after`; go on with an `integrator`",
            ));
        }
        let (n, properties) = (model.len(), M::PROPERTIES);
        let mut reals = <Rows<M::Size, _, ROWS>>::filled(ROWS * n, Number::constant(0.0));
        let (earlier, rest) = reals.split_at_mut(n);
        let (current, rest) = rest.split_at_mut(n);
        diagnosis::load_state(&model, y0, current)?;
        earlier.copy_from_slice(current);
        if const { !R::ABILITIES.explicit } {
            Branches(&mut rest[..2 * n]).forget(true);
        }
        let mut watch = WatchMemory::new(
            &mut model,
            (options.t0, current),
            options.t1,
            options.detects_switches,
        )?;
        let mut listed = 0;
        if const { M::PROPERTIES.is_watched } {
            model.schedule(None, &mut |_, timing| {
                listed += usize::from(matches!(timing, Timing::At(_)))
            });
        }
        let budget = options.step_budget_with(listed);
        watch.effort.renew(budget);
        let problem = options.problem(model, current, abilities.resolution)?;
        let clock = Clock::new(options)?;
        let is_bounded =
            properties.has_monitors || properties.has_edges || properties.switches_on_state;
        let bounded = if is_bounded { n } else { 0 };
        Ok(Self {
            engine: Engine {
                kernel: Dispatch::new(method, &problem)?,
                problem,
                dense: PhantomData,
            },
            abilities,
            clock,
            status: Status::new(options, budget),
            watch,
            reals,
            duals: Buffer::filled(bounded, Number::constant(0.0)),
            intervals: Buffer::filled(2 * bounded, Number::constant(0.0)),
        })
    }

    #[inline]
    pub fn driver(&mut self) -> Driver<'_, M::Value> {
        let mut reals = Workspace::new(&mut self.reals, self.engine.problem.equations.len());
        let (first, second) = (reals.row(), reals.row());
        let (earlier, current) =
            if self.status.is_swapped { (second, first) } else { (first, second) };
        Driver {
            adaptive: self.engine.problem.adaptive,
            method: &mut self.engine,
            setup: Self::SETUP,
            abilities: &self.abilities,
            clock: &mut self.clock,
            status: &mut self.status,
            earlier,
            current,
            branches: Branches(reals.rows(2)),
            watcher: self.watch.watcher(),
            scratch: reals.rows(SCRATCH_ROWS),
            duals: &mut self.duals,
            intervals: &mut self.intervals,
        }
    }

    /// Goes on from another state, or with another system, and forgets all that came before.
    pub fn restart<Y: State<Real = M::Value>>(&mut self, y: &Y) -> Result<(), Cause> {
        let (at, fires_timed_events) = (self.current(), self.has_jumps_ahead());
        diagnosis::load_state(&self.engine.problem.equations, y, &mut self.reals[at])?;
        self.driver().settle(fires_timed_events)
    }

    #[inline(always)]
    fn current(&self) -> core::ops::Range<usize> {
        let n = self.engine.problem.equations.len();
        if self.status.is_swapped { 0..n } else { n..2 * n }
    }

    #[inline(always)]
    pub fn state(&self) -> &[M::Value] {
        &self.reals[self.current()]
    }

    pub fn problem(&self) -> &Problem<M> {
        &self.engine.problem
    }

    pub fn problem_mut(&mut self) -> &mut Problem<M> {
        &mut self.engine.problem
    }

    #[cfg(feature = "alloc")]
    pub fn into_model(self) -> M {
        self.engine.problem.equations
    }

    #[inline]
    pub fn stats(&self) -> Stats {
        self.status.complete(self.engine.problem.ledger.stats)
    }

    /// Whether there is more to show at the present time.
    pub fn has_jumps_ahead(&self) -> bool {
        self.watch.is_any_due()
            || self.status.has_changes_ahead(&M::PROPERTIES, M::PROPERTIES.follows_instants)
    }

    pub fn is_finished(&self) -> bool {
        self.status.has_ended(&self.clock) && !self.has_jumps_ahead()
    }

    pub fn renew_budget(&mut self) {
        self.status.step_limit = self.status.steps.saturating_add(self.status.step_budget);
        self.watch.effort.renew(self.status.step_budget);
    }
}
