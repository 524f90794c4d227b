ode_core::system! {
    struct Model {
        size n = 4, m = 4;
        param A[3, 2] = 1, w[2] = 1;
        state x[3], y[n], z[m], s;
        dx/dt = x + w;
        dy/dt = z;
        dz/dt = sum(A @ x) + sum(cross(w, x));
        ds/dt = x;
    }

    struct Second {
        param u[2, 2, 2, 2] = 0;
        state x[3], s;
        let square = x*x;
        dx/dt = s @ x + norm(s) + dot(x) + square[3];
        ds/dt = x[0, 1];
        event all when x > 1 { stop; }
    }
}

fn main() {}
