//! Constraints of index 3, whose states pass 0 twice in each turn.

use ode_core::prelude::*;

use crate::near;

#[test]
fn a_pendulum_keeps_its_speed_where_a_velocity_passes_zero() {
    system! {
        struct Pendulum {
            param L = 5;
            state x = 0.6*L, y = -0.8*L, vx, vy, tension;
            discrete speed, tops;
            dx/dt = vx; dy/dt = vy;
            dvx/dt = -tension*x;
            dvy/dt = -tension*y - 10*L;
            0 = x^2 + y^2 - L^2;
            event wall when x < 0 { speed = -vx; vx = -vx; }
            event top when vy < 0 && t > 0.1 { tops += 1; }
        }
    }
    for_methods!([Auto Rodas5P Bdf], |method| [1e-3, 5.0, 1000.0].into_iter().try_for_each(|length| {
        // It meets the wall at 0.51, and then every 1.02. The first "top" is that of t = 0.1.
        let end = Pendulum { L: length }.ivp(0.0, 4.8).rtol(1e-4).solve_end(method)?.y;
        near(end.speed / length, 2.0, 2e-2)?;
        near(end.tops, 5.0, 0.0)
    }));
}

#[test]
fn a_crank_keeps_its_energy_through_its_dead_centres() {
    system! {
        struct Crank {
            param r = 50, rod = 200, inertia = 25000;
            state angle, spin = 100, x = r + rod, v, force;
            dangle/dt = spin;
            dx/dt = v;
            dv/dt = force*(x - r*cos(angle));
            dspin/dt = force*x*r*sin(angle)/inertia;
            0 = x^2 - 2*x*r*cos(angle) + r^2 - rod^2;
            event dead_centre when v > 0 {}
        }
    }
    for_methods!([Auto Rodas5P Bdf], |method| [1e-3, 1e-6].into_iter().try_for_each(|rtol| {
        let solution = Crank::default().ivp(0.0, 0.6).rtol(rtol).solve(method)?;
        let CrankState { angle, spin, v, .. } = solution.end().y;
        near((spin * spin + v * v / 25000.0) / 1e4, 1.0, 300.0 * rtol)?;
        near(solution.events().len() as f64, (angle / std::f64::consts::TAU).round(), 0.0)
    }));
}
