//! The types and methods that a system gets.

use ode_core::prelude::*;

system! {
    /// Robertson's reaction.
    #[derive(Debug, Clone, PartialOrd)]
    pub(crate) struct Robertson {
        /// The slow rate.
        param k1 = 0.04;
        param k2 = 3e7, k3 = 1e4;
        state a = 1, b = 0, c = 0;

        da/dt = -k1*a + k3*b*c;
        db/dt =  k1*a - k3*b*c - k2*b^2;
        dc/dt =  k2*b^2;
    }

    #[cfg(any())]
    struct Absent { state x; dx/dt = 1; }

    struct Logistic<T> {
        param r = 1/3;
        state x = 0.5;
        dx/dt = r*x*(1 - x);
    }
}

#[test]
fn the_structs_are_plain_data() {
    fn is_plain<T: Copy + std::fmt::Debug + PartialEq + Send + Sync>(_: T) {}
    let system = Robertson { k1: 0.05, ..Robertson::default() };
    is_plain((system, system.initial_state()));
    assert!(system > Robertson::default());
    assert_eq!((size_of::<Robertson>(), size_of::<RobertsonState>()), (24, 24));
    assert_eq!(
        format!("{:?}", system.initial_state()),
        "RobertsonState { a: 1.0, b: 0.0, c: 0.0 }"
    );
}

#[test]
fn the_jacobian_is_indexed_and_printed() {
    let j = Robertson::default().jacobian_at(0.0, &RobertsonState { a: 0.9, b: 0.5, c: 0.25 });
    let rows = [0, 1, 2].map(|row| [0, 1, 2].map(|column| j[(row, column)]));
    assert_eq!(rows, [[-0.04, 2500.0, 5000.0], [0.04, -2500.0 - 3e7, -5000.0], [0.0, 3e7, 0.0]]);
    assert!(j.to_string().contains("∂(da/dt)/∂c = 5000.0"), "{j}");
}

#[test]
fn the_row_of_a_constraint_is_printed_as_that() {
    system! {
        struct Small { state a, b; 0 = 2*a - b; db/dt = 3*a; }
        struct Looped {
            size n;
            state w[i in 0..n], u[i in 0..n];
            for i in 0..n { du[i]/dt = 5*w[i]; 0 = 7*w[i] - 1; }
        }
    }
    let small = Small {}.jacobian_at(0.0, &Small {}.initial_state());
    assert_eq!(
        small.to_string(),
        "∂(0 = 2*a - b)/∂a = 2.0\n∂(0 = 2*a - b)/∂b = -1.0\n∂(db/dt)/∂a = 3.0"
    );
    let looped = Looped { n: 2 }.jacobian_at(0.0, &Looped { n: 2 }.initial_state()).to_string();
    let lines: Vec<&str> = looped.lines().collect();
    assert_eq!(lines[1..3], ["∂(0 = 7*w[i] - 1)/∂w[1] = 7.0  in row 1", "∂(du[0]/dt)/∂w[0] = 5.0"]);
}

#[test]
fn the_equations_are_text() {
    for line in ["param k1 = 0.04", "da/dt = -k1*a + k3*b*c", "∂(dc/dt)/∂b = k2*2*b"] {
        assert!(
            Robertson::EQUATIONS.lines().any(|found| found == line),
            "{}",
            Robertson::EQUATIONS
        );
    }
}

#[test]
fn a_generic_system_serves_each_real_type() {
    let exact = 1.0 / (1.0 + (-1_f64).exp());
    assert_near!(
        Logistic::<f32>::default().ivp(0.0, 3.0).solve_end(Radau5).unwrap().y.x.into(),
        exact,
        1e-5
    );
    assert_near!(Logistic::default().ivp(0.0, 3.0).solve_end(Tsit5).unwrap().y.x, exact, 1e-6);
    let third = Logistic::<ode_core::Extended>::default().r;
    assert_eq!(format!("{third:.28}"), "3.3333333333333333333333333333e-1");
}

#[test]
fn results_do_not_borrow_the_system() {
    fn solve() -> Result<Solution<RobertsonState>, Box<dyn std::error::Error>> {
        Ok(Robertson::default().ivp(0.0, 1e5).solve(Auto)?)
    }
    // Published by Hindmarsh with the LSODE example.
    assert_near!(solve().unwrap().at(40.0).unwrap().a, 0.7158271, 1e-6);
}
