//! Forward sensitivities through events and switches.

use std::f64::consts::LN_2;

use ode_core::prelude::*;

use crate::differences;

#[test]
fn the_time_of_an_event_moves() {
    system! {
        struct Turn {
            param k = 1;
            state y = 1;
            discrete rising;
            dy/dt = if rising == 1 { 1 } else { -k*y };
            event turn when y < 0.5 { rising = 1; }
        }
    }
    let system = Turn::default();
    let problem = || system.ivp(0.0, 1.0).rtol(1e-11).atol(1e-11).sensitivities();
    for s in [
        problem().solve_end(Tsit5),
        problem().solve_end(Adams),
        problem().solve_end(Rodas5P),
        problem().solve_end(Radau5),
    ] {
        let s = s.unwrap();
        assert_near!(s.y.y, 0.8068528194, 1e-9);
        assert_near!(s.by_param.k.y, LN_2, 1e-9);
    }
}

#[test]
fn bounces_doses_and_switches_agree_with_differences() {
    system! {
        struct Mixed {
            param p[i in 0..5] = [9.81, 0.8, 0.31, 0.53, 1.2];
            state h = 1, dh/dt = 0, drug;
            d2h/dt2 = -p[0] + if t > p[2] && h < 0.4 { 2 } else { 0 };
            ddrug/dt = -drug*abs(dh/dt);
            event bounce when h < 0 { dh/dt = -p[1]*dh/dt; }
            event dose every p[3] from p[2]/2 { drug = drug + p[4]*t; }
        }
    }
    let system = Mixed::default();
    let s = system.ivp(0.0, 1.5).rtol(1e-11).atol(1e-11).sensitivities().solve_end(Vern7).unwrap();
    for j in 0..5 {
        let expected = differences(|factor| {
            let mut changed = system;
            changed.p[j] *= factor;
            changed
                .ivp(0.0, 1.5)
                .rtol(1e-13)
                .atol(1e-13)
                .solve_end(Vern7)
                .unwrap()
                .y
                .as_slice()
                .to_vec()
        });
        s.by_param.p[j]
            .as_slice()
            .iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_near!(found * system.p[j], expected, 1e-7, j));
    }
}

#[test]
fn a_switch_that_another_moves_changes_at_the_time_of_that() {
    system! {
        /// Both trains start a pulse at 24, and a nested choice reads the first.
        struct Trains {
            param first = 8, second = 12, lag = 0.5, width = 1;
            state a, b, c, d;
            let on = if t % first < width { 1 } else { 0 };
            da/dt = on*t;
            db/dt = if t % second < width { t } else { 0 };
            dc/dt = if t > lag && (t - lag) % first < width { t } else { 0 };
            dd/dt = if on*t > 0.5 && t > 2 { t } else { 0 };
        }
    }
    let s = Trains::default().ivp(0.0, 30.0).sensitivities().solve_end(Auto).unwrap().by_param;
    // The pulse that starts at τ adds τ + 1/2.
    let found = [s.first.a, s.first.b, s.second.a, s.second.b, s.lag.c, s.first.c, s.first.d];
    let expected = [6.0, 0.0, 0.0, 3.0, 4.0, 6.0, 6.0];
    found.into_iter().zip(expected).for_each(|(found, each)| assert_near!(found, each, 1e-6));
}

#[test]
fn a_stop_includes_the_move_of_its_time() {
    system! { struct Fall { param g = 2; state h = 1; d2h/dt2 = -g; event ground when h < 0 { stop; } } }
    let s = Fall::default().ivp(0.0, 9.0).sensitivities().solve_end(Tsit5).unwrap();
    // The speed at the ground is √(2gh).
    assert_near!(s.by_param.g.dh_dt, -0.5, 1e-12);
    assert_near!(s.by_initial.h.h, 0.0, 1e-12);
}

#[test]
fn an_event_on_an_algebraic_state() {
    system! {
        struct Trip {
            param c = 2;
            state x = 1, z;
            discrete k = 1;
            dx/dt = -z;
            0 = z - c*k*x - t/10;
            event trip when z < 1 { k = 0.25; }
        }
    }
    let expected = differences(|factor| {
        Trip { c: 2.0 * factor }
            .ivp(0.0, 1.0)
            .rtol(1e-13)
            .atol(1e-13)
            .solve_end(Radau9)
            .unwrap()
            .y
            .as_slice()
            .to_vec()
    });
    let s = Trip::default()
        .ivp(0.0, 1.0)
        .rtol(1e-11)
        .atol(1e-11)
        .sensitivities()
        .solve_end(Radau9)
        .unwrap();
    s.by_param
        .c
        .as_slice()
        .iter()
        .zip(expected)
        .for_each(|(found, expected)| assert_near!(2.0 * found, expected, 1e-7));
}

#[test]
fn an_event_that_leaves_its_algebraic_state_on_the_threshold_fires_once() {
    system! {
        /// A drug that binds its target at once.
        struct Bound {
            param level;
            state total = 50, free = 50;
            discrete when_low, count;
            dtotal/dt = -0.1*free;
            0 = total - free - 3*free/(0.5 + free);
            event low when free < level { when_low = t; count += 1; }
        }
    }
    for level in (0..40).map(|k| 2.0 + 0.2 * f64::from(k)) {
        let s = Bound { level }.ivp(0.0, 100.0).sensitivities().solve_end(Auto).unwrap();
        let rate = -0.1 * level / (1.0 + 1.5 / (0.5 + level).powi(2));
        assert_eq!(s.y.count, 1.0);
        assert_near!(s.by_param.level.when_low * rate, 1.0, 1e-4, level);
    }
}

#[test]
fn a_switch_on_an_algebraic_state_counts_once() {
    system! {
        struct Above {
            param rate = 0.1, dose = 50;
            state total = dose, free = dose, is_above = 1, above;
            dtotal/dt = -rate*free;
            0 = total - free - 3*free/(0.5 + free);
            0 = is_above - if free > 2 { 1 } else { 0 };
            dabove/dt = is_above;
        }
    }
    for (dose, rtol) in (40..90).flat_map(|dose| [(dose, 1e-6), (dose, 1e-9)]) {
        let system = Above { dose: f64::from(dose), ..Above::default() };
        let s = system.ivp(0.0, 100.0).rtol(rtol).sensitivities().solve_end(Auto).unwrap();
        // The rate only sets the unit of time.
        assert_near!(s.by_param.rate.above * system.rate / s.y.above, -1.0, 1e-4, dose);
    }
}

#[test]
fn a_diode_in_a_constraint_is_differentiated_on_the_side_that_it_is_held_on() {
    system! {
        struct Implicit {
            param load;
            state v, i, u;
            dv/dt = 2*(i - v/load);
            0 = u - (3*sin(2*t) - v - 0.5*i);
            0 = i - max(u - 0.7, 0)/0.2;
        }
        struct Explicit {
            param load;
            state v;
            dv/dt = 2*(max(3*sin(2*t) - v - 0.7, 0)/0.7 - v/load);
        }
    }
    for load in (0..30).map(|k| 1.3 + 0.05 * f64::from(k)) {
        let expected = Explicit { load }.ivp(0.0, 10.0).sensitivities().solve_end(Auto).unwrap();
        let system = Implicit { load };
        let found = system.ivp(0.0, 10.0).sensitivities().solve_end(Auto).unwrap();
        assert_near!(found.by_param.load.v, expected.by_param.load.v, 1e-4, load);
        let plain = system.ivp(0.0, 10.0).rtol(1e-8).atol(1e-11).solve_end(Auto).unwrap();
        assert_near!(plain.y.v, expected.y.v, 1e-5, load);
    }
}

#[test]
fn an_algebraic_state_follows_the_time_of_a_stop() {
    system! {
        struct Sum {
            param p = 1;
            state x, z;
            dx/dt = 1;
            0 = z - x - t;
            event done when x > p { stop; }
        }
    }
    let s = Sum::default().ivp(0.0, 3.0).sensitivities().solve_end(Auto).unwrap();
    assert_near!(s.by_param.p.z, 2.0, 1e-9);
}
