ode_core::system! {
    struct Model {
        param time[i in 0..3] = i;
        state x;
        discrete k;
        dx/dt = -x + sum(i in 0..k, i);
        event dose when t >= time[k] { k = k + 1; }
        event other when t >= time[floor(k)] { }
    }
}

fn main() {}
