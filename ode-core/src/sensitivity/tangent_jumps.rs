//! Derivatives through events and switches, whose times move with the parameters.
//!
//! At such an instant a derivative first follows the moving time, then goes through the events'
//! assignments, and last returns to a fixed time along the new solution. Each change has its own
//! time, even where several coincide.

use alloc::vec::Vec;

use num_traits::{Float, One, Zero};

use super::probe::check_hidden_poles;
use super::sources::{root_function, scheduled_time};
use super::tangent::Tangent;
use crate::algebra::{Live, Numeric};
use crate::error::Cause;
use crate::generated::Generated;
use crate::model::{Domain, Equations, EventRule, Events, Instants, Rates, Roots, Sliding, Source};
use crate::nonsmooth::filippov::Work;
use crate::nonsmooth::{Clearance, RootEnclosure, RootReader, Row, Timing};
use crate::number::{AsStored, Bounds, Dual, Interval, Number, Plain, Precision, Real, math};
use crate::storage::Presence;
use crate::system::Time;

/// The instant in hand, before anything has happened at it.
pub struct Instant<T> {
    t: T,
    y: Vec<T>,
    f: Vec<T>,
    /// The delays of the source that was last aimed at.
    aim: Vec<T>,
}

impl<T: Real> Instant<T> {
    pub fn new() -> Self {
        Self { t: T::zero(), y: Vec::new(), f: Vec::new(), aim: Vec::new() }
    }
}

impl<S: Generated, H> Tangent<'_, S, H> {
    /// The derivative of a switch in direction `k`, or past the last direction along the solution.
    fn trace(&mut self, source: Source, k: usize) -> Time<S> {
        let (n, Instant { t, y, f, .. }) = (self.base.len(), &self.instant);
        let is_along = k == self.delays.len();
        let t = Dual { value: *t, tangent: if is_along { One::one() } else { Zero::zero() } };
        let tangents = if is_along { &f[..] } else { &y[(k + 1) * n..] };
        let (point, f) = self.spare.split_at_mut(n);
        (0..n).for_each(|i| point[i] = Dual { value: y[i], tangent: tangents[i] });
        root_function(self.system, &self.constants[k], source, (t, point), f).tangent
    }

    /// g(t, y) = 0 moves by −(∂g/∂p + ∂g/∂y · ∂y/∂p) / (dg/dt): Galán, Feehery and Barton, Applied
    /// Numerical Mathematics 31 (1999).
    fn delay(&mut self, source: Source, k: usize) -> Time<S> {
        match source {
            Source::Schedule(event, nth) => {
                let (t, constants) = (self.instant.t, &self.constants[k]);
                let firing = self.base.agenda.firing::<S>(event, nth, t);
                scheduled_time(self.system, constants, (firing, t), |time| time.value).tangent
            }
            Source::Delay(number) => self.postponed[number * self.delays.len() + k],
            Source::Equation(_) | Source::Condition(_) => {
                let speed = self.trace(source, self.delays.len());
                math::chain(-speed.recip(), self.trace(source, k))
            }
        }
    }

    /// An event may put a state on a pole that f hides.
    fn check_poles(&self, t: Time<S>, y: &[Time<S>]) -> Result<(), Cause> {
        let (y, derivatives) = y.split_at(self.base.len());
        let point: Vec<_> = y.iter().copied().map(Interval::splat).collect();
        let mut bounds = point.clone();
        self.base.enclose(Interval::splat(t), &point, &mut bounds);
        derivatives.chunks_exact(y.len()).zip(&self.constants).try_for_each(
            |(tangent, constants)| {
                let at_zero = y.iter().zip(tangent).filter(|(y, _)| y.is_zero());
                let size =
                    at_zero.fold(Time::<S>::zero(), |most, (_, tangent)| most.max(tangent.abs()));
                if size.is_zero() {
                    return Ok(());
                }
                check_hidden_poles(self.system, &bounds, size / self.span, |offset| {
                    let moved = |(&y, &tangent): (&Time<S>, &Time<S>)| Dual {
                        value: y + tangent.abs() * offset,
                        tangent,
                    };
                    let y: Vec<_> = y.iter().zip(tangent).map(moved).collect();
                    let (algebra, mut f) =
                        (&mut Numeric::<Plain, _, AsStored>::new(Live), y.clone());
                    self.system.evaluate(algebra, constants, Dual::fixed(t), &y, &mut f);
                    self.base.rows.arrange(&mut f);
                    f
                })
            },
        )
    }

    fn shift(&self, sign: Time<S>, y: &mut [Time<S>], f: &[Time<S>]) {
        let n = self.base.len();
        for (derivative, &delay) in y.chunks_exact_mut(n.max(1)).skip(1).zip(&self.delays) {
            derivative
                .iter_mut()
                .zip(f)
                .for_each(|(value, &f)| *value += sign * math::chain(f, delay));
        }
    }
}

impl<S: Generated, H> Sliding<Time<S>> for Tangent<'_, S, H> {
    /// It serves only to find that the state would slide, which is refused.
    fn with_filippov(&mut self, work: &mut Work<'_, Time<S>>) {
        self.base.with_filippov(work);
    }
}

impl<S: Generated, H> Roots<Time<S>> for Tangent<'_, S, H> {
    fn switch_rates(
        &self,
        t: Dual<Time<S>>,
        y: &[Dual<Time<S>>],
        with_divisors: bool,
    ) -> Rates<Time<S>> {
        self.base.switch_rates(t, y, with_divisors)
    }

    fn freeze(&mut self, count: usize, mode: &dyn Fn(usize) -> Time<S>) {
        self.base.freeze(count, mode);
    }

    fn read_equation_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        self.base.read_equation_roots(reader, t, y, f);
    }

    fn read_condition_roots(
        &mut self,
        reader: &mut RootReader<'_, Time<S>>,
        t: Time<S>,
        y: &[Time<S>],
        report: &mut dyn FnMut(usize, bool),
    ) {
        self.base.read_condition_roots(reader, t, y, report);
    }

    fn clear_roots(
        &self,
        clearance: &mut Clearance<'_, Time<S>>,
        t: Interval<Time<S>>,
        vectors: [&mut [Interval<Time<S>>]; 2],
    ) {
        self.base.clear_roots(clearance, t, vectors);
    }

    fn enclose_equation_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
        f: &mut [Bounds<Time<S>>],
    ) {
        self.base.enclose_equation_roots(enclosure, t, y, f);
    }

    fn enclose_condition_roots(
        &mut self,
        enclosure: &mut RootEnclosure<'_, Time<S>>,
        t: Bounds<Time<S>>,
        y: &[Bounds<Time<S>>],
    ) {
        self.base.enclose_condition_roots(enclosure, t, y);
    }
}

impl<S: Generated, H> Instants<Time<S>> for Tangent<'_, S, H> {
    fn enter_instant(&mut self, t: Time<S>, y: &[Time<S>], f: &[Time<S>]) {
        self.instant = Instant { t, y: y.to_vec(), f: f.to_vec(), aim: Vec::new() };
        self.delays.fill(Zero::zero());
    }

    fn aim_at(&mut self, source: Option<Source>) -> bool {
        if const { !S::Watch::IS_PRESENT } {
            return false;
        }
        let count = self.delays.len();
        let delay = |k| source.map_or(Zero::zero(), |source| self.delay(source, k));
        self.instant.aim = (0..count).map(delay).collect();
        let rounding = Time::<S>::from_f64(1e3 * Time::<S>::RESOLUTION);
        let is_alike = |(&a, &b): (&Time<S>, &Time<S>)| (a - b).abs() <= rounding * a.abs();
        !self.delays.iter().zip(&self.instant.aim).all(is_alike)
    }

    fn unfollow(&mut self, y: &mut [Time<S>], f: &[Time<S>]) {
        self.shift(Number::constant(-1.0), y, f);
        self.last_instant.set(None);
        self.delays.fill(Zero::zero());
    }

    fn follow(&mut self, y: &mut [Time<S>], f: &[Time<S>]) {
        self.delays.copy_from_slice(&self.instant.aim);
        self.shift(One::one(), y, f);
        self.last_instant.set(Some((self.instant.t, self.delays.clone())));
    }
}

impl<S: Generated, H> Events<Time<S>> for Tangent<'_, S, H> {
    fn event_count(&self) -> usize {
        self.base.event_count()
    }

    fn event_name(&self, event: usize) -> &'static str {
        self.base.event_name(event)
    }

    fn schedule(&self, near: Option<Time<S>>, report: &mut dyn FnMut(usize, Timing<Time<S>>)) {
        self.base.schedule(near, report);
    }

    fn select(&mut self, event: usize, nth: usize, t: Time<S>) -> Row {
        self.base.select(event, nth, t)
    }

    fn rule(&self, event: usize) -> EventRule {
        self.base.rule(event)
    }

    fn priorities(&self, t: Time<S>, y: &[Time<S>], report: &mut dyn FnMut(usize, Time<S>)) {
        self.base.priorities(t, &y[..self.base.len()], report);
    }

    /// It captures the derivatives in each direction, and then the values.
    fn postpone(
        &mut self,
        (t, y): (Time<S>, &[Time<S>]),
        direction: Time<S>,
        capture: &mut dyn FnMut(Time<S>),
    ) -> Option<Time<S>> {
        let (n, firing) = (self.base.len(), self.base.firing);
        for (k, &delay) in self.delays.iter().enumerate() {
            let point = &mut self.spare[..n];
            (0..n).for_each(|i| point[i] = Dual { value: y[i], tangent: y[(k + 1) * n + i] });
            self.system.delay(
                &mut Numeric::<Plain, _, AsStored>::new(Live),
                &self.constants[k],
                Dual { value: t, tangent: delay },
                point,
                (firing.statement, firing.row.window()),
                &mut |number, own: Dual<Time<S>>| match number {
                    0 => self.postponed.push(delay + direction * own.tangent),
                    _ => capture(own.tangent),
                },
            );
        }
        self.base.postpone((t, &y[..n]), direction, capture)
    }

    fn act(
        &mut self,
        event: usize,
        (t, y): (Time<S>, &[Time<S>]),
        captured: &[Time<S>],
        next: &mut [Time<S>],
    ) -> Result<bool, Cause> {
        let count = captured.len() / (self.delays.len() + 1);
        let (tangents, captured) = captured.split_at(captured.len() - count);
        let n = self.base.len();
        if const { S::EVENT_NAMES.is_empty() } {
            return Ok(false);
        }
        let (before, after) = self.spare[..2 * n].split_at_mut(n);
        for (k, &delay) in self.delays.iter().enumerate() {
            (0..n).for_each(|i| before[i] = Dual { value: y[i], tangent: y[(k + 1) * n + i] });
            after.copy_from_slice(before);
            let pairs = captured.iter().zip(&tangents[k * count..]);
            let captured: Vec<_> =
                pairs.map(|(&value, &tangent)| Dual { value, tangent }).collect();
            let algebra = &mut Numeric::<Plain, _, AsStored>::new(Live);
            self.system.act(
                algebra,
                &self.constants[k],
                Dual { value: t, tangent: delay },
                before,
                (self.base.firing.statement, self.base.firing.row.window()),
                &captured,
                after,
            );
            (0..n).for_each(|i| next[(k + 1) * n + i] = after[i].tangent);
        }
        let stops = self.base.act(event, (t, &y[..n]), captured, &mut next[..n])?;
        if !stops && next[..n].iter().any(Zero::is_zero) {
            self.check_poles(t, next)?;
        }
        Ok(stops)
    }
}
