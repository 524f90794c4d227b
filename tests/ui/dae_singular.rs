use ode_core::system;

system! {
    struct Model {
        state x = 1, y, z;
        dx/dt = y + z;
        0 = x + y + z;
        0 = sin(t);
    }
}

fn main() {}
