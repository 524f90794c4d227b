//! Two rooms, x′ = A x + b u(t), driven by a table of outdoor temperatures. The data are synthetic.

use ode_core::{Table, prelude::*};

system! {
    struct House {
        input outdoors;
        param a[2, 2], b[2];
        state room[2] = [20, 16];
        droom/dt = a @ room + b*outdoors(t);
    }
}

const HOURS: [f64; 7] = [0.0, 4.0, 8.0, 12.0, 16.0, 20.0, 24.0];
const CELSIUS: [f64; 7] = [8.0, 5.5, 9.0, 17.5, 19.0, 13.0, 9.5];

fn simulate() -> Result<Samples<HouseState>, Error> {
    let outdoors = Table::linear(HOURS, CELSIUS)?.into_fn();
    let house = House { outdoors, a: [[-0.3, 0.2], [0.2, -0.3]], b: [0.1, 0.1] };
    // The table has a corner at each reading, so the steps should end there.
    house.ivp(0.0, 24.0).rtol(1e-9).stops(HOURS).solve_at(Auto, HOURS)
}

fn main() -> Result<(), Error> {
    for (hour, y) in simulate()?.iter() {
        println!("{hour:2} h: {:5.2} °C and {:5.2} °C", y.room()[0], y.room()[1]);
    }
    Ok(())
}

/// The mean of the rooms follows the outdoors with a lag of 10 h, and their difference decays.
#[test]
fn both_modes_follow_their_closed_forms() {
    let (samples, mut mean) = (simulate().unwrap(), 18.0);
    for k in 1..HOURS.len() {
        let lag = 10.0 * (CELSIUS[k] - CELSIUS[k - 1]) / 4.0;
        mean = CELSIUS[k] - lag + (mean - CELSIUS[k - 1] + lag) * (-0.4_f64).exp();
        let half = 2.0 * (-0.5 * HOURS[k]).exp();
        let rooms = samples.states()[k].room();
        approx::assert_abs_diff_eq!(rooms, &[mean + half, mean - half][..], epsilon = 1e-7);
    }
}
