use ode_core::system;

system! {
    struct Model {
        state x = 1, y, u, v, tension;
        dx/dt = u;
        dy/dt = v;
        du/dt = -tension*x;
        dv/dt = -tension*y - 9.81;
        0 = x^2 + y^2 - 1;
    }
}

fn main() {}
