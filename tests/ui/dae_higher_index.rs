ode_core::system! {
    struct Model {
        input position;
        state x, v, force;
        dx/dt = v;
        dv/dt = force;
        0 = x - position(t);
    }

    struct Second {
        state a, b, c, d, e;
        da/dt = b;
        db/dt = c;
        dc/dt = d;
        dd/dt = e;
        0 = a - sin(t);
    }
}

fn main() {}
