use ode_core::system;

system! {
    struct Model {
        state x = 1, v;
        dx/dt = v
        dv/dt = -x;
    }
}

fn main() {}
