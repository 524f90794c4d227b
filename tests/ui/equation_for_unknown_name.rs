use ode_core::system;

system! {
    struct Model {
        state speed = 1;
        dsped/dt = -speed;
    }
}

fn main() {}
