//! Each method's order, and its interpolant's, on a nonlinear problem that depends on the time.
//!
//! Extended precision lets the steps shrink until the order shows plainly.

use num_traits::Float;
use ode_core::{Extended, prelude::*};

use crate::common::{Solver, observed_order};

system! {
    /// Its solution is x = 1 + sin(t)/2, y = exp(−t) cos(2t).
    struct Coupled<T> {
        state x = 1, y = 1;
        let x_exact = 1 + sin(t)/2;
        let y_exact = exp(-t)*cos(2*t);
        dx/dt = cos(t)/2 + x*y^2 - x_exact*y_exact^2;
        dy/dt = -exp(-t)*(cos(2*t) + 2*sin(2*t)) + x_exact^2 - x^2*(1 + y - y_exact);
    }

    /// Its solution is q = 1 + sin(t)/2. The mass keeps the velocity apart from the momentum.
    struct Forced<T> {
        state q = 1, p = 1;
        let exact = 1 + sin(t)/2;
        hamiltonian (q, p) = p^2/4 + q^4/4 + q*(sin(t) - exact^3);
    }
}

fn real(x: f64) -> Extended {
    x.into()
}

fn coupled_error(t: Extended, y: &CoupledState<Extended>) -> f64 {
    let (x_exact, y_exact) = (real(1.0) + t.sin() / real(2.0), (-t).exp() * (t + t).cos());
    (y.x - x_exact).abs().max((y.y - y_exact).abs()).as_f64()
}

fn forced_error(t: Extended, y: &ForcedState<Extended>) -> f64 {
    (y.q - real(1.0) - t.sin() / real(2.0)).abs().max((y.p - t.cos()).abs()).as_f64()
}

/// These have coefficients, or an interpolant, in double precision only.
fn rounding(name: &str) -> f64 {
    match name {
        "Rock2" | "Rock4" | "Rodas4" | "Rodas5P" | "Rodas6P" | "Tsit5" | "BlanesMoan6" => 3e-14,
        "McLachlan4" => 1e-20,
        "Yoshida6" | "KahanLi8" | "Dop853" => 1e-25,
        _ => 1e-28,
    }
}

fn check<'s, S: 's + System<State: State<Real = Extended>>>(
    ivp: impl Fn(f64) -> Ivp<'s, S>,
    error: fn(Extended, &S::State) -> f64,
    solvers: Vec<Solver<S>>,
    orders: &[(u8, u8)],
) {
    assert_eq!(solvers.len(), orders.len());
    for (solver, &(order, dense_order)) in solvers.iter().zip(orders) {
        // The span is no whole number of steps, so that the last one is short.
        let global = (0..9).map(|halvings| {
            let end = solver
                .solve_end(ivp(1.0).fixed_step(real(0.3 / f64::from(1 << halvings))))
                .unwrap();
            error(end.t, &end.y)
        });
        let observed = observed_order(global, rounding(solver.name));
        assert!(
            (-0.35..1.2).contains(&(observed - f64::from(order))),
            "{} has order {observed}",
            solver.name
        );

        // Multistep methods are read well after their start, which costs them one order.
        let steps = if solver.name.starts_with("Adams") || solver.name == "Bdf" { 12 } else { 1 };
        let local = (1..9).map(|halvings| {
            let step = 0.5_f64.powi(halvings) / f64::from(steps);
            let t = real(step * (f64::from(steps) - 0.3));
            error(
                t,
                &solver
                    .solve(ivp(step * f64::from(steps)).fixed_step(real(step)))
                    .unwrap()
                    .at(t)
                    .unwrap(),
            )
        });
        let observed = observed_order(local, rounding(solver.name)) - 1.0;
        assert!(
            observed > f64::from(dense_order) - 0.35,
            "{}'s interpolant has order {observed}",
            solver.name
        );
    }
}

fn check_general(solvers: Vec<Solver<Coupled<Extended>>>, orders: &[(u8, u8)]) {
    let system = Coupled::default();
    check(|end| system.ivp(real(0.0), real(end)), coupled_error, solvers, orders);
}

#[test]
fn explicit_methods() {
    check_general(
        solvers![Euler, Heun, Midpoint, ModifiedMidpoint, Rk4],
        &[(1, 1), (2, 2), (2, 2), (2, 2), (4, 3)],
    );
    check_general(solvers![Bs3, CashKarp54, Dopri5, Tsit5], &[(3, 3), (5, 3), (5, 4), (5, 4)]);
    check_general(
        solvers![Fehlberg78, Dop853, Vern7, Vern9, BulirschStoer],
        &[(8, 3), (8, 7), (7, 6), (9, 9), (10, 3)],
    );
    check_general(solvers![Rock2, Rock4], &[(2, 2), (4, 3)]);
}

#[test]
fn multistep_methods() {
    let orders: Vec<_> = (1..=8).map(|order| (order, order)).collect();
    macro_rules! all_orders {
        ($method:ident) => {
            solvers![
                $method<1>,
                $method<2>,
                $method<3>,
                $method<4>,
                $method<5>,
                $method<6>,
                $method<7>,
                $method<8>
            ]
        };
    }
    check_general(all_orders!(AdamsBashforth), &orders);
    check_general(all_orders!(AdamsBashforthMoulton), &orders);
    check_general(solvers![Adams, Bdf], &[(4, 4), (2, 1)]);
}

#[test]
fn implicit_methods() {
    check_general(solvers![Rodas3P, Rodas4, Rodas5P, Rodas6P], &[(3, 3), (4, 3), (5, 4), (6, 5)]);
    check_general(
        solvers![ImplicitEuler, Radau5, Radau9, Radau13, Radau],
        &[(1, 1), (5, 3), (9, 5), (13, 7), (9, 5)],
    );
    let system = Coupled::default();
    let loosely = |end| system.ivp(real(0.0), real(end)).rtol(real(1e-3));
    check(loosely, coupled_error, solvers![Radau], &[(5, 3)]);
}

#[test]
fn the_radau_method_of_four_stages() {
    system! {
        /// Its solution is x = 1 + sin(t)/2. The mass makes `Auto` take its implicit method.
        struct Heavy<T> {
            param mass = 2;
            state x = 1;
            mass*dx/dt = cos(t) + 3*((1 + sin(t)/2)^2 - x^2);
        }
    }
    let system = Heavy::default();
    check(
        |end| system.ivp(real(0.0), real(end)).rtol(real(1e-3)),
        |t, y| (y.x - real(1.0) - t.sin() / real(2.0)).abs().as_f64(),
        solvers![Auto],
        &[(7, 4)],
    );
}

#[test]
fn mechanical_methods() {
    let system = Forced::default();
    let solvers = solvers![
        SymplecticEuler,
        VelocityVerlet,
        McLachlan4,
        McLachlan4M4,
        Yoshida6,
        BlanesMoan6,
        KahanLi8,
        Dprkn6,
        Dprkn12
    ];
    let orders = [(1, 1), (2, 2), (4, 3), (4, 3), (6, 3), (6, 3), (8, 3), (6, 5), (12, 3)];
    check(|end| system.ivp(real(0.0), real(end)), forced_error, solvers, &orders);
}

#[test]
fn extended_precision_reaches_1e_minus_25() {
    let system = Coupled::default();
    for solver in solvers![Vern9, BulirschStoer, Auto] {
        let end = solver
            .solve_end(system.ivp(real(0.0), real(1.0)).rtol(real(1e-26)).atol(real(1e-26)))
            .unwrap();
        assert_near!(coupled_error(end.t, &end.y), 0.0, 1e-25, solver.name);
    }
    let beyond =
        system.ivp(real(0.0), real(1.0)).rtol(real(1e-25)).atol(real(1e-25)).solve_end(Rodas5P);
    crate::common::assert_refused(beyond, "more digits");
}
