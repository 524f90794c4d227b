ode_core::system! {
    struct Model {
        state x, y;
        lagrangian (x, z) = (dx/dt)^2 - x^2;
        dy/dt = 1;
    }

    struct Second {
        state x, y;
        lagrangian (x, y) = (dx/dt)^2 + (dy/dt)^2, forces (1);
    }

    struct Third {
        state x, y;
        lagrangian (x, y) = (dx/dt)^2 - y^2;
    }

    struct Fourth {
        size n = 3;
        state q[n];
        lagrangian q = (2 + cos(q[0]))*sum(dq/dt)^2 + dot(dq/dt, dq/dt);
    }

    struct Fifth {
        state x = 1;
        (dx/dt)^2 = x;
    }
}

fn main() {}
