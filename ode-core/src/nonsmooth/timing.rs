//! The events that fire at given times.

use crate::error::Cause;
use crate::number::{Number, Real, resolution};

#[derive(Clone, Copy)]
pub enum Timing<C> {
    At(C),
    /// A period, and the first time.
    Every(C, C),
}

/// Times that differ by no more than this are one instant: 3 · 0.1 is not 0.3.
#[inline(always)]
pub fn instant<V: Number>(t: V) -> V {
    resolution(t) + resolution(t)
}

impl<T: Real> Timing<T> {
    /// `farthest` is the time in the span that has the least resolution.
    pub fn check(self, name: &'static str, farthest: T) -> Result<(), Cause> {
        match self {
            Self::At(t) | Self::Every(_, t) if t.is_nan() => {
                Err(Cause::EventTime(name, t.as_f64(), "has a time that is not a number"))
            }
            Self::Every(period, from)
                if !(period > instant(farthest.abs().max(from.abs())) * T::from_f64(4.0)
                    && period.is_finite()) =>
            {
                Err(Cause::EventTime(
                    name,
                    period.as_f64(),
                    "needs a period that is finite, positive and above the resolution of the time",
                ))
            }
            _ => Ok(()),
        }
    }

    /// Its three times around `t`, each with how far off it may be by rounding.
    fn near(self, t: T) -> impl Iterator<Item = (T, T)> {
        let nearest = [-1.0, 0.0, 1.0].map(|offset| match self {
            Self::At(time) => (time, instant(time)),
            Self::Every(period, from) => {
                let time = from
                    + (((t - from) / period).round() + T::from_f64(offset)).max(T::zero()) * period;
                (time, instant(time.abs().max(from.abs())))
            }
        });
        nearest.into_iter().filter(|(time, _)| time.is_finite())
    }

    pub fn is_due(self, t: T) -> bool {
        self.near(t).any(|(time, rounding)| (time - t).abs() <= rounding)
    }

    /// Its first time after `t`, going in `direction`. One that is meant as `end` is `end`.
    pub fn next(self, t: T, direction: T, end: T) -> Option<T> {
        let later = self.near(t).filter(|&(time, rounding)| (time - t) * direction > rounding);
        let (time, rounding) =
            later.reduce(|a, b| if (a.0 - b.0) * direction < T::zero() { a } else { b })?;
        Some(if (time - end).abs() <= rounding { end } else { time })
    }
}
