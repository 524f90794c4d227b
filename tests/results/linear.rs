//! Linear models, of ODEs and of DAEs.

use ode_core::prelude::*;
use ode_core::{Linear, Matrix};

use crate::common::{assert_refused, message};

#[track_caller]
fn assert_is<S: SymbolicSystem<State: State<Real = f64>>>(
    linear: &Linear<S>,
    expected: [&[f64]; 4],
) {
    let Linear { a, b, c, d, .. } = linear;
    for (matrix, expected) in [a, b, c, d].map(Matrix::to_rows).into_iter().zip(expected) {
        assert_eq!(matrix.concat().len(), expected.len(), "{linear:?}");
        matrix
            .concat()
            .into_iter()
            .zip(expected)
            .for_each(|(x, y)| assert_near!(x, *y, 1e-9, linear));
    }
}

#[test]
fn an_ode_has_its_exact_derivatives() {
    system! {
        struct Cascade {
            param supply = 2, k[2] = [1, 4];
            state a = 4, b = 0.25;
            output stored = a + b*supply;
            da/dt = supply - k[0]*sqrt(a);
            db/dt = k[0]*sqrt(a) - k[1]*sqrt(b);
        }
    }
    let (model, y) = (Cascade::default(), CascadeState { a: 4.0, b: 0.25 });
    let linear = model.linearize(0.0, &y, ["k[1]", "supply"]).unwrap();
    assert_is(
        &linear,
        [&[-0.25, 0.0, 0.25, -4.0], &[0.0, 1.0, -0.5, 0.0], &[1.0, 2.0], &[0.0, 0.25]],
    );
    assert_eq!(linear.b.to_string(), "∂(da/dt)/∂supply = 1.0\n∂(db/dt)/∂k[1] = -0.5");
    assert_refused(model.linearize(0.0, &y, ["suply"]), "did you mean `supply`?");
    let empty = model.linearize(0.0, &CascadeState { b: 0.0, ..y }, ["k"]);
    assert!(message(empty, ErrorKind::NonFinite).contains("∂(db/dt)/∂b"));
}

#[test]
fn algebraic_states_are_solved_for_and_put_in() {
    system! {
        struct Lag {
            param m = 2, u = 1;
            state x = 1, z = 7;
            output out = z;
            m*dx/dt = -3*z;
            0 = z^3 + z - x - u;
        }
    }
    // z = 1, which moves by a quarter of x and of u.
    let linear = Lag::default().linearize(0.0, &LagState { x: 1.0, z: 7.0 }, ["u", "m"]).unwrap();
    assert_eq!(linear.states, ["x"]);
    assert_is(&linear, [&[-0.375], &[-0.375, 0.75], &[0.25], &[0.25, 0.0]]);
}

#[test]
fn a_floating_capacitor_has_one_state() {
    system! {
        struct Coupling {
            param C = 1e-9, R = 1e6, source = 0;
            state u, v;
            output out = v;
            C*du/dt - C*dv/dt = (source - u)/R;
            C*dv/dt - C*du/dt = -v/R;
        }
    }
    let model = Coupling::default();
    let linear = model.linearize(0.0, &model.initial_state(), ["source"]).unwrap();
    assert_eq!(linear.states, ["u - v"]);
    assert_is(&linear, [&[-500.0], &[500.0], &[-0.5], &[0.5]]);
}

#[test]
fn a_cartesian_pendulum_has_two_states() {
    system! {
        struct Pendulum {
            param L = 2, g = 8, push = 0;
            state x, y = -L, tension;
            output pull = tension;
            d2x/dt2 = -tension*x + push;
            d2y/dt2 = -tension*y - g;
            0 = x^2 + y^2 - L^2;
        }
    }
    let model = Pendulum::default();
    let linear = model.linearize(0.0, &model.initial_state(), ["push", "g"]).unwrap();
    assert_eq!(linear.states, ["x", "dx_dt"]);
    assert_is(&linear, [&[0.0, 1.0, -4.0, 0.0], &[0.0, 0.0, 1.0, 0.0], &[0.0, 0.0], &[0.0, 0.5]]);
}

#[test]
fn the_states_of_parts_that_follow_directly_are_put_in() {
    system! {
        struct Resistor { param R = 2; state u, i; 0 = u - R*i; }
        struct Discharge {
            state v = 1;
            part load = Resistor {};
            output current = load.i;
            0 = load.u - v;
            dv/dt = -load.i;
        }
    }
    let model = Discharge::default();
    let linear = model.linearize(0.0, &model.initial_state(), ["load.R"]).unwrap();
    assert_is(&linear, [&[-0.5], &[0.25], &[0.5], &[-0.25]]);
}
