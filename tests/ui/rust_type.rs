use ode_core::system;

system! {
    struct Model {
        param rate: f64 = 2;
        state x = 1;
        dx/dt = -rate*x;
    }
}

fn main() {}
