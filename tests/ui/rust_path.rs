use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        dx/dt = std::f64::consts::PI*x;
    }
}

fn main() {}
