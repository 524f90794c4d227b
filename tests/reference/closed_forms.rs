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

/// Each has its own exponent. A base of 0 and a negative one are beyond the formula for lanes.
#[test]
fn several_powers() {
    system! {
        struct Powers {
            param p = 1.7, whole = 3;
            state a = 2, b = 0.5, c = -1, d = 0, e = 3;
            da/dt = -a^p;
            db/dt = b^0.3;
            dc/dt = -c^whole;
            dd/dt = d^(p + 1);
            de/dt = 1/e^p;
        }
    }
    // y′ = s·yᵖ makes y¹⁻ᵖ linear in the time.
    let end = |y: f64, s: f64, p: f64| (y.powf(1.0 - p) + s * (1.0 - p)).powf(1.0 / (1.0 - p));
    let exact =
        [end(2.0, -1.0, 1.7), end(0.5, 1.0, 0.3), -end(1.0, -1.0, 3.0), 0.0, end(3.0, 1.0, -1.7)];
    let system = Powers::default();
    let ivp = system.ivp(0.0, 1.0).rtol(1e-12).atol(1e-12);
    for end in [ivp.clone().solve_end(Auto), ivp.solve_end(Rodas5P)] {
        assert_near!(crate::error(end.unwrap().y.as_slice(), &exact, 1e-3), 0.0, 1e-10);
    }
}

/// The root and the quotient are taken apart, and their product is 0·∞ at either end of the range.
#[test]
fn a_negative_power_at_zero_and_at_infinity() {
    system! {
        struct Limits {
            state zero = 0, huge = 800, x, y;
            dzero/dt = 0;
            dhuge/dt = 0;
            dx/dt = 1 + exp(-(zero^2)^-1.5);
            dy/dt = 2 + (1 + exp(huge))^-1.5;
        }
    }
    let end = Limits {}.ivp(0.0, 1.0).n_steps(1).solve_end(Rk4).unwrap().y;
    assert_near!(end.x, 1.0, 1e-15);
    assert_near!(end.y, 2.0, 1e-15);
}
