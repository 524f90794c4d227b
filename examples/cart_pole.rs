//! A pole on a cart, from its Lagrangian. Feedback on the cart keeps it up.

use ode_core::prelude::*;

system! {
    struct CartPole {
        param M = 1, m = 0.1, l = 0.5, g = 9.81;
        param gain[4] = [1, 2, 30, 6];
        state x, theta = 0.2;
        let T = (M + m)*(dx/dt)^2/2 + m*l*dx/dt*dtheta/dt*cos(theta) + m*(l*dtheta/dt)^2/2;
        let V = m*g*l*cos(theta);
        output push = dot(gain, [x, dx/dt, theta, dtheta/dt]);
        lagrangian (x, theta) = T - V, forces (push, 0);
        output energy = T + V;
    }
}

fn main() -> Result<(), Error> {
    let cart = CartPole::default();
    for (t, y) in cart.ivp(0.0, 8.0).solve_every(Auto, 0.5)?.iter() {
        println!(
            "{t:3.1} s: at {:6.3} m, tilted {:6.3}, pushed with {:6.3} N",
            y.x,
            y.theta,
            cart.push(t, y)
        );
    }
    Ok(())
}

#[test]
fn feedback_balances_it_and_without_any_it_keeps_its_energy_and_momentum() {
    let end = CartPole::default().ivp(0.0, 30.0).solve_end(Auto).unwrap().y;
    assert!(end.as_slice().iter().all(|value| value.abs() < 1e-5), "{end:?}");

    let free = CartPole { gain: [0.0; 4], ..CartPole::default() };
    let end = free.ivp(0.0, 3.0).rtol(1e-9).solve_end(Auto).unwrap().y;
    approx::assert_abs_diff_eq!(free.energy(3.0, &end), 0.4905 * 0.2_f64.cos(), epsilon = 1e-8);
    approx::assert_abs_diff_eq!(
        1.1 * end.x_dt,
        -0.05 * end.theta_dt * end.theta.cos(),
        epsilon = 1e-8
    );
}
