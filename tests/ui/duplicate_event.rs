use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        dx/dt = -rate*x;
        event dose at [1] { x = x + 1; }
        event dose at [2] { x = x + 2; }
    }
}

fn main() {}
