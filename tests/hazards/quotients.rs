//! Switches on a quotient, which passes through poles and through 0/0.

use ode_core::prelude::*;

use crate::{heun, near};

system! {
    struct Sector {
        param c = 1, x0 = -1;
        state x = x0, y = 1, inside;
        dx/dt = if t < 1 { -x0 } else { 1 };
        dy/dt = 0;
        dinside/dt = if y/x > c { 1 } else { 0 };
    }
}

#[test]
fn a_switch_goes_on_after_a_step_has_ended_on_its_pole() {
    for_methods!([Auto Radau Bdf] of all_but_taylor, |method| {
        for k in 1..40 {
            let (c, x0) = (0.3 + 0.07 * f64::from(k), -0.125 * f64::from(k));
            near(Sector { c, x0 }.ivp(0.0, 6.0).solve_end(method)?.y.inside, 1.0 / c, 1e-5)?;
        }
        Ok(())
    });
}

system! {
    struct Koren {
        size n = 12;
        state u[i in 0..n] = sin(2*pi*(i + 0.5)/n);
        fn limiter(r) = max(0, min(2*r, min((1 + 2*r)/3, 2)));
        let rise[i in 0..n] = u[(i + 1) % n] - u[i];
        let face[i in 0..n] = u[i] + 0.5*limiter(rise[(i - 1) % n]/(rise[i] + 1e-12))*rise[i];
        for i in 0..n { du[i]/dt = -n*(face[i] - face[(i - 1) % n]); }
    }
}

/// The same wave by Heun's method, with tiny steps and a limiter that divides by nothing.
fn advected(n: usize, end: f64) -> Vec<f64> {
    let start = |i: usize| (std::f64::consts::TAU * (i as f64 + 0.5) / n as f64).sin();
    heun((0..n).map(start).collect(), end, 5000, |u| {
        let face = |i: usize| {
            let (a, b) = (u[i % n] - u[(i - 1) % n], u[(i + 1) % n] - u[i % n]);
            let slope = (2.0 * a.abs()).min((b + 2.0 * a).abs() / 3.0).min(2.0 * b.abs());
            u[i % n] + if a * b > 0.0 { 0.5 * slope.copysign(a) } else { 0.0 }
        };
        (n..2 * n).map(|i| n as f64 * (face(i - 1) - face(i))).collect()
    })
}

#[test]
fn a_flux_limiter_goes_on_after_its_ratio_has_passed_a_pole() {
    for n in [12, 14, 17] {
        let expected = advected(n, 0.5);
        for_methods!([Auto Rodas5P] of all_but_taylor, |method| {
            let end = Koren { n }.ivp(0.0, 0.5).solve_end(method)?;
            end.y.u().iter().zip(&expected).try_for_each(|(&u, &expected)| near(u, expected, 5e-5))
        });
    }
}

system! {
    struct Remainder {
        state y;
        dy/dt = if (exp(t) - 1 - t)/t^2 < exp(1) - 2 { 1 } else { 0 };
    }
}

#[test]
fn a_switch_on_time_goes_on_after_it_has_been_lost_in_rounding() {
    let end = Remainder {}.ivp(0.0, 6.0).solve_end(Auto).unwrap();
    near(end.y.y, 1.0, 1e-6).unwrap();
}

system! {
    struct Burner {
        param air = 1, gain = 0.5;
        state a, fuel;
        let ratio = if fuel > 0 { a/fuel } else { 0 };
        da/dt = air - a;
        dfuel/dt = 1 + gain*clamp(10*(ratio - 1), -1, 1) - fuel;
    }
}

#[test]
fn a_ratio_that_starts_as_zero_over_zero_is_not_held_on_a_limit() {
    for_methods!([Auto Radau] of all_but_taylor, |method| {
        for (air, gain) in [(1.0, 0.5), (0.8, 0.5), (1.2, 0.75), (0.9, 0.25)] {
            // The ratio is constant, and r·(1 + 10·gain·(r − 1)) = air.
            let b: f64 = 1.0 - 10.0 * gain;
            let ratio = ((b * b + 40.0 * gain * air).sqrt() - b) / (20.0 * gain);
            let end = Burner { air, gain }.ivp(0.0, 3.0).solve_end(method)?.y;
            near(end.fuel, air / ratio * (1.0 - (-3f64).exp()), 1e-4)?;
        }
        Ok(())
    });
}
