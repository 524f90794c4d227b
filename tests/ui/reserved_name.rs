use ode_core::system;

system! {
    struct Model {
        param t = 2;
        state x = 1;
        dx/dt = -t*x;
    }
}

fn main() {}
