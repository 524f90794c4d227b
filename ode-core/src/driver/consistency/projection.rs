//! Linear algebra in the null space of M, where a change towards consistency has to lie.
//!
//! That space need not be spanned by single states. With σ far above every rate of the system,
//! P = (σM − J)⁻¹σM nearly keeps a differential direction and exactly removes an algebraic one. So a
//! few passes of I − P leave the algebraic part of a vector, and only the factorisation that every
//! implicit method uses is needed. This is our own.
//!
//! Where rows of M cancel, too large a σ rounds J away. It is then as large as rounding allows, and
//! a Krylov method removes the directions whose rates are higher still.

use num_traits::{Float, One, Zero};

use super::zeros;
use crate::error::Cause;
use crate::linear::Linear;
use crate::model::{Context, Model, VectorOf};
use crate::number::{Plain, Precision, Real, irregular, irregular_signed};

const FILTER_PASSES: usize = 4;
const MAX_SHIFTS: usize = 10;
const KRYLOV_VECTORS: usize = 8;
const MAX_KRYLOV_STEPS: usize = 12 * KRYLOV_VECTORS;
/// A Krylov method starts afresh once it has cancelled all but this part of a vector.
const RESTART: f64 = 1e-4;
/// The part of its tolerance by which a differential state may be moved.
const LEAK: f64 = 1e-6;

pub struct Projection<M: Model> {
    pub jacobian: M::Jacobian,
    /// A signed length of time on the scale of the solve.
    pub reach: M::Value,
    /// About the sum of the magnitudes in each row of M.
    pub masses: VectorOf<M>,
    lu: <M::Jacobian as Linear<M::Value>>::Lu,
    shift: M::Value,
    /// Whether the shift is surely far above every rate.
    is_vast: bool,
    scratch: VectorOf<M>,
}

/// About |M| · `sizes`, from two products whose terms are unlikely to cancel in both.
fn row_sizes<M: Model>(cx: &Context<M>, sizes: impl Fn(usize) -> M::Value) -> VectorOf<M> {
    let (mut x, mut product, mut largest) = (zeros(cx), zeros(cx), zeros(cx));
    for weight in [irregular::<M::Value>, irregular_signed] {
        x.iter_mut().enumerate().for_each(|(i, x)| *x = sizes(i) * weight(i));
        cx.equations.mass_times::<Plain>(&x, &mut product);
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

fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b)
}

impl<M: Model> Projection<M> {
    pub fn new(cx: &Context<M>, reach: M::Value) -> Result<Self, Cause> {
        let jacobian = cx.equations.new_jacobian()?;
        Ok(Self {
            lu: jacobian.new_lu(),
            jacobian,
            reach,
            masses: row_sizes(cx, |_| One::one()),
            shift: Zero::zero(),
            is_vast: false,
            scratch: zeros(cx),
        })
    }

    /// Chooses σ and factors, and says whether that could be done.
    pub fn factor(&mut self, cx: &mut Context<M>) -> bool {
        let masses = || self.masses.iter().copied().filter(|mass| !mass.is_zero());
        let lightest = masses().fold(M::Value::infinity(), Float::min);
        let heaviest = masses().fold(M::Value::one(), Float::max);
        let entries = self.jacobian.entries_mut().iter();
        let steepest = entries.fold(M::Value::zero(), |most, entry| most.max(entry.abs()));
        let rate = (steepest / lightest)
            .max(self.reach.abs().recip())
            .max(Real::from_f64(M::Value::TINY.sqrt()));
        let ceiling = M::Value::from_f64(M::Value::RESOLUTION / M::Value::TINY) / heaviest;
        // The constraints can make rates far above any entry of J.
        let vast = rate * Real::from_f64(M::Value::RESOLUTION.powi(-2));
        self.is_vast = vast <= ceiling;
        if self.factor_at(cx, vast.min(ceiling)) && self.has_independent_rows(cx) {
            return true;
        }
        self.is_vast = false;
        let slack = M::Value::RESOLUTION.cbrt();
        let mut shift = (rate / Real::from_f64(slack)).min(ceiling);
        let mut best = (f64::INFINITY, shift);
        for _ in 0..MAX_SHIFTS {
            let error = if self.factor_at(cx, shift) { self.rounding_error(cx) } else { f64::NAN };
            if error <= slack {
                return true;
            } else if error < best.0 {
                best = (error, shift);
            }
            shift *= Real::from_f64((0.25 * slack / error).max(slack));
        }
        best.0.is_finite() && self.factor_at(cx, best.1)
    }

    /// Factors with arbitrary entries in place of J's, which serve [`Projection::project`] as well.
    pub fn factor_any(&mut self, cx: &mut Context<M>) -> bool {
        let entries = self.jacobian.entries_mut().iter_mut();
        entries.enumerate().for_each(|(k, entry)| *entry = irregular_signed(k));
        self.factor(cx)
    }

    fn factor_at(&mut self, cx: &mut Context<M>, shift: M::Value) -> bool {
        self.shift = shift;
        cx.stats.factorizations += 1;
        self.jacobian.factor::<Plain>(shift, &mut self.lu)
    }

    /// Whether the rows of M that are not zero can be given any values.
    fn has_independent_rows(&mut self, cx: &Context<M>) -> bool {
        let (mut x, wanted) = (zeros(cx), |i: usize| self.masses[i] * irregular(i + 7));
        x.iter_mut().enumerate().for_each(|(i, x)| *x = wanted(i));
        self.jacobian.solve::<Plain>(&mut self.lu, &mut x);
        cx.equations.mass_times::<Plain>(&x, &mut self.scratch);
        let slack = M::Value::from_f64(M::Value::RESOLUTION.cbrt());
        (0..x.len()).all(|i| (self.shift * self.scratch[i] - wanted(i)).abs() <= slack * wanted(i))
    }

    /// About the relative error that the rounding of σM gives a solution.
    fn rounding_error(&mut self, cx: &Context<M>) -> f64 {
        let (n, rounding) = (self.masses.len(), self.shift * Real::from_f64(M::Value::RESOLUTION));
        (0..n).for_each(|i| self.scratch[i] = rounding * self.masses[i] * irregular_signed(i + n));
        self.jacobian.solve::<Plain>(&mut self.lu, &mut self.scratch);
        if max_norm(self.scratch.iter().copied()).is_nan() {
            return f64::NAN;
        }
        let errors = row_sizes(cx, |i| self.scratch[i]);
        max_norm((0..n).filter(|&i| !self.masses[i].is_zero()).map(|i| errors[i] / self.masses[i]))
    }

    /// Turns a value of f into the algebraic part of its Newton step, and gives the size of that in
    /// tolerances.
    pub fn correct(&mut self, cx: &Context<M>, y: &[M::Value], f: &mut [M::Value]) -> f64 {
        let (mut rest, none) = (zeros(cx), zeros(cx));
        rest.copy_from_slice(f);
        // The second round is iterative refinement, without the differential part to round it.
        for _ in 0..if self.is_vast { 1 } else { 2 } {
            f.copy_from_slice(&rest);
            self.jacobian.solve::<Plain>(&mut self.lu, f);
            if !self.steer(cx, y, &none, f, &mut rest) {
                return f64::NAN;
            }
        }
        max_norm((0..y.len()).map(|i| f[i] / cx.tolerance.scale::<Plain>(i, y[i].abs())))
    }

    /// Leaves the algebraic part of a change of `y`, and says whether that could be done.
    pub fn project(&mut self, cx: &Context<M>, y: &[M::Value], change: &mut [M::Value]) -> bool {
        self.steer(cx, y, &zeros(cx), change, &mut zeros(cx))
    }

    /// Turns f into the y′ with M y′ = f that keeps the constraints, and says whether that could be done.
    pub fn derivative(
        &mut self,
        cx: &Context<M>,
        y: &[M::Value],
        by_time: &[M::Value],
        f: &mut [M::Value],
    ) -> bool {
        // σ would magnify what is left of the constraints in f.
        let mut target = zeros(cx);
        if self.is_vast {
            (0..f.len()).filter(|&i| !self.masses[i].is_zero()).for_each(|i| target[i] = f[i]);
        } else {
            f.iter_mut().for_each(|x| *x = -*x);
            self.jacobian.solve::<Plain>(&mut self.lu, f);
            if !self.steer(cx, y, &zeros(cx), f, &mut target) {
                return false;
            }
        }
        (0..f.len()).for_each(|i| f[i] = self.shift * target[i] + by_time[i]);
        self.jacobian.solve::<Plain>(&mut self.lu, f);
        self.steer(cx, y, &target, f, &mut zeros(cx))
    }

    /// Adds (σM − J)⁻¹r to `x`, and r to `sum`, for the r in the range of M that makes M x = `target`.
    fn steer(
        &mut self,
        cx: &Context<M>,
        y: &[M::Value],
        target: &[M::Value],
        x: &mut [M::Value],
        sum: &mut [M::Value],
    ) -> bool {
        self.filter(cx, target, x, sum);
        self.is_vast || self.steer_fast_directions(cx, y, target, x, sum)
    }

    /// The same, in the directions whose rates are far below σ.
    fn filter(
        &mut self,
        cx: &Context<M>,
        target: &[M::Value],
        x: &mut [M::Value],
        sum: &mut [M::Value],
    ) {
        // A differential state has to stay exactly as it is: it may be at the edge of a domain.
        let cancelled = M::Value::from_f64(64.0 * M::Value::RESOLUTION);
        for _ in 0..FILTER_PASSES {
            cx.equations.mass_times::<Plain>(x, &mut self.scratch);
            if *self.scratch == *target {
                return;
            }
            (0..x.len()).for_each(|i| self.scratch[i] = self.shift * (target[i] - self.scratch[i]));
            add_multiple(sum, One::one(), &self.scratch);
            self.jacobian.solve::<Plain>(&mut self.lu, &mut self.scratch);
            for (x, &change) in x.iter_mut().zip(self.scratch.iter()) {
                let left = *x + change;
                *x = if left.abs() < cancelled * x.abs() { Zero::zero() } else { left };
            }
        }
    }

    /// The same in the other directions, by restarted GCR (Eisenstat, Elman and Schultz 1983).
    #[inline(never)]
    fn steer_fast_directions(
        &mut self,
        cx: &Context<M>,
        y: &[M::Value],
        target: &[M::Value],
        x: &mut [M::Value],
        sum: &mut [M::Value],
    ) -> bool {
        let [leak, rounding] = [LEAK, 64.0 * M::Value::RESOLUTION].map(M::Value::from_f64);
        let mut units = row_sizes(cx, |i| {
            leak * cx.tolerance.scale::<Plain>(i, y[i].abs()) + rounding * x[i].abs()
        });
        units.iter_mut().zip(target).for_each(|(unit, goal)| *unit += rounding * goal.abs());
        let in_units = |values: &mut [M::Value]| {
            let rows = values.iter_mut().zip(units.iter());
            rows.filter(|(_, unit)| !unit.is_zero()).for_each(|(value, &unit)| *value /= unit);
        };
        // Each is an r, what it adds to x, and what that adds to M x. The last are orthonormal.
        let mut basis: [Option<[VectorOf<M>; 3]>; KRYLOV_VECTORS] = Default::default();
        let (mut residual, none) = (zeros(cx), zeros(cx));
        let (mut count, mut first_miss) = (0, 0.0);
        for _ in 0..MAX_KRYLOV_STEPS {
            cx.equations.mass_times::<Plain>(x, &mut residual);
            (0..x.len()).for_each(|i| residual[i] = target[i] - residual[i]);
            let mut new = [residual.clone(), residual.clone(), residual.clone()];
            in_units(&mut residual);
            let miss = max_norm(residual.iter().copied());
            if miss <= 1.0 || !miss.is_finite() {
                return miss <= 1.0;
            }
            let [r, change, effect] = &mut new;
            r.iter_mut().for_each(|r| *r *= self.shift / Real::from_f64(miss));
            change.copy_from_slice(r);
            self.jacobian.solve::<Plain>(&mut self.lu, change);
            // A slow direction would be magnified along with the fast ones, and its rounding too.
            self.filter(cx, &none, change, r);
            cx.equations.mass_times::<Plain>(change, effect);
            in_units(effect);
            // Going on past what the vectors can resolve would normalise their rounding.
            if count == KRYLOV_VECTORS || miss < RESTART * first_miss || count == 0 {
                (count, first_miss) = (0, miss);
            }
            let original = new.clone();
            for old in basis[..count].iter().flatten() {
                let overlap = dot(&new[2], &old[2]);
                new.iter_mut().zip(old).for_each(|(new, old)| add_multiple(new, -overlap, old));
            }
            if (dot(&new[2], &new[2]) / dot(&original[2], &original[2])).as_f64() < RESTART.powi(2)
            {
                (new, count, first_miss) = (original, 0, miss);
            }
            let length = dot(&new[2], &new[2]).sqrt();
            new.iter_mut().flat_map(|vector| vector.iter_mut()).for_each(|value| *value /= length);
            let amount = dot(&residual, &new[2]);
            add_multiple(sum, amount, &new[0]);
            add_multiple(x, amount, &new[1]);
            (basis[count], count) = (Some(new), count + 1);
            self.filter(cx, target, x, sum);
        }
        false
    }
}
