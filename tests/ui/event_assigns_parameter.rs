use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        dx/dt = -rate*x;
        event slow when x < 0.5 { rate = 1; }
    }
}

fn main() {}
