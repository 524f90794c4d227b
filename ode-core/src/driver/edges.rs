//! States that reach the edge of a domain, as the level of a draining tank does under its root.
//!
//! No step can end exactly there, and most end a little beyond. So while a state is within the
//! tolerance of an edge, f takes an argument that is beyond it to be on it. One that goes farther
//! has truly left the domain, and its step is rejected.

use num_traits::{Float, Zero};

use super::{Driver, diagnosis};
use crate::error::Cause;
use crate::model::{Model, Step, VectorOf};
use crate::number::{Interval, Number, Plain, Real, all_finite};
use crate::storage::{Buffer, Vector};

/// A series gives no rejections to warn of an edge, so it is looked for after every so many steps.
const SERIES_STEPS: usize = 8;

type Enclosure<M> =
    Vector<<M as crate::model::Equations>::Size, Interval<<M as crate::model::Equations>::Value>>;

impl<M: Model> Driver<M> {
    /// Bounds on f within the tolerance of `y`. They are infinite across an edge, and NaN beyond it.
    fn enclose_near(&self, t: M::Value, y: &VectorOf<M>) -> Enclosure<M> {
        let (n, mut radii) = (y.len(), y.clone());
        (0..n).for_each(|i| radii[i] = self.cx.tolerance.scale::<Plain>(i, y[i].abs()));
        self.cx.equations.clear_discrete(&mut radii);
        let mut point = <Enclosure<M>>::filled(n, Number::constant(0.0));
        let mut f = point.clone();
        (0..n).for_each(|i| point[i] = Interval::around(y[i], radii[i]));
        self.cx.equations.enclose(Interval::splat(t), &point, &mut f);
        f
    }

    fn is_at_edge(&self, y: &VectorOf<M>) -> bool {
        self.enclose_near(self.clock.t, y).iter().any(|f| (f.high - f.low).is_infinite())
    }

    /// Starts to clamp if the step in hand starts at an edge, and says whether that is new.
    #[inline(never)]
    pub(super) fn starts_clamping(&mut self) -> bool {
        let starts =
            self.cx.adaptive && !self.cx.equations.clamps() && self.is_at_edge(&self.earlier);
        if starts {
            self.cx.equations.set_clamps(true);
        }
        starts
    }

    /// f at the present state, without clamping.
    fn strict_rhs(&mut self, t: M::Value) -> VectorOf<M> {
        let (mut f, clamps) = (self.current.clone(), self.cx.equations.clamps());
        self.cx.equations.set_clamps(false);
        self.cx.rhs::<Plain>(t, &self.current, &mut f);
        self.cx.equations.set_clamps(clamps);
        f
    }

    #[inline(never)]
    pub(super) fn has_left_domain(&mut self, t: M::Value) -> bool {
        let f = self.strict_rhs(t);
        !all_finite::<Plain, _>(&f) && {
            let near = self.enclose_near(t, &self.current);
            (0..f.len()).any(|i| f[i].is_nan() && near[i].is_unknown())
        }
    }

    /// After a step: puts a state that has just passed an edge at 0 back on it, and stops clamping
    /// once all are clear.
    #[inline(always)]
    pub(super) fn follow_edges(&mut self, is_series: bool) {
        if self.cx.equations.clamps() {
            self.rest_on_edges();
        } else if is_series && self.cx.adaptive && self.cx.stats.steps.is_multiple_of(SERIES_STEPS)
        {
            self.cx.equations.set_clamps(self.is_at_edge(&self.current));
        }
        if const { M::SWITCHES_ON_STATE && !M::FOLLOWS_INSTANTS }
            && self.cx.adaptive
            && (0..self.cx.equations.len()).any(|i| self.dwindles(i))
        {
            self.run_out();
        }
    }

    /// Whether a state has dwindled to within `atol` of 0 in the last step.
    #[inline(always)]
    fn dwindles(&self, i: usize) -> bool {
        let y = self.current[i];
        y > Zero::zero() && y <= self.cx.tolerance.atol[i] && y + y < self.earlier[i]
    }

    /// A state under a root gets to 0 in a finite time, where an implicit method only ever comes
    /// nearer. It shows by falling ever faster for its size, and is put on 0 for its event to fire.
    #[inline(never)]
    fn run_out(&mut self) {
        let (t, reached, f) = (self.clock.t, self.current.clone(), self.strict_rhs(self.clock.t));
        let (n, zero, mut rest) = (f.len(), M::Value::zero(), reached.clone());
        let falls = |i: usize| self.dwindles(i) && f[i] * self.clock.direction < zero;
        (0..n).filter(|&i| !falls(i)).for_each(|i| rest[i] = zero);
        let [nearer, there] = [0.75, 1.0].map(|part| {
            (0..n).for_each(|i| self.current[i] = reached[i] - rest[i] * Real::from_f64(part));
            self.strict_rhs(t)
        });
        for i in 0..n {
            let runs_out = (nearer[i] / f[i]).as_f64() > 0.275 && there[i].is_zero();
            self.current[i] = if runs_out { reached[i] - rest[i] } else { reached[i] };
        }
        if *self.current != *reached {
            self.watcher.jump(&mut self.cx.equations, self.clock.seen(), &self.current);
            self.interrupt();
        }
    }

    #[inline(never)]
    fn rest_on_edges(&mut self) {
        let (t, zero) = (self.clock.t, M::Value::zero());
        if all_finite::<Plain, _>(&self.strict_rhs(t)) {
            return self.cx.equations.set_clamps(self.is_at_edge(&self.current));
        }
        let beyond = self.current.clone();
        for (i, y) in self.current.iter_mut().enumerate() {
            if *y < zero && self.earlier[i] >= zero && -*y <= self.cx.tolerance.atol[i] {
                *y = zero;
            }
        }
        // One that is driven on would be put back for ever, and never be found to have left.
        let f = self.strict_rhs(t);
        let rests = |i: usize| beyond[i] == self.current[i] || f[i] * self.clock.direction >= zero;
        if !(all_finite::<Plain, _>(&f) && (0..f.len()).all(rests)) {
            self.current = beyond;
        }
    }

    /// Why `step` failed although it cannot be shortened.
    #[cold]
    pub(super) fn explain_failure(&mut self, step: &Step<M::Value>) -> Cause {
        let clamps = self.cx.equations.clamps();
        self.cx.equations.set_clamps(false);
        let cause = diagnosis::failed_step(&mut self.cx, step, &self.earlier, &self.current);
        match cause {
            Cause::Derivative(state, _) if clamps => Cause::NonFiniteAhead(state, false),
            _ => cause,
        }
    }
}
