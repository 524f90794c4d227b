//! A resistor, a coil and a capacitor in series, each a part, joined by Kirchhoff's laws.

use ode_core::prelude::*;

system! {
    struct Resistor { param R: ohm; state v: V, i: A; 0 = v - R*i; }
    struct Coil { param L: H; state v: V, i: A; L*di/dt = v; }
    struct Capacitor { param C: F; state v: V, i: A; C*dv/dt = i; }

    struct Circuit {
        time: s;
        param supply: V = 5;
        part resistor = Resistor { R: 20 };
        part coil = Coil { L: 1e-2 };
        part capacitor = Capacitor { C: 1e-6 };
        0 = supply - resistor.v - coil.v - capacitor.v;
        0 = resistor.i - coil.i;
        0 = coil.i - capacitor.i;
    }
}

fn switch_on() -> Result<Samples<CircuitState>, Error> {
    Circuit::default().ivp(0.0, 2e-3).solve_every(Auto, 1e-4)
}

fn main() -> Result<(), Error> {
    for (t, y) in switch_on()?.iter() {
        println!("{:.1} ms: {:6.3} V, {:7.2} mA", 1e3 * t, y.capacitor_v, 1e3 * y.resistor_i);
    }
    Ok(())
}

#[test]
fn it_rings_down() {
    // The damping is R/2L, and the frequency without it 1/√(LC).
    let (damping, frequency) = (1e3, (1e8_f64 - 1e6).sqrt());
    for (t, y) in switch_on().unwrap().iter() {
        let current = 5.0 / (1e-2 * frequency) * (-damping * t).exp() * (frequency * t).sin();
        approx::assert_abs_diff_eq!(y.resistor_v, 20.0 * current, epsilon = 1e-5);
    }
}
