//! An epidemic in three age groups, which meet at different rates. The numbers are made up.

use ode_core::prelude::*;

system! {
    struct Epidemic {
        const n = 3;
        param share[n] = [0.2, 0.6, 0.2], beta = 0.04, gamma = 0.2;
        /// How many of the column's group one of the row's meets in a day.
        param contact[n, n] = [[9, 6, 1], [2, 8, 1], [1, 3, 3]];
        state S[n] = 1 - 1e-4, I[n] = 1e-4;
        let infections = beta*S*(contact @ I);
        dS/dt = -infections;
        dI/dt = infections - gamma*I;
        output infected = dot(share, I);
    }
}

fn main() -> Result<(), Error> {
    let epidemic = Epidemic::default();
    for (t, y) in epidemic.ivp(0.0, 100.0).solve_every(Auto, 10.0)?.iter() {
        println!(
            "day {t:3}: {:4.1}% infected; still susceptible {:.2?}",
            100.0 * epidemic.infected(t, y),
            y.S
        );
    }
    Ok(())
}

#[test]
fn it_ends_at_the_final_size() {
    // Kermack and McKendrick's relation: ln(S/S₀) = −β/γ · contact · (1 − S).
    let epidemic = Epidemic::default();
    let left = epidemic.ivp(0.0, 1000.0).solve_end(Auto).unwrap().y.S;
    for (row, own) in epidemic.contact.iter().zip(left) {
        let met: f64 = row.iter().zip(left).map(|(contacts, left)| contacts * (1.0 - left)).sum();
        assert!(own < 0.5);
        approx::assert_abs_diff_eq!((own / (1.0 - 1e-4)).ln(), -0.2 * met, epsilon = 1e-5);
    }
}
