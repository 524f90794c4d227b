//! The largest rate in a system, which tells whether it is stiff.

use num_traits::Float;

use crate::model::{Context, Rhs};
use crate::number::{Number, Plain, Real, all_finite, irregular};
use crate::storage::Workspace;
use crate::team::{BLOCK, Team, Work};

/// A direction loses each state that no faster mode drives, and would never find it again once it turns
/// stiff. So a state that it moves by fewer than so many rounding errors gets this part of a nudge.
const LOST: f64 = 100.0;
const SEED: f64 = 0.01;
/// A solution is all but still if it changes at less than this part of the radius.
const STILL: f64 = 1e-3;
/// Steps that use less of their stability than this are held back by something else.
const LEAST_PART: f64 = 0.01;

/// Power iteration on differences of f, which needs no Jacobian, as in RKC (Sommeijer, Shampine and
/// Verwer 1998): v ← f(y + εv/|v|) − f(y), and the radius is about |v|/ε.
#[derive(Default)]
pub struct SpectralRadius {
    /// Whether the first vector is the dominant direction so far, which makes an estimate quick.
    has_direction: bool,
}

impl SpectralRadius {
    pub const ROWS: usize = 5;

    /// The largest magnitude among the eigenvalues of ∂f/∂y, roughly, or 0 if it cannot be told.
    #[inline(never)]
    pub fn estimate<T: Real>(
        &mut self,
        cx: &mut Context<'_, T, dyn Rhs<T> + '_>,
        (t, y): (T, &[T]),
        mut work: Workspace<'_, T>,
    ) -> f64 {
        let (n, y, tolerance) = (cx.len, &y[..cx.len], cx.tolerance);
        let [direction, nudge, f, probe, probe_f] = [(); Self::ROWS].map(|()| work.row());
        let (team, relative) = (tolerance.team, T::from_f64(T::RESOLUTION).sqrt());
        let (to_typical, has_direction) =
            (tolerance.rtol.max(relative).recip(), self.has_direction);
        let start: Work<'_, T, 2> = &|at, [direction, nudge]| {
            for (nudge, (y, &atol)) in
                nudge.iter_mut().zip(y[at.clone()].iter().zip(&tolerance.atol[at.clone()]))
            {
                *nudge = relative * (y.abs() + atol * to_typical);
            }
            if !has_direction {
                at.enumerate().for_each(|(k, i)| direction[k] = nudge[k] * irregular(i));
            }
            length(direction, nudge)
        };
        let ([mut growth, mut is_lost], mut earlier) =
            (largest(team, n, [direction, nudge], start), T::zero());
        cx.rhs(t, y, f);
        let (mut has_seeds, lost) = (!has_direction, relative * T::from_f64(LOST));
        for round in 0..4 {
            if !growth.is_normal() || round == 2 && !has_seeds {
                break;
            }
            let shrink = growth.recip();
            let displace: Work<'_, T, 1> = &|at, [probe]| {
                let mut seed = T::zero();
                for (probe, i) in probe.iter_mut().zip(at) {
                    let mut change = direction[i] * shrink;
                    if round == 0 && change.abs() < lost * nudge[i] {
                        seed = T::from_f64(SEED);
                        change = seed * nudge[i] * irregular(i);
                    }
                    *probe = y[i] + change;
                }
                [seed; 2]
            };
            has_seeds |= !largest(team, n, [probe], displace)[0].is_zero();
            cx.rhs(t, probe, probe_f);
            let turn: Work<'_, T, 1> = &|at, [direction]| {
                for (direction, (&there, &here)) in
                    direction.iter_mut().zip(probe_f[at.clone()].iter().zip(&f[at.clone()]))
                {
                    *direction = there - here;
                }
                length(direction, &nudge[at])
            };
            (earlier, [growth, is_lost]) = (growth, largest(team, n, [direction], turn));
        }
        self.has_direction = growth.is_normal() && is_lost.is_zero();
        let (growth, earlier) = (growth.as_f64(), earlier.as_f64());
        // Two steps together, since a complex pair turns the direction instead of stretching it.
        if self.has_direction { Float::sqrt(growth) * Float::sqrt(earlier) } else { 0.0 }
    }

    /// The fastest relative change of a state, from the `work` of the last estimate.
    pub fn pace<T: Real>(mut work: Workspace<'_, T>) -> f64 {
        let [_, nudge, f] = [(); 3].map(|()| work.row());
        length(f, nudge)[0].as_f64() * Float::sqrt(T::RESOLUTION)
    }

    /// Whether a fast mode seems to hold back steps that use this `part` of their stability, on a solution
    /// with this `pace`, in units of the radius. Rounding in f does that, and so does a pole nearby.
    #[inline(always)]
    pub fn holds_still<V: Number>(part: V, pace: V) -> V::Mask {
        V::less(V::constant(LEAST_PART), part) & V::less(pace, V::constant(STILL))
    }
}

/// The most that `work` gives. For a small system, the way through the team takes longer than that.
#[inline(always)]
fn largest<T: Real, const K: usize>(
    team: Team,
    n: usize,
    vectors: [&mut [T]; K],
    work: Work<'_, T, K>,
) -> [T; 2] {
    if n <= BLOCK { work(0..n, vectors) } else { team.fold(n, vectors, work, T::larger) }
}

/// The largest magnitude in `v`, in these `units`, and 1 if any is not finite.
fn length<T: Real>(v: &[T], units: &[T]) -> [T; 2] {
    let mut most = [T::zero(); 4];
    let ((blocks, rest), (unit_blocks, unit_rest)) = (v.as_chunks::<4>(), units.as_chunks::<4>());
    for (v, units) in blocks.iter().zip(unit_blocks) {
        most = core::array::from_fn(|k| T::larger((v[k] / units[k]).abs(), most[k]));
    }
    let rest = rest.iter().zip(unit_rest).map(|(&x, &unit)| (x / unit).abs());
    let is_finite = all_finite::<Plain, T>(v);
    [
        rest.chain(most).fold(T::zero(), |most, x| T::larger(x, most)),
        T::from_f64(f64::from(!is_finite)),
    ]
}
