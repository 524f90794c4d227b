use ode_core::system;

system! {
    struct Model {
        state x = 1;
        fn f(a) = a*f(a - 1);
        dx/dt = f(x);
    }
}

fn main() {}
