//! The energy of a pendulum and of a Kepler orbit over a million steps.
//!
//! Both methods are of order 4. The error of the symplectic one stays bounded, and `Rk4`'s grows.

use ode_core::prelude::*;

system! {
    struct Pendulum {
        state angle = 2, momentum = 0;
        hamiltonian (angle, momentum) = momentum^2/2 - cos(angle);
    }

    struct Kepler {
        param eccentricity = 0.5;
        state x = 1 - eccentricity, y = 0;
        state px = 0, py = sqrt((1 + eccentricity)/(1 - eccentricity));
        hamiltonian (x, px), (y, py) = (px^2 + py^2)/2 - 1/hypot(x, y);
    }
}

const STEP: f64 = 0.05;

/// The largest error in the energy during the first tenth of the solve, and during all of it.
type Drift = [f64; 2];

fn drift<S: System<State: State<Real = f64>>>(
    ivp: Ivp<'_, S>,
    method: impl Method<S>,
    energy: impl Fn(f64, &S::State) -> f64,
) -> Result<Drift, Error> {
    let mut energies = Vec::new();
    ivp.fixed_step(STEP).observe(method, |t, y| energies.push(energy(t, y)))?;
    let worst = |part: &[f64]| part.iter().map(|e| (e - energies[0]).abs()).fold(0.0, f64::max);
    Ok([worst(&energies[..energies.len() / 10]), worst(&energies)])
}

/// For each system: its name, the drift with `McLachlan4`, and that with `Rk4`.
fn compare(steps: u32) -> Result<[(&'static str, [Drift; 2]); 2], Error> {
    let (pendulum, kepler, end) = (Pendulum {}, Kepler::default(), STEP * f64::from(steps));
    let swinging = [
        drift(pendulum.ivp(0.0, end), McLachlan4, |t, y| pendulum.hamiltonian(t, y))?,
        drift(pendulum.ivp(0.0, end), Rk4, |t, y| pendulum.hamiltonian(t, y))?,
    ];
    let orbiting = [
        drift(kepler.ivp(0.0, end), McLachlan4, |t, y| kepler.hamiltonian(t, y))?,
        drift(kepler.ivp(0.0, end), Rk4, |t, y| kepler.hamiltonian(t, y))?,
    ];
    Ok([("pendulum", swinging), ("Kepler", orbiting)])
}

fn main() -> Result<(), Error> {
    println!("{:<22} {:>14} {:>16}", "energy error after", "100,000 steps", "1,000,000 steps");
    for (system, drifts) in compare(1_000_000)? {
        for (method, [early, late]) in ["McLachlan4", "Rk4"].into_iter().zip(drifts) {
            println!("{system:<10} {method:<11} {early:>14.1e} {late:>16.1e}");
        }
    }
    Ok(())
}

#[test]
fn only_the_symplectic_error_stays_bounded() {
    for (system, [symplectic, rk4]) in compare(20_000).unwrap() {
        assert!(symplectic[1] < 1.1 * symplectic[0], "{system}: {symplectic:?}");
        assert!(rk4[1] > 5.0 * rk4[0] && rk4[1] > 100.0 * symplectic[1], "{system}: {rk4:?}");
    }
}
