//! The Sun and the five outer planets, with the Taylor method.

use ode_core::prelude::*;

system! {
    /// In solar masses, astronomical units and days. The data are those of Hairer, Lubich and
    /// Wanner, Geometric Numerical Integration.
    struct Planets {
        const N = 6, G = 2.95912208286e-4;
        param m[N] = [
            1.00000597682, 9.54786104043e-4, 2.85583733151e-4, 4.37273164546e-5, 5.17759138449e-5,
            1/1.3e8,
        ];
        state q[N, 3] = [
            [0, 0, 0],
            [-3.5023653, -3.8169847, -1.5507963],
            [9.0755314, -3.0458353, -1.6483708],
            [8.3101420, -16.2901086, -7.2521278],
            [11.4707666, -25.7294829, -10.8169456],
            [-15.5387357, -25.2225594, -3.1902382],
        ];
        state v[N, 3] = [
            [0, 0, 0],
            [0.00565429, -0.00412490, -0.00190589],
            [0.00168318, 0.00483525, 0.00192462],
            [0.00354178, 0.00137102, 0.00055029],
            [0.00288930, 0.00114527, 0.00039677],
            [0.00276725, -0.00170702, -0.00136504],
        ];

        fn r(i, j) = norm(q[j] - q[i]);
        dq/dt = v;
        for i in 0..N {
            dv[i]/dt = G*sum(j in 0..N if j != i, m[j]*(q[j] - q[i])/r(i, j)^3);
        }
        output energy = sum(i in 0..N, m[i]*(dot(v[i], v[i])/2 - G*sum(j in 0..i, m[j]/r(i, j))));
    }
}

const YEAR: f64 = 365.25;

/// The end after so many years, and the relative change of the energy by then.
fn orbit(years: f64) -> Result<(End<PlanetsState>, f64), Error> {
    let planets = Planets::default();
    let end = planets.ivp(0.0, years * YEAR).rtol(1e-16).atol(1e-18).solve_end(Taylor)?;
    let drift = planets.energy(end.t, &end.y) / planets.energy(0.0, &planets.initial_state()) - 1.0;
    Ok((end, drift))
}

fn from_the_sun(y: &PlanetsState, planet: usize) -> [f64; 3] {
    [0, 1, 2].map(|k| y.q()[3 * planet + k] - y.q()[k])
}

fn main() -> Result<(), Error> {
    let (end, drift) = orbit(100_000.0)?;
    println!("after 100,000 years and {} steps, the energy is off by {drift:.1e}", end.stats.steps);
    for (planet, name) in (1..).zip(["Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"]) {
        println!("{name:>8} {:8.3?}", from_the_sun(&end.y, planet));
    }
    Ok(())
}

#[test]
fn jupiter_comes_round_and_the_energy_stays() {
    let start = from_the_sun(&Planets::default().initial_state(), 1);
    let end = from_the_sun(&orbit(11.862).unwrap().0.y, 1);
    assert!((0..3).all(|k| (end[k] - start[k]).abs() < 0.03), "{end:?}");
    let drift = orbit(200.0).unwrap().1;
    assert!(drift.abs() < 1e-14, "{drift:e}");
}
