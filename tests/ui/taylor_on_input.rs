use ode_core::prelude::*;

system! {
    struct Model {
        input flux;
        state x;
        dx/dt = flux(t);
    }
}

fn main() {
    let _ = Model { flux: f64::sin }.ivp(0.0, 1.0).solve_end(Taylor);
}
