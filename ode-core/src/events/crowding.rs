//! Notices when switches or events come so fast that the time has as good as stopped.

use crate::number::{Real, resolution};

#[derive(Default)]
pub struct Crowding {
    last: Option<f64>,
    longest_gap: f64,
    longest_step: f64,
    /// Interruptions in a row that were close to rounding, and that were very close together.
    at_rounding: usize,
    close: usize,
    /// The same for those that were close enough to be worth a look.
    quick: usize,
    /// Those of them at which a constraint has folded back.
    folds: usize,
}

/// How far rounding can move a crossing that is found in a step of length `h` at time `t`.
pub fn blur<T: Real>(t: T, h: T) -> f64 {
    let margin =
        if T::RESOLUTION > f64::EPSILON { 8.0 } else { 1e3 * f64::EPSILON / T::RESOLUTION };
    margin * resolution(t.abs().max(h.abs())).as_f64()
}

impl Crowding {
    /// Records an interruption of a step of length `h` at time `t`.
    pub fn record<T: Real>(&mut self, t: T, h: T) {
        let gap = self.last.replace(t.as_f64()).map_or(f64::NAN, |last| (t.as_f64() - last).abs());
        self.longest_step = self.longest_step.max(h.as_f64().abs());
        self.longest_gap = self.longest_gap.max(gap);
        let is_quick = gap < 1e-4 * self.longest_gap.max(self.longest_step) || gap <= blur(t, h);
        self.quick = if is_quick { self.quick + 1 } else { 0 };
        self.folds = if is_quick { self.folds } else { 0 };
        self.at_rounding = if gap <= blur(t, h) { self.at_rounding + 1 } else { 0 };
        self.close =
            if self.at_rounding > 0 || gap < 1e-8 * self.longest_gap { self.close + 1 } else { 0 };
    }

    pub fn record_fold(&mut self) {
        self.folds += 1;
    }

    /// Whether it is past the point where `switches` of them could be coinciding by chance.
    pub fn is_crowded(&self, switches: usize) -> bool {
        self.at_rounding.max(self.folds) > 20 + 2 * switches || self.close > 2000 + 2 * switches
    }

    /// Whether more have come within rounding than it takes a state on a surface to find its side.
    pub fn is_stuck(&self) -> bool {
        self.at_rounding > 3
    }

    pub fn is_quick(&self) -> bool {
        self.quick >= 2
    }

    /// Whether so many have been quick that they are what uses up the steps.
    pub fn has_lasted(&self) -> bool {
        self.quick >= 1000
    }

    /// Whether one at the time `t` has come right after another.
    pub fn is_quick_at<T: Real>(&self, t: T) -> bool {
        self.quick > 0 && self.last == Some(t.as_f64())
    }

    /// Whether they are too close together to be what the equations mean.
    #[cfg(feature = "alloc")]
    pub fn flickers(&self) -> bool {
        self.close >= 2
    }
}
