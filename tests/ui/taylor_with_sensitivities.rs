use ode_core::prelude::*;

system! { struct Model { state y = 1; dy/dt = -y; } }

fn main() {
    let _ = Model {}.ivp(0.0, 1.0).sensitivities().solve_end(Taylor);
}
