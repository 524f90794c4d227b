//! Fixed steps that no output looks at, in a loop that keeps the state in registers.

use super::{Demand, Phase, Run};
use crate::methods::{Algorithm, Dispatch, Kernel};
use crate::model::{Model, Step};
use crate::number::{Fast, Isa, all_finite, under};
use crate::storage::Layout;

impl<M: Model, R: Algorithm<M::Value>> Run<M, R> {
    /// Takes the steps that end well before anything is due. [`Run::advance`] has to follow, and
    /// takes again any step that failed here.
    #[inline(always)]
    pub fn coast(&mut self, demand: Demand<M::Value>) {
        // Only the cheapest steps gain enough to pay for a second copy of their code.
        if const { !Dispatch::<R, M>::ABILITIES.adaptive && !M::IS_WATCHED && M::Size::LEN.is_some() }
        {
            let sample = if let Demand::Sample(t) = demand { Some(t) } else { None };
            let budget = self.driver.step_limit.saturating_sub(self.driver.cx.stats.steps);
            let (Some((grid, free)), Phase::Advanced, Dispatch::Fast(kernel)) =
                (self.driver.clock.free_steps(sample), self.driver.phase, &mut self.kernel)
            else {
                return;
            };
            let count = free.min(budget);
            let taken = under!(
                Fast::outline,
                [kernel, cx = &mut self.driver.cx, state = &mut self.driver.current],
                {
                    let (mut y, mut t, mut taken) = (state.clone(), grid.node(0), 0);
                    while taken < count {
                        let (end, mut next) = (grid.node(taken + 1), y.clone());
                        let step = Step { t, h: end - t, end, fresh: false, advanced: true };
                        let verdict = kernel.attempt(cx, &step, &y, &mut next);
                        if !(verdict.accepted && all_finite::<Fast, _>(&next))
                            || cx.equations.fault().is_some()
                        {
                            break;
                        }
                        (t, y, taken) = (end, next, taken + 1);
                    }
                    *state = y;
                    taken
                }
            );
            self.driver.clock.skip(taken);
            self.driver.cx.stats.steps += taken;
            self.driver.phase = if taken < count { Phase::Fresh } else { Phase::Advanced };
        }
    }
}
