ode_core::system! {
    struct Model {
        const n = 2;
        param time[n] = 1;
        state x;
        dx/dt = -x;
        for i in 0..=n { event dose at time[i] { x += 1; } }
    }

    struct Second {
        state x;
        dx/dt = 1;
        event early when x > 1 after -1 { x = 0; }
        event late at 1 after 2 { x = 0; }
        if x > 0 { event some at 1 { x = 0; } }
        for i in 0..2, j in 0..2, k in 0..2, l in 0..2 { event deep at i { x = 0; } }
    }
}

fn main() {}
