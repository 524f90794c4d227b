use ode_core::system;

system! {
    struct Model {
        param rate = 2, rate = 3;
        state x = 1;
        dx/dt = -rate*x;
    }
}

fn main() {}
