use ode_core::prelude::*;

system! {
    struct Model {
        state x = 1;
        d2x/dt2 = -x - 0.1*dx/dt;
    }
}

fn main() {
    let _ = Model::default().ivp(0.0, 1.0).solve_end(Dprkn6);
}
