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
