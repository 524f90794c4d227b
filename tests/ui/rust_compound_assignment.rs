ode_core::system! {
    struct Model {
        state x = 1;
        dx/dt = -x;
        event twice at 1 { x *= 2; x *= 3; }
    }

    struct Second {
        state x = 1;
        dx/dt = (x += 1);
    }
}

fn main() {}
