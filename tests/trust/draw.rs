//! The random numbers of one draw.

use fastrand::Rng;

pub struct Draw(Rng);

impl Draw {
    /// Seeded by an FNV-1a hash, so that a new family leaves the draws of the others as they are.
    pub fn new(seed: u64, family: &str, number: usize) -> Self {
        let hash = format!("{seed} {family} {number}")
            .bytes()
            .fold(0xcbf2_9ce4_8422_2325, |h, b| (h ^ u64::from(b)).wrapping_mul(0x0100_0000_01b3));
        Self(Rng::with_seed(hash))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    /// From `low` to `high`, both included.
    pub fn whole(&mut self, low: u32, high: u32) -> f64 {
        self.0.u32(low..=high).into()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    /// A time scale, over twelve orders of magnitude. Some are round, as users' are, since those
    /// let steps land exactly on zeros and corners.
    pub fn time_scale(&mut self) -> f64 {
        if self.chance(0.25) {
            self.pick(&[1e-6, 1e-3, 0.02, 1.0, 1.0, 24.0, 60.0, 86400.0])
        } else {
            self.log_uniform(1e-6, 1e6)
        }
    }

    pub fn rate(&mut self) -> f64 {
        self.time_scale().recip()
    }

    /// The size of a state: never so small that the default `atol` loosens `rtol` by much.
    pub fn size(&mut self) -> f64 {
        if self.chance(0.25) { 1.0 } else { self.log_uniform(1e-2, 1e6) }
    }

    /// A number of periods, which is whole half of the time.
    pub fn periods(&mut self, most: u32) -> f64 {
        let whole = self.log_uniform(1.0, most.into()).round();
        if self.chance(0.5) { whole } else { whole + self.uniform(0.05, 0.95) }
    }
}
