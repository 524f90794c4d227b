ode_core::system! {
    struct Model {
        state psi = 1;
        dpsi/dt = -1i*psi;
    }
}

fn main() {}
