//! Problems that are written with arrays.

use ode_core::prelude::*;

use super::{error, non_stiff};

system! {
    /// Lorenz's model of 1996, on a ring.
    struct Lorenz96 {
        const N = 40;
        param forcing = 8;
        state x[i in 0..N] = if i == 0 { forcing + 0.01 } else { forcing };
        for i in 0..N {
            dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N])*x[(i - 1) % N] - x[i] + forcing;
        }
    }

    /// BRUSS, from Hairer and Wanner.
    struct Brusselator {
        size n = 500;
        param alpha = 0.02;
        state u[i in 0..n] = 1 + sin(2*pi*(i + 1)/(n + 1))/2;
        state v[i in 0..n] = 3;

        let c = alpha * (n + 1)^2;
        for i in 0..n {
            let u_left  = if i == 0     { 1 } else { u[i - 1] };
            let u_right = if i == n - 1 { 1 } else { u[i + 1] };
            let v_left  = if i == 0     { 3 } else { v[i - 1] };
            let v_right = if i == n - 1 { 3 } else { v[i + 1] };
            du[i]/dt = 1 + u[i]^2*v[i] - 4*u[i] + c*(u_left - 2*u[i] + u_right);
            dv[i]/dt = 3*u[i] - u[i]^2*v[i] + c*(v_left - 2*v[i] + v_right);
        }
    }

    struct Pleiades {
        param m[i in 0..7] = i + 1;
        state x[i in 0..7] = [3, 3, -1, -3, 2, -2, 2], y[i in 0..7] = [3, -3, 2, 0, 0, -4, 4];
        state dx[i in 0..7]/dt = [0, 0, 0, 0, 0, 1.75, -1.5];
        state dy[i in 0..7]/dt = [0, 0, 0, -1.25, 1, 0, 0];
        fn pull(i, j) = m[j]/((x[j] - x[i])^2 + (y[j] - y[i])^2)^1.5;
        for i in 0..7 {
            d2x[i]/dt2 = sum(j in 0..7 if j != i, pull(i, j)*(x[j] - x[i]));
            d2y[i]/dt2 = sum(j in 0..7 if j != i, pull(i, j)*(y[j] - y[i]));
        }
    }
}

fn numbers(text: &str) -> Vec<f64> {
    text.lines().filter(|line| !line.starts_with('#')).map(|line| line.parse().unwrap()).collect()
}

#[test]
fn lorenz96() {
    let (system, reference) = (Lorenz96::default(), numbers(include_str!("data/lorenz96.txt")));
    let ivp = system.ivp(0.0, 1.0).rtol(1e-12).atol(1e-12);
    for end in [ivp.clone().solve_end(Vern7), ivp.solve_end(Radau9)] {
        assert_near!(error(end.unwrap().y.x(), &reference, 1.0), 0.0, 1e-8);
    }
}

#[test]
fn brusselator() {
    let (system, reference) =
        (Brusselator::default(), numbers(include_str!("data/brusselator_1d.txt")));
    let ivp = system.ivp(0.0, 10.0).rtol(1e-8).atol(1e-8);
    for end in [
        ivp.clone().solve_end(Auto),
        ivp.clone().solve_end(Bdf),
        ivp.clone().solve_end(Rodas5P),
        ivp.solve_end(Radau9),
    ] {
        let end = end.unwrap();
        let interleaved: Vec<f64> =
            end.y.u().iter().zip(end.y.v()).flat_map(|(&u, &v)| [u, v]).collect();
        assert_near!(error(&interleaved, &reference, 1.0), 0.0, 1e-6, end.stats);
    }
}

#[test]
fn pleiades_in_ten_lines() {
    let system = Pleiades::default();
    let ivp = system.ivp(0.0, 3.0).rtol(1e-12).atol(1e-12);
    for end in [ivp.clone().solve_end(Vern9), ivp.solve_end(Dprkn12)] {
        assert_near!(error(end.unwrap().y.as_slice(), non_stiff::PLEIADES.state, 1.0), 0.0, 1e-8);
    }
}
