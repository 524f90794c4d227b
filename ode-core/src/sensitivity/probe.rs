//! What a few evaluations can tell about derivatives before they are solved for.

use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use crate::algebra::{Live, Numeric};
use crate::error::{Cause, Label};
use crate::generated::{Generated, constant_count, fill_constants, states_of};
use crate::ivp::Ivp;
use crate::linear::Form;
use crate::nonsmooth::Row;
use crate::number::{
    AsStored, Broadcast, Dual, Interval, Number, Plain, Precision, Real, irregular,
};
use crate::state::State;
use crate::system::Time;

/// Fractions of the span, with no symmetry or period that a term is likely to share.
const PROBE_TIMES: [f64; 4] = [0.131, 0.382, 0.707, 0.917];
/// Effects that are further apart than this come from the tail of something larger.
const STEADY: f64 = 100.0;
/// Factors by which the states may yet grow.
const GROWTHS: [f64; 2] = [1e3, 1e6];
/// An effect that is this part of the states is under control.
const NOTICEABLE: f64 = 1e-3;

type Duals<S> = Vec<Dual<Time<S>>>;

pub struct Probe<'a, 's, S: Generated> {
    ivp: &'a Ivp<'s, S>,
    y0: Vec<Time<S>>,
    /// The size of each state below which its error is absolute.
    pub typical: Vec<Time<S>>,
}

impl<'a, 's, S: Generated> Probe<'a, 's, S> {
    pub fn new(ivp: &'a Ivp<'s, S>, atol: &[Time<S>]) -> Self {
        let typical = |&atol: &Time<S>| {
            Some(atol / ivp.options.rtol)
                .filter(|typical| typical.is_normal())
                .unwrap_or(One::one())
        };
        Self {
            ivp,
            y0: ivp.y0.values().copied().collect(),
            typical: atol.iter().map(typical).collect(),
        }
    }

    fn constants(&self, lift: impl Fn(usize, Time<S>) -> Dual<Time<S>>) -> Duals<S> {
        let mut constants = vec![Number::constant(0.0); constant_count(self.ivp.system)];
        fill_constants(self.ivp.system, &mut constants, lift);
        constants
    }

    /// The initial state, with the tangents that it has from those of the constants.
    fn start(&self, constants: &[Dual<Time<S>>]) -> Duals<S> {
        let mut y = vec![Number::constant(0.0); self.y0.len()];
        if self.ivp.options.starts_as_declared {
            self.ivp.system.initial(constants, &mut y);
        }
        y.iter_mut().zip(&self.y0).for_each(|(y, &value)| y.value = value);
        y
    }

    #[inline(never)]
    fn evaluate(&self, constants: &[Dual<Time<S>>], t: Time<S>, y: &[Dual<Time<S>>]) -> Duals<S> {
        let (algebra, mut f) = (&mut Numeric::<Plain, _, AsStored>::new(Live), y.to_vec());
        self.ivp.system.evaluate(algebra, constants, Dual::fixed(t), y, &mut f);
        f
    }

    /// The largest finite tangent, in typical sizes.
    fn size(&self, values: &[Dual<Time<S>>]) -> Time<S> {
        let sizes = values.iter().zip(&self.typical).map(|(x, &typical)| x.tangent.abs() / typical);
        sizes.filter(|size| size.is_finite()).fold(Zero::zero(), Float::max)
    }

    /// Bounds on f and on the results of the first `events`, at the start, for states up to `width` above theirs.
    fn bounds(&self, width: f64, events: usize) -> Vec<Interval<Time<S>>> {
        let Ivp { system, options, .. } = self.ivp;
        let mut constants = vec![Time::<S>::zero(); constant_count(*system)];
        fill_constants(*system, &mut constants, |_, value| value);
        let range = |(&y, &typical): (&Time<S>, &Time<S>)| {
            Interval::between(y, y + (y.abs() + typical) * Real::from_f64(width))
        };
        let y: Vec<_> = self.y0.iter().zip(&self.typical).map(range).collect();
        let (algebra, t) =
            (&mut Numeric::<Plain, _, Broadcast>::new(Live), Interval::splat(options.t0));
        let mut bounds = y.clone();
        system.evaluate(algebra, &constants, t, &y, &mut bounds);
        for event in 0..events {
            let mut next = y.clone();
            act_at_once(*system, algebra, &constants, (t, &y), event, &mut next);
            bounds.extend(next);
        }
        bounds
    }

    /// Whether states far from the solution may be tried. The user's own functions, which no bounds
    /// are known for, might panic there.
    pub fn may_stray(&self) -> bool {
        !self
            .bounds(Time::<S>::RESOLUTION.sqrt(), S::EVENT_NAMES.len())
            .into_iter()
            .any(Interval::is_unknown)
    }

    /// The change of a parameter whose effect error control is to follow: its `size`, or more if the
    /// whole effect of that is surely below the typical sizes of the states.
    ///
    /// Too large a change would take the absolute tolerance away, so any doubt leaves the size.
    pub fn scale(&self, address: usize, size: Time<S>) -> Time<S> {
        let tangent = |k| if k == address { size } else { Zero::zero() };
        let moved = self.constants(|k, value| Dual { value, tangent: tangent(k) });
        let (at_start, mut effects) = (self.size(&self.start(&moved)), PROBE_TIMES);
        for (k, effect) in effects.iter_mut().enumerate() {
            *effect = self.effect(&moved, k, 1.0).max(at_start).as_f64();
            if *effect >= 1.0 {
                return size;
            }
        }
        effects.sort_unstable_by(f64::total_cmp);
        let [.., second, largest] = effects;
        let may_grow = |growth| self.effect(&moved, 0, growth).as_f64() > NOTICEABLE * growth;
        let scale = size / Real::from_f64(largest);
        // An effect so faint is the tail of a front in the states, which no probe has reached.
        let is_tail = largest > STEADY * second || largest < Time::<S>::RESOLUTION.powi(2);
        if is_tail || !scale.is_finite() || GROWTHS.into_iter().any(may_grow) {
            size
        } else {
            scale
        }
    }

    /// Roughly how far the tangents of the constants move the states, in their typical sizes: through
    /// events, and through f for as long as the states take to respond. The point is probe `k`, with
    /// states about `growth` times the initial ones.
    fn effect(&self, moved: &[Dual<Time<S>>], k: usize, growth: f64) -> Time<S> {
        let Ivp { system, options, .. } = self.ivp;
        let (n, span) = (self.y0.len(), options.t1 - options.t0);
        let t = options.t0 + span * Real::from_f64(PROBE_TIMES[k]);
        let largest = self.y0.iter().fold(Time::<S>::zero(), |most, y| most.max(y.abs()));
        let value = |(i, &y): (usize, &Time<S>)| {
            // Most terms vanish with the states that start at 0.
            let y = if y.is_zero() { largest.max(self.typical[i]) } else { y };
            Dual::fixed(y * irregular(k * n + i) * Real::from_f64(0.5 * growth))
        };
        let mut y: Duals<S> = self.y0.iter().enumerate().map(value).collect();
        let mut effect = Time::<S>::zero();
        for event in 0..S::EVENT_NAMES.len() {
            let (algebra, mut next) = (&mut Numeric::<Plain, _, AsStored>::new(Live), y.clone());
            act_at_once(*system, algebra, moved, (Dual::fixed(t), &y), event, &mut next);
            effect = effect.max(self.size(&next));
        }
        let push = self.evaluate(moved, t, &y);
        y.iter_mut().zip(&push).for_each(|(y, push)| y.tangent = push.tangent);
        let response = self.evaluate(&self.constants(|_, value| Dual::fixed(value)), t, &y);
        let delay = self.size(&push) / self.size(&response);
        // With a mass, that is no time, but still turns a change of f into one of the state.
        let lasts =
            if S::Form::HAS_MASS && delay.is_finite() { delay } else { delay.min(span.abs()) };
        effect.max(self.size(&push) * lasts)
    }

    /// Refuses a start at a hidden pole, as [`check_hidden_poles`] does. `varies` tells by whether it
    /// is a parameter, and by its address, whether derivatives by something are asked for.
    pub fn check_poles(&self, varies: impl Fn(bool, usize) -> bool) -> Result<(), Cause> {
        let Ivp { system, options, .. } = self.ivp;
        check_hidden_poles(
            *system,
            &self.bounds(0.0, 0),
            (options.t1 - options.t0).recip(),
            |offset| {
                let shift = |is_varied: bool, k: usize, x: Dual<Time<S>>| {
                    let is_varied = is_varied && x.value.is_zero() && x.tangent.is_zero();
                    let tangent = if is_varied { irregular(k) } else { x.tangent };
                    Dual { value: x.value + tangent * offset, tangent }
                };
                let constants =
                    self.constants(|k, value| shift(varies(true, k), k, Dual::fixed(value)));
                let start = self.start(&constants).into_iter().enumerate();
                let y: Duals<S> = start.map(|(i, y)| shift(varies(false, i), i, y)).collect();
                self.evaluate(&constants, options.t0, &y)
            },
        )
    }
}

/// Refuses a state at a pole that f hides, as 1/(1 + K/x) does at x = 0, if its derivative is lost.
///
/// Derivatives take an infinite K/x for one that has overflowed, and so give 0. That is right only if
/// the derivative beside the pole is 0 too. `bounds` encloses f at the state, and `evaluate` gives f
/// a little way along the derivatives, which a rate of `slow` would change in the course of the solve.
pub fn check_hidden_poles<S: Generated>(
    system: &S,
    bounds: &[Interval<Time<S>>],
    slow: Time<S>,
    evaluate: impl Fn(Time<S>) -> Duals<S>,
) -> Result<(), Cause> {
    let is_unbounded = |i: &usize| bounds[*i].low.is_infinite() || bounds[*i].high.is_infinite();
    if !(0..bounds.len()).any(|i| is_unbounded(&i)) {
        return Ok(());
    }
    let [on, beside] = [0.0, Time::<S>::TINY.cbrt()].map(Real::from_f64).map(evaluate);
    let differs = |&i: &usize| {
        let rate = on[i].tangent.abs() + slow.abs();
        (beside[i].tangent - on[i].tangent).abs()
            > rate * Real::from_f64(Time::<S>::RESOLUTION.sqrt())
    };
    (0..bounds.len()).filter(is_unbounded).find(differs).map_or(Ok(()), |i| {
        let name = states_of::<S>(&system.extents()).label(i).name();
        Err(Cause::Derivative(Label::Sensitivity(name), f64::NAN))
    })
}

/// What an event would do if it acted as soon as it is triggered.
fn act_at_once<
    S: Generated,
    C: Number<Scalar = Time<S>>,
    A: crate::algebra::Algebra<Constant = C>,
>(
    system: &S,
    algebra: &mut A,
    constants: &[C],
    (t, y): (A::Value, &[A::Value]),
    event: usize,
    next: &mut [A::Value],
) {
    let (which, mut reported) = ((event, Row::default().window()), Vec::new());
    system.delay(algebra, constants, t, y, which, &mut |_, value| reported.push(value));
    system.act(algebra, constants, t, y, which, reported.get(1..).unwrap_or_default(), next);
}
