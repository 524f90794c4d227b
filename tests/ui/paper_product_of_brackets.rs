use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        dx/dt = rate(1 - x);
    }
}

fn main() {}
