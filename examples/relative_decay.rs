//! y′ = −y over 217 orders of magnitude, under relative error control alone.

use ode_core::prelude::*;

system! {
    struct Decay {
        state y = 1;
        dy/dt = -y;
    }
}

fn y_at_500(samples: u32) -> Result<f64, Error> {
    let ivp = Decay {}.ivp(0.0, 500.0).rtol(1e-12).atol(0.0);
    Ok(ivp.solve_every(Fehlberg78, 500.0 / f64::from(samples))?.end().y.y)
}

fn main() -> Result<(), Error> {
    for samples in [100, 1000] {
        println!("{samples:>4} samples: y(500) = {:.7e}", y_at_500(samples)?);
    }
    println!("     exactly: y(500) = {:.7e}", (-500_f64).exp());
    Ok(())
}

#[test]
fn the_sampling_does_not_change_the_answer() {
    for samples in [100, 1000] {
        assert_eq!(format!("{:.7e}", y_at_500(samples).unwrap()), "7.1245764e-218");
    }
}
