//! Lagrangians, and masses that depend on the state.

use ode_core::prelude::*;

use crate::twins::assert_twins;

system! {
    struct CartPole {
        param M = 1, m = 0.1, l = 0.5, g = 9.81;
        state x, theta = 0.2, theta_dt = 0.1;
        let T = (M + m)*(dx/dt)^2/2 + m*l*dx/dt*dtheta/dt*cos(theta) + m*(l*dtheta/dt)^2/2;
        lagrangian (x, theta) = T - m*g*l*cos(theta), forces (sin(t), -0.01*dtheta/dt);
    }

    /// The first pivot of these rows is 0 when the pole is level.
    struct CartPoleByRows {
        param M = 1, m = 0.1, l = 0.5, g = 9.81;
        state x, theta, dtheta/dt;
        m*l*cos(theta)*d2x/dt2 + m*l^2*d2theta/dt2 = m*g*l*sin(theta) - 0.01*dtheta/dt;
        (M + m)*d2x/dt2 + m*l*cos(theta)*d2theta/dt2 = m*l*sin(theta)*(dtheta/dt)^2 + sin(t);
    }

    struct CartPoleSolved {
        param M = 1, m = 0.1, l = 0.5, g = 9.81;
        state x, theta, dtheta/dt;
        let torque = m*g*l*sin(theta) - 0.01*dtheta/dt;
        let force = m*l*sin(theta)*(dtheta/dt)^2 + sin(t);
        let a = (force - torque*cos(theta)/l)/(M + m*sin(theta)^2);
        d2x/dt2 = a;
        d2theta/dt2 = torque/(m*l^2) - a*cos(theta)/l;
    }

}

#[test]
fn the_equations_of_lagrange_are_those_from_paper() {
    assert_twins!(CartPole::default(), CartPoleSolved::default());
    assert_twins!(CartPoleByRows::default(), CartPoleSolved::default());
    let y = CartPole::default().initial_state();
    assert_eq!((y.x_dt, y.theta_dt), (0.0, 0.1));
}

#[test]
fn a_chain_of_pendulums_keeps_its_energy() {
    system! {
        struct Chain {
            const n = 5;
            state q[i in 0..n] = 1 + i/4;
            fn below(i, j) = n - max(i, j);
            let T = sum(i in 0..n, j in 0..n, below(i, j)*cos(q[i] - q[j])*dq[i]/dt*dq[j]/dt)/2;
            let V = -sum(i in 0..n, below(i, i)*cos(q[i]));
            lagrangian q = T - V;
            output energy = T + V;
        }

        /// Its rows are in no order, so there is no safe pivot.
        struct ChainByRows {
            const n = 5;
            state q[n];
            fn below(i, j) = n - max(i, j);
            let mass[i in 0..n, j in 0..n] = below((i + 2) % n, j)*cos(q[(i + 2) % n] - q[j]);
            fn force(i) = -below(i, i)*sin(q[i]) - sum(j in 0..n, below(i, j)*sin(q[i] - q[j])*(dq[j]/dt)^2);
            let forces[i in 0..n] = force((i + 2) % n);
            mass @ d2q/dt2 = forces;
        }
    }
    assert_twins!(Chain {}, ChainByRows {});
    let end = Chain {}.ivp(0.0, 5.0).rtol(1e-9).solve_end(Vern7).unwrap();
    assert_near!(
        Chain {}.energy(5.0, &end.y),
        Chain {}.energy(0.0, &Chain {}.initial_state()),
        1e-7
    );
}
