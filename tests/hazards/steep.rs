//! Jacobians so large that they hide errors, and stiff states between the ends of steps.

use std::f64::consts::PI;

use ode_core::prelude::*;

use crate::near;

#[test]
fn a_rectifier_with_an_algebraic_anode() {
    system! {
        struct Rectifier {
            state v, a;
            let id = 1e-14*exp_m1((a - v)/0.026);
            1e-4*dv/dt = id - v/1000;
            0 = 12*sin(100*pi*t) - a - id;
        }
    }
    for_methods!(implicit, |method| {
        near(Rectifier {}.ivp(0.0, 1.0).solve_end(method)?.y.v, 9.706165, 3e-4)
    });
}

#[test]
fn a_mains_rectifier() {
    system! { struct Mains { state v; dv/dt = 1e-10*exp_m1((325*sin(100*pi*t) - v)/0.026) - 10*v; } }
    for_methods!(implicit, |method| {
        near(Mains {}.ivp(0.0, 1.0).solve_end(method)?.y.v, 279.224, 1e-2)?;
        near(Mains {}.ivp(0.0, 1.0).rtol(1e-4).solve_end(method)?.y.v, 279.224, 1.0)
    });
}

#[test]
fn a_stiff_state_is_right_between_steps() {
    system! {
        struct Day { state z = 20; dz/dt = 1e6*(20 + 5*sin(2*pi*t/24) - z); event warm when z > 24 {} }
    }
    for_methods!(implicit, |method| {
        let samples = Day {}.ivp(0.0, 720.0).solve_every(method, 0.25)?;
        near(samples.events().len() as f64, 30.0, 0.0)?;
        samples.iter().try_for_each(|(t, y)| near(y.z, 20.0 + 5.0 * (PI * t / 12.0).sin(), 2e-4))
    });
}

#[test]
fn a_stiff_state_follows_a_step_and_a_polynomial() {
    system! {
        struct Relay { state a, b; da/dt = 1e4*((if t > 1000 { 1 } else { 0 }) - a); db/dt = 1e6*((t/2000)^12 - b); }
    }
    for_methods!(implicit, |method| {
        let samples =
            Relay {}.ivp(0.0, 2000.0).solve_at(method, [1002.0, 1020.0, 1200.0, 1900.0])?;
        samples.iter().try_for_each(|(t, y)| {
            near(y.a, 1.0, 1e-5)?;
            near(y.b, (t / 2000.0).powi(12), 1e-5 * y.b + 1e-8)
        })
    });
}

#[test]
fn a_huge_slope_freezes_nothing() {
    system! { struct Drip { state h = 1; dh/dt = -sqrt(max(h, 0)) + if t > 3 { 1e-3 } else { 0 }; } }
    for_methods!(all, |method| near(Drip {}.ivp(0.0, 40.0).solve_end(method)?.y.h, 1e-6, 1e-8));
}

/// y = t, whatever x is.
#[test]
fn a_jacobian_does_not_outlast_its_stiffness() {
    system! {
        struct Fading { state x = 1, y; dx/dt = -x; dy/dt = 1e12*x^4*(t - y) + 1; }
    }
    for_methods!(implicit, |method| {
        near(Fading {}.ivp(0.0, 30.0).solve_end(method)?.y.y, 30.0, 1e-4)
    });
}

#[test]
fn no_step_crosses_the_pole_of_a_saturating_rate() {
    system! {
        struct Culture {
            param k;
            state s = 10, x = 0.1;
            let mu = 0.5*s/(k + s);
            ds/dt = -2*mu*x;
            dx/dt = mu*x;
        }
    }
    let check = |end: End<CultureState>| near(end.y.s, 0.0, 1e-7).and(near(end.y.x, 5.1, 1e-5));
    for_methods!(implicit, |method| {
        [1e-2, 1e-5, 1e-8, 1e-11]
            .into_iter()
            .try_for_each(|k| check(Culture { k }.ivp(0.0, 12.0).solve_end(method)?))
    });
    for_methods!([Bs3 Tsit5 Dop853 Vern9 Adams Taylor] of all, |method| {
        check(Culture { k: 1e-3 }.ivp(0.0, 12.0).solve_end(method)?)
    });
}

#[test]
fn a_titration_keeps_to_its_root() {
    system! {
        struct Titration { state na, hy = 0.01; dna/dt = 1e-3; 0 = hy + na - 0.01 - 1e-14/hy; }
        struct Cleared { state na, hy = 0.01; dna/dt = 1e-3; 0 = hy*(hy + na - 0.01) - 1e-14; }
    }
    for_methods!(implicit, |method| {
        near(Titration {}.ivp(0.0, 20.0).atol(1e-16).solve_end(method)?.y.hy, 1e-12, 1e-15)?;
        near(Cleared {}.ivp(0.0, 20.0).atol(1e-16).solve_end(method)?.y.hy, 1e-12, 1e-15)
    });
}

/// The same curve at every speed, with the corner at every place in a step.
#[test]
fn a_titration_keeps_to_its_root_in_any_unit_of_time() {
    system! { struct Titration { param flow; state na, hy = 0.5; dna/dt = flow; 0 = hy + na - 0.5 - 1e-14/hy; } }
    for flow in [1e-3, 1e3, 1e9] {
        for excess in (1..=150).map(|k| f64::from(k) / 150.0) {
            let model = Titration { flow };
            let end = model.ivp(0.0, (0.5 + excess) / flow).atol(1e-18).solve_end(Auto).unwrap();
            near(end.y.hy * excess, 1e-14, 1e-17).unwrap();
        }
    }
}

/// The state starts on its slow path, so rounding alone decides how far explicit stages stay on it.
#[test]
fn no_sample_comes_from_explicit_stages_that_stiffness_has_blown_up() {
    system! { struct Track { param pull; state y = 2; dy/dt = pull*(2 + sin(t/24) - y) + cos(t/24)/24; } }
    for k in 0..2000 {
        let first = 1e-4 * (1.0 + f64::from(k) / 100.0);
        let track = Track { pull: 4e7 };
        let samples = track.ivp(0.0, 0.01).first_step(first).solve_at(Auto, [first / 2.0]).unwrap();
        near(samples.states()[0].y, 2.0 + (first / 48.0).sin(), 1e-4).unwrap();
    }
}

/// The base is used up as it is fed, until the acid runs out at t = 10.
#[test]
fn a_fast_reaction_keeps_to_its_stable_branch() {
    system! {
        struct Neutralise { state acid = 0.01, base; dacid/dt = -1e11*acid*base; dbase/dt = 1e-3 - 1e11*acid*base; }
    }
    for_methods!(implicit, |method| {
        let y = Neutralise {}.ivp(0.0, 20.0).solve_end(method)?.y;
        near(y.acid, 0.0, 1e-9).and(near(y.base, 0.01, 1e-8))
    });
}

/// With a residue near the tolerance, error control creeps up to the pole, and the last step would pass.
#[test]
fn a_pole_is_not_crept_over() {
    system! {
        struct Pole {
            param residue = 0, place = 0;
            state x, y;
            dx/dt = 1;
            dy/dt = 1 + residue/(x - place);
        }
    }
    for k in 0..12 {
        let pole = Pole { residue: 1e-5 / 2_f64.powi(k), place: 1.234 + 0.031 * f64::from(k) };
        for_methods!([Auto Tsit5 Bdf] of all, |method| match pole.ivp(0.0, 2.0).solve_end(method) {
            Ok(end) => Err(format!("ended at {}", end.y.y).into()),
            Err(error) => near(error.time(), pole.place, 1e-9),
        });
    }
}

#[test]
fn a_pole_is_not_crept_over_with_a_mass_matrix() {
    system! {
        struct Pole {
            param residue = 0, place = 0;
            state x, y, v = 1, z = 1;
            dx/dt = 1;
            1e-6*dy/dt + 1e-7*dv/dt = 1e-6*(z + residue/(x - place));
            dy/dt + 2*dv/dt = -v;
            0 = z^3 + z - 2 - x;
        }
    }
    for k in 0..12 {
        let pole = Pole { residue: 1e-5 / 2_f64.powi(k), place: 1.234 + 0.031 * f64::from(k) };
        for_methods!([Auto Bdf] of implicit, |method| match pole.ivp(0.0, 2.0).solve_end(method) {
            Ok(end) => Err(format!("ended at {}", end.y.y).into()),
            Err(error) => near(error.time(), pole.place, 1e-9),
        });
    }
}

#[test]
fn a_weak_pole_in_time_is_not_stepped_over() {
    system! { struct Pole { state y; dy/dt = 1 + 1e-12/(t - 1.234); } }
    for_methods!([Auto Tsit5 Rodas5P Bdf] of all, |method| match (Pole {}).ivp(0.0, 2.0).solve_end(method) {
        Ok(end) => Err(format!("ended at {}", end.y.y).into()),
        Err(error) => near(error.time(), 1.234, 1e-9),
    });
}

system! {
    /// A fast equilibrium, and a gauge of its net flux, in which the rounding of both terms shows.
    struct Gauge {
        param forward = 1, back = 2, total = 300;
        state x = total, y, reading;
        let flux = 1e3*(forward*x - back*y);
        dx/dt = -flux;
        dy/dt = flux;
        dreading/dt = 1e3*(flux - reading);
    }
}

#[test]
fn rounding_in_a_net_flux_holds_no_stiff_method_back() {
    for_methods!([Auto Radau] of implicit, |method| {
        for k in 0..60 {
            let [forward, back] = [0.3 + 0.045 * f64::from(k), 0.5 + 0.35 * f64::from(k % 11)];
            let (gauge, rtol) = (Gauge { forward, back, total: 450.0 }, [1e-6, 1e-8][k as usize % 2]);
            let end = gauge.ivp(0.0, 1000.0).rtol(rtol).max_steps(20_000).solve_end(method)?.y;
            near(end.x, 450.0 * back / (forward + back), 1e-5)?;
            near(end.reading, 0.0, 1e-8)?;
        }
        Ok(())
    });
}

#[test]
fn ringing_from_explicit_steps_does_not_discredit_the_implicit_method() {
    system! {
        struct Pipeline {
            size n = 30;
            param stiffness = 1000, inertia = 1;
            state p[i in 0..n] = 1e5*(1 + 3*i/n), flow[n];
            for i in 0..n {
                dp[i]/dt = stiffness*(flow[(i - 1) % n] - flow[i]);
                dflow[i]/dt = (p[i] - p[(i + 1) % n])/inertia - 100*flow[i];
            }
        }
    }
    for k in 0..30 {
        let (stiffness, inertia) = (500.0 + 120.0 * f64::from(k), 0.4 + 0.4 * f64::from(k % 7));
        let pipeline = Pipeline { n: 30, stiffness, inertia };
        let end = pipeline.ivp(0.0, 1000.0).rtol(1e-4).solve_end(Auto).unwrap();
        near(end.y.p()[0], 2.45e5, 1.0).unwrap();
        assert!(end.stats.steps < 3000, "{k}: {:?}", end.stats);
    }
}

system! {
    /// A drug that is cleared by a saturable enzyme, and its metabolite.
    struct Metabolism {
        param km = 1e-4;
        state drug = 40, metabolite;
        let rate = 50*drug/(km + drug);
        ddrug/dt = -rate;
        dmetabolite/dt = rate - 0.5*metabolite;
    }
}

#[test]
fn a_state_that_turns_stiff_upstream_of_the_fastest_mode_is_noticed() {
    for km in [1e-4, 2e-4, 1e-3] {
        let end = Metabolism { km }.ivp(0.0, 10.0).max_steps(1000).solve_end(Auto).unwrap();
        // As km goes to 0, it is made at a steady rate until t = 0.8.
        let expected = 100.0 * (1.0 - f64::exp(-0.4)) * f64::exp(-0.5 * 9.2);
        near(end.y.metabolite / expected, 1.0, km).unwrap();
    }
}

system! {
    /// Goldbeter and Koshland's switch, whose two states each rest about `k` from a pole.
    struct Ultrasensitive {
        param v = 1, k = 1e-6, w = 1;
        state x = 0.5;
        dx/dt = v*((1 + 0.8*sin(w*t))*(1 - x)/(k + 1 - x) - x/(k + x));
    }
}

/// From the top, x falls at the rate 0.8·v·sin(w·t) once that is negative. This is when it is half way.
fn half_way(&Ultrasensitive { v, w, .. }: &Ultrasensitive) -> f64 {
    (std::f64::consts::PI + f64::acos(1.0 - 0.5 * w / (0.8 * v))) / w
}

#[test]
fn a_pole_within_the_tolerance_is_not_taken_for_a_root() {
    let member = |i: usize| {
        let (v, k) = (5.0 + 7.0 * i as f64, 1e-7 * (1.0 + 0.3 * i as f64));
        Ultrasensitive { v, k, w: 0.2 + 0.03 * (i % 7) as f64 }
    };
    for_methods!([Rodas5P Bdf] of implicit, |method| {
        (0..40).map(member).try_for_each(|switch| {
            near(switch.ivp(0.0, half_way(&switch)).solve_end(method)?.y.x, 0.5, 1e-2)
        })
    });
}

#[test]
fn a_member_whose_steps_swing_or_stall_beside_a_pole_is_stiff() {
    let member = |i: usize| {
        let switch = Ultrasensitive { v: 100.0 + 30.0 * i as f64, k: [5e-4, 1e-4][i % 2], w: 0.5 };
        (switch, switch.initial_state())
    };
    let ends = |rtol| Ensemble::new(16, 0.0, 3.0, member).rtol(rtol).solve_end(Auto);
    for end in [1e-3, 1e-4].into_iter().flat_map(ends) {
        let ode_core::End { y, stats, .. } = end.unwrap();
        assert!(y.x > 0.99 && stats.steps < 1000, "{y:?} {stats:?}");
    }
}

#[test]
fn a_spike_that_is_faster_than_the_time_reaches_its_reset() {
    system! {
        struct Neuron {
            state v;
            discrete peak;
            dv/dt = exp(v);
            event spike when v > 60 { peak = v; v = 0; }
        }
    }
    for_methods!(all, |method| {
        // v = −ln(1 − t), and again from each whole time.
        let solution = Neuron {}.ivp(0.0, 3.5).solve(method)?;
        near(solution.events().len() as f64, 3.0, 0.0)?;
        near(solution.end().y.peak, 60.0, 1e-3)?;
        near(solution.end().y.v, 2.0_f64.ln(), 5e-3)
    });
}
