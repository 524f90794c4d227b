use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        d^2x/dt^2 = -rate*x;
    }
}

fn main() {}
