//! Linear algebra in the null space of M, where a change towards consistency has to lie.
//!
//! That space need not be spanned by single states. With σ far above every rate of the system,
//! P = (σM − J)⁻¹σM nearly keeps a differential direction and exactly removes an algebraic one. So a
//! few passes of I − P leave the algebraic part of a vector, and only the factorisation that every
//! implicit method uses is needed. This is our own.
//!
//! Where rows of M cancel, too large a σ rounds J away. It is then as large as rounding allows, and
//! a Krylov method removes the directions whose rates are higher still.

#[cfg(not(feature = "std"))]
use num_traits::Float;

use super::{DaeContext, solve};
use crate::linear::dot;
use crate::number::{Real, irregular, irregular_signed};
use crate::storage::Workspace;

const FILTER_PASSES: usize = 4;
const MAX_SHIFTS: usize = 10;
const KRYLOV_VECTORS: usize = 8;
const MAX_KRYLOV_STEPS: usize = 12 * KRYLOV_VECTORS;
/// A Krylov method starts afresh once it has cancelled all but this part of a vector.
const RESTART: f64 = 1e-4;
/// The part of its tolerance by which a differential state may be moved.
const LEAK: f64 = 1e-6;

/// The vectors that the Krylov method works in.
pub const STEERING_ROWS: usize = 3 * KRYLOV_VECTORS + 8;

pub struct Projection<'a, T> {
    /// A signed length of time on the scale of the solve.
    pub reach: T,
    /// About the sum of the magnitudes in each row of M.
    pub masses: &'a [T],
    steering: Steering<'a, T>,
    pub work: Workspace<'a, T>,
}

struct Steering<'a, T> {
    shift: T,
    /// Whether the shift is surely far above every rate.
    is_vast: bool,
    scratch: &'a mut [T],
    zeros: &'a [T],
}

/// About |M| · `sizes`, from two products whose terms are unlikely to cancel in both.
fn row_sizes<'a, T: Real>(
    cx: &DaeContext<'_, '_, T>,
    sizes: &dyn Fn(usize) -> T,
    work: &mut Workspace<'a, T>,
) -> &'a mut [T] {
    let largest = work.zeros();
    let mut work = work.rest();
    let (x, product) = (work.row(), work.row());
    for weight in [irregular::<T>, irregular_signed] {
        x.iter_mut().enumerate().for_each(|(i, x)| *x = sizes(i) * weight(i));
        cx.mass_times(x, product);
        largest.iter_mut().zip(product.iter()).for_each(|(most, x)| *most = most.max(x.abs()));
    }
    largest
}

/// The largest magnitude, or NaN if there is one.
fn max_norm<T: Real>(values: impl Iterator<Item = T>) -> f64 {
    let sizes = values.map(|value| value.abs().as_f64());
    sizes.fold(0.0, |most, size| if size > most || size.is_nan() { size } else { most })
}

fn add_multiple<T: Real>(x: &mut [T], factor: T, other: &[T]) {
    x.iter_mut().zip(other).for_each(|(x, &other)| *x += factor * other);
}

impl<'a, T: Real> Projection<'a, T> {
    pub fn new(cx: &DaeContext<'_, '_, T>, reach: T, mut work: Workspace<'a, T>) -> Self {
        let steering =
            Steering { shift: T::zero(), is_vast: false, scratch: work.row(), zeros: work.zeros() };
        Self { reach, masses: row_sizes(cx, &|_| T::one(), &mut work), steering, work }
    }

    /// Chooses σ and factors, and says whether that could be done.
    pub fn factor(&mut self, cx: &mut DaeContext<'_, '_, T>) -> bool {
        let masses = || self.masses.iter().copied().filter(|mass| !mass.is_zero());
        let lightest = masses().fold(T::infinity(), T::min);
        let heaviest = masses().fold(T::one(), T::max);
        let entries = cx.model.entries_mut().iter();
        let steepest = entries.fold(T::zero(), |most, entry| most.max(entry.abs()));
        let rate =
            (steepest / lightest).max(self.reach.abs().recip()).max(T::from_f64(T::TINY.sqrt()));
        let ceiling = T::from_f64(T::RESOLUTION / T::TINY) / heaviest;
        // The constraints can make rates far above any entry of J.
        let vast = rate * T::from_f64(T::RESOLUTION.powi(-2));
        self.steering.is_vast = vast <= ceiling;
        if self.factor_at(cx, vast.min(ceiling)) && self.has_independent_rows(cx) {
            return true;
        }
        self.steering.is_vast = false;
        let slack = T::RESOLUTION.cbrt();
        let mut shift = (rate / T::from_f64(slack)).min(ceiling);
        let mut best = (f64::INFINITY, shift);
        for _ in 0..MAX_SHIFTS {
            let error = if self.factor_at(cx, shift) { self.rounding_error(cx) } else { f64::NAN };
            if error <= slack {
                return true;
            } else if error < best.0 {
                best = (error, shift);
            }
            shift *= T::from_f64((0.25 * slack / error).max(slack));
        }
        best.0.is_finite() && self.factor_at(cx, best.1)
    }

    /// Factors with arbitrary entries in place of J's, which serve [`Projection::project`] as well.
    pub fn factor_any(&mut self, cx: &mut DaeContext<'_, '_, T>) -> bool {
        let entries = cx.model.entries_mut().iter_mut();
        entries.enumerate().for_each(|(k, entry)| *entry = irregular_signed(k));
        self.factor(cx)
    }

    #[cfg(feature = "alloc")]
    pub fn is_vast(&self) -> bool {
        self.steering.is_vast
    }

    /// Writes a vector that is 0 in the states that are not free to move, and says whether it could.
    pub fn find_free(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T], free: &mut [T]) -> bool {
        free.iter_mut().enumerate().for_each(|(i, x)| *x = irregular(i));
        let is_projected = self.project(cx, y, free);
        let fixed = free.iter_mut().filter(|x| x.abs().as_f64() <= T::RESOLUTION.sqrt());
        fixed.for_each(|x| *x = T::zero());
        is_projected
    }

    fn factor_at(&mut self, cx: &mut DaeContext<'_, '_, T>, shift: T) -> bool {
        self.steering.shift = shift;
        cx.factor(shift)
    }

    /// Whether the rows of M that are not zero can be given any values.
    fn has_independent_rows(&mut self, cx: &mut DaeContext<'_, '_, T>) -> bool {
        let (mut work, wanted) = (self.work.rest(), |i: usize| self.masses[i] * irregular(i + 7));
        let (x, product) = (work.row(), work.row());
        x.iter_mut().enumerate().for_each(|(i, x)| *x = wanted(i));
        solve(cx, x);
        cx.mass_times(x, product);
        let slack = T::from_f64(T::RESOLUTION.cbrt());
        (0..x.len())
            .all(|i| (self.steering.shift * product[i] - wanted(i)).abs() <= slack * wanted(i))
    }

    /// About the relative error that the rounding of σM gives a solution.
    fn rounding_error(&mut self, cx: &mut DaeContext<'_, '_, T>) -> f64 {
        let (n, rounding) = (self.masses.len(), self.steering.shift * T::from_f64(T::RESOLUTION));
        let mut work = self.work.rest();
        let x = work.row();
        (0..n).for_each(|i| x[i] = rounding * self.masses[i] * irregular_signed(i + n));
        solve(cx, x);
        if max_norm(x.iter().copied()).is_nan() {
            return f64::NAN;
        }
        let errors = row_sizes(cx, &|i| x[i], &mut work);
        max_norm((0..n).filter(|&i| !self.masses[i].is_zero()).map(|i| errors[i] / self.masses[i]))
    }

    /// Turns a value of f into the algebraic part of its Newton step, and gives the size of that in
    /// tolerances.
    pub fn correct(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T], f: &mut [T]) -> f64 {
        let (mut work, steering) = (self.work.rest(), &mut self.steering);
        let rest = work.copy_of(f);
        // The second round is iterative refinement, without the differential part to round it.
        for _ in 0..if steering.is_vast { 1 } else { 2 } {
            f.copy_from_slice(rest);
            solve(cx, f);
            if !steering.steer(cx, [y, steering.zeros], [f, rest], work.rest()) {
                return f64::NAN;
            }
        }
        // The least leak into a differential state at 0 would throw a switch on it, as that of friction.
        for i in (0..y.len()).filter(|&i| y[i].is_zero() && !self.masses[i].is_zero()) {
            if f[i].abs() < T::from_f64(T::RESOLUTION) * cx.tolerance.at(y, i) {
                f[i] = T::zero();
            }
        }
        max_norm((0..y.len()).map(|i| f[i] / cx.tolerance.at(y, i)))
    }

    /// Leaves the algebraic part of a change of `y`, and says whether that could be done.
    pub fn project(&mut self, cx: &mut DaeContext<'_, '_, T>, y: &[T], change: &mut [T]) -> bool {
        let mut work = self.work.rest();
        self.steering.steer(cx, [y, self.steering.zeros], [change, work.zeros()], work)
    }

    /// Turns f into the y′ with M y′ = f that keeps the constraints, and says whether that could be done.
    pub fn derivative(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        y: &[T],
        by_time: &[T],
        f: &mut [T],
    ) -> bool {
        // σ would magnify what is left of the constraints in f.
        let (mut work, steering) = (self.work.rest(), &mut self.steering);
        let target = work.zeros();
        if steering.is_vast {
            (0..f.len()).filter(|&i| !self.masses[i].is_zero()).for_each(|i| target[i] = f[i]);
        } else {
            f.iter_mut().for_each(|x| *x = -*x);
            solve(cx, f);
            if !steering.steer(cx, [y, steering.zeros], [f, target], work.rest()) {
                return false;
            }
        }
        (0..f.len()).for_each(|i| f[i] = steering.shift * target[i] + by_time[i]);
        solve(cx, f);
        steering.steer(cx, [y, target], [f, work.zeros()], work)
    }
}

impl<T: Real> Steering<'_, T> {
    /// Adds (σM − J)⁻¹r to `x`, and r to `sum`, for the r in the range of M that makes M x = `target`.
    fn steer(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        [y, target]: [&[T]; 2],
        [x, sum]: [&mut [T]; 2],
        work: Workspace<'_, T>,
    ) -> bool {
        self.filter(cx, target, x, sum);
        self.is_vast || self.steer_fast_directions(cx, [y, target], [x, sum], work)
    }

    /// The same, in the directions whose rates are far below σ.
    fn filter(&mut self, cx: &mut DaeContext<'_, '_, T>, target: &[T], x: &mut [T], sum: &mut [T]) {
        // A differential state has to stay exactly as it is: it may be at the edge of a domain.
        let cancelled = T::from_f64(64.0 * T::RESOLUTION);
        for _ in 0..FILTER_PASSES {
            cx.mass_times(x, self.scratch);
            if self.scratch == target {
                return;
            }
            (0..x.len()).for_each(|i| self.scratch[i] = self.shift * (target[i] - self.scratch[i]));
            add_multiple(sum, T::one(), self.scratch);
            solve(cx, self.scratch);
            for (x, &change) in x.iter_mut().zip(self.scratch.iter()) {
                let left = *x + change;
                *x = if left.abs() < cancelled * x.abs() { T::zero() } else { left };
            }
        }
    }

    /// The same in the other directions, by restarted GCR (Eisenstat, Elman and Schultz 1983).
    #[inline(never)]
    fn steer_fast_directions(
        &mut self,
        cx: &mut DaeContext<'_, '_, T>,
        [y, target]: [&[T]; 2],
        [x, sum]: [&mut [T]; 2],
        mut work: Workspace<'_, T>,
    ) -> bool {
        let (n, [leak, rounding]) = (y.len(), [LEAK, 64.0 * T::RESOLUTION].map(T::from_f64));
        let units =
            row_sizes(cx, &|i| leak * cx.tolerance.at(y, i) + rounding * x[i].abs(), &mut work);
        units.iter_mut().zip(target).for_each(|(unit, goal)| *unit += rounding * goal.abs());
        let in_units = |values: &mut [T]| {
            let rows = values.iter_mut().zip(units.iter());
            rows.filter(|(_, unit)| !unit.is_zero()).for_each(|(value, &unit)| *value /= unit);
        };
        // Each has three rows: an r, what it adds to x, and what that adds to M x, which are orthonormal.
        let (basis, new, original, residual) =
            (work.rows(3 * KRYLOV_VECTORS), work.rows(3), work.rows(3), work.row());
        let overlap = |a: &[T], b: &[T]| dot(&a[2 * n..], &b[2 * n..]);
        let (mut count, mut first_miss) = (0, 0.0);
        for _ in 0..MAX_KRYLOV_STEPS {
            cx.mass_times(x, residual);
            (0..n).for_each(|i| residual[i] = target[i] - residual[i]);
            let mut rows = Workspace::new(new, n);
            let (r, change, effect) = (rows.copy_of(residual), rows.row(), rows.row());
            in_units(residual);
            let miss = max_norm(residual.iter().copied());
            if miss <= 1.0 || !miss.is_finite() {
                return miss <= 1.0;
            }
            r.iter_mut().for_each(|r| *r *= self.shift / T::from_f64(miss));
            change.copy_from_slice(r);
            solve(cx, change);
            // A slow direction would be magnified along with the fast ones, and its rounding too.
            self.filter(cx, self.zeros, change, r);
            cx.mass_times(change, effect);
            in_units(effect);
            // Going on past what the vectors can resolve would normalise their rounding.
            if count == KRYLOV_VECTORS || miss < RESTART * first_miss || count == 0 {
                (count, first_miss) = (0, miss);
            }
            original.copy_from_slice(new);
            for old in basis.chunks_exact(3 * n).take(count) {
                let amount = overlap(new, old);
                add_multiple(new, -amount, old);
            }
            if (overlap(new, new) / overlap(original, original)).as_f64() < RESTART.powi(2) {
                new.copy_from_slice(original);
                (count, first_miss) = (0, miss);
            }
            let length = overlap(new, new).sqrt();
            new.iter_mut().for_each(|value| *value /= length);
            let amount = dot(residual, &new[2 * n..]);
            add_multiple(sum, amount, &new[..n]);
            add_multiple(x, amount, &new[n..2 * n]);
            basis[3 * n * count..][..3 * n].copy_from_slice(new);
            count += 1;
            self.filter(cx, target, x, sum);
        }
        false
    }
}
