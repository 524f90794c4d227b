//! Switches that change next to nothing, and those that only seem to.

use ode_core::prelude::*;

use crate::near;

system! {
    /// `x` is the time, as a state. The `kick` is what `y` gains in the window, where `x` has the `speed`.
    struct Window {
        param width = 1e-7, speed = 1, kick = 0;
        state x = -0.637, y;
        dx/dt = if abs(x) < width { speed } else { 1 };
        dy/dt = 1 + if abs(x) < width { kick/(2*width) } else { 0 };
    }
}

#[test]
fn the_guard_of_a_removable_singularity_costs_no_steps() {
    system! {
        struct Gate {
            state v = -3, q;
            dv/dt = 1;
            dq/dt = if abs(v) < 1e-6 { 1 } else { v/(exp(v) - 1) };
        }
    }
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all, |method| {
        let ivp = || Gate {}.ivp(0.0, 6.0);
        let (watched, blind) = (ivp().solve_end(method)?, ivp().detect_switches(false).solve_end(method)?);
        // By mpmath's quadrature.
        near(watched.y.q, 7.382_611_317_4, 1e-4)?;
        near(watched.stats.steps as f64, blind.stats.steps as f64, 2.0)
    });
}

#[test]
fn a_switch_in_a_branch_that_is_not_taken_costs_no_steps() {
    system! {
        struct Idle { state x = 1, y; dx/dt = -x; dy/dt = if y > 2 { abs(x - 0.3) } else { x }; }
    }
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all, |method| {
        let ivp = || Idle {}.ivp(0.0, 3.0);
        let (watched, blind) = (ivp().solve_end(method)?, ivp().detect_switches(false).solve_end(method)?);
        near(watched.y.y, 1.0 - f64::exp(-3.0), 1e-4)?;
        near(watched.stats.steps as f64, blind.stats.steps as f64, 2.0)
    });
}

#[test]
fn a_kick_within_a_window_counts() {
    for kick in [1.0, 1e-4] {
        for_methods!(all, |method| {
            let end = Window { kick, ..Window::default() }.ivp(0.0, 2.0).solve_end(method)?;
            near(end.y.y, 2.0 + kick, 1e-6)
        });
    }
}

#[test]
fn a_window_narrower_than_the_tolerance_can_hold_the_state() {
    for speed in [0.0, -1.0] {
        for_methods!(all, |method| {
            let end = Window { width: 1e-12, speed, kick: 0.0 }.ivp(0.0, 2.0).solve_end(method)?;
            near(end.y.x, 0.0, 1e-9)
        });
    }
    // It takes half a unit of time to get through.
    for_methods!(all, |method| {
        let end =
            Window { width: 1e-10, speed: 4e-10, kick: 0.0 }.ivp(0.0, 2.0).solve_end(method)?;
        near(end.y.x, 2.0 - 0.637 - 0.5, 1e-4)
    });
}

/// At the switch, and wherever else the step is sampled, the pulse is 0 to the last bit.
#[test]
fn a_switch_that_turns_on_a_distant_pulse_is_not_inert() {
    system! {
        struct Later {
            state x = -0.637, y;
            dx/dt = 1;
            dy/dt = 1 + if x > 0 { 1000*exp(-((x - 0.05)/0.001)^2) } else { 0 };
        }
    }
    for_methods!(all, |method| {
        let end = Later {}.ivp(0.0, 2.0).solve_end(method)?;
        near(end.y.y, 2.0 + std::f64::consts::PI.sqrt(), 1e-3)
    });
}

#[test]
fn a_narrow_zone_just_after_the_start_is_no_dip() {
    system! {
        struct Zone {
            param start = 0;
            state p = start, dose;
            dp/dt = 1;
            ddose/dt = if (p - 2)^2 < 1e-10 { 1e5 } else { 0 };
        }
    }
    for_methods!([Auto Rodas5P] of all, |method| {
        for widths in [2.0, 5.0, 10.0, 30.0] {
            let zone = Zone { start: 2.0 - 1e-5 * widths };
            near(zone.ivp(0.0, 3.0).solve_end(method)?.y.dose, 2.0, 1e-4)?;
        }
        Ok(())
    });
}
