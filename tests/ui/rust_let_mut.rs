use ode_core::system;

system! {
    struct Model {
        param rate = 2;
        state x = 1;
        let mut loss = rate*x;
        dx/dt = -loss;
    }
}

fn main() {}
