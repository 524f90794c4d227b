//! Things that happen within what would be one long step.

use std::f64::consts::PI;

use ode_core::prelude::*;

use crate::near;

#[test]
fn whole_periods_of_a_switch_on_time() {
    system! {
        struct Days {
            state light, dose;
            dlight/dt = if sin(2*pi*t/24) > 0 { 1 } else { 0 };
            ddose/dt = max(sin(2*pi*t/24), 0);
        }
    }
    for_methods!(all, |method| {
        let end = Days {}.ivp(0.0, 240.0).solve_end(method)?;
        near(end.y.light, 120.0, 1e-9).and(near(end.y.dose, 240.0 / PI, 1e-2))
    });
}

#[test]
fn whole_periods_of_an_event_on_time() {
    system! { struct Clock { state y; dy/dt = 0; event up when sin(2*pi*t) > 0 {} } }
    for_methods!([Auto Vern9 Rodas5P Bdf Taylor] of all, |method| {
        near(Clock {}.ivp(0.0, 10.0).solve_end(method)?.stats.events as f64, 10.0, 0.0)
    });
}

#[test]
fn one_condition_does_not_use_up_the_search_of_another() {
    system! {
        struct Spike {
            state x, a, b;
            dx/dt = 1; da/dt = cos(t); db/dt = cos(t);
            event spike when exp(-((x - 5.3)/1e-3)^2) > 0.5 {}
            event drift when a - b > 1e-9 {}
        }
    }
    for_methods!(all, |method| {
        near(Spike {}.ivp(0.0, 10.0).solve_end(method)?.stats.events as f64, 1.0, 0.0)
    });
}

#[test]
fn a_search_that_gives_up_says_so() {
    system! { struct Blur { state x; dx/dt = 1; event e when sin(1e13*x) > 0.5 && x > 5 {} } }
    let error = Blur {}.ivp(0.0, 6.0).max_steps(100).solve_end(Tsit5).unwrap_err();
    assert!(error.kind() == ErrorKind::MaxSteps && error.to_string().contains("search"), "{error}");
}

#[test]
fn a_pulse_after_a_switch() {
    system! {
        struct Pulses {
            state a, y = 1, z;
            let s = t - 168;
            da/dt = if s > 0 { 4*exp(5*ln(4*s) - 4*s)/120 } else { 0 };
            dy/dt = if t > 5 && t < 6 { sin(pi*(t - 5))^2 } else { 0 };
            dz/dt = if t > 300 && t < 301 { 6*(t - 300)*(301 - t) } else { 0 };
        }
    }
    let check = |y: PulsesState, distance| {
        near(y.a, 1.0, distance).and(near(y.y, 1.5, distance)).and(near(y.z, 1.0, distance))
    };
    for_methods!(all, |method| check(Pulses {}.ivp(0.0, 336.0).solve_end(method)?.y, 1e-4));
    for_methods!([ImplicitEuler], |method| check(
        Pulses {}.ivp(0.0, 336.0).solve_end(method)?.y,
        1e-2
    ));
}

#[test]
fn smooth_pulses_have_no_switch_to_announce_them() {
    system! {
        struct Smooth {
            param width;
            state x, bell, window, beat;
            dx/dt = 1;
            dbell/dt = exp(-((x - 617.3)/width)^2)/(width*sqrt(pi));
            dwindow/dt = (tanh((t - 250)/width) - tanh((t - 250)/width - 5))/(10*width);
            dbeat/dt = 1/(pi*width*(1 + ((t - 800)/width)^2)^2/2);
        }
    }
    for_methods!(all, |method| [1.0, 1e-3].into_iter().try_for_each(|width| {
        let y = Smooth { width }.ivp(0.0, 1000.0).solve_end(method)?.y;
        near(y.bell, 1.0, 1e-4).and(near(y.window, 1.0, 1e-4)).and(near(y.beat, 1.0, 1e-4))
    }));
}

#[test]
fn a_pulse_near_the_start_of_a_vast_span() {
    system! {
        struct Early { state y; dy/dt = exp(-((t - 50)/2)^2)/(2*sqrt(pi)); }
    }
    for end in [1e17, 1e30, 1e200] {
        for_methods!([Auto Tsit5 Rodas5P Radau] of all, |method| {
            near(Early {}.ivp(0.0, end).solve_end(method)?.y.y, 1.0, 1e-4)
        });
    }
    let rest = Early {}.ivp(0.0, f64::INFINITY).steady_state().unwrap();
    near(rest.y.y, 1.0, 1e-5).unwrap();
}

#[test]
fn a_rounded_corner_hides_no_pulse() {
    system! {
        struct Sharp { state v; dv/dt = 1e3*max(12*sin(100*pi*t) - v, 0) - v/10; }
        struct Rounded {
            state v;
            let x = 12*sin(100*pi*t) - v;
            dv/dt = 500*(x + sqrt(x^2 + 1e-12)) - v/10;
        }
        struct Hypot {
            state v;
            let x = 12*sin(100*pi*t) - v;
            dv/dt = 500*(x + hypot(x, 1e-6)) - v/10;
        }
    }
    let expected = Sharp {}.ivp(0.0, 0.5).rtol(1e-9).solve_end(Auto).unwrap().y.v;
    for_methods!([Auto Vern9], |method| {
        near(Rounded {}.ivp(0.0, 0.5).solve_end(method)?.y.v, expected, 1e-3)
            .and(near(Hypot {}.ivp(0.0, 0.5).solve_end(method)?.y.v, expected, 1e-3))
    });
}

#[test]
fn a_pulse_beyond_a_stretch_where_its_exponent_overflows() {
    system! {
        struct Gumbel { param at; state y; let z = (t - at)/0.02; dy/dt = exp(-z - exp(-z))/0.02; }
        struct Window { param at; state y; dy/dt = 1/(1 + 10^(10*(at - t))) - 1/(1 + 10^(10*(at + 2 - t))); }
    }
    for at in (10..90).step_by(3).map(f64::from) {
        near(Gumbel { at }.ivp(0.0, 100.0).solve_end(Auto).unwrap().y.y, 1.0, 1e-4).unwrap();
        near(Window { at }.ivp(0.0, 100.0).solve_end(Auto).unwrap().y.y, 2.0, 1e-4).unwrap();
    }
}

#[test]
fn a_high_power_of_the_sine_of_a_state() {
    system! { struct Cam { param phase; state a = phase, y; da/dt = pi; dy/dt = sin(a)^2000; } }
    // Wallis's integral.
    let mean: f64 = (1..=1000).map(|k| 1.0 - 0.5 / f64::from(k)).product();
    for phase in (0..10).map(|k| 0.3 * f64::from(k)) {
        let end = Cam { phase }.ivp(0.0, 20.0).solve_end(Auto).unwrap();
        near(end.y.y, 20.0 * mean, 1e-3).unwrap();
    }
}

#[test]
fn a_forcing_that_does_not_matter_is_not_followed() {
    system! { struct Quiet { param size = 0; state y = 1; dy/dt = size*sin(1e3*t) - y/1e6; } }
    for_methods!([Auto Rodas5P Bdf] of implicit, |method| {
        let end = Quiet::default().ivp(0.0, 1e6).max_steps(300).solve_end(method)?;
        near(end.y.y, (-1.0_f64).exp(), 1e-5)
    });
}

#[test]
fn an_idle_condition_costs_no_accuracy() {
    system! {
        struct Spring {
            state x = 1, v;
            dx/dt = v; dv/dt = -x;
            event never when sin(20000*x) > 0.5 && x > 5 { stop; }
        }
    }
    let end = Spring {}.ivp(0.0, 6.0).rtol(1e-11).atol(1e-11).solve_end(Vern9).unwrap();
    near(end.y.x, 6.0_f64.cos(), 1e-11).unwrap();
}

#[test]
fn a_condition_on_a_discrete_state_is_not_searched_ahead() {
    system! {
        struct Table {
            size n = 1;
            param time[i in 0..n] = 0.5;
            state x;
            discrete k;
            dx/dt = -x + if t >= 1 { 1 } else { 0 };
            event dose when t >= sum(i in 0..n, if i == k { time[i] } else { 0 }) { x = x + 1; k = k + 1; }
        }
    }
    let expected = (-1.5_f64).exp() + 1.0 - (-1.0_f64).exp();
    for_methods!([Auto Rodas5P Bdf Taylor] of all, |method| {
        near(Table::default().ivp(0.0, 2.0).solve_end(method)?.y.x, expected, 1e-5)
    });
}

#[test]
fn a_front_sharper_than_the_time_can_resolve_is_crossed() {
    system! { struct Front { param k; state x = -1, y; dx/dt = 1; dy/dt = 1/(1 + exp(-k*x)); } }
    for_methods!([Auto Rodas5P Bdf] of all, |method| [1e8, 1e16, 1e20].into_iter().try_for_each(|k| {
        near(Front { k }.ivp(0.0, 3.0).solve_end(method)?.y.y, 2.0, 1e-5)
    }));
}

/// Each period adds 2π I₀(k) e⁻ᵏ, from the asymptotic series of the Bessel function.
#[test]
fn the_peak_of_an_exponent_is_seen_however_far_from_zero() {
    system! {
        struct Bursts {
            param k, peak;
            state y = 1;
            dy/dt = exp(-peak)*exp(k*(sin(t) - 1) + peak);
        }
    }
    let cases = [(130.0, 31.0), (1e3, 200.0), (400.0, -60.0), (5e3, -300.0)];
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all, |method| cases.into_iter().try_for_each(|(k, peak)| {
        let each = (2.0 * PI / k).sqrt() * (1.0 + 1.0 / (8.0 * k) + 9.0 / (128.0 * k * k));
        let end = Bursts { k, peak }.ivp(0.0, 80.0 * PI).solve_end(method)?;
        near(end.y.y, 1.0 + 40.0 * each, 2e-3)
    }));
}

#[test]
fn one_pulse_among_many_monitors() {
    system! {
        /// Each of its 70 rows has an exponent and a divisor, and only one of them moves fast.
        struct Bank {
            size n = 70;
            param width[n] = 1e4;
            state y[n];
            for i in 0..n { dy[i]/dt = exp(-((t - 617)/width[i])^2)/(2 + y[i]/1e9); }
        }
    }
    for_methods!([Auto Rodas5P Tsit5] of all, |method| {
        [0, 31, 32, 69].into_iter().try_for_each(|row| {
            let mut bank = Bank::default();
            bank.width[row] = 1e-2;
            let end = bank.ivp(0.0, 1000.0).solve_end(method)?;
            near(end.y.y()[row], 0.5e-2 * PI.sqrt(), 1e-5)
        })
    });
}
