use ode_core::prelude::*;

fn drag(v: f64) -> f64 {
    v * v
}

system! {
    struct Model {
        extern fn drag(v);
        state v;
        dv/dt = 1 - drag(v);
    }
}

fn main() {
    let _ = Model::default().ivp(0.0, 1.0).solve_end(Taylor);
}
