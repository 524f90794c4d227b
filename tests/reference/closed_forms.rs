//! Closed forms for what only optimised builds do in SIMD.

use ode_core::prelude::*;

/// There are enough calls of each function to share lanes, with some left over, at two depths.
#[test]
fn many_calls_of_one_function() {
    system! {
        struct Calls {
            state a[i in 0..11] = i/7, b[i in 0..7] = 0.2 + i/3, c[i in 0..5] = 1 + i, d[i in 0..5] = 2 + i;
            for i in 0..11 { da[i]/dt = exp(-a[i]); }
            for i in 0..7 { db[i]/dt = sin(b[i]); }
            for i in 0..5 {
                dc[i]/dt = 1/c[i]^1.5;
                dd[i]/dt = sqrt(sqrt(d[i]));
            }
        }
    }
    let system = Calls::default();
    let (start, ivp) = (system.initial_state(), system.ivp(0.0, 1.0).rtol(1e-12).atol(1e-12));
    let a = start.a().iter().map(|a| (1.0 + a.exp()).ln());
    let b = start.b().iter().map(|b| 2.0 * (1_f64.exp() * (b / 2.0).tan()).atan());
    let c = start.c().iter().map(|c| (c.powf(2.5) + 2.5).powf(0.4));
    let d = start.d().iter().map(|d| (d.powf(0.75) + 0.75).powf(4.0 / 3.0));
    let exact: Vec<f64> = a.chain(b).chain(c).chain(d).collect();
    for end in [ivp.clone().solve_end(Vern7), ivp.clone().solve_end(Taylor), ivp.solve_end(Rodas5P)]
    {
        assert_near!(crate::error(end.unwrap().y.as_slice(), &exact, 0.0), 0.0, 1e-10);
    }
}
