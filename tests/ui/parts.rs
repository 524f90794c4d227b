ode_core::system! {
    struct Tank {
        param inflow = 0, k = 0.5;
        state level = 1;
        output outflow = k*level;
        dlevel/dt = inflow - outflow;
    }

    struct Second {
        part upper = Tank { inflwo: 1 };
        part lower = Tnak;
        part upper = Tank { k: 1, k: 2 };
    }

    struct Third {
        part upper = Tank { inflow: lower.outflw };
        part lower = Tank { inflow: upper.outflow };
        param lower_k = 1;
    }

    struct Fourth {
        part inner = Fourth;
    }

    struct Fifth {
        part a = Tank { k: b.outflow };
        part b = Tank { k: a.outflow };
    }

    struct Resistor { state v, i; 0 = v - 2*i; }

    struct Seventh {
        part r = Resistor;
        state x;
        dx/dt = r.i;
    }
}

fn main() {}
