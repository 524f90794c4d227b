//! Systems that are made of others.

use ode_core::prelude::*;

use crate::twins::assert_twins;

#[test]
fn parts_are_their_flat_twin() {
    system! {
        struct Plant {
            param pi = 3, gain = 2;
            part first = Cascade { supply: gain*(1 - second.stored), lower.k: 0.7 };
            part second = Cascade { supply: first.lower.outflow + pi, upper.level: gain };
        }

        struct Tank {
            param inflow = 0, k = 0.5;
            state level = 1;
            output outflow = k*sqrt(level);
            dlevel/dt = (inflow - outflow)/pi;
        }

        struct Cascade {
            param supply = 2;
            part upper = Tank { inflow: supply };
            part lower = Tank { inflow: upper.outflow };
            output stored = upper.level + lower.level;
        }

        struct Flat {
            state a, b, c, d;
            da/dt = (2*(1 - c - d) - 0.5*sqrt(a))/pi;
            db/dt = (0.5*sqrt(a) - 0.7*sqrt(b))/pi;
            dc/dt = (0.7*sqrt(b) + 3 - 0.5*sqrt(c))/pi;
            dd/dt = (0.5*sqrt(c) - 0.9*sqrt(d))/pi;
        }
    }
    let plant = Plant { second_lower_k: 0.9, ..Plant::default() };
    assert_twins!(plant, Flat {});
    let y = plant.initial_state();
    assert_eq!((y.second_upper_level, plant.second_stored(0.0, &y)), (2.0, 3.0));
    assert_eq!(Cascade::default().upper_outflow(0.0, &Cascade::default().initial_state()), 0.5);
}
#[test]
fn a_circuit_joins_parts_that_are_not_complete_alone() {
    system! {
        struct Resistor { param R; state v, i; 0 = v - R*i; }
        struct Capacitor {
            param C = 0.5;
            state v, i;
            dv/dt = i/C;
            event drain at 1 { v *= 0.5; }
        }

        /// The second capacitor makes its index 2.
        struct Filter {
            part r = Resistor { R: 2 };
            part a = Capacitor;
            part b = Capacitor { C: 1.5 };
            0 = 1 - r.v - a.v;
            0 = a.v - b.v;
            0 = r.i - a.i - b.i;
        }
    }
    let solution = Filter::default().ivp(0.0, 0.9).solve(Auto).unwrap();
    let (y, decay) = (solution.end().y, (-0.9_f64 / 4.0).exp());
    assert_near!(y.a_v, 1.0 - decay, 1e-6);
    assert_near!(y.b_i, 0.375 * decay, 1e-6);
    let solution = Filter::default().ivp(0.0, 2.0).solve(Auto).unwrap();
    let names: Vec<_> = solution.events().iter().map(|event| event.name).collect();
    assert_eq!(names, ["a_drain", "b_drain"]);
}

#[test]
fn constraints_that_can_be_solved_directly_need_no_iteration() {
    system! {
        struct Resistor { param R = 1; state v, i; 0 = v - R*i; }
        struct Capacitor { param C = 0.5; state v, i; C*dv/dt = i; }

        struct Lamp {
            param limit = 9, drive = 1;
            part r = Resistor { R: 2 };
            part c = Capacitor;
            state heat;
            0 = drive*t - r.v - c.v;
            0 = r.i - c.i;
            0 = heat - r.v*r.i*exp(-8*t);
            event full when r.v > limit { stop; }
        }
    }
    // r.v = drive·(1 − e⁻ᵗ)
    let lamp = Lamp::default();
    let solution = lamp.ivp(0.0, 3.0).solve(Tsit5).unwrap();
    for t in [0.0, 0.3, 1.7, 3.0_f64] {
        let (y, v) = (solution.at(t).unwrap(), -(-t).exp_m1());
        assert_near!(y.c_i, v / 2.0, 2e-6, t);
        assert_near!(y.heat, v * v / 2.0 * (-8.0 * t).exp(), 1e-7, t);
    }
    let end = lamp.ivp(0.0, 3.0).solve_end(Auto).unwrap();
    assert_near!(end.y.heat * 24_f64.exp(), (-3_f64).exp_m1().powi(2) / 2.0, 1e-5);

    // It stops at t = ln 2, and the capacitor has drive·t − limit.
    let s = Lamp { limit: 0.5, ..lamp }.ivp(0.0, 3.0).sensitivities().solve_end(Vern7).unwrap();
    assert_near!(s.by_param.limit.r_v, 1.0, 1e-6);
    assert_near!(s.by_param.limit.c_v, 1.0, 1e-5);
    assert_near!(s.by_param.drive.c_i, 0.0, 1e-6);
}
