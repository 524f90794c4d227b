use ode_core::system;

system! {
    struct Model {
        state x = 1;
        param rate = 2*x;
        dx/dt = -rate*x;
    }
}

fn main() {}
