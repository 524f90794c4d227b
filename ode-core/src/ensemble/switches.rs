//! Finds where the [affine switches](crate::nonsmooth::affine) of the members in lanes change.
//!
//! One on the time alone is foreseen. Any other is a polynomial along a step, which differs from its
//! chord by at most a quarter of the sum of its coefficients, and in slope by at most that sum. So a
//! step is clear of it, or has it monotone, or else is halved.

use alloc::vec::Vec;

use crate::linear::Tolerance;
use crate::model::{Equations, blend_with_derivative};
use crate::nonsmooth::affine::Reading;
use crate::number::{Dual, Mask, Number, Plain, closure};
use crate::storage::{Buffer, Rows};
use crate::system::Switched;

const NEWTON_ITERATIONS: usize = 5;
/// A movement of a switch does not count below this part of what the tolerances leave open.
const NEGLIGIBLE: f64 = 1e-3;

type MaskOf<E> = <<E as Equations>::Value as Number>::Mask;

/// What the switches do along a step.
pub struct Course<V: Number> {
    /// Where the first has changed, from 0 to 1, and infinite if none has.
    pub theta: V,
    /// Whether that cannot be told, and whether it matters that the interpolant is right.
    pub is_doubtful: V::Mask,
    pub is_near: V::Mask,
}

pub struct Switches<E: Equations> {
    duals: Rows<E::Size, Dual<E::Value>, 2>,
    readings: Vec<Reading<E::Value>>,
    /// Rows with a coefficient for each switch.
    coefficients: Vec<E::Value>,
    negligible: Vec<E::Value>,
}

impl<V: Number, E: Switched<Value = V>> Switches<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let duals = Buffer::filled(2 * n, Number::constant(0.0));
        Self { duals, readings: Vec::new(), coefficients: Vec::new(), negligible: Vec::new() }
    }

    #[inline(always)]
    fn read(
        &mut self,
        equations: &mut E,
        follow: MaskOf<E>,
        (t, y): (Dual<V>, &[V]),
        tangent: impl Fn(usize) -> V,
    ) {
        let (point, scratch) = self.duals.split_at_mut(y.len());
        for i in 0..y.len() {
            point[i] = Dual { value: y[i], tangent: tangent(i) };
        }
        equations.read_switches(follow, (t, point), scratch, &mut self.readings);
    }

    /// Moves the modes to their outcomes in these `lanes`. Gives the time until one on the time alone
    /// changes, going in `direction`.
    #[inline(always)]
    pub fn settle(
        &mut self,
        equations: &mut E,
        lanes: MaskOf<E>,
        (t, y): (V, &[V]),
        direction: V,
    ) -> V {
        let unknown = closure(
            #[inline(always)]
            |_| V::constant(f64::NAN),
        );
        self.read(equations, lanes, (Dual { value: t, tangent: direction }, y), unknown);
        let mut soonest = V::constant(f64::INFINITY);
        for &Reading { value: Dual { value, tangent }, low, high, rounding, .. } in &self.readings {
            let gap = V::select(V::less(tangent, V::constant(0.0)), value - low, high - value);
            soonest = V::smaller(V::larger(rounding, gap) / V::magnitude(tangent), soonest);
        }
        soonest
    }

    /// Their course along a step of length `h` to `end`, with this interpolant.
    #[inline(always)]
    pub fn follow(
        &mut self,
        equations: &mut E,
        [h, end]: [V; 2],
        [y, next, coefficients]: [&[V]; 3],
        tolerance: Tolerance<'_, V::Scalar>,
    ) -> Course<V> {
        let (zero, none) = (V::constant(0.0), Mask::uniform(false));
        self.coefficients.clear();
        for row in coefficients.chunks_exact(y.len().max(1)) {
            let tangent = closure(
                #[inline(always)]
                |i: usize| row[i],
            );
            self.read(equations, none, (Dual::fixed(end), next), tangent);
            for reading in &self.readings {
                self.coefficients.push(reading.value.tangent);
            }
        }
        let uncertainty = closure(
            #[inline(always)]
            |i: usize| tolerance.scale::<Plain, V>(i, V::magnitude(next[i])),
        );
        self.read(equations, none, (Dual::fixed(end), next), uncertainty);
        self.negligible.clear();
        for reading in &self.readings {
            self.negligible.push(V::magnitude(reading.value.tangent) * V::constant(NEGLIGIBLE));
        }
        let chord = closure(
            #[inline(always)]
            |i: usize| next[i] - y[i],
        );
        self.read(equations, none, (Dual { value: end, tangent: h }, next), chord);

        let mut course =
            Course { theta: V::constant(f64::INFINITY), is_doubtful: none, is_near: none };
        let count = self.readings.len();
        for (k, reading) in self.readings.iter().enumerate() {
            let (Dual { value: last, tangent: change }, mut sum) = (reading.value, zero);
            for row in self.coefficients.chunks_exact(count) {
                sum = sum + V::magnitude(row[k]);
            }
            let first = last - change;
            let gap = V::smaller(
                V::smaller(first, last) - reading.low,
                reading.high - V::larger(first, last),
            );
            let is_monotone = V::less_equal(sum * V::constant(1.1), V::magnitude(change));
            let may_change = reading.has_changed | V::less(gap, sum * V::constant(0.25));
            // A state that lifts off at a tangent is never monotone, but at last it hardly moves. Where f
            // may jump, the time of a change still matters then.
            let mut is_still = V::less(sum + V::magnitude(change), self.negligible[k]);
            if const { E::PROPERTIES.may_slide } {
                is_still = is_still & !reading.has_changed & V::less_equal(gap, reading.rounding);
            }
            course.is_doubtful = course.is_doubtful | may_change & !is_monotone & !is_still;
            // A stiff state is not held to its interpolant.
            course.is_near = course.is_near | may_change | V::less(gap, sum + sum);
            if reading.has_changed.any() {
                let (theta, has_converged) = self.root(k, reading);
                let (theta, has_converged) =
                    (V::select(is_monotone, theta, V::constant(1.0)), has_converged | !is_monotone);
                let theta = V::smaller(theta, course.theta);
                course.theta = V::select(reading.has_changed, theta, course.theta);
                course.is_doubtful = course.is_doubtful | reading.has_changed & !has_converged;
            }
        }
        course
    }

    /// Where switch `k`, which is monotone, is just past its threshold, by Newton's method.
    #[inline(always)]
    fn root(&self, k: usize, reading: &Reading<V>) -> (V, V::Mask) {
        let (zero, one) = (V::constant(0.0), V::constant(1.0));
        let Reading { value: Dual { value, tangent }, low, high, rounding, .. } = *reading;
        let past = value - V::select(V::less(tangent, zero), low - rounding, high + rounding);
        let ends = [past - tangent, past];
        let (mut theta, mut before) =
            (V::larger(zero, V::smaller(one, one - past / tangent)), zero);
        for _ in 0..NEWTON_ITERATIONS {
            let at = blend_with_derivative(theta, ends, &self.coefficients, self.readings.len(), k);
            let next = V::larger(zero, V::smaller(one, theta - at.value / at.tangent));
            (before, theta) = (theta, next);
        }
        (theta, V::less(V::magnitude(theta - before), V::constant(1e-6)))
    }
}
