use ode_core::system;

system! {
    struct Model {
        state x = 1;
        dx/dt = -x;
        dx/dt = x;
    }
}

fn main() {}
