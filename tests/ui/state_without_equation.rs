use ode_core::system;

system! {
    struct Model {
        state x = 1, v;
        dx/dt = v;
    }
}

fn main() {}
