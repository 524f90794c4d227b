//! Recovers the parameters of Lotka and Volterra's model from noisy samples.

use ode_core::prelude::*;
use rmpfit::{MPError, MPFitter, MPPar, MPResult, MPSide};

system! {
    struct LotkaVolterra {
        param alpha = 1.5, beta = 1, gamma = 3, delta = 1;
        state prey = 1, predators = 1;
        dprey/dt = alpha*prey - beta*prey*predators;
        dpredators/dt = delta*prey*predators - gamma*predators;
    }
}

const END: f64 = 10.0;
const NOISE: f64 = 0.05;

struct Fit {
    times: Vec<f64>,
    /// Prey and predators, at each time in turn.
    counts: Vec<f64>,
    settings: [MPPar; 4],
}

fn model(p: &[f64]) -> LotkaVolterra {
    LotkaVolterra { alpha: p[0], beta: p[1], gamma: p[2], delta: p[3] }
}

impl MPFitter for Fit {
    fn eval(&mut self, p: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let samples = model(p).ivp(0.0, END).rtol(1e-9).solve_at(Vern7, &self.times);
        let samples = samples.map_err(|_| MPError::Eval)?;
        for (k, value) in samples.states().iter().flat_map(|y| y.as_slice()).enumerate() {
            residuals[k] = (value - self.counts[k]) / NOISE;
        }
        Ok(())
    }

    fn jacobian(
        &mut self,
        p: &[f64],
        residuals: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let system = model(p);
        let problem = system.ivp(0.0, END).rtol(1e-9).sensitivities().parameters_only();
        let samples = problem.solve_at(Vern7, &self.times).map_err(|_| MPError::Eval)?;
        for k in 0..residuals.len() {
            let (by, state) = (&samples[k / 2].by_param, k % 2);
            residuals[k] = (samples[k / 2].y.as_slice()[state] - self.counts[k]) / NOISE;
            let slopes = [by.alpha, by.beta, by.gamma, by.delta];
            for (column, slope) in columns.iter_mut().flatten().zip(slopes) {
                column[k] = slope.as_slice()[state] / NOISE;
            }
        }
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        self.counts.len()
    }

    fn parameters(&self) -> &[MPPar] {
        &self.settings
    }
}

/// The fitted parameters, and their standard errors.
fn fit() -> Result<([f64; 4], Vec<f64>), Box<dyn std::error::Error>> {
    let truth = LotkaVolterra::default().ivp(0.0, END).rtol(1e-10).solve_every(Vern9, 0.1)?;
    let mut random = fastrand::Rng::with_seed(1);
    // Twelve uniform numbers add up to one that is nearly normal.
    let mut noise = || NOISE * (0..12).map(|_| random.f64() - 0.5).sum::<f64>();
    let mut fit = Fit {
        times: truth.times().to_vec(),
        counts: truth.states().iter().flat_map(|y| y.as_slice()).map(|y| y + noise()).collect(),
        settings: [(); 4].map(|()| MPPar { side: MPSide::User, ..MPPar::default() }),
    };
    let mut p = [1.3, 1.3, 3.4, 1.3];
    let status = fit.mpfit(&mut p).map_err(|error| error.to_string())?;
    Ok((p, status.xerror))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (p, errors) = fit()?;
    for (k, name) in ["alpha", "beta", "gamma", "delta"].into_iter().enumerate() {
        println!("{name:>5} = {:.4} ± {:.4}", p[k], errors[k]);
    }
    Ok(())
}

#[test]
fn the_true_parameters_are_recovered() {
    let (p, errors) = fit().unwrap();
    for (k, truth) in [1.5, 1.0, 3.0, 1.0].into_iter().enumerate() {
        assert!(errors[k] < 0.01 * truth && (p[k] - truth).abs() < 4.0 * errors[k], "{p:?}");
    }
}
