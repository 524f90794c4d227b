//! The steps that the backward pass is held to.
//!
//! The adjoint equations hold derivatives of f, so a front in f is a narrow peak to them, which error
//! control can step over unawares. The forward pass saw the front, and its steps say where that is.
//! One that it crossed in a single step is found by bisection. This is our own.

use alloc::{vec, vec::Vec};

use num_traits::{Float, Zero};

use super::directions::parameter_scales;
use super::tape::Tape;
use crate::algebra::{Numeric, Switches};
use crate::error::{Cause, Error};
use crate::generated::{Generated, fill_constants};
use crate::model::Stats;
use crate::number::{AsStored, Plain, Precision, Real, irregular_signed, resolution};
use crate::system::Time;

/// A backward step is no longer than so many of any forward step that it overlaps.
const MAX_RATIO: f64 = 2.0;
/// A step holds a front if f changes so much more unevenly in it than around it.
const ABRUPT: f64 = 8.0;
/// Error control lets no front pass that changes a step by more tolerances than this.
const MAX_OVERSIGHT: f64 = 1e4;
/// A front that is no wider than so many of the shortest steps is a jump.
const NARROWEST: f64 = 1e4;
/// Enough to come down to any front from both sides.
const MAX_BISECTIONS: usize = 200;

const JUMPS: &str = "the equations jump at a time that moves with the state or the parameters, \
                     which the adjoint method cannot follow; let it detect switches, or use `sensitivities`";

/// Times, in the order of the forward pass. Those that the backward pass has left behind are dropped.
pub struct Mesh<T>(Vec<T>);

impl<T: Real> Mesh<T> {
    /// The longest step back from `t`, up to `wanted`. No call is for a later time than the last.
    pub fn longest_step(&mut self, t: T, wanted: T) -> T {
        while let [.., before, last] = self.0[..]
            && (t - before) * (last - before).signum() <= T::zero()
        {
            self.0.pop();
        }
        let mut longest = wanted;
        for (k, pair) in self.0.windows(2).rev().enumerate() {
            let distance = if k == 0 { T::zero() } else { (t - pair[1]).abs() };
            if distance >= longest {
                break;
            }
            let allowed = (pair[1] - pair[0]).abs() * T::from_f64(MAX_RATIO);
            longest = longest.min(allowed.max(distance));
        }
        longest
    }
}

/// f along the forward solution.
pub struct Path<'a, S: Generated> {
    pub system: &'a S,
    pub constants: &'a [Time<S>],
    pub tape: &'a mut Tape<Time<S>>,
    pub rtol: Time<S>,
    pub atol: &'a [Time<S>],
    pub is_adaptive: bool,
    /// Whether the adjoint is taken through each switch, so that those may jump.
    pub follows_switches: bool,
    pub stats: &'a mut Stats,
}

/// A hash of the outcomes of all switches.
#[derive(Clone, Copy, PartialEq)]
struct Modes(u64);

impl Modes {
    fn note(&mut self, outcome: u64) {
        self.0 =
            (self.0 ^ outcome).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_add(1);
    }
}

impl<T: Real> Switches<T> for Modes {
    fn compare(&mut self, truth: bool, _: T, _: T) -> bool {
        self.note(truth.into());
        truth
    }

    fn floor(&mut self, a: T) -> T {
        self.note(a.floor().as_f64().to_bits());
        a.floor()
    }
}

/// A change of f in row `row` by `height`, somewhere between two times.
struct Front<T> {
    row: usize,
    height: T,
    times: [T; 2],
}

/// Whether what happens in a `gap` within a `step` is as good as a jump.
fn is_narrow<T: Real>(gap: [T; 2], step: [T; 2]) -> bool {
    let (width, shortest) = ((gap[1] - gap[0]).abs(), resolution(step[0].abs().max(step[1].abs())));
    let part = (step[1] - step[0]).abs() / T::from_f64(64.0);
    width <= (shortest * T::from_f64(NARROWEST)).min(part).max(shortest)
}

impl<S: Generated> Path<'_, S> {
    /// That of the steps between these `times`.
    pub fn mesh(mut self, times: &[Time<S>]) -> Result<Mesh<Time<S>>, Error> {
        let n = self.atol.len();
        if times[0] == times[1] {
            return Ok(Mesh(Vec::new()));
        }
        let (mut nodes, steps) = (vec![times[0]], times.len() - 1);
        let zeros = vec![Time::<S>::zero(); n];
        let [mut y, mut f, mut earlier, mut before, mut within, mut after] =
            core::array::from_fn(|_| zeros.clone());
        let mut modes = self.evaluate(times[0], &mut y, &mut f);
        // These are the mean rates of f over three steps. The ends of the tape have a neighbour twice.
        for k in 0..=steps {
            [before, within, after] = [within, after, before];
            if k < steps {
                core::mem::swap(&mut earlier, &mut f);
                let next = self.evaluate(times[k + 1], &mut y, &mut f);
                if core::mem::replace(&mut modes, next) != next && !self.follows_switches {
                    self.check_switches([times[k], times[k + 1]])?;
                }
                let per_time = (times[k + 1] - times[k]).recip();
                (0..n).for_each(|i| after[i] = (f[i] - earlier[i]) * per_time);
            }
            if k > 0 {
                let before = if k == 1 && k < steps { &after } else { &before };
                let after = if k == steps { before } else { &after };
                let step = [times[k - 1], times[k]];
                if let Some(front) = self.front(step, &y, [before, &within, after]) {
                    self.resolve(&front, &mut nodes)?;
                }
                nodes.push(times[k]);
            }
        }
        Ok(Mesh(nodes))
    }

    fn evaluate(&mut self, t: Time<S>, y: &mut [Time<S>], f: &mut [Time<S>]) -> Modes {
        self.tape.read::<Plain>(t, y);
        self.evaluate_with(self.constants, t, y, f)
    }

    #[inline(never)]
    fn evaluate_with(
        &mut self,
        constants: &[Time<S>],
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) -> Modes {
        let mut algebra = Numeric::<Plain, _, AsStored, _>::new(Modes(0));
        self.system.evaluate(&mut algebra, constants, t, y, f);
        self.stats.evaluations += 1;
        algebra.0
    }

    /// f where the state is off the path by about `amount` tolerances, and the constants are these.
    fn beside(&mut self, t: Time<S>, amount: Time<S>, constants: &[Time<S>]) -> Vec<Time<S>> {
        let (mut y, mut f) = (self.atol.to_vec(), self.atol.to_vec());
        self.tape.read::<Plain>(t, &mut y);
        for (i, y) in y.iter_mut().enumerate() {
            *y += amount * self.tolerance(i, *y) * irregular_signed(i);
        }
        self.evaluate_with(constants, t, &y, &mut f);
        f
    }

    /// How far the errors of the path alone may change f, which in a stiff system is far.
    fn blur(&mut self, t: Time<S>) -> Vec<Time<S>> {
        // To one side, the errors may carry the state over a front.
        let [on, above, below] =
            [0.0, 1.0, -1.0].map(|by| self.beside(t, Real::from_f64(by), self.constants));
        let change = |i: usize| (above[i] - on[i]).abs().min((below[i] - on[i]).abs());
        (0..on.len()).map(|i| change(i) + self.rtol * on[i].abs()).collect()
    }

    fn tolerance(&self, i: usize, y: Time<S>) -> Time<S> {
        self.atol[i] + self.rtol * y.abs()
    }

    /// The largest change of f in a step that the steps around it do not account for.
    fn front(
        &mut self,
        times: [Time<S>; 2],
        y: &[Time<S>],
        [before, within, after]: [&[Time<S>]; 3],
    ) -> Option<Front<Time<S>>> {
        let length = (times[1] - times[0]).abs();
        let (mut best, mut blur) = (None::<(Time<S>, Front<_>)>, None);
        for row in 0..y.len() {
            let excess = (within[row] - before[row]).abs().min((within[row] - after[row]).abs());
            if excess <= (after[row] - before[row]).abs() * Real::from_f64(ABRUPT) {
                continue;
            }
            let height = excess * length;
            let effect = height * length / self.tolerance(row, y[row]);
            let is_possible =
                !self.is_adaptive || effect.as_f64() <= MAX_OVERSIGHT * (y.len() as f64).sqrt();
            if is_possible
                && best.as_ref().is_none_or(|best| best.0 < effect)
                && height > blur.get_or_insert_with(|| self.blur(times[0]))[row]
            {
                best = Some((effect, Front { row, height, times }));
            }
        }
        best.map(|best| best.1)
    }

    /// Adds times within a step, in order, until the front is spread over several of the gaps.
    fn resolve(&mut self, front: &Front<Time<S>>, nodes: &mut Vec<Time<S>>) -> Result<(), Error> {
        let (mut y, mut f) = (self.atol.to_vec(), self.atol.to_vec());
        let mut point = |this: &mut Self, t| {
            let modes = this.evaluate(t, &mut y, &mut f);
            (t, f[front.row], modes)
        };
        let (mut left, mut pending) =
            (point(self, front.times[0]), vec![point(self, front.times[1])]);
        let (half, mut bisections) = (Time::<S>::from_f64(0.5), 0);
        while let Some(&right) = pending.last() {
            let middle = point(self, left.0 + (right.0 - left.0) * half);
            let is_bent =
                (middle.1 - (left.1 + right.1) * half).abs() > front.height * half.powi(3);
            let is_narrow = is_narrow([left.0, right.0], front.times);
            let is_followed = self.follows_switches && left.2 != right.2;
            if is_bent
                && is_narrow
                && !is_followed
                && self.moves(front.row, [left.0, right.0], right.1 - left.1)
            {
                return Err(Error::new(Cause::Input(JUMPS), left.0.as_f64()));
            } else if is_bent && !is_narrow && bisections < MAX_BISECTIONS {
                bisections += 1;
                pending.push(middle);
            } else {
                left = right;
                pending.pop();
                nodes.extend((!pending.is_empty()).then_some(right.0));
            }
        }
        Ok(())
    }

    /// Follows the switches in a step for as long as f might jump at them, and not just bend.
    fn check_switches(&mut self, step: [Time<S>; 2]) -> Result<(), Error> {
        let (mut y, half) = (self.atol.to_vec(), Time::<S>::from_f64(0.5));
        let mut point = |this: &mut Self, t| {
            let mut f = y.clone();
            (t, this.evaluate(t, &mut y, &mut f), f)
        };
        let (mut left, right) = (point(self, step[0]), point(self, step[1]));
        let mut least = self.blur(step[0]);
        for (i, least) in least.iter_mut().enumerate() {
            *least +=
                self.rtol.powf(Real::from_f64(2.0 / 3.0)) * left.2[i].abs().max(right.2[i].abs());
        }
        let (mut pending, mut bisections) = (vec![right], 0);
        while let Some(right) = pending.pop() {
            if left.1 != right.1 && bisections < MAX_BISECTIONS {
                let gap = [left.0, right.0];
                let middle = point(self, left.0 + (right.0 - left.0) * half);
                // A corner beside a jump can cancel the change over one half, but hardly over both.
                let changes = |&i: &usize| {
                    [&left, &right].iter().any(|end| (middle.2[i] - end.2[i]).abs() > least[i])
                };
                let mut rows = (0..least.len()).filter(changes);
                if is_narrow(gap, step) {
                    if rows.any(|i| self.moves(i, gap, right.2[i] - left.2[i])) {
                        return Err(Error::new(Cause::Input(JUMPS), left.0.as_f64()));
                    }
                } else if rows.next().is_some() {
                    bisections += 1;
                    pending.extend([right, middle]);
                    continue;
                }
            }
            left = right;
        }
        Ok(())
    }

    /// Whether a jump leaves the gap between two times when the state and the parameters change.
    #[cold]
    fn moves(&mut self, row: usize, times: [Time<S>; 2], jump: Time<S>) -> bool {
        let (scales, mut constants) = (parameter_scales(self.system), self.constants.to_vec());
        let nudge = Time::<S>::from_f64(Time::<S>::RESOLUTION.cbrt());
        [nudge, -nudge].into_iter().any(|nudge| {
            fill_constants(self.system, &mut constants, |k, value| {
                value + nudge * scales[k] * irregular_signed(k + self.atol.len())
            });
            let [left, right] = times.map(|t| self.beside(t, nudge / self.rtol, &constants)[row]);
            (right - left).abs() < jump.abs() * Real::from_f64(0.5)
        })
    }
}
