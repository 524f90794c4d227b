use ode_core::prelude::*;

system! {
    struct Model {
        state x = 1;
        dx/dt = -x;
    }
}

fn main() {
    let _ = Model::default().ivp(0.0, 1.0).fixed_step(0.1).solve_end(VelocityVerlet);
}
