//! The steps that the backward pass is held to.
//!
//! The adjoint equations hold derivatives of f, so a front in f is a narrow peak to them, which error
//! control can step over unawares. The forward pass saw the front, and its steps say where that is.
//! One that it crossed in a single step is found by bisection. This is our own.

use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use super::directions::parameter_scales;
use super::tape::Tape;
use crate::algebra::Live;
use crate::driver::resolution;
use crate::error::{Cause, Error};
use crate::generated::{Generated, Literal, fill_constants};
use crate::number::{Plain, Precision, irregular_signed};
use crate::system::Time;
use crate::{Real, Stats};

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
                     which the adjoint method cannot follow; use `sensitivities`, with switches detected";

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
    pub stats: &'a mut Stats,
}

/// A change of f in row `row` by `height`, somewhere between two times.
struct Front<T> {
    row: usize,
    height: T,
    times: [T; 2],
}

impl<S: Generated> Path<'_, S> {
    pub fn mesh(mut self) -> Result<Mesh<Time<S>>, Error> {
        let (times, n) = (self.tape.nodes(), self.atol.len());
        if times[0] == times[1] {
            return Ok(Mesh(Vec::new()));
        }
        let (mut nodes, steps) = (vec![times[0]], times.len() - 1);
        let zeros = vec![Time::<S>::zero(); n];
        let [mut y, mut f, mut earlier, mut before, mut within, mut after] =
            core::array::from_fn(|_| zeros.clone());
        self.evaluate(times[0], &mut y, &mut f);
        // These are the mean rates of f over three steps. The ends of the tape have a neighbour twice.
        for k in 0..=steps {
            [before, within, after] = [within, after, before];
            if k < steps {
                core::mem::swap(&mut earlier, &mut f);
                self.evaluate(times[k + 1], &mut y, &mut f);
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

    fn evaluate(&mut self, t: Time<S>, y: &mut [Time<S>], f: &mut [Time<S>]) {
        self.tape.read::<Plain>(t, y);
        self.stats.evaluations += 1;
        self.system.evaluate(&mut Literal::new(Live), self.constants, t, y, f);
    }

    /// f where the state is off the path by about `amount` tolerances, and the constants are these.
    fn beside(&mut self, t: Time<S>, amount: Time<S>, constants: &[Time<S>]) -> Vec<Time<S>> {
        let (mut y, mut f) = (self.atol.to_vec(), self.atol.to_vec());
        self.tape.read::<Plain>(t, &mut y);
        for (i, y) in y.iter_mut().enumerate() {
            *y += amount * self.tolerance(i, *y) * irregular_signed(i);
        }
        self.stats.evaluations += 1;
        self.system.evaluate(&mut Literal::new(Live), constants, t, &y, &mut f);
        f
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
        let (mut best, mut usual) = (None::<(Time<S>, Front<_>)>, None);
        for row in 0..y.len() {
            let excess = (within[row] - before[row]).abs().min((within[row] - after[row]).abs());
            if excess <= (after[row] - before[row]).abs() * Real::from_f64(ABRUPT) {
                continue;
            }
            let height = excess * length;
            let effect = height * length / self.tolerance(row, y[row]);
            if self.is_adaptive && effect.as_f64() > MAX_OVERSIGHT * (y.len() as f64).sqrt()
                || best.as_ref().is_some_and(|best| best.0 >= effect)
            {
                continue;
            }
            // In a stiff system, the errors of the path alone make f uneven.
            let [on, off] = usual.get_or_insert_with(|| {
                [Zero::zero(), One::one()].map(|by| self.beside(times[0], by, self.constants))
            });
            let blur = (off[row] - on[row]).abs() + self.rtol * on[row].abs();
            // Where the error alone carries the state over the front, the blur is the front itself.
            let is_blurred = height < blur && {
                let other = self.beside(times[0], -Time::<S>::one(), self.constants);
                height < (other[row] - on[row]).abs() + self.rtol * on[row].abs()
            };
            if !is_blurred && height > Zero::zero() {
                best = Some((effect, Front { row, height, times }));
            }
        }
        best.map(|best| best.1)
    }

    /// Adds times within a step, in order, until the front is spread over several of the gaps.
    fn resolve(&mut self, front: &Front<Time<S>>, nodes: &mut Vec<Time<S>>) -> Result<(), Error> {
        let (mut y, mut f) = (self.atol.to_vec(), self.atol.to_vec());
        let mut point = |this: &mut Self, t| {
            this.evaluate(t, &mut y, &mut f);
            (t, f[front.row])
        };
        let (mut left, mut pending) =
            (point(self, front.times[0]), vec![point(self, front.times[1])]);
        let (half, mut bisections) = (Time::<S>::from_f64(0.5), 0);
        let narrowest =
            resolution(front.times[0].abs().max(front.times[1].abs())) * Real::from_f64(NARROWEST);
        let narrowest =
            narrowest.min((front.times[1] - front.times[0]).abs() / Real::from_f64(64.0));
        while let Some(&right) = pending.last() {
            let middle = point(self, left.0 + (right.0 - left.0) * half);
            let is_bent =
                (middle.1 - (left.1 + right.1) * half).abs() > front.height * half.powi(3);
            let is_narrow =
                (right.0 - left.0).abs() <= narrowest || middle.0 == left.0 || middle.0 == right.0;
            if is_bent && is_narrow && self.moves(front.row, [left.0, right.0], right.1 - left.1) {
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
