//! The derivatives of outputs, and derivatives by name.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Fall {
        param g = 2, weight[i in 1..3] = i;
        state h = 1;
        d2h/dt2 = -g;
        output clock = t;
        output energy[i in 1..3] = weight[i]*(g*h + (dh/dt)^2/2);
        event ground when h < 0 { stop; }
    }
}

#[test]
fn an_output_has_its_direct_term() {
    let fall = Fall::default();
    let s =
        fall.ivp(0.0, 0.5).sensitivities().only(["g", "weight[2]", "h"]).solve_end(Tsit5).unwrap();
    let outputs = s.of_outputs(&fall);
    // The energy is weight·g·h(0) throughout.
    assert_near!(outputs.values.energy[1], 4.0, 1e-12);
    assert_near!(outputs.by_param.g.energy[1], 2.0, 1e-12);
    assert_near!(outputs.by_initial.h.energy[0], 2.0, 1e-12);
    assert_eq!(outputs.by_param.g.clock, 0.0);
    let slopes = outputs.by_parameters("energy[2]").unwrap();
    assert!(slopes[1].is_nan() && (slopes[2] - 2.0).abs() < 1e-12, "{slopes:?}");
    assert_refused(outputs.by_parameters("energi"), "did you mean `energy`?");
}

#[test]
fn at_a_stop_the_time_moves_in_an_output_too() {
    let fall = Fall::default();
    let s = fall.ivp(0.0, 9.0).sensitivities().solve_end(Tsit5).unwrap();
    // It lands at √(2h/g).
    assert_near!(s.of_outputs(&fall).by_param.g.clock, -0.25, 1e-12);
    let earlier = fall.ivp(0.0, 9.0).sensitivities().solve_at(Tsit5, [0.5]).unwrap();
    assert_eq!(earlier[0].of_outputs(&fall).by_param.g.clock, 0.0);
}

#[test]
fn derivatives_come_by_name_as_a_list_and_as_a_matrix() {
    let fall = Fall::default();
    let s = fall.ivp(0.0, 0.5).sensitivities().only(["g", "h", "dh_dt"]).solve_end(Tsit5).unwrap();
    assert_near!(s.by("g").unwrap().h, -0.125, 1e-12);
    assert_eq!((s.by_parameters().len(), s.by_parameters()[0]), (3, s.by_param.g));
    assert_refused(s.by("weight[1]"), "not asked for");
    assert_refused(s.by("wieght"), "did you mean `weight`?");
    for (found, expected) in s.transition().to_rows().concat().into_iter().zip([1.0, 0.5, 0.0, 1.0])
    {
        assert_near!(found, expected, 1e-12);
    }
}
