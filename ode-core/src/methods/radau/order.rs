//! The number of stages of a variable-order Radau method.
//!
//! As in Hairer and Wanner's RADAU, the Newton iteration decides. If it converges very fast, the
//! error is what holds the step back, and a higher order would lengthen it. If it struggles, a
//! higher order only adds work. There are two orders, since a step costs about the same for any
//! number of stages that fills as many sets of lanes.

/// Contractions, as [`Convergence`](crate::methods::newton::Convergence) measures them.
const RAISE_BELOW: f64 = 1e-5;
const LOWER_ABOVE: f64 = 0.02;
/// From this `rtol` down, it starts with the higher order.
const HIGH_FROM: f64 = 1e-4;
/// The steps that an order is kept for.
const PATIENCE: usize = 8;

/// The stages for fixed steps: those of `Radau5`, `Radau9` or `Radau13`. Users choose their step for
/// the order, so this may not change.
pub fn fixed_stages(rtol: f64) -> usize {
    if rtol > 1e-4 {
        3
    } else if rtol > 1e-8 {
        5
    } else {
        7
    }
}

pub struct Order {
    stages: usize,
    fewest: usize,
    most: usize,
    steps_since_change: usize,
    struggles: usize,
}

impl Order {
    pub fn new(rtol: f64, fewest: usize, most: usize) -> Self {
        let stages = if rtol > HIGH_FROM { fewest } else { most };
        Self { stages, fewest, most, steps_since_change: 0, struggles: 0 }
    }

    #[inline(always)]
    pub fn stages(&self) -> usize {
        self.stages
    }

    #[inline]
    pub fn record_failure(&mut self) {
        self.struggles += 2;
        if self.struggles >= 6 && self.stages > self.fewest {
            self.change_to(self.fewest);
        }
    }

    /// Records an accepted step, after which the next is `factor` times as long.
    #[inline]
    pub fn record_success(&mut self, contraction: f64, factor: f64) {
        self.steps_since_change += 1;
        if contraction > LOWER_ABOVE {
            return self.record_failure();
        }
        self.struggles = self.struggles.saturating_sub(1);
        let settled = self.steps_since_change >= PATIENCE && (0.7..1.4).contains(&factor);
        if settled && contraction < RAISE_BELOW && self.stages < self.most {
            self.change_to(self.most);
        }
    }

    fn change_to(&mut self, stages: usize) {
        (self.stages, self.steps_since_change, self.struggles) = (stages, 0, 0);
    }
}
