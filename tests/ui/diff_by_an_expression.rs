ode_core::system! {
    struct Model {
        state x = 1;
        let y = 2*x;
        dx/dt = -diff(x^4, y);
    }
}

fn main() {}
