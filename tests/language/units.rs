//! Units that fit. Those that do not are in `tests/ui`.

use ode_core::prelude::*;

system! {
    struct Drop {
        time: s;
        param g: m/s^2 = 9.81, mass: kg = 80, drag: kg/m = 0.25;
        state h: m = 1000, v: m/s;
        dh/dt = v;
        dv/dt = -g - drag*v*abs(v)/mass;
        output energy: J = mass*(v^2/2 + g*h);
    }
}

#[test]
fn they_change_no_number() {
    system! {
        struct Culture {
            time: h;
            unit cell;
            unit dose = 1000*umol;
            const order = 2;
            param m: 1/h = 0.5, L: mL = 2, on: 1/(mM*h) = 3, hill = 1.5, half: mmol/L = 1, loose = 4;
            param given: dose = 1, wait: h = 1, area: m^2 = 4, spring: N/m = 1, weight: kg*h^2/s^2 = 1;
            state cells: cell = 10, drug: mM, bound: mol/m^3, x: m = sqrt(area);
            fn saturating(c, k) = c^hill/(k^hill + c^hill);
            dcells/dt = m*cells*(1 - saturating(drug, half))*exp(-m*t) - loose*cells + 1;
            reaction 2 drug -> bound, on;
            dbound/dt += if t % 24 < wait && drug > 0.1 { on*half^order } else { 0 };
            weight*d2x/dt2 = -spring*x;
            event refill every wait { drug += loose*given/L; }
        }
    }
    let culture = Culture::default();
    assert_eq!(
        culture.derivative(0.0, &culture.initial_state()).as_slice(),
        [-34.0, 0.0, 0.0, 0.0, -2.0]
    );
    let drop = Drop::default();
    assert_eq!(drop.energy(0.0, &DropState { h: 0.0, v: 1.0 }), 40.0);
}

#[test]
fn they_stand_on_the_axes() {
    let solution = Drop::default().ivp(0.0, 5.0).solve(Auto).unwrap();
    let svg = solution.figure().svg().unwrap();
    assert!(["t [s]", "h [m]", "v [m/s]"].iter().all(|label| svg.contains(label)));
    assert!(Drop::EQUATIONS.contains("param g: m/s^2 = 9.81"));
}
