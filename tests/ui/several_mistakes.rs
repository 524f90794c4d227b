use ode_core::system;

system! {
    struct Model {
        param rate = 2, gain = 3;
        state x = 1, y, z, w;
        dx/dt = -rtae*x;
        dy/dt = 2x - log(y);
        dz/dt = z**2;
        event reset when x < 0.1 { gain = 0; }
    }
}

fn main() {}
