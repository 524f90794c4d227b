//! Forward sensitivities and adjoint gradients.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod adjoint;
mod adjoint_jumps;
mod forward;
mod jumps;
mod outputs;

use ode_core::prelude::*;

system! {
    pub struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b, c;
        da/dt = -k1*a + k3*b*c;
        db/dt = k1*a - k3*b*c - k2*b^2;
        dc/dt = k2*b^2;
    }

    pub struct LotkaVolterra {
        param alpha = 1.5, beta = 1, gamma = 3, delta = 1;
        state x = sqrt(alpha), y = 1;
        dx/dt = alpha*x - beta*x*y;
        dy/dt = delta*x*y - gamma*y;
    }
}

/// The derivative of each value at 1, by central differences of fourth order.
pub fn differences(values: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    let [far_below, below, above, far_above] =
        [-2.0, -1.0, 1.0, 2.0].map(|k| values(1.0 + k * 3e-4));
    (0..below.len())
        .map(|i| (8.0 * (above[i] - below[i]) - (far_above[i] - far_below[i])) / 36e-4)
        .collect()
}
