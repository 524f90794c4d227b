use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        dx/dt = if x > 0 { rate };
    }
}

fn main() {}
