//! Symbolic derivatives at the points where they tend to go wrong.

use ode_core::prelude::*;

fn check_end<S: System<State: State<Real = f64>>>(
    solvers: Vec<crate::common::Solver<S>>,
    ivp: Ivp<'_, S>,
    expected: f64,
) {
    for solver in solvers {
        let end = solver.solve_end(solver.tight(ivp.clone())).unwrap();
        assert_near!(*end.y.values().next().unwrap(), expected, solver.accuracy(), solver.name);
    }
}

#[test]
fn a_power_of_zero_by_a_parameter() {
    system! { struct Saturation { param n; state y; dy/dt = 1 - y^n; } }
    for (n, slope, end) in [(1.0, -1.0, 0.6321205588), (2.0, 0.0, 0.7615941560), (0.0, 0.0, 0.0)] {
        let system = Saturation { n };
        assert_eq!(system.jacobian_at(0.0, &system.initial_state())[(0, 0)], slope);
        check_end(implicit!(), system.ivp(0.0, 1.0), end);
    }
}

#[test]
fn the_branch_not_taken_spoils_nothing() {
    system! {
        struct Branch { state y = -1; dy/dt = if y > 0 { -sqrt(y) } else { -y }; }
        struct Clipped { state y = -1; dy/dt = -y + sqrt(max(y, 0)); }
    }
    assert_eq!(Branch {}.jacobian_at(0.0, &BranchState { y: -1.0 })[(0, 0)], -1.0);
    assert_eq!(Clipped {}.jacobian_at(0.0, &ClippedState { y: -1.0 })[(0, 0)], -1.0);
    check_end(solvers![Rodas5P, Radau5, Bdf], Branch {}.ivp(0.0, 1.0), -0.3678794412);
    check_end(solvers![Rodas5P, Radau5, Bdf], Clipped {}.ivp(0.0, 1.0), -0.3678794412);
}

#[test]
fn a_root_of_a_square_keeps_its_sign() {
    system! { struct Fold { state y = -2; dy/dt = (y^2)^0.5; } }
    let y = Fold {}.initial_state();
    assert_eq!((Fold {}.derivative(0.0, &y).y, Fold {}.jacobian_at(0.0, &y)[(0, 0)]), (2.0, -1.0));
    check_end(solvers![Tsit5, Rodas5P], Fold {}.ivp(0.0, 1.0), -0.7357588823);
}

#[test]
fn an_infinite_slope_is_passed() {
    system! { struct Root { state y; dy/dt = 1 - sqrt(y); } }
    assert_eq!(Root {}.jacobian_at(0.0, &RootState { y: 0.0 })[(0, 0)], f64::NEG_INFINITY);
    check_end(implicit!(), Root {}.ivp(0.0, 1.0), 0.4876095348);
}

#[test]
fn rosenbrock_methods_get_the_derivative_by_time() {
    system! { struct Forced { state y; dy/dt = sin(3*t) - y + 3*cos(3*t); } }
    for (solver, order) in
        solvers![Rodas3P, Rodas4, Rodas5P, Rodas6P].into_iter().zip([3.0, 4.0, 5.0, 6.0])
    {
        let error = |steps| {
            (solver.solve_end(Forced {}.ivp(0.0, 1.0).n_steps(steps)).unwrap().y.y - 3_f64.sin())
                .abs()
        };
        let observed = crate::common::observed_order([8, 16, 32, 64].map(error), 1e-14);
        assert!(observed > order - 0.3, "{} has order {observed}", solver.name);
    }
}

#[test]
fn a_pivot_that_vanishes_falls_back() {
    // With γ = 1/4, the first pivot of Rodas4 is exactly 0 at a step of 1.
    system! { struct Spiral { param k = 4; state x = 1, y; dx/dt = k*x - 30*y; dy/dt = 30*x - 70*y; } }
    let end = |k| Spiral { k }.ivp(0.0, 1.0).n_steps(1).solve_end(Rodas4).unwrap().y.x;
    for k in [4.0, 4.0 + 1e-15, 4.0 - 1e-11] {
        assert_near!(end(k), (end(4.0 + 1e-3) + end(4.0 - 1e-3)) / 2.0, 1e-8, k);
    }
}
