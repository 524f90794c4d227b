ode_core::system! {
    struct Model {
        param k = 1;
        state x;
        let twice = 2*k;
        dx/dt = x*twice;
        event never when twice > 1 { x = 0; }
    }
}

fn main() {}
