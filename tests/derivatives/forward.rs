//! Forward sensitivities of smooth systems.

use ode_core::prelude::*;

use crate::adjoint::{BY_CENTRE, Front, SATURATED, Saturating};
use crate::common::{assert_refused, message, observed_order};
use crate::{LotkaVolterra, Robertson, differences};

fn tight<S: System<State: State<Real = f64>>>(ivp: Ivp<'_, S>) -> Ivp<'_, S> {
    ivp.rtol(1e-12).atol(1e-16)
}

#[test]
fn by_the_exponent_of_a_base_that_starts_at_zero() {
    system! { struct Saturation { param n = 2; state y; dy/dt = 1 - y^n; } }
    let system = Saturation::default();
    let problem = || system.ivp(0.0, 1.0).rtol(1e-11).atol(1e-12).sensitivities();
    for end in
        [problem().solve_end(Tsit5), problem().solve_end(Rodas5P), problem().solve_end(Radau9)]
    {
        assert_near!(end.unwrap().by_param.n.y, 0.0831096104, 1e-9);
    }
}

#[test]
fn they_take_part_in_error_control() {
    system! { struct Spring { state x, v; dx/dt = v; dv/dt = -25*x; } }
    let problem = || Spring {}.ivp(0.0, 2.0).rtol(1e-10).atol(1e-10).sensitivities();
    for end in [problem().solve_end(Vern7), problem().solve_end(Rodas4), problem().solve_end(Auto)]
    {
        assert_near!(end.unwrap().by_initial.x.x, -0.8390715291, 2e-9);
    }
}

#[test]
fn the_units_of_a_parameter_do_not_matter() {
    system! { struct Decay { param k, unit; state y = 1; dy/dt = -k/unit*y; } }
    let [small, large] = [2_f64.powi(-80), 2_f64.powi(80)].map(|unit| {
        let end = Decay { k: unit, unit }
            .ivp(0.0, 1.0)
            .sensitivities()
            .only(["k"])
            .solve_end(Tsit5)
            .unwrap();
        assert!(end.by_param.unit.y.is_nan());
        (end.by_param.k.y * unit, end.stats)
    });
    assert_eq!(small, large);
    assert_near!(small.0, -(-1_f64).exp(), 1e-6);
}

#[test]
fn robertson_agrees_with_differences() {
    let system = Robertson::default();
    let end = |system: Robertson| {
        tight(system.ivp(0.0, 40.0)).solve_end(Radau13).unwrap().y.as_slice().to_vec()
    };
    let by_k1 = differences(|factor| end(Robertson { k1: system.k1 * factor, ..system }));
    let by_k2 = differences(|factor| end(Robertson { k2: system.k2 * factor, ..system }));
    let problem = || system.ivp(0.0, 40.0).rtol(1e-10).atol(1e-14).sensitivities();
    for s in [
        problem().solve_end(Rodas5P),
        problem().solve_end(Radau9),
        problem().solve_end(Bdf),
        problem().solve_end(Auto),
    ] {
        let s = s.unwrap();
        for i in 0..3 {
            assert_near!(s.by_param.k1.as_slice()[i] * system.k1 / by_k1[i], 1.0, 2e-7);
            assert_near!(s.by_param.k2.as_slice()[i] * system.k2 / by_k2[i], 1.0, 2e-7);
        }
        assert_near!(s.by_initial.b.as_slice().iter().sum(), 1.0, 1e-9);
    }
}

#[test]
fn hires_with_its_rates_in_an_array_agrees_with_differences() {
    system! {
        struct Hires {
            param k[i in 0..3] = [1.71, 280, 0.69];
            state y[i in 1..=8] = [1, 0, 0, 0, 0, 0, 0, 0.0057];
            dy[1]/dt = -k[0]*y[1] + 0.43*y[2] + 8.32*y[3] + 0.0007;
            dy[2]/dt = k[0]*y[1] - 8.75*y[2];
            dy[3]/dt = -10.03*y[3] + 0.43*y[4] + 0.035*y[5];
            dy[4]/dt = 8.32*y[2] + k[0]*y[3] - 1.12*y[4];
            dy[5]/dt = -1.745*y[5] + 0.43*y[6] + 0.43*y[7];
            dy[6]/dt = -k[1]*y[6]*y[8] + k[2]*y[4] + k[0]*y[5] - 0.43*y[6] + k[2]*y[7];
            dy[7]/dt = k[1]*y[6]*y[8] - 1.81*y[7];
            dy[8]/dt = 1.81*y[7] - k[1]*y[6]*y[8];
        }
    }
    let system = Hires::default();
    let s = system
        .ivp(0.0, 100.0)
        .rtol(1e-10)
        .atol(1e-14)
        .sensitivities()
        .parameters_only()
        .solve_end(Radau9)
        .unwrap();
    assert!(s.by_initial.y.is_empty());
    for j in 0..3 {
        let expected = differences(|factor| {
            let mut changed = system;
            changed.k[j] *= factor;
            tight(changed.ivp(0.0, 100.0)).solve_end(Radau13).unwrap().y.y().to_vec()
        });
        s.by_param.k[j].y().iter().zip(expected).for_each(|(found, expected)| {
            assert_near!(found * system.k[j], expected, 1e-8 + 1e-6 * expected.abs())
        });
    }
}

#[test]
fn a_declared_initial_value_counts_and_a_given_one_does_not() {
    let (system, start) = (LotkaVolterra::default(), LotkaVolterra::default().initial_state());
    let changed = |factor: f64| LotkaVolterra { alpha: 1.5 * factor, ..system };
    let declared = differences(|factor| {
        tight(changed(factor).ivp(0.0, 4.0)).solve_end(Vern9).unwrap().y.as_slice().to_vec()
    });
    let given = differences(|factor| {
        tight(Ivp::new(&changed(factor), start, 0.0, 4.0))
            .solve_end(Vern9)
            .unwrap()
            .y
            .as_slice()
            .to_vec()
    });
    let sampled = tight(system.ivp(0.0, 9.0)).sensitivities().solve_at(Vern7, [1.0, 4.0]).unwrap();
    assert_near!(sampled[1].by_param.alpha.y * 1.5, declared[1], 1e-8);
    let dense = tight(Ivp::new(&system, start, 0.0, 9.0)).sensitivities().solve(Vern7).unwrap();
    assert_near!(dense.at(4.0).unwrap().by_param.alpha.y * 1.5, given[1], 1e-8);
}

#[test]
fn implicit_methods_keep_their_order() {
    // y = 1/(1 + k t²)
    system! { struct Bell { param k = 1; state y = 1; dy/dt = -2*k*t*y^2; } }
    let system = Bell::default();
    let problem = |steps| system.ivp(0.0, 1.0).n_steps(steps).sensitivities();
    let error =
        |end: Result<ode_core::Sensitive<Bell>, Error>| (end.unwrap().by_param.k.y + 0.25).abs();
    assert!(
        observed_order([40, 80].map(|steps| error(problem(steps).solve_end(Rodas5P))), 0.0) > 4.7
    );
    assert!(
        observed_order([16, 32].map(|steps| error(problem(steps).solve_end(Radau5))), 0.0) > 4.7
    );
}

#[test]
fn a_dae_whose_mass_is_a_parameter() {
    // x = exp(−k t/m)
    system! { struct Lag { param m = 2, k = 3; state x = 1, z; m*dx/dt = -z; 0 = z - k*x; } }
    let (system, x) = (Lag::default(), (-1.5_f64).exp());
    let problem = || system.ivp(0.0, 1.0).rtol(1e-10).atol(1e-12).sensitivities();
    for s in [problem().solve_end(Rodas5P), problem().solve_end(Radau9), problem().solve_end(Bdf)] {
        let s = s.unwrap();
        assert_near!(s.by_param.m.x, 0.75 * x, 3e-8);
        assert_near!(s.by_param.k.z, -0.5 * x, 3e-8);
        assert_near!(s.by_initial.z.x, 0.0, 1e-12);
    }
}

#[test]
fn a_chosen_few_of_a_large_system() {
    system! {
        struct Many { size n = 3000; param k[i in 0..n] = 1; state y[i in 0..n] = 1; for i in 0..n { dy[i]/dt = -k[i]*y[i]; } }
    }
    let system = Many::default();
    assert_refused(system.ivp(0.0, 1.0).sensitivities().solve_end(Rodas4), "only");
    assert_refused(
        system.ivp(0.0, 1.0).sensitivities().only(["k[3000]"]).solve_end(Rodas4),
        "`k[3000]`",
    );
    let s = Many::with_sizes(100)
        .ivp(0.0, 1.0)
        .sensitivities()
        .only(["k[7]"])
        .solve_end(Rodas4)
        .unwrap();
    assert_near!(s.by_param.k[7].y()[7], -(-1_f64).exp(), 1e-5);
    assert_eq!(s.by_param.k[7].y()[8], 0.0);
}

#[test]
fn slopes_that_overflow_where_values_do_not() {
    for k in [1e3, 1e6] {
        let system = Front { k, ..Front::default() };
        let end = system.ivp(0.0, 3.0).sensitivities().solve_end(Auto).unwrap();
        assert_near!(end.by_param.threshold.y, -1.0, 1e-5, k);
    }
    let system = Saturating::default();
    let problem = || system.ivp(0.0, SATURATED).rtol(1e-8).sensitivities();
    for end in [problem().solve_end(Tsit5), problem().solve_end(Rodas4)] {
        let by_centre = end.unwrap().by_param.c;
        for (&found, expected) in by_centre.as_slice()[1..].iter().zip(BY_CENTRE) {
            assert_near!(found, expected, 1e-5);
        }
    }
}

#[test]
fn a_pole_is_not_taken_for_an_overflow() {
    system! {
        struct Response { param dose = 0, n; state c = dose, e; dc/dt = -c; de/dt = 1/(1 + (2/c)^n); }
    }
    let by_dose = |n| {
        let end = Response { dose: 0.0, n }.ivp(0.0, 1.0).sensitivities().solve_end(Tsit5);
        end.map(|end| end.by_param.dose.e)
    };
    assert_eq!(by_dose(3.0).unwrap(), 0.0);
    assert!(message(by_dose(1.0), ErrorKind::NonFinite).contains("`e`"));
}

#[test]
fn a_parameter_whose_whole_effect_is_below_the_tolerance() {
    system! {
        struct Ripple {
            param size, unit, dose;
            state y = 1;
            dy/dt = 1 - y + unit*size*sin(20*t);
            event give at 25 { y = y + dose; }
        }
    }
    let expected = (600_f64.sin() - 20.0 * 600_f64.cos()) / 401.0;
    for (size, unit) in [(1e-12, 1.0), (0.0, 1e-12)] {
        let system = Ripple { size, unit, dose: 1e-15 };
        let by =
            |name| system.ivp(0.0, 30.0).sensitivities().only([name]).solve_end(Tsit5).unwrap();
        assert_near!(by("size").by_param.size.y / (unit * expected), 1.0, 1e-3, size);
        assert_near!(by("dose").by_param.dose.y / (-5_f64).exp(), 1.0, 1e-3, size);
    }
}

#[test]
fn a_term_that_is_tiny_only_at_first_keeps_its_tolerance() {
    system! {
        struct Pulse {
            param height = 1, k = 700;
            state x = -1, y, z;
            dx/dt = 1;
            dy/dt = height/(1 + exp(-k*x));
            dz/dt = height*exp(-(20*(t - 1.5))^2) - 50*z;
        }
    }
    let end = Pulse::default().ivp(0.0, 3.0).sensitivities().only(["height"]).solve_end(Tsit5);
    let (end, plain) = (end.unwrap(), Pulse::default().ivp(0.0, 3.0).solve_end(Tsit5).unwrap());
    assert_near!(end.by_param.height.y, 2.0, 1e-5);
    assert!(2 * end.stats.steps < 3 * plain.stats.steps, "{} against {}", end.stats, plain.stats);
}
