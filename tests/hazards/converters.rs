//! Circuits of switches and piecewise-linear diodes, whose constraints have corners between slopes some
//! ten orders apart. Each is held against an ODE in which nothing leaks.

use ode_core::prelude::*;

use crate::near;

system! {
    struct Buck {
        param supply = 35, load = 1000, duty = 0.4, drop = 0.6, on = 300, off = 3e-9;
        state i, v, node;
        fn diode(u) = if u > drop { on*(u - drop) } else { off*(u - drop) };
        let gate = if t*1e5 % 1 < duty { on } else { off };
        di/dt = (node - v)/1e-4;
        dv/dt = (i - v/load)/1e-5;
        0 = gate*(supply - node) + diode(-node) - i;
    }
}

system! {
    struct IdealBuck {
        param supply = 35, load = 1000, duty = 0.4, drop = 0.6, on = 300;
        state i, v;
        let is_on = t*1e5 % 1 < duty;
        di/dt = (if is_on { supply - i/on - v } else if i > 0 { -drop - i/on - v } else { 0 })/1e-4;
        dv/dt = (i - v/load)/1e-5;
    }
}

#[test]
fn a_diode_turns_off_in_every_cycle_of_a_buck_converter() {
    for k in 0..12 {
        let k = f64::from(k);
        let (supply, load, duty) = (12.0 + 31.0 * k, 100.0 + 77.0 * k, 0.1 + 0.017 * k);
        let (drop, on, off) = (0.3 + 0.037 * k, 900.0 - 71.0 * k, 1e-9 * (1.0 + k));
        let ideal = IdealBuck { supply, load, duty, drop, on };
        let expected = ideal.ivp(0.0, 5.03e-4).rtol(1e-9).solve_end(Vern7).unwrap().y.v;
        let buck = Buck { supply, load, duty, drop, on, off };
        let found = buck.ivp(0.0, 5.03e-4).solve_end(Auto).unwrap().y.v;
        near(found / expected, 1.0, 1e-5).unwrap();
    }
}

system! {
    struct Bridge {
        param supply = 6, load = 12, drop = 0.4, on = 150, off = 5e-9;
        state i, v, a, b;
        fn diode(u) = if u > drop { on*(u - drop) + off*drop } else { off*u };
        di/dt = (supply*sin(12000*t) - a + b)/3e-6;
        dv/dt = (diode(a - v) + diode(b - v) - v/load)/1e-5;
        0 = diode(a - v) - diode(-a) - i;
        0 = diode(b - v) - diode(-b) + i;
    }
}

system! {
    struct IdealBridge {
        param supply = 6, load = 12, drop = 0.4, on = 150;
        state i, v;
        di/dt = (supply*sin(12000*t) - (v + 2*drop)*sign(i) - 2*i/on)/3e-6;
        dv/dt = (abs(i) - v/load)/1e-5;
    }
}

#[test]
fn two_diodes_of_a_bridge_turn_on_at_once() {
    for k in 0..30 {
        let k = f64::from(k);
        let (supply, load, drop, on) =
            (5.0 + 0.3 * k, 8.0 + 0.4 * k, 0.3 + 0.011 * k, 90.0 + 9.0 * k);
        let ideal = IdealBridge { supply, load, drop, on };
        let expected = ideal.ivp(0.0, 2e-3).rtol(1e-9).solve_end(Vern7).unwrap().y.v;
        let bridge = Bridge { supply, load, drop, on, off: 5e-9 };
        near(bridge.ivp(0.0, 2e-3).solve_end(Auto).unwrap().y.v / expected, 1.0, 1e-5).unwrap();
    }
}
