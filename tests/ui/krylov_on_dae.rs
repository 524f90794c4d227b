use ode_core::prelude::*;

system! {
    struct Model {
        state x = 1, z;
        dx/dt = -z;
        0 = z - 2*x;
    }
}

fn main() {
    let _ = Model::default().ivp(0.0, 1.0).solve_end(NewtonKrylov);
}
