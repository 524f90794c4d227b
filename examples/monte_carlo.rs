//! How uncertain rate constants spread into the outcome of a stiff reaction.

use ode_core::prelude::*;

system! {
    struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b, c;
        reaction a -> b, k1;
        reaction 2 b -> b + c, k2;
        reaction b + c -> a + c, k3;
    }
}

/// Each rate is uniform within this fraction of its nominal value.
const SPREAD: f64 = 0.1;

/// The mean and the standard deviation of a(40).
fn outcome(count: usize) -> Result<[f64; 2], Error> {
    let ensemble = Ensemble::new(count, 0.0, 40.0, |i| {
        // A seed for each member keeps the result the same on any number of threads.
        let mut random = fastrand::Rng::with_seed(i as u64);
        let Robertson { k1, k2, k3 } = Robertson::default();
        let [k1, k2, k3] = [k1, k2, k3].map(|k| k * (1.0 + SPREAD * (2.0 * random.f64() - 1.0)));
        let system = Robertson { k1, k2, k3 };
        (system, system.initial_state())
    });
    let sums = ensemble.fold(Rodas5P, Ok([0.0; 2]), |sums: Result<_, Error>, _, end| {
        let ([sum, squares], a) = (sums?, end?.y.a);
        Ok([sum + a, squares + a * a])
    })?;
    let [mean, mean_square] = sums.map(|sum| sum / count as f64);
    Ok([mean, (mean_square - mean * mean).sqrt()])
}

fn main() -> Result<(), Error> {
    let [mean, deviation] = outcome(200_000)?;
    println!("a(40) = {mean:.4} ± {deviation:.4}");
    Ok(())
}

#[test]
fn the_spread_is_what_the_sensitivities_foretell() {
    let system = Robertson::default();
    let s = system.ivp(0.0, 40.0).sensitivities().solve_end(Radau5).unwrap();
    let by = s.by_param;
    let slopes = [system.k1 * by.k1.a, system.k2 * by.k2.a, system.k3 * by.k3.a];
    let linear = SPREAD * (slopes.iter().map(|slope| slope * slope).sum::<f64>() / 3.0).sqrt();
    let [mean, deviation] = outcome(1000).unwrap();
    approx::assert_abs_diff_eq!(mean, 0.7158271, epsilon = 4.0 * linear / 1000_f64.sqrt());
    approx::assert_relative_eq!(deviation, linear, max_relative = 0.1);
}
