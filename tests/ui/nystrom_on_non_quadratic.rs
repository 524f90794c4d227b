use ode_core::prelude::*;

system! {
    struct Model {
        state q = 1, p;
        hamiltonian (q, p) = sqrt(1 + p^2) + q^2/2;
    }
}

fn main() {
    let _ = Model::default().ivp(0.0, 1.0).solve_end(Dprkn6);
}
