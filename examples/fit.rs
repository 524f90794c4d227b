//! Recovers the parameters of Lotka and Volterra's model from noisy samples.

use ode_core::Fitted;
use ode_core::prelude::*;

system! {
    struct LotkaVolterra {
        param alpha = 1.5, beta = 1, gamma = 3, delta = 1;
        state prey = 1, predators = 1;
        dprey/dt = alpha*prey - beta*prey*predators;
        dpredators/dt = delta*prey*predators - gamma*predators;
    }
}

fn fit() -> Result<Fitted<LotkaVolterra>, Error> {
    let truth = LotkaVolterra::default().ivp(0.0, 10.0).rtol(1e-10).solve_every(Auto, 0.1)?;
    let mut random = fastrand::Rng::with_seed(1);
    // Twelve uniform numbers add up to one that is nearly normal.
    let mut noise = || 0.05 * (0..12).map(|_| random.f64() - 0.5).sum::<f64>();
    let guess = LotkaVolterra { alpha: 1.3, beta: 1.3, gamma: 3.4, delta: 1.3 };
    Fit::new(&guess, 0.0)
        .parameters(guess.parameter_names())
        .data("prey", truth.times(), truth.states().iter().map(|y| y.prey + noise()))
        .data("predators", truth.times(), truth.states().iter().map(|y| y.predators + noise()))
        .solve(Auto)
}

fn main() -> Result<(), Error> {
    println!("{}", fit()?);
    Ok(())
}

#[test]
fn the_true_parameters_are_recovered() -> Result<(), Error> {
    let (fit, truth) = (fit()?, LotkaVolterra::default());
    for name in truth.parameter_names() {
        let (miss, error) = (fit.model.get(&name)? - truth.get(&name)?, fit.standard_error(&name)?);
        assert!(error < 0.01 * truth.get(&name)? && miss.abs() < 4.0 * error, "{fit}");
    }
    Ok(())
}
