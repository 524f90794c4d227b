//! Models from SBML files, against their closed forms.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

use common::assert_refused;
use ode_core::prelude::*;

system! {
    struct Transport from "tests/sbml/models/transport.xml" {
        output flux = leak;
    }
    struct Growth from "tests/sbml/models/growth.xml";
    struct Maths from "tests/sbml/models/maths.xml";
    struct Events from "tests/sbml/models/events.xml";
}

#[track_caller]
fn assert_ends_with(columns: &Columns, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        let found = *columns.column(name).unwrap().last().unwrap();
        assert_near!(found, value, 1e-6 * value.abs().max(1.0), name);
    }
}

#[test]
fn species_have_the_values_of_their_ids() {
    let model = Transport::default();
    let columns = model.ivp(0.0, 2.0).solve_at(Tsit5, [2.0]).unwrap().with_outputs(&model);
    // The amount of A falls from 6 at the rate of a half.
    let (a, lost) = (3.0 / 1_f64.exp(), 6.0 - 6.0 / 1_f64.exp());
    let b = 1.0 + 3.0 * 2.0 * lost / 5.0;
    assert_ends_with(
        &columns,
        &[("A", a), ("B", b), ("N", 10.0 + lost), ("E", 4.0), ("copy", 3.25), ("flux", a)],
    );
}

#[test]
fn fields_keep_their_ids_and_initial_assignments_follow_them() {
    let mut model = Transport { cell: 3.0, ..Transport::default() };
    assert_eq!(
        [model.t__, model.t_, model.self_, model.r#yield, model.leak_k, model.count],
        [0.5, 8.0, 7.0, 3.0, 0.5, 1.0]
    );
    model.set("t", 4.0).unwrap();
    assert_eq!(["half", "self", "leak.k"].map(|name| model.get(name).unwrap()), [2.0, 7.0, 0.5]);
    assert_eq!((model.initial_state().A, model.initial_state().copy), (2.0, 4.0));
    assert_refused(model.set("half", 1.0), "follows from");
}

#[test]
fn a_compartment_dilutes_and_rules_hold() {
    let model = Growth::default();
    let columns = model.ivp(0.0, 3.5).solve_at(Auto, [3.5]).unwrap().with_outputs(&model);
    assert_ends_with(
        &columns,
        &[("V", 2.5), ("X", 1.6), ("X_amount", 4.0), ("free", 3.4), ("Y", 3.5 * 3.5)],
    );
    let root = columns.column("root").unwrap()[0];
    assert_near!(root.powi(3) + root, 2.5, 1e-5);
}

#[test]
fn a_model_without_a_state_has_all_of_mathml() {
    let model = Maths::default();
    let columns = model.ivp(0.0, 1.0).solve_every(Auto, 0.5).unwrap().with_outputs(&model);
    assert_eq!(columns.column("factorials").unwrap(), [362_881.0, 3_628_801.0, 3_628_801.0]);
    assert_eq!(columns.column("logic").unwrap(), [27.0, 11.0, 11.0]);
    assert_eq!(model.get("limit").unwrap(), f64::INFINITY);
    let expected = [
        ("quotients", -31.0),
        ("logarithms", 14.0),
        ("inverses", 10.0),
        ("extremes", -4.0),
        ("called", 3.0 / 7.0),
    ];
    assert_ends_with(&columns, &expected);
}

#[test]
fn events_keep_the_rules_of_sbml() {
    let model = Events::default();
    let solution = model.ivp(0.0, 5.0).solve(Tsit5).unwrap();
    let expected = [
        ("order", 321.0),
        ("a", 2.0),
        ("b", 1.0),
        ("early", 4.0),
        ("late", 4.0),
        ("lapsed", 0.0),
        ("kept", 1.0),
        ("started", 1.0),
    ];
    assert_ends_with(&solution.with_outputs(&model), &expected);
    let last = solution.events().last().unwrap();
    assert_eq!(last.name, "constraint1");
    assert_near!(last.t, 4.5, 1e-12);
    assert_eq!(
        Events { lag: 0.5, ..model }.ivp(0.0, 5.0).solve(Tsit5).unwrap().end().y.lapsed,
        1.0
    );
}

#[test]
fn sensitivities_follow_a_value_from_its_trigger() {
    let s =
        Events::default().ivp(0.0, 5.0).sensitivities().parameters_only().solve_end(Tsit5).unwrap();
    // early = 4/speed, and late = (2 + speed·lag)·speed.
    let (by_speed, by_lag) = (s.by_param.speed, s.by_param.lag);
    for (found, expected) in
        [(by_speed.early, -4.0), (by_lag.early, 0.0), (by_speed.late, 6.0), (by_lag.late, 1.0)]
    {
        assert_near!(found, expected, 1e-9);
    }
}
