//! An injection every eight hours, in a two-compartment model.

use ode_core::prelude::*;

system! {
    struct Drug {
        param dose = 100, interval = 8, k10 = 0.2, k12 = 0.5, k21 = 0.3;
        state blood, tissue;
        dblood/dt = k21*tissue - (k10 + k12)*blood;
        dtissue/dt = k12*blood - k21*tissue;
        event injection every interval from 0 { blood += dose; }
    }
}

fn treat() -> Result<Solution<DrugState>, Error> {
    Drug::default().ivp(0.0, 48.0).rtol(1e-9).solve(Auto)
}

fn main() -> Result<(), Error> {
    for event in treat()?.events() {
        let (trough, peak) = (event.before.blood, event.after.blood);
        println!("{:2} h: trough {trough:6.2} mg, peak {peak:6.2} mg", event.t);
    }
    Ok(())
}

#[test]
fn the_doses_superpose() {
    // The rates are the roots of s² − (k10 + k12 + k21) s + k10 k21.
    let [fast, slow] = [0.5 + 0.19_f64.sqrt(), 0.5 - 0.19_f64.sqrt()];
    let one_dose = |t: f64| {
        100.0 * ((fast - 0.3) * (-fast * t).exp() + (0.3 - slow) * (-slow * t).exp())
            / (fast - slow)
    };
    let solution = treat().unwrap();
    assert_eq!(solution.events().len(), 7);
    for (k, event) in (0..).zip(solution.events()) {
        let exact: f64 = (0..=k).map(|age| one_dose(8.0 * f64::from(age))).sum();
        assert_eq!(event.t, 8.0 * f64::from(k));
        approx::assert_relative_eq!(event.after.blood, exact, max_relative = 1e-8);
    }
}
