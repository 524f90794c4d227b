//! A heater that switches off at 21 °C and on again at 19 °C.

use ode_core::prelude::*;

system! {
    struct Room {
        param outdoors = 5, loss = 0.5, power = 12;
        state celsius = 19;
        discrete heating = 1;
        dcelsius/dt = power*heating - loss*(celsius - outdoors);
        event off when celsius > 21 { heating = 0; }
        event on when celsius < 19 { heating = 1; }
    }
}

fn regulate() -> Result<Solution<RoomState>, Error> {
    Room::default().ivp(0.0, 4.0).rtol(1e-10).solve(Auto)
}

fn main() -> Result<(), Error> {
    for event in regulate()?.events() {
        println!("{:.4} h: {}", event.t, event.name);
    }
    Ok(())
}

#[test]
fn the_cycle_has_the_exact_period() {
    // The room tends to 29 °C with the heater on, and to 5 °C with it off.
    let cycle = [("off", 2.0 * (10.0_f64 / 8.0).ln()), ("on", 2.0 * (16.0_f64 / 14.0).ln())];
    let (solution, mut exact) = (regulate().unwrap(), 0.0);
    assert_eq!(solution.events().len(), 10);
    for (event, &(name, duration)) in solution.events().iter().zip(cycle.iter().cycle()) {
        exact += duration;
        assert_eq!(event.name, name);
        approx::assert_abs_diff_eq!(event.t, exact, epsilon = 1e-7);
    }
}
