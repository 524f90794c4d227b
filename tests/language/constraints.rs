//! Algebraic equations and mass matrices.

use ode_core::prelude::*;

use crate::common::assert_refused;

#[test]
fn an_inconsistent_start_is_corrected() {
    system! { struct Feedback { param k = 2; state x = 1, z = 0; 0 = z - k*x; dx/dt = -z; } }
    for solver in implicit!() {
        let solution = solver.solve(solver.tight(Feedback::default().ivp(0.0, 0.5))).unwrap();
        assert_near!(solution.states()[0].x, 1.0, 1e-15);
        assert_near!(solution.states()[0].z, 2.0, 1e-14);
        assert_near!(
            solution.at(0.4).unwrap().z,
            2.0 * (-0.8_f64).exp(),
            3.0 * solver.accuracy(),
            solver.name
        );
    }
}

#[test]
fn a_distant_guess_is_corrected_or_refused_by_name() {
    system! { struct Diode { param c = 1; state x = 1, z = 30; dx/dt = -x; 0 = atan(z) + exp(z/3) - c - x; } }
    let start = Diode::default().ivp(0.0, 0.0).rtol(1e-10).solve_end(Radau5).unwrap().y;
    assert_near!(start.z.atan() + (start.z / 3.0).exp(), 2.0, 1e-12);
    assert_refused(
        Diode { c: -9.0 }.ivp(0.0, 1.0).solve_end(Radau5),
        "`0 = atan(z) + exp(z/3) - c - x`",
    );
}

#[test]
fn a_singular_mass_that_is_not_diagonal_keeps_its_charge() {
    system! {
        struct Capacitor {
            param c = 1e-6;
            state a = 3, b = 1;
            c*da/dt - c*db/dt = -a/1e6;
            c*db/dt - c*da/dt = -b/1e6;
        }
    }
    for solver in solvers![Rodas5P, Radau9, Bdf] {
        let solution = solver.solve(solver.tight(Capacitor::default().ivp(0.0, 2.0))).unwrap();
        assert_near!(solution.states()[0].a, 1.0, 1e-11);
        assert_near!(solution.at(2.0).unwrap().b, -(-1_f64).exp(), solver.accuracy(), solver.name);
    }
}

#[test]
fn a_mass_of_zero_makes_its_row_algebraic() {
    system! { struct Layer { param eps; state x = 1, z = 5; dx/dt = -z; eps*dz/dt = x - z; } }
    let end =
        |eps| Layer { eps }.ivp(0.0, 1.0).rtol(1e-10).atol(1e-10).solve_end(Radau5).unwrap().y.z;
    assert_near!(end(0.0), (-1_f64).exp(), 1e-9);
    assert_near!(end(1e-9), (-1_f64).exp(), 1e-8);
}

system! {
    /// Linear finite elements for the heat equation, with a flux that is algebraic.
    struct Rod {
        size n = 200, skip = 0;
        let h = 1/n;
        state flux[i in 0..n], u[i in 0..=n] = sin(pi*i*h) + if i == 0 { 1 } else { 0 };
        for i in 1..n {
            h/6*(du[i - 1]/dt + 4*du[i]/dt + du[i + 1]/dt) = flux[i] - flux[i - 1];
        }
        for i in skip..n { 0 = h*flux[i] - (u[i + 1] - u[i]); }
        0 = u[0];
        0 = u[n];
    }
}

#[test]
fn rows_in_loops_find_their_states() {
    let system = Rod::default();
    let (mut start, angle) = (system.initial_state(), std::f64::consts::PI / 200.0);
    start.u_mut()[0] = 0.0;
    let rate = 6.0 * 200.0 * 200.0 * (1.0 - angle.cos()) / (2.0 + angle.cos());
    for solver in solvers![Rodas5P, Radau5, Bdf] {
        let end = solver.solve_end(Ivp::new(&system, start.clone(), 0.0, 0.1).rtol(1e-8)).unwrap();
        assert_near!(end.y.u()[100], (-0.1 * rate).exp(), 2e-7, solver.name);
    }
    assert_near!(system.ivp(0.0, 0.0).solve_end(Bdf).unwrap().y.u()[0], 0.0, 1e-12);
    assert_refused(
        Rod { skip: 1, ..system }.ivp(0.0, 0.1).solve_end(Bdf),
        "`flux[0]` has no equation",
    );
}

#[test]
fn a_higher_index_in_loops_is_refused() {
    system! {
        struct Tracking {
            size n = 3;
            state x[i in 0..n], z[i in 0..n];
            for i in 0..n { dx[i]/dt = z[i]; 0 = x[i] - sin(t); }
        }
    }
    assert_refused(Tracking::default().ivp(0.0, 1.0).solve_end(Bdf), "`0 = x[i] - sin(t)`");
}
