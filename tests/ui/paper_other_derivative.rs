ode_core::system! {
    struct Model {
        state x = 1, v, w;
        let V = x^4;
        dx/dt = -dV/dx;
        dv/dt = diff(V);
        dw/dt = 2*d2w/dz2;
    }

    struct Curve {
        state y = 1;
        dy/dx = y;
    }
}

fn main() {}
