ode_core::system! {
    struct Model {
        state x;
        #[cfg(any())]
        discrete doses;
        dx/dt = doses;
    }
}

fn main() {}
