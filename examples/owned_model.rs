//! A struct that owns its model and its results, and whose own method is the right-hand side.

use ode_core::prelude::*;

struct Population {
    growth: f64,
    capacity: f64,
    history: Vec<(f64, f64)>,
}

impl Population {
    fn rate(&self, size: f64) -> f64 {
        self.growth * size * (1.0 - size / self.capacity)
    }

    fn simulate(&mut self, initial: f64, years: f64) -> Result<(), Error> {
        let system = from_fn(|_t: f64, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = self.rate(y[0]));
        let ivp = Ivp::new(&system, [initial], 0.0, years).fixed_step(0.01);
        let samples = ivp.solve_every(AdamsBashforthMoulton::<5>, 1.0)?;
        self.history = samples.iter().map(|(t, y)| (t, y[0])).collect();
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let mut population = Population { growth: 0.8, capacity: 500.0, history: Vec::new() };
    population.simulate(10.0, 12.0)?;
    for (year, size) in population.history {
        println!("year {year:2}: {size:7.2}");
    }
    Ok(())
}

#[test]
fn the_history_is_the_logistic_curve() {
    let mut population = Population { growth: 0.8, capacity: 500.0, history: Vec::new() };
    population.simulate(10.0, 12.0).unwrap();
    assert_eq!(population.history.len(), 13);
    for (t, size) in population.history {
        let exact = 500.0 / (1.0 + 49.0 * (-0.8 * t).exp());
        approx::assert_relative_eq!(size, exact, max_relative = 1e-9);
    }
}
