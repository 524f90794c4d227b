use ode_core::system;

system! {
    struct Model {
        const N = 100_000;
        state u[i in 0..N] = 1;
        for i in 0..N { du[i]/dt = -u[i]; }
        du[2]/dt = 0;
    }
}

fn main() {}
