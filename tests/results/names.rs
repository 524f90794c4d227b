//! Parameters and methods by name.

use ode_core::prelude::*;

use crate::common::{assert_refused, scalar};

system! {
    struct Tank { param k = 0.5; state level = 1; dlevel/dt = -k*level; }
    struct Plant {
        size n = 2;
        param CL = 2, rate[i in 1..n + 1] = i, mix[i in 0..2, j in 0..2] = 2*i + j;
        part lower = Tank {};
        output get = CL;
    }
}

#[test]
fn parameters_are_read_and_set_by_name() {
    let mut plant = Plant::default();
    for (name, value) in [("CL", 3.0), ("rate[2]", 7.0), ("mix[1,0]", 8.0), ("lower.k", 9.0)] {
        plant.set(name, value).unwrap();
        assert_eq!(SymbolicSystem::get(&plant, name).unwrap(), value);
    }
    assert_eq!(
        (plant.CL, &plant.rate[..], plant.mix[1][0], plant.lower_k),
        (3.0, &[1.0, 7.0][..], 8.0, 9.0)
    );
    assert_refused(plant.set("Cl", 1.0), "did you mean `CL`?");
    assert_refused(plant.set("rate[0]", 1.0), "only `rate[1]` to `rate[2]`");
    assert_refused(plant.set("rate", 1.0), "name one element");
    assert_refused(plant.set("CL[0]", 1.0), "only `CL`");
    assert_refused(plant.set("", 1.0), "the parameters are");
    assert_refused(plant.set("CL", f64::NAN), "`CL` is NaN");
    plant.rate.pop();
    assert_refused(plant.set("rate[2]", 1.0), "has 1 values");
}

#[test]
fn parameters_are_one_list() {
    let mut plant = Plant::default();
    let (names, values) = (plant.parameter_names(), Vec::from_iter((10..18).map(f64::from)));
    plant.set_parameters(&values).unwrap();
    for (name, value) in names.iter().zip(&values) {
        assert_eq!(SymbolicSystem::get(&plant, name).unwrap(), *value, "{name}");
    }
    assert_refused(plant.set_parameters(&values[1..]), "has 7 values");
    assert_refused(
        plant.set_parameters(&[1.0, 1.0, f64::INFINITY, 1.0, 1.0, 1.0, 1.0, 1.0]),
        "`rate[2]`",
    );
    assert_eq!(plant.parameters(), values);
}

#[test]
fn a_method_by_name_takes_the_steps_of_its_type() {
    let system = scalar(|t, y| t.cos() - y);
    let ivp = Ivp::new(&system, vec![0.5], 0.0, 5.0);
    for solver in solvers![Auto, Dop853, Fehlberg78, Rk4 = 1e-2, AdamsBashforth<5> = 1e-2, Rodas5P, Radau5, Bdf]
    {
        let method: AnyMethod = solver.name.to_lowercase().parse().unwrap();
        let named = solver.solve_at(solver.tight(ivp.clone()), &[1.0, 5.0]).unwrap();
        let chosen = solver.tight(ivp.clone()).solve_at(method, [1.0, 5.0]).unwrap();
        assert_eq!(chosen.stats(), named.stats(), "{method}");
    }
    for method in AnyMethod::all() {
        assert_eq!(method.to_string().parse::<AnyMethod>().unwrap(), method);
        let end = ivp
            .clone()
            .solve_end(method)
            .or_else(|_| ivp.clone().fixed_step(1e-3).solve_end(method));
        assert_near!(end.unwrap().y[0], (5_f64.cos() + 5_f64.sin()) / 2.0, 2e-3, method);
    }
    assert_refused(ivp.solve_end("rk4".parse::<AnyMethod>().unwrap()), "fixed_step");
    assert_refused("tsit".parse::<AnyMethod>(), "did you mean `Tsit5`?");
    assert_refused("velocity_verlet".parse::<AnyMethod>(), "name it in the source");
}

#[test]
fn a_dae_refuses_an_explicit_method_by_name() {
    system! { struct Constrained { state x = 1, z; dx/dt = z; 0 = z^3 + x^3; } }
    let solve =
        |name: &str| Constrained {}.ivp(0.0, 1.0).solve_end(name.parse::<AnyMethod>().unwrap());
    assert_near!(solve("Rodas4").unwrap().y.x, (-1_f64).exp(), 1e-5);
    assert_refused(solve("Tsit5"), "DAE");
}
