ode_core::system! {
    struct Model {
        param k = 1, fuel = 2;
        state A = 1, B, C;
        discrete on;
        reaction A + fuel -> B, k;
        reaction A -> on, k;
        reaction B -> C, dA/dt;
        dB/dt = -B;
    }

    struct Second {
        state A = 1, B;
        reaction A <-> B, 1;
        reaction A -> B, 1, 2;
        reaction A => B, 1;
        reaction A -> , 1;
    }

    struct Third {
        state x, y;
        d2x/dt2 = -x;
        dx/dt += 1;
        y += 1;
        dy/dt = 0;
    }
}

fn main() {}
