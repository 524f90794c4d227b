//! When a member in a lane changes between `Auto`'s explicit method and its implicit one. The rule
//! is our own, and reads nothing of the other lanes.
//!
//! The explicit method hands a member over once its step times the spectral radius has twice been
//! a good part of the stability bound, or in a long solve has held it still. The implicit one hands it
//! back unless its steps are longer.

use crate::control::SpectralRadius;
use crate::model::{Equations, Problem, outlined_rhs};
use crate::number::{Isa, Mask, Number, Precision, irregular, under};
use crate::storage::{Buffer, Rows, Workspace};

/// Counts of attempts: before a first look, between the two looks at a suspect, and in a trial.
pub const FIRST_LOOK: f64 = 6.0;
const SECOND_LOOK: f64 = 3.0;
const TRIAL: f64 = 16.0;
/// Until so many attempts, the diagonal of J stands for the spectral radius where it is far too small
/// to matter. That saves time, and misses only a fast oscillation.
const SHORT_SOLVE: f64 = 200.0;
/// How much longer implicit steps have to be to pay for themselves.
pub const WORTHWHILE: f64 = 1.5;
/// A change is not worth it for fewer steps than this.
const FEWEST_LEFT: f64 = 50.0;

type MaskOf<E> = <<E as Equations>::Value as Number>::Mask;

/// What a member has to show for its turn so far.
#[derive(Clone, Copy)]
pub struct Record<V> {
    /// The count of attempts before which there is no look.
    quiet: V,
    /// The same, where the last spectral radius gives no cause for one.
    due: V,
    /// That radius, over the bound at which a step is suspect.
    rate: V,
    suspicions: V,
    /// Where the turn began, and the mean step that the implicit method has to pass.
    since: V,
    to_beat: V,
}

/// Where the lanes have got to.
#[derive(Clone, Copy)]
pub struct Progress<V> {
    pub t: V,
    pub h: V,
    pub attempts: V,
}

impl<V: Number> Record<V> {
    #[inline(always)]
    pub fn new(since: V, to_beat: V, quiet: V) -> Self {
        let zero = V::constant(0.0);
        Self { quiet, due: quiet, rate: zero, suspicions: zero, since, to_beat }
    }

    #[inline(always)]
    pub fn replace(&mut self, lanes: V::Mask, other: Self) {
        macro_rules! each {
            ($($field:ident)+) => { *self = Self { $($field: V::select(lanes, other.$field, self.$field)),+ } };
        }
        each!(quiet due rate suspicions since to_beat);
    }

    /// The lanes in which the implicit method has not paid.
    #[inline(always)]
    pub fn has_lost(&self, now: Progress<V>) -> V::Mask {
        let judged = now.attempts - V::constant(TRIAL);
        V::less(V::magnitude(now.t - self.since), judged * self.to_beat)
    }

    /// The lanes that are stiff, of those that have `advanced`. A step is suspect if it passes `bound`
    /// over the spectral radius.
    #[inline(always)]
    pub fn is_stiff<E: Equations<Value = V>, I: Isa>(
        &mut self,
        problem: &mut Problem<E>,
        (now, y): (Progress<V>, &[V]),
        advanced: MaskOf<E>,
        (bound, fastest_decay): (f64, impl FnOnce(&E) -> V),
    ) -> V::Mask {
        let (one, h) = (V::constant(1.0), V::magnitude(now.h));
        let left = V::magnitude(V::splat(problem.end) - now.t);
        let has_cause = V::less(one, h * self.rate) | V::less_equal(self.due, now.attempts);
        let looks = advanced
            & has_cause
            & V::less_equal(self.quiet, now.attempts)
            & V::less(h * V::constant(FEWEST_LEFT), left);
        if !looks.any() {
            return looks;
        }
        let (per_bound, two) = (V::constant(bound.recip()), V::constant(2.0));
        let mut rate = fastest_decay(&problem.equations) * per_bound;
        let is_long = V::less(V::constant(SHORT_SOLVE), now.attempts);
        let is_close = V::less(one, two * h * rate) | is_long;
        let mut is_still = V::Mask::uniform(false);
        if (looks & is_close).any() {
            let [radius, pace] =
                under!(I::outline, [problem, y], spectral_radius::<E, I>(problem, now.t, y));
            rate = V::select(is_close, radius * per_bound, rate);
            is_still = is_long & SpectralRadius::holds_still(h * rate, pace / radius);
        }
        let is_suspect = V::less(one, h * rate) | is_still;
        // False alarms get rarer as the solve goes on.
        let pause = now.attempts * V::constant(0.25);
        let quiet = now.attempts + V::select(is_suspect, V::constant(SECOND_LOOK), pause);
        let due = V::select(is_suspect, quiet, now.attempts * V::constant(3.0));
        // At the edge of stability, long and short steps alternate, so one short one does not clear a member.
        let lessened = V::larger(self.suspicions - V::constant(0.5), V::constant(0.0));
        let suspicions = V::select(is_suspect, self.suspicions + one, lessened);
        self.quiet = V::select(looks, quiet, self.quiet);
        self.due = V::select(looks, due, self.due);
        self.rate = V::select(looks, rate, self.rate);
        self.suspicions = V::select(looks, suspicions, self.suspicions);
        looks & V::less(one, suspicions)
    }
}

/// The [`SpectralRadius`] in each lane, from no earlier direction, and the pace.
#[inline(always)]
fn spectral_radius<E: Equations, I: Isa>(
    problem: &mut Problem<E>,
    t: E::Value,
    y: &[E::Value],
) -> [E::Value; 2] {
    type Scalar<E> = <<E as Equations>::Value as Number>::Scalar;
    let (n, zero, one) = (y.len(), E::Value::constant(0.0), E::Value::constant(1.0));
    let mut rows = <Rows<E::Size, E::Value, 4>>::filled(4 * n, zero);
    let mut work = Workspace::new(&mut rows, n);
    let (direction, per_nudge, f, probe) = (work.row(), work.row(), work.row(), work.row());
    let relative = Scalar::<E>::root(Scalar::<E>::constant(Scalar::<E>::RESOLUTION));
    let to_typical = Scalar::<E>::larger(problem.rtol, relative);
    for i in 0..n {
        let typical = E::Value::magnitude(y[i]) + E::Value::splat(problem.atol[i] / to_typical);
        let nudge = E::Value::splat(relative) * typical;
        (direction[i], per_nudge[i]) = (nudge * E::Value::splat(irregular(i)), one / nudge);
    }
    outlined_rhs::<E, I>(&mut problem.equations, t, y, f);
    let (mut growth, mut earlier) = (E::Value::constant(3.0), zero);
    for _ in 0..4 {
        let shrink = one / growth;
        for i in 0..n {
            probe[i] = y[i] + direction[i] * shrink;
        }
        outlined_rhs::<E, I>(&mut problem.equations, t, probe, direction);
        (earlier, growth) = (growth, zero);
        for i in 0..n {
            direction[i] = direction[i] - f[i];
            growth = Number::larger(growth, Number::magnitude(direction[i] * per_nudge[i]));
        }
    }
    let pace =
        (0..n).fold(zero, |pace, i| Number::larger(pace, Number::magnitude(f[i] * per_nudge[i])));
    [Number::root(growth * earlier), pace * E::Value::splat(relative)]
}
