//! Algebraic equations and mass matrices.

use ode_core::prelude::*;

use crate::common::assert_refused;

#[test]
fn an_inconsistent_start_is_corrected() {
    system! { struct Feedback { param k = 2; state x = 1, z = 0; 0 = z - k*x; dx/dt = -z; } }
    for solver in implicit!() {
        let solution = solver.solve(solver.tight(Feedback::default().ivp(0.0, 0.5))).unwrap();
        assert_near!(solution.states()[0].x, 1.0, 1e-15);
        assert_near!(solution.states()[0].z, 2.0, 1e-14);
        assert_near!(
            solution.at(0.4).unwrap().z,
            2.0 * (-0.8_f64).exp(),
            3.0 * solver.accuracy(),
            solver.name
        );
    }
}

#[test]
fn a_distant_guess_is_corrected_or_refused_by_name() {
    system! { struct Diode { param c = 1; state x = 1, z = 30; dx/dt = -x; 0 = atan(z) + exp(z/3) - c - x; } }
    let start = Diode::default().ivp(0.0, 0.0).rtol(1e-10).solve_end(Radau5).unwrap().y;
    assert_near!(start.z.atan() + (start.z / 3.0).exp(), 2.0, 1e-12);
    assert_refused(
        Diode { c: -9.0 }.ivp(0.0, 1.0).solve_end(Radau5),
        "`0 = atan(z) + exp(z/3) - c - x`",
    );
}

#[test]
fn a_singular_mass_that_is_not_diagonal_keeps_its_charge() {
    system! {
        struct Capacitor {
            param c = 1e-6;
            state a = 3, b = 1;
            c*da/dt - c*db/dt = -a/1e6;
            c*db/dt - c*da/dt = -b/1e6;
        }
    }
    for solver in solvers![Rodas5P, Radau9, Bdf] {
        let solution = solver.solve(solver.tight(Capacitor::default().ivp(0.0, 2.0))).unwrap();
        assert_near!(solution.states()[0].a, 1.0, 1e-11);
        assert_near!(solution.at(2.0).unwrap().b, -(-1_f64).exp(), solver.accuracy(), solver.name);
    }
}

#[test]
fn a_mass_of_zero_makes_its_row_algebraic() {
    system! { struct Layer { param eps; state x = 1, z = 5; dx/dt = -z; eps*dz/dt = x - z; } }
    let end =
        |eps| Layer { eps }.ivp(0.0, 1.0).rtol(1e-10).atol(1e-10).solve_end(Radau5).unwrap().y.z;
    assert_near!(end(0.0), (-1_f64).exp(), 1e-9);
    assert_near!(end(1e-9), (-1_f64).exp(), 1e-8);
}

system! {
    /// Linear finite elements for the heat equation, with a flux that is algebraic.
    struct Rod {
        size n = 200, skip = 0;
        let h = 1/n;
        state flux[i in 0..n], u[i in 0..=n] = sin(pi*i*h) + if i == 0 { 1 } else { 0 };
        for i in 1..n {
            h/6*(du[i - 1]/dt + 4*du[i]/dt + du[i + 1]/dt) = flux[i] - flux[i - 1];
        }
        for i in skip..n { 0 = h*flux[i] - (u[i + 1] - u[i]); }
        0 = u[0];
        0 = u[n];
    }
}

#[test]
fn rows_in_loops_find_their_states() {
    let system = Rod::default();
    let (mut start, angle) = (system.initial_state(), std::f64::consts::PI / 200.0);
    start.u_mut()[0] = 0.0;
    let rate = 6.0 * 200.0 * 200.0 * (1.0 - angle.cos()) / (2.0 + angle.cos());
    for solver in solvers![Rodas5P, Radau5, Bdf] {
        let end = solver.solve_end(Ivp::new(&system, start.clone(), 0.0, 0.1).rtol(1e-8)).unwrap();
        assert_near!(end.y.u()[100], (-0.1 * rate).exp(), 2e-7, solver.name);
    }
    assert_near!(system.ivp(0.0, 0.0).solve_end(Bdf).unwrap().y.u()[0], 0.0, 1e-12);
    assert_refused(
        Rod { skip: 1, ..system }.ivp(0.0, 0.1).solve_end(Bdf),
        "`flux[0]` has no equation",
    );
}

#[test]
fn a_higher_index_in_loops_is_refused() {
    system! {
        struct Tracking {
            size n = 3;
            state x[i in 0..n], z[i in 0..n];
            for i in 0..n { dx[i]/dt = z[i]; 0 = x[i] - sin(t); }
        }
    }
    assert_refused(Tracking::default().ivp(0.0, 1.0).solve_end(Bdf), "`0 = x[i] - sin(t)`");
}

/// The consistent state that a solve starts from.
fn start<S: System<State: State<Real = f64>>>(ivp: Ivp<'_, S>) -> S::State
where
    Rodas4: Method<S>,
{
    ivp.steps(Rodas4).next().unwrap().unwrap().1
}

#[test]
fn a_later_equation_may_be_singular_on_the_way_to_the_root() {
    system! {
        struct Gain {
            param offset;
            discrete g = 1;
            state k, x;
            0 = k - g;
            0 = k*x - offset;
            event flip at 1 { g = -3; }
        }
    }
    for (offset, k, x) in [(6.0, 1.0, 6.0), (0.0, -1.0, 3.0), (6.0, 0.0, 0.0), (-2.0, -7.0, 0.1)] {
        let system = Gain { offset };
        let mut guess = system.initial_state();
        (guess.k, guess.x) = (k, x);
        let problem = || Ivp::new(&system, guess, 0.0, 2.0);
        assert_near!(start(problem()).x, offset, 1e-9);
        for end in
            [problem().solve_end(Auto), problem().solve_end(Rodas4), problem().solve_end(Bdf)]
        {
            let end = end.unwrap().y;
            assert_eq!(end.g, -3.0);
            assert_near!(end.k, -3.0, 1e-9);
            assert_near!(end.x, offset / -3.0, 1e-9);
        }
    }
}

#[test]
fn a_diode_is_solved_from_any_guess() {
    system! {
        struct Diode {
            param guess;
            state v, junction = guess;
            1e-3*dv/dt = (5 - junction - v)/100 - v/1000;
            0 = (5 - junction - v)/100 - 1e-12*exp_m1(junction/0.026);
        }
    }
    let root = (0..20).fold(0.0, |junction, _| 0.026 * ((5.0 - junction) / 1e-10_f64).ln_1p());
    for guess in [-50.0, 0.0, 3.3, 5.0, 18.0, 325.0] {
        let found = start(Diode { guess }.ivp(0.0, 2.0));
        assert_near!(found.junction, root, 1e-9, guess);
        assert_eq!(found.v, 0.0);
    }
    let system = Diode { guess: 5.0 };
    let problem = || system.ivp(0.0, 2.0);
    for end in [problem().solve_end(Auto), problem().solve_end(Rodas4), problem().solve_end(Bdf)] {
        assert_near!(end.unwrap().y.v, 4.022731, 2e-5);
    }
}

#[test]
fn a_small_correction_is_no_proof_of_a_root() {
    system! {
        struct Steep {
            param guess[i in 0..3] = [1005, 4, 2];
            state a = guess[0], b = guess[1], c = guess[2];
            0 = exp((a - 1000)/0.026) - 1;
            0 = sqrt(b) - 2;
            0 = 1/c - 0.5;
        }
    }
    let found = start(Steep::default().ivp(0.0, 1.0).rtol(0.5));
    assert_near!(found.a, 1000.0, 0.1);
    for guess in [[1000.0, 1e-200, 2.0], [1000.0, 4.0, 1e-30], [1000.0, 0.0, 0.0]] {
        let found = start(Steep { guess }.ivp(0.0, 1.0));
        assert_near!(found.b, 4.0, 1e-8, guess);
        assert_near!(found.c, 2.0, 1e-8, guess);
    }
}

#[test]
fn the_root_on_this_side_of_a_pole_is_taken() {
    system! {
        struct Titration {
            size n = 1;
            param pole = 0;
            state na[i in 0..n] = 0.02 + i/n, h[i in 0..n] = pole + 0.01;
            for i in 0..n {
                dna[i]/dt = 0;
                0 = h[i] - pole + na[i] - 0.01 - 1e-14/(h[i] - pole);
            }
        }
        struct Beyond { state x = 1; 0 = 1/x + 2; }
    }
    for (n, pole) in [(1, 0.0), (200, 0.0), (3, 1e-6)] {
        let system = Titration { pole, ..Titration::with_sizes(n) };
        let found = start(system.ivp(0.0, 1.0).rtol(1e-10).atol(1e-20));
        for (na, h) in found.na().iter().zip(found.h()) {
            assert_near!((h - pole) * (na - 0.01), 1e-14, 1e-19, n, pole);
        }
    }
    assert_near!(start(Beyond {}.ivp(0.0, 1.0)).x, -0.5, 1e-9);
}

#[test]
fn a_singular_mass_of_any_scale_and_size() {
    system! {
        struct Pairs {
            size n = 1, m = 1;
            param light = 1e-12;
            state a[i in 0..n] = 0.3, b[i in 0..n] = 0.1, c[j in 0..m] = 0.25;
            for i in 0..n {
                1e-3*da[i]/dt - 1e-3*db[i]/dt = (1 - a[i])/1e6;
                1e-3*db[i]/dt - 1e-3*da[i]/dt = -b[i]/1e6;
            }
            for j in 0..m { light*10^j*dc[j]/dt = a[0] - c[j]; }
        }
        struct Pair {
            state a = 0.3, b = 0.1, c = 1;
            1e-3*da/dt - 1e-3*db/dt = (1 - a)/1e6;
            1e-3*db/dt - 1e-3*da/dt = -b/1e6;
            1e-12*dc/dt = 1 - c;
        }
    }
    for (n, m, light) in [(1, 1, 1e-12), (1, 5, 1e-15), (1021, 1, 1.0), (3, 1, 1e-18)] {
        let found = start(Pairs { light, ..Pairs::with_sizes(n, m) }.ivp(0.0, 1.0));
        found.a().iter().for_each(|&a| assert_near!(a, 0.6, 1e-9, n, light));
        found.b().iter().for_each(|&b| assert_near!(b, 0.4, 1e-9, n, light));
        found.c().iter().for_each(|&c| assert_near!(c, 0.25, 1e-11, n, light));
    }
    let problem = || Pair {}.ivp(0.0, 2000.0);
    for end in [problem().solve_end(Auto), problem().solve_end(Rodas4), problem().solve_end(Bdf)] {
        assert_near!(end.unwrap().y.b, 0.4 * (-1_f64).exp(), 1e-5);
    }
}

#[test]
fn a_consistent_state_is_left_alone_for_one_factorisation() {
    system! { struct Lag { state x = 2, z = sqrt(2) + 1e-12; dx/dt = -z; 0 = z^2 - x; } }
    let end = Lag {}.ivp(0.0, 0.0).solve_end(Rodas4).unwrap();
    assert_eq!(end.y, Lag {}.initial_state());
    assert!(end.stats.factorizations == 1 && end.stats.evaluations <= 2, "{}", end.stats);
}

#[test]
fn an_equilibrium_keeps_to_its_root_through_doses_and_steps() {
    system! {
        struct Binding {
            param k, dose;
            state total, free, bound, stepped_free, stepped_bound, alone;
            dtotal/dt = 0;
            0 = free + bound - total;
            0 = k*bound - free*(1 - bound);
            0 = stepped_free + stepped_bound - if t > 1.5 { dose } else { 0 };
            0 = k*stepped_bound - stepped_free*(1 - stepped_bound);
            0 = k*alone - (total - alone)*(1 - alone);
            event give at 1 { total = dose; }
            event wash at 3 { total = 0.1; }
        }
    }
    for (k, dose) in [(0.1, 2.0), (0.1, 50.0), (0.01, 1000.0), (1e-4, 5.0)] {
        let bound = |total: f64| {
            let sum = k + 1.0 + total;
            2.0 * total / (sum + (sum * sum - 4.0 * total).sqrt())
        };
        let samples = Binding { k, dose }.ivp(0.0, 4.0).solve_at(Auto, [2.0, 4.0]).unwrap();
        let (dosed, washed) = (samples.states()[0], samples.states()[1]);
        for found in [dosed.bound, dosed.stepped_bound, dosed.alone] {
            assert_near!(found, bound(dose), 1e-6, dose);
        }
        for found in [washed.bound, washed.alone] {
            assert_near!(found, bound(0.1), 1e-6, dose);
        }
    }
}

#[test]
fn a_constraint_that_folds_back_at_a_switch_is_not_followed_past_it() {
    system! {
        struct Trigger {
            param gain;
            state c, out = 12;
            dc/dt = out - c;
            0 = out - clamp(gain*(out/2 - c), -12, 12);
        }
    }
    for gain in [1e2, 1e3, 1e4, 1e5, 1e6] {
        let system = Trigger { gain };
        for outcome in [system.ivp(0.0, 1.0).solve_end(Auto), system.ivp(0.0, 1.0).solve_end(Bdf)] {
            let error = outcome.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Chatter, "{error}");
            assert_near!(error.time(), -(0.5 + 1.0 / gain).ln(), 1e-3, gain);
        }
    }
}
