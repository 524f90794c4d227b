//! Fixed steps that no output looks at, in a loop that keeps the state in registers.

use super::{Demand, Phase, Run};
use crate::methods::{Dispatch, Kernel, Recipe, Step};
use crate::model::Model;
use crate::number::{Fast, Isa, all_finite, under};
use crate::storage::Layout;

impl<M: Model, R: Recipe<M::Value>> Run<M, R> {
    /// Takes the steps that end well before anything is due. [`Run::advance`] has to follow, and
    /// takes again any step that failed here.
    #[inline(always)]
    pub fn coast(&mut self, demand: Demand<M::Value>) {
        // Only the cheapest steps gain enough to pay for a second copy of their code.
        if const { !Dispatch::<R, M>::ABILITIES.adaptive && !M::IS_WATCHED && M::Size::LEN.is_some() }
        {
            let sample = if let Demand::Sample(t) = demand { Some(t) } else { None };
            let budget = self.step_limit.saturating_sub(self.cx.stats.steps);
            let (Some((grid, free)), Phase::Advanced, Dispatch::Fast(kernel)) =
                (self.clock.free_steps(sample), self.phase, &mut self.kernel)
            else {
                return;
            };
            let (cx, y, next) = (&mut self.cx, &mut self.current[..], &mut self.earlier[..]);
            let count = free.min(budget);
            let taken = under!(Fast::outline, [kernel, cx, y, next], {
                let (n, mut t) = (cx.equations.len(), grid.node(0));
                for taken in 0..count {
                    let end = grid.node(taken + 1);
                    let step = Step { t, h: end - t, end, fresh: false, advanced: true };
                    let verdict = kernel.attempt(cx, &step, &y[..n], &mut next[..n]);
                    if !(verdict.accepted && all_finite::<Fast, _>(&next[..n]))
                        || cx.equations.fault().is_some()
                    {
                        return taken;
                    }
                    t = end;
                    y[..n].copy_from_slice(&next[..n]);
                }
                count
            });
            self.clock.skip(taken);
            self.cx.stats.steps += taken;
            self.phase = if taken < count { Phase::Fresh } else { Phase::Advanced };
        }
    }
}
