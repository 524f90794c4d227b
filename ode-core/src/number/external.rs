//! Functions of the user's Rust code, and those of their derivatives that the user has not given.

use super::Real;

/// Gives a derivative of a function of `N` arguments, if it is known. The function itself is
/// number 0, and the derivative of number `d` by argument `k` is number `d · N + k + 1`.
pub trait Known<T, const N: usize>: Fn(usize, [T; N]) -> Option<T> {}

impl<T, const N: usize, F: Fn(usize, [T; N]) -> Option<T>> Known<T, N> for F {}

#[inline(always)]
pub fn evaluate<T: Real, const N: usize>(
    derivative: usize,
    x: [T; N],
    known: &impl Known<T, N>,
) -> T {
    known(derivative, x).unwrap_or_else(|| difference(derivative, x, known))
}

/// Each step is this part of the one before, down to so many last digits of the argument.
const SHRINKING: f64 = 0.13;
const LAST_DIGITS: f64 = 16.0;
const MAX_SHRINKINGS: usize = 30;
/// A stair is at least so many last digits wide.
const STAIR: f64 = 256.0;
/// Slopes that never agree are believed where they change by less than this part.
const SETTLED: f64 = 0.01;

/// The chords from a point to its two neighbours.
#[derive(Clone, Copy)]
struct Chords<T> {
    points: [T; 3],
    values: [T; 3],
}

impl<T: Real> Chords<T> {
    fn new(at: &dyn Fn(T) -> T, (x, value): (T, T), step: T) -> Self {
        Self { points: [x - step, x, x + step], values: [at(x - step), value, at(x + step)] }
    }

    fn between(&self, i: usize, j: usize) -> T {
        (self.values[j] - self.values[i]) / (self.points[j] - self.points[i])
    }

    /// At the edge of the function's domain, one side has to do.
    fn slope(&self) -> T {
        let [left, _, right] = self.values.map(T::is_finite);
        self.between(usize::from(!left), 1 + usize::from(right))
    }

    fn bend(&self) -> T {
        self.between(1, 2) - self.between(0, 1)
    }

    fn steepness(&self) -> T {
        self.between(0, 1).abs() + self.between(1, 2).abs()
    }

    /// How far rounding can move a slope.
    fn rounding(&self) -> T {
        let size = self.values.iter().fold(T::zero(), |most, value| most.max(value.abs()));
        size * T::from_f64(4.0 * T::RESOLUTION) / (self.points[2] - self.points[1])
    }

    /// Whether they follow the trend of a function that is flat close up, as one is that rounds to single
    /// precision or in which large terms cancel.
    fn span_stairs(&self, at: &dyn Fn(T) -> T) -> bool {
        let (x, value) = (self.points[1], self.values[1]);
        self.bend().abs() < self.steepness() * T::from_f64(0.25) && {
            let close = Self::new(at, (x, value), x.abs() * T::from_f64(STAIR * T::RESOLUTION));
            (close.values[0] == value || close.values[2] == value)
                && self.slope().abs() > close.rounding()
        }
    }

    fn is_lost_in_rounding(&self) -> bool {
        let least = self.values[1].abs() * T::from_f64(T::RESOLUTION).sqrt();
        !self.values.iter().any(|&value| (value - self.values[1]).abs() > least)
    }
}

#[inline(never)]
fn difference<T: Real, const N: usize>(
    derivative: usize,
    x: [T; N],
    known: &dyn Fn(usize, [T; N]) -> Option<T>,
) -> T {
    let (parent, k) = ((derivative - 1) / N, (derivative - 1) % N);
    let at = |value: T| {
        let mut moved = x;
        moved[k] = value;
        known(parent, moved).unwrap_or_else(|| difference(parent, moved, known))
    };
    let value = known(parent, x);
    let centre = (x[k], value.unwrap_or_else(|| at(x[k])));
    let resolution = T::from_f64(T::RESOLUTION);
    let widest = resolution.cbrt() * x[k].abs().max(T::one());
    let mut step = (resolution.cbrt() * x[k].abs()).max(resolution * resolution);
    let mut chords = Chords::new(&at, centre, step);
    // An argument near 0 says nothing of the scale on which the function changes.
    while chords.is_lost_in_rounding() && step < widest {
        step = (step * T::from_f64(1e3)).min(widest);
        chords = Chords::new(&at, centre, step);
    }
    // A difference of differences is too noisy for a shorter step.
    if value.is_none() || chords.is_lost_in_rounding() {
        return chords.slope();
    }
    refine(&at, chords, step)
}

/// Shortens the `step` until the function looks smooth over it, since a table has corners and an argument
/// may be a date. Right on a corner, the slope is the mean of its sides.
fn refine<T: Real>(at: &dyn Fn(T) -> T, mut chords: Chords<T>, mut step: T) -> T {
    let centre = (chords.points[1], chords.values[1]);
    let agreement = (T::from_f64(T::RESOLUTION).cbrt() * T::from_f64(8.0)).min(T::from_f64(5e-5));
    let slack = |chords: &Chords<T>| agreement * chords.steepness() + chords.rounding();
    let (mut best, mut least_change) = (chords.slope(), T::from_f64(SETTLED));
    for round in 0..MAX_SHRINKINGS {
        let is_straight = chords.bend().is_finite() && chords.bend().abs() <= slack(&chords);
        if is_straight || round == 0 && chords.span_stairs(at) {
            return chords.slope();
        }
        step *= T::from_f64(SHRINKING);
        if step < centre.0.abs() * T::from_f64(LAST_DIGITS * T::RESOLUTION) {
            break;
        }
        let finer = Chords::new(at, centre, step);
        let shift = (finer.slope() - chords.slope()).abs();
        // A curve bends less over a shorter step, and a corner does not.
        if shift <= slack(&finer) && (finer.bend() + finer.bend()).abs() < chords.bend().abs() {
            return if shift <= finer.rounding() { chords.slope() } else { finer.slope() };
        }
        let change = (shift + (finer.bend() - chords.bend()).abs()) / chords.steepness();
        if change < least_change {
            (best, least_change) = (chords.slope(), change);
        }
        chords = finer;
    }
    best
}
