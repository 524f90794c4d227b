//! Derivatives through events and switches, whose times move with the parameters.
//!
//! At such an instant a derivative first follows the moving time, then goes through the events'
//! assignments, and last returns to a fixed time along the new solution.

use num_traits::{Float, One, Zero};

use super::tangent::Tangent;
use crate::algebra::{Live, Numeric, Switches};
use crate::error::Cause;
use crate::events::{Bounds, Gauge, Jumps, Scout, Source, Timing};
use crate::generated::{Generated, Prepared};
use crate::model::Equations;
use crate::number::{AsStored, Dual, Number, Plain, Real, math};
use crate::presence::Presence;
use crate::storage::{Dynamic, Heap};
use crate::system::Time;

/// Picks out the slope of one switch.
struct Tracer<T> {
    to_skip: usize,
    slope: T,
}

impl<T: Real> Tracer<T> {
    fn pass(&mut self, value: Dual<T>) {
        if self.to_skip == 0 {
            self.slope = value.slope;
        }
        self.to_skip = self.to_skip.wrapping_sub(1);
    }
}

impl<T: Real> Switches<Dual<T>> for &mut Tracer<T> {
    fn compare(&mut self, truth: bool, a: Dual<T>, b: Dual<T>) -> bool {
        self.pass(a - b);
        truth
    }
    fn floor(&mut self, a: Dual<T>) -> Dual<T> {
        self.pass(a);
        math::floor(a)
    }
    fn crosses(&mut self, a: Dual<T>, b: Dual<T>) -> bool {
        self.compare(false, a, b)
    }
}

impl<S: Generated, H> Tangent<'_, S, H> {
    /// The slope of a switch, with the constants of direction `k` and these slopes of t and y.
    fn trace(
        &mut self,
        source: Source,
        k: usize,
        t: Dual<Time<S>>,
        y: &[Time<S>],
        slopes: &[Time<S>],
    ) -> Time<S> {
        let n = self.base.len();
        let (point, f) = self.spare.split_at_mut(n);
        (0..n).for_each(|i| point[i] = Dual { value: y[i], slope: slopes[i] });
        let (Source::Equation(to_skip) | Source::Condition(to_skip) | Source::Schedule(to_skip)) =
            source;
        let mut tracer = Tracer { to_skip, slope: Zero::zero() };
        let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(&mut tracer);
        match source {
            Source::Equation(_) => {
                self.system.evaluate(algebra, &self.constants[k], t, point, &mut f[..n])
            }
            _ => self.system.conditions(algebra, &self.constants[k], t, point, &mut |_, _| ()),
        }
        tracer.slope
    }

    /// How the time of a timed event, which is `t`, moves in direction `k`.
    fn scheduled_delay(&self, event: usize, k: usize, t: Time<S>) -> Time<S> {
        let mut delay = Zero::zero();
        self.system.schedule(&self.constants[k], &mut |which, timing: Timing<Dual<Time<S>>>| {
            match timing {
                Timing::At(time) if which == event && Timing::At(time.value).is_due(t) => {
                    delay = time.slope
                }
                Timing::Every(period, from) if which == event => {
                    delay = from.slope + ((t - from.value) / period.value).round() * period.slope
                }
                _ => {}
            }
        });
        delay
    }

    fn follow(&self, sign: Time<S>, y: &mut [Time<S>], slope: &[Time<S>]) {
        let n = self.base.len();
        for (derivative, &delay) in y.chunks_exact_mut(n.max(1)).skip(1).zip(&self.delays) {
            derivative
                .iter_mut()
                .zip(slope)
                .for_each(|(value, &slope)| *value += sign * slope * delay);
        }
    }
}

impl<'s, S: Generated, H> Jumps for Tangent<'s, S, H> {
    type Watched = <S::Watch as Presence>::Of<Dynamic>;
    type Switches = S::Switches;
    type Events = S::Events;
    const IS_WATCHED: bool = <Prepared<S, &'s S, Heap>>::IS_WATCHED;
    const SWITCHES_ON_TIME: bool = S::FACTS.switches_on_time;
    const SWITCHES_ON_STATE: bool = S::FACTS.switches_on_state;
    const HAS_BOUNDS: bool = true;
    const FOLLOWS_INSTANTS: bool = true;

    fn event_count(&self) -> usize {
        self.base.event_count()
    }

    fn event_name(&self, event: usize) -> &'static str {
        self.base.event_name(event)
    }

    fn freeze(&mut self, modes: impl ExactSizeIterator<Item = Time<S>>) {
        self.base.freeze(modes);
    }

    fn gauge_equations(
        &mut self,
        gauge: &mut Gauge<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        self.base.gauge_equations(gauge, t, y, f);
    }

    fn gauge_conditions(
        &mut self,
        gauge: &mut Gauge<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        report: &mut dyn FnMut(usize, bool),
    ) {
        self.base.gauge_conditions(gauge, t, y, report);
    }

    fn bound_equations(
        &mut self,
        scout: &mut Scout<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
        f: &mut [Bounds<Time<S>>],
    ) {
        self.base.bound_equations(scout, t, y, f);
    }

    fn bound_conditions(
        &mut self,
        scout: &mut Scout<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
    ) {
        self.base.bound_conditions(scout, t, y);
    }

    fn schedule(&self, report: &mut dyn FnMut(usize, Timing<Time<S>>)) {
        self.base.schedule(report);
    }

    fn enter_instant(
        &mut self,
        source: Option<Source>,
        t: Time<S>,
        y: &mut [Time<S>],
        slope: &[Time<S>],
    ) {
        let (n, count) = (self.base.len(), self.delays.len());
        let crossing = source.filter(|source| !matches!(source, Source::Schedule(_)));
        let speed = crossing.map(|source| {
            self.trace(source, count, Dual { value: t, slope: One::one() }, y, slope)
        });
        for k in 0..count {
            self.delays[k] = match source.zip(speed) {
                Some((source, speed)) => math::chain(
                    -speed.recip(),
                    self.trace(source, k, Dual::fixed(t), y, &y[(k + 1) * n..]),
                ),
                None => {
                    if let Some(Source::Schedule(event)) = source {
                        self.scheduled_delay(event, k, t)
                    } else {
                        Zero::zero()
                    }
                }
            };
        }
        self.follow(One::one(), y, &slope[..n]);
    }

    fn act(
        &mut self,
        event: usize,
        t: Time<S>,
        y: &[Time<S>],
        next: &mut [Time<S>],
    ) -> Result<bool, Cause> {
        let n = self.base.len();
        let (before, after) = self.spare[..2 * n].split_at_mut(n);
        for (k, &delay) in self.delays.iter().enumerate() {
            (0..n).for_each(|i| before[i] = Dual { value: y[i], slope: y[(k + 1) * n + i] });
            after.copy_from_slice(before);
            let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
            self.system.act(
                algebra,
                &self.constants[k],
                Dual { value: t, slope: delay },
                before,
                event,
                after,
            );
            (0..n).for_each(|i| next[(k + 1) * n + i] = after[i].slope);
        }
        self.base.act(event, t, &y[..n], &mut next[..n])
    }

    fn leave_instant(&mut self, y: &mut [Time<S>], slope: &[Time<S>]) {
        self.follow(Number::constant(-1.0), y, &slope[..self.base.len()]);
    }
}
