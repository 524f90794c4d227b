//! A ball that loses speed at each bounce, until it is too slow to go on.

use ode_core::prelude::*;

system! {
    struct Ball {
        param g = 9.81, restitution = 0.8;
        state h = 10, v = 0;
        dh/dt = v;
        dv/dt = -g;
        event bounce when h < 0 {
            v *= -restitution;
            if abs(v) < 1 { stop; }
        }
    }
}

fn drop_ball() -> Result<Solution<BallState>, Error> {
    Ball::default().ivp(0.0, 60.0).solve(Tsit5)
}

fn main() -> Result<(), Error> {
    for event in drop_ball()?.events() {
        println!("t = {:7.4} s: {:8.4} m/s to {:7.4} m/s", event.t, event.before.v, event.after.v);
    }
    Ok(())
}

#[test]
fn the_flights_form_a_geometric_series() {
    let (solution, fall) = (drop_ball().unwrap(), (20.0_f64 / 9.81).sqrt());
    // The first impact is at 14.007 m/s, so the 13th is the first below 1 m/s.
    assert_eq!((solution.events().len(), solution.end().stopped_by), (13, Some("bounce")));
    for (k, event) in (0..).zip(solution.events()) {
        let exact = fall * (9.0 - 8.0 * 0.8_f64.powi(k));
        approx::assert_abs_diff_eq!(event.t, exact, epsilon = 1e-10);
    }
}
