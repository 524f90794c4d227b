ode_core::system! {
    struct Model {
        param tau = 1;
        state x = 1, u[i in 0..2];
        let y = 2*x;
        dx/dt = -x(t - tau) + y(t - 1);
        for i in 0..2 { du[i]/dt = u[i](t - tau); }
    }
}

fn main() {}
