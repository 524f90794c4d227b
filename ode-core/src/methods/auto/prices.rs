//! What each stiff method would cost on a system that may be large, in the units of [`Costs`].

#[cfg(not(feature = "std"))]
use num_traits::Float;

use crate::linear::Costs;
use crate::methods::rock::Order;
use crate::model::Stats;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Choice {
    Rock2,
    Rock4,
    Krylov,
    Bdf,
    Radau,
}

pub const CHOICES: [Choice; 5] =
    [Choice::Rock2, Choice::Rock4, Choice::Krylov, Choice::Bdf, Choice::Radau];

impl Choice {
    pub fn factors(self) -> bool {
        matches!(self, Self::Bdf | Self::Radau)
    }

    /// A multistep method has to work its way up from the first order.
    pub fn starting_steps(self) -> usize {
        if matches!(self, Self::Krylov | Self::Bdf) { 20 } else { 3 }
    }

    pub fn rock_order(self) -> Option<Order> {
        match self {
            Self::Rock2 => Some(Order::Second),
            Self::Rock4 => Some(Order::Fourth),
            _ => None,
        }
    }
}

/// That of reading or writing one value of a long vector.
const PASS: f64 = 0.12;
/// The products of a Krylov solve, beyond which it gives up.
const MAX_PRODUCTS: f64 = 300.0;
const STRICTNESS: f64 = 32.0;

pub struct Prices {
    pub n: f64,
    /// That of f.
    pub evaluation: f64,
    /// At first those of a tridiagonal matrix, which are about the least that there can be.
    pub linear: Costs,
    pub accuracy: f64,
    /// The relative rounding error.
    pub resolution: f64,
}

impl Prices {
    /// That of some `work`, with so many attempted `steps`.
    fn of(
        &self,
        choice: Choice,
        steps: f64,
        [evaluations, jacobians, factorizations]: [f64; 3],
    ) -> f64 {
        let (Costs { assemble, factor, solve }, f, pass) =
            (self.linear, self.evaluation, PASS * self.n);
        // What goes with each evaluation, and with each step. A product takes three evaluations' time,
        // and Radau's complex factors and solves five times that of real ones.
        let (evaluation, step, factor) = match choice {
            Choice::Rock2 | Choice::Rock4 => (f + 4.0 * pass + 50.0, 30.0 * pass + 3000.0, 0.0),
            Choice::Krylov => (3.0 * f + 25.0 * pass + 300.0, 60.0 * pass, 0.0),
            Choice::Bdf => (f + 0.5 * solve, 60.0 * pass + 200.0, factor),
            Choice::Radau => (f + 1.2 * solve + 20.0 * pass, 160.0 * pass + 200.0, 6.0 * factor),
        };
        evaluations * evaluation
            + steps * step
            + jacobians * (assemble + f)
            + factorizations * factor
    }

    /// That of the attempt which has brought the counts from `before` to `after`.
    pub fn of_attempt(&self, choice: Choice, before: &Stats, after: &Stats) -> f64 {
        let counts = |stats: &Stats| [stats.evaluations, stats.jacobians, stats.factorizations];
        self.of(choice, 1.0, [0, 1, 2].map(|k| (counts(after)[k] - counts(before)[k]) as f64))
    }

    /// The power of 2 that a method's tolerances are divided by. At one tolerance, `Rock4` and `Radau`
    /// come out far more accurate than the others, and a change is not to cost the solve that.
    pub fn strictness(&self, choice: Choice) -> f64 {
        let has_digits = self.accuracy > 1e3 * STRICTNESS * self.resolution;
        if has_digits && !matches!(choice, Choice::Rock4 | Choice::Radau) {
            STRICTNESS
        } else {
            1.0
        }
    }

    /// The step that accuracy allows a method, over that of `Rock4`. It follows from the orders of
    /// their estimates.
    pub fn relative_step(&self, choice: Choice) -> f64 {
        match choice {
            Choice::Rock2 => 2.0 * self.accuracy.powf(1.0 / 4.0) / self.strictness(choice).sqrt(),
            Choice::Rock4 => 1.0,
            Choice::Krylov | Choice::Bdf => 0.7 / self.strictness(choice).powf(1.0 / 6.0),
            Choice::Radau => self.accuracy.powf(-1.0 / 8.0),
        }
    }

    /// The length and the price of a step, where that of `Rock4` would be `reach` if accuracy alone
    /// limited it, and the spectral radius is `radius`.
    pub fn of_step(&self, choice: Choice, reach: f64, radius: f64) -> [f64; 2] {
        let mut h = reach * self.relative_step(choice);
        let work = match (choice, choice.rock_order()) {
            (_, Some(order)) => {
                h = h.min(order.longest_interval(self.accuracy / self.resolution) / radius);
                [order.stages_for(h * radius) as f64, 0.0, 0.0]
            }
            // Like the stages above, its iterations go as the root of the condition number.
            (Choice::Krylov, _) => [f64::min(3.0 + (h * radius).sqrt(), MAX_PRODUCTS), 0.0, 0.0],
            (Choice::Bdf, _) => [2.0, 0.1, 0.1],
            _ => [28.0, 1.0, 1.0],
        };
        [h, self.of(choice, 1.0, work)]
    }

    /// That of a step of an explicit pair with so many stages.
    pub fn of_explicit_step(&self, stages: f64) -> f64 {
        stages * (self.evaluation + (0.5 * stages + 2.0) * PASS * self.n)
    }

    /// The price of each unit of time.
    pub fn rate(&self, choice: Choice, reach: f64, radius: f64) -> f64 {
        let [h, price] = self.of_step(choice, reach, radius);
        price / h
    }

    /// The price of getting under way.
    pub fn of_start(&self, choice: Choice, reach: f64, radius: f64) -> f64 {
        let steps = choice.starting_steps() as f64;
        steps * self.of_step(choice, reach, radius)[1]
            + self.of(choice, 0.0, [0.0, 0.0, steps / 3.0])
    }
}
