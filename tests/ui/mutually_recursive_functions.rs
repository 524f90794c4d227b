use ode_core::system;

system! {
    struct Model {
        state x = 1;
        fn f(a) = g(a);
        fn g(a) = f(a);
        dx/dt = f(x);
    }
}

fn main() {}
