//! A cheap test that no switch comes near its threshold in a step, which spares most steps the
//! search, and the accurate interpolant that it needs. The test is our own.
//!
//! Each state gets a box around its chord that is several times wider than its path can be, and the
//! switches are bounded over that box.

use super::{Hold, Switch};
use crate::algebra::Switches;
use crate::number::{Interval, Number, Real};

const FEW_STATES: usize = 32;

/// What shows how far a step strays from its chord, in vectors as long as the state.
#[derive(Clone, Copy)]
pub enum Bend<'a, T> {
    /// f at stages throughout a step of this length. It strays by a quarter of their range at most.
    Derivatives(&'a [T], T),
    /// Those of its interpolant, which strays by a quarter of their sum at most.
    Coefficients(&'a [T]),
}

impl<T: Real> Bend<'_, T> {
    /// Writes the box of each state.
    #[inline(always)]
    pub fn enclose(self, [y, next]: [&[T]; 2], boxes: &mut [Interval<T>]) {
        let n = y.len();
        if n > FEW_STATES {
            return self.enclose_by_rows([y, next], boxes);
        }
        for i in 0..n {
            let margin = match self {
                Self::Derivatives(rows, h) => {
                    let (mut least, mut most) = (rows[i], rows[i]);
                    for row in rows[n..].chunks_exact(n) {
                        (least, most) = (T::smaller(least, row[i]), T::larger(most, row[i]));
                    }
                    (most - least) * h.abs()
                }
                // A stiff state is not held to its interpolant, so this has twice the margin.
                Self::Coefficients(rows) => {
                    let sum = rows.chunks_exact(n).fold(T::zero(), |sum, row| sum + row[i].abs());
                    sum + sum
                }
            };
            boxes[i].low = T::smaller(y[i], next[i]) - margin;
            boxes[i].high = T::larger(y[i], next[i]) + margin;
        }
    }

    /// The same, in loops along the vectors.
    #[inline(never)]
    fn enclose_by_rows(self, [y, next]: [&[T]; 2], boxes: &mut [Interval<T>]) {
        const BLOCK: usize = 64;
        let (Self::Derivatives(rows, _) | Self::Coefficients(rows), n) = (self, y.len());
        for (first, boxes) in (0..).step_by(BLOCK).zip(boxes[..n].chunks_mut(BLOCK)) {
            let parts = rows.chunks_exact(n).map(|row| &row[first..first + boxes.len()]);
            let mut margins = [T::zero(); BLOCK];
            if let Self::Derivatives(_, h) = self {
                let [mut least, mut most] = [[T::infinity(); BLOCK], [T::neg_infinity(); BLOCK]];
                for part in parts {
                    for ((least, most), &f) in least.iter_mut().zip(&mut most).zip(part) {
                        (*least, *most) = (T::smaller(*least, f), T::larger(*most, f));
                    }
                }
                (0..BLOCK).for_each(|k| margins[k] = (most[k] - least[k]) * h.abs());
            } else {
                for part in parts {
                    margins.iter_mut().zip(part).for_each(|(sum, c)| *sum += c.abs() + c.abs());
                }
            }
            let ends = y[first..].iter().zip(&next[first..]);
            for ((own, margin), (&y, &next)) in boxes.iter_mut().zip(margins).zip(ends) {
                (own.low, own.high) = (T::smaller(y, next) - margin, T::larger(y, next) + margin);
            }
        }
    }
}

/// Holds each switch in its mode, and notes whether its bounds agree.
pub struct Clearance<'a, T> {
    /// Whether the switches start with those of the equations.
    pub watches_equations: bool,
    switches: core::slice::IterMut<'a, Switch<T>>,
    pub is_clear: bool,
}

impl<'a, T: Real> Clearance<'a, T> {
    #[inline(always)]
    pub fn new(switches: &'a mut [Switch<T>], watches_equations: bool) -> Self {
        Self { watches_equations, switches: switches.iter_mut(), is_clear: true }
    }

    #[inline(always)]
    fn judge(&mut self, value: Interval<T>) -> T {
        let Some(switch) = self.switches.next() else { return T::zero() };
        let is_calm =
            switch.hold == Hold::Free && switch.band.is_zero() && switch.rebound.is_none();
        let range = switch.range();
        if is_calm && range.low < value.low && value.high < range.high {
            switch.visit((value.low + value.high) * T::from_f64(0.5));
        } else {
            self.is_clear = false;
        }
        switch.mode
    }
}

impl<T: Real> Switches<Interval<T>> for &mut Clearance<'_, T> {
    const ONLY_READS: bool = true;

    #[inline(always)]
    fn compare(&mut self, _: bool, a: Interval<T>, b: Interval<T>) -> bool {
        !self.judge(a - b).is_zero()
    }

    #[inline(always)]
    fn floor(&mut self, a: Interval<T>) -> Interval<T> {
        Number::splat(self.judge(a))
    }

    #[inline(always)]
    fn crosses(&mut self, a: Interval<T>, b: Interval<T>) -> bool {
        self.judge(a - b);
        false
    }
}
