//! Closes in on the time at which a switch changes.
//!
//! Secants go through the two latest readings, as in Dekker's method. Where their moves do not shrink,
//! the bracket is halved (Brent, Algorithms for Minimization without Derivatives, 1973).

use crate::number::{Real, resolution};

pub struct Bracket<T> {
    /// The latest time without the change, and the earliest with it.
    pub ends: [T; 2],
    /// The times and values of the last reading but one, and of the last.
    readings: [[T; 2]; 2],
    /// How far those were from the reading before each.
    moves: [T; 2],
    /// A width that is narrow enough, whatever the time.
    finest: T,
    /// How far the next reading keeps off the ends, so that it may pass the change.
    margin: T,
}

impl<T: Real> Bracket<T> {
    /// `scale` is the length of the step.
    pub fn new(ends: [T; 2], scale: T) -> Self {
        Self {
            ends,
            readings: ends.map(|t| [t, T::nan()]),
            moves: [T::infinity(); 2],
            finest: scale.abs() * T::from_f64(T::RESOLUTION / 8.0),
            margin: T::zero(),
        }
    }

    /// Goes on with a function that has these values at the ends, and is 0 at the change.
    pub fn follow(&mut self, values: [T; 2]) {
        self.readings = [0, 1].map(|side| [self.ends[side], values[side]]);
    }

    /// The time to read next, unless the ends are neighbours.
    pub fn next(&self) -> Option<T> {
        let ([from, to], half) = (self.ends, T::from_f64(0.5));
        let (middle, width) = (from + (to - from) * half, (to - from).abs());
        let ulp = resolution(middle) * half;
        if width <= self.finest.max(ulp * T::from_f64(0.125)) || self.ends.contains(&middle) {
            return None;
        }
        let [[earlier, before], [last, value]] = self.readings;
        // A value of 0 that has not changed the switch yet is a rounding error from doing so.
        let secant =
            if value.is_zero() { value } else { value / (before - value) * (last - earlier) };
        let (low, high, margin) =
            (from.min(to), from.max(to), self.margin.max(self.finest).max(ulp));
        let is_useful = (low - margin..=high + margin).contains(&(last + secant))
            && secant.abs() <= self.moves[0] * half
            && margin + margin < width;
        let t = (last + secant).max(low + margin).min(high - margin);
        Some(if is_useful && !self.ends.contains(&t) { t } else { middle })
    }

    pub fn narrow(&mut self, t: T, value: T, has_changed: bool) {
        let ([last, before], side) = (self.readings[1], usize::from(has_changed));
        let moved = (t - last).abs();
        // Where rounding or a jump keeps the value from falling, ever longer moves get past the change.
        if self.ends[side] == last {
            let has_fallen = value.abs() < before.abs();
            self.margin = if has_fallen { T::zero() } else { moved * T::from_f64(4.0) };
        }
        self.ends[side] = t;
        (self.readings, self.moves) = ([[last, before], [t, value]], [self.moves[1], moved]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The readings that it takes to find where `f` turns positive.
    fn readings(ends: [f64; 2], f: impl Fn(f64) -> f64) -> usize {
        let (mut bracket, mut count) = (Bracket::new(ends, ends[1] - ends[0]), 0);
        bracket.follow(ends.map(&f));
        while let Some(t) = bracket.next() {
            bracket.narrow(t, f(t), f(t) > 0.0);
            count += 1;
        }
        let [before, after] = bracket.ends;
        assert!(f(after) > 0.0 && (f(before) <= 0.0 || f(before).is_nan()));
        assert!(before.to_bits().abs_diff(after.to_bits()) == 1, "{before} {after}");
        count
    }

    #[test]
    fn smooth_crossings_take_few_readings_and_others_at_most_three_times_bisection() {
        for k in 1..1000 {
            let root = 1.0 + f64::from(k) / 1000.0;
            for (ends, way) in [([1.0, 2.0], 1.0), ([2.0, 1.0], -1.0)] {
                let count = |f: fn(f64) -> f64| readings(ends, |t| f(way * (t - root)));
                assert!(count(f64::exp_m1) <= 10, "{root} {}", count(f64::exp_m1));
                let awkward: [fn(f64) -> f64; 7] = [
                    |x| (1e6 + x) - 1e6,
                    |x| x.powi(3),
                    |x| x.powi(15),
                    f64::cbrt,
                    |x| (300.0 * x).exp_m1(),
                    |x| x.max(0.0),
                    f64::sqrt,
                ];
                for (kind, f) in awkward.into_iter().enumerate() {
                    assert!(count(f) <= 160, "{kind} {root} {}", count(f));
                }
            }
        }
    }
}
