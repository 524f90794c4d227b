//! A user may forbid lints. These systems are mostly unused, and named against Rust's habits.
#![forbid(
    dead_code,
    unused_must_use,
    unused_variables,
    unused_mut,
    unused_imports,
    unreachable_code
)]
#![forbid(non_snake_case, non_camel_case_types, non_upper_case_globals, unsafe_code)]
#![forbid(trivial_casts, trivial_numeric_casts, unused_qualifications, unused_results)]
#![forbid(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]
#![forbid(clippy::as_conversions, clippy::float_cmp, clippy::expl_impl_clone_on_copy)]

use ode_core::prelude::*;

const G: f64 = 9.81;

fn drag<T: Real>(v: T) -> T {
    v * v
}

system! {
    struct Enzyme {
        param Vmax = 2, Km = 1;
        state S = 1;
        discrete On = 1;
        fn Hill(X, idle) = X/(Km + X);
        let Rate = On*Vmax*Hill(S, 0);
        dS/dt = -Rate;
        output Flux = Rate;
        event Off when S < 0.5 { On = 0; }
    }

    struct Tabulated {
        const N = 40;
        param Vmax = 2;
        state S[i in 0..N] = i;
        fn Gate(X) = max(tanh(exp(sin(X))), 0.5);
        for i in 0..N { dS[i]/dt = Vmax*Gate(S[(i + 1) % N]) - S[i]; }
    }

    struct never_used<real> {
        extern const G;
        extern fn drag(v);
        input Thrust;
        size N = 20;
        state V, U[i in 0..N] = i;
        dV/dt = G + Thrust(t) - drag(V);
        for i in 0..N { dU[i]/dt = U[(i + 1) % N] - V; }
    }
}

#[test]
fn forbidden_lints_do_not_stop_a_solve() -> Result<(), Error> {
    assert!((Enzyme::default().ivp(0.0, 5.0).solve_end(Tsit5)?.y.S - 0.5).abs() < 1e-9);
    Ok(())
}
