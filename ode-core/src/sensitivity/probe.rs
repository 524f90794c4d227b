//! What a few evaluations can tell about derivatives before they are solved for.

use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use crate::algebra::{Live, Numeric};
use crate::error::{Cause, Label};
use crate::generated::{Generated, constant_count, fill_constants, states_of};
use crate::methods::fitness::Form;
use crate::number::{AsStored, Broadcast, Dual, Interval, Number, Plain, Precision, irregular};
use crate::system::Time;
use crate::{Ivp, Real, State};

/// Fractions of the span, at which a periodic term is unlikely to vanish.
const PROBE_TIMES: [f64; 3] = [0.0, 0.382, 0.786];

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

    /// The initial state, with the slopes that it has from those of the constants.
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

    /// The largest finite slope, in typical sizes.
    fn size(&self, values: &[Dual<Time<S>>]) -> Time<S> {
        let sizes = values.iter().zip(&self.typical).map(|(x, &typical)| x.slope.abs() / typical);
        sizes.filter(|size| size.is_finite()).fold(Zero::zero(), Float::max)
    }

    /// Roughly how far a change of a parameter by `scale` moves the states, in their typical sizes.
    ///
    /// It acts through the start, through events, and through f for as long as the states take to
    /// respond. Those that start at 0 are also given a size, since most terms vanish with them.
    pub fn effect(&self, address: usize, scale: Time<S>) -> Time<S> {
        let Ivp { system, options, .. } = self.ivp;
        let slope = |k| if k == address { scale } else { Zero::zero() };
        let moved = self.constants(|k, value| Dual { value, slope: slope(k) });
        let (mut effect, span) = (self.size(&self.start(&moved)), options.t1 - options.t0);
        let largest = self.y0.iter().fold(Time::<S>::zero(), |most, y| most.max(y.abs()));
        for (k, fraction) in PROBE_TIMES.into_iter().enumerate() {
            let t = options.t0 + span * Real::from_f64(fraction);
            let value = |(i, &y): (usize, &Time<S>)| {
                let filled = largest.max(self.typical[i]) / irregular(i + k);
                Dual::fixed(if k > 0 && y.is_zero() { filled } else { y })
            };
            let mut y: Duals<S> = self.y0.iter().enumerate().map(value).collect();
            for event in 0..S::EVENT_NAMES.len() {
                let (algebra, mut next) =
                    (&mut Numeric::<Plain, _, AsStored>::new(Live), y.clone());
                system.act(algebra, &moved, Dual::fixed(t), &y, event, &mut next);
                effect = effect.max(self.size(&next));
            }
            let push = self.evaluate(&moved, t, &y);
            y.iter_mut().zip(&push).for_each(|(y, push)| y.slope = push.slope);
            let response = self.evaluate(&self.constants(|_, value| Dual::fixed(value)), t, &y);
            let delay = self.size(&push) / self.size(&response);
            // With a mass, that is no time, but still turns a change of f into one of the state.
            let lasts =
                if S::Form::HAS_MASS && delay.is_finite() { delay } else { delay.min(span.abs()) };
            effect = effect.max(self.size(&push) * lasts);
            if effect >= One::one() {
                break;
            }
        }
        effect
    }

    /// Refuses a start at a pole that f hides, as 1/(1 + K/x) does at x = 0, if its slope is lost.
    ///
    /// Derivatives take an infinite K/x for one that has overflowed, and so give 0. That is right
    /// only if the slope beside the pole is 0 too. `varies` tells by whether it is a parameter, and
    /// by its address, whether derivatives by something are asked for.
    pub fn check_poles(&self, varies: impl Fn(bool, usize) -> bool) -> Result<(), Cause> {
        let Ivp { system, options, .. } = self.ivp;
        let mut values = vec![Time::<S>::zero(); constant_count(*system)];
        fill_constants(*system, &mut values, |_, value| value);
        let y: Vec<_> = self.y0.iter().map(|&y| Interval::splat(y)).collect();
        let (algebra, mut bounds) = (&mut Numeric::<Plain, _, Broadcast>::new(Live), y.clone());
        system.evaluate(algebra, &values, Interval::splat(options.t0), &y, &mut bounds);
        let is_unbounded =
            |i: &usize| bounds[*i].low.is_infinite() || bounds[*i].high.is_infinite();
        if !(0..y.len()).any(|i| is_unbounded(&i)) {
            return Ok(());
        }
        let [on, beside] = [0.0, Time::<S>::TINY.cbrt()].map(|offset| {
            let shift = |is_varied: bool, k: usize, x: Dual<Time<S>>| {
                let is_varied = is_varied && x.value.is_zero() && x.slope.is_zero();
                let slope = if is_varied { irregular(k) } else { x.slope };
                Dual { value: x.value + slope * Real::from_f64(offset), slope }
            };
            let constants =
                self.constants(|k, value| shift(varies(true, k), k, Dual::fixed(value)));
            let start = self.start(&constants).into_iter().enumerate();
            let y: Duals<S> = start.map(|(i, y)| shift(varies(false, i), i, y)).collect();
            self.evaluate(&constants, options.t0, &y)
        });
        let differs = |&i: &usize| {
            let rate = on[i].slope.abs() + (options.t1 - options.t0).abs().recip();
            (beside[i].slope - on[i].slope).abs()
                > rate * Real::from_f64(Time::<S>::RESOLUTION.sqrt())
        };
        (0..y.len()).filter(is_unbounded).find(differs).map_or(Ok(()), |i| {
            let name = states_of::<S>(&system.extents()).label(i).name();
            Err(Cause::Derivative(Label::Sensitivity(name), f64::NAN))
        })
    }
}
