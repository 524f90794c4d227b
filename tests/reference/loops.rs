//! Functions and sums in loops that stay loops, which are not computed pass by pass.

use ode_core::prelude::*;

system! {
    /// Each cell decays at its own rate, towards its own level.
    struct Layers {
        size n = 40, m = 3;
        param depth = 0.7, power = 1.5;
        state u[i in 0..n, j in 1..m] = 1;
        let base = sum(k in 0..m, cos(k));
        for i in 0..n, j in 1..m {
            du[i, j]/dt = exp(-i*j/(n*depth))*(sum(k in 0..j, sin(k + 1))/(i + 1)^power + base - u[i, j]);
        }
    }
}

fn sum_of_layers(Layers { n, m, depth, power }: Layers, t: f64) -> f64 {
    let cell = |i: f64, j: usize| {
        let level = (1..=j).map(|k| (k as f64).sin()).sum::<f64>() / (i + 1.0).powf(power);
        let level = level + (0..m).map(|k| (k as f64).cos()).sum::<f64>();
        level + (1.0 - level) * (-t * (-i * j as f64 / (n as f64 * depth)).exp()).exp()
    };
    (0..n).flat_map(|i| (1..m).map(move |j| (i, j))).map(|(i, j)| cell(i as f64, j)).sum()
}

#[test]
fn coefficients_that_follow_from_the_indices_follow_the_parameters_too() {
    let (layers, total) = (Layers::default(), |y: &LayersState| y.u().iter().sum::<f64>());
    let ivp = || layers.ivp(0.0, 2.0).rtol(1e-10).atol(1e-12);
    assert_near!(total(&ivp().solve_end(Radau).unwrap().y), sum_of_layers(layers, 2.0), 1e-7);

    let moved = |depth| sum_of_layers(Layers { depth, ..layers }, 2.0);
    let slope = (moved(0.7 + 1e-5) - moved(0.7 - 1e-5)) / 2e-5;
    let forward = ivp().sensitivities().parameters_only().solve_end(Vern7).unwrap();
    assert_near!(total(&forward.by_param.depth), slope, 1e-6);
    let gradient = ivp().gradient(Vern7, [2.0], |_, _, y, by_y| {
        by_y.u_mut().fill(1.0);
        total(y)
    });
    assert_near!(gradient.unwrap().by_param.depth, slope, 1e-6);

    let mut run = ivp().integrator(Vern7).unwrap();
    run.system_mut().depth = 0.2;
    run.advance_to(2.0).unwrap();
    assert_near!(total(run.state()), moved(0.2), 1e-7);
}

system! {
    /// Calls in branches, within calls, in products that are fused, beside switches, and in sums of every kind.
    struct Field<T> {
        size n = 150;
        param p = 1.3;
        state u[i in 0..n] = 1.5 + sin(7*i), w[i in 0..n] = 1 + cos(3*i)/2;
        for i in 0..n {
            let wall = exp(-u[i]);
            let inner = if i == 0 || i > n - 3 { 2*wall } else if i < 70 { w[i]*wall + 1 } else { ln(u[i + 1]) };
            du[i]/dt = inner + sin(u[(i - 1) % n]^p + tanh(w[i])) + if i % 2 == 0 { cos(w[i]) } else { 0 };
        }
        for i in 0..n {
            dw[i]/dt = sum(j in 0..n, if j != i { exp(-p*((i - j)/n)^2)*sin(u[j] - u[i]) } else { 0 })/n
                + sum(j in 0..i, sinh(max(u[j] - w[i], 0)) + w[j]^p)/n
                + sum(j in 1..n, w[i]*tanh(u[j - 1] - cos(j)))/n;
        }
    }
}

fn field(y: &[f64], f: &mut [f64]) {
    let (n, p) = (y.len() / 2, 1.3);
    let (u, w) = y.split_at(n);
    for i in 0..n {
        let inner = match i {
            _ if i == 0 || i + 3 > n => 2.0 * (-u[i]).exp(),
            ..70 => w[i] * (-u[i]).exp() + 1.0,
            _ => u[i + 1].ln(),
        };
        let even = if i % 2 == 0 { w[i].cos() } else { 0.0 };
        f[i] = inner + (u[(i + n - 1) % n].powf(p) + w[i].tanh()).sin() + even;
        let kernel = |j: usize| (-p * ((i as f64 - j as f64) / n as f64).powi(2)).exp();
        let all = (0..n).filter(|&j| j != i).map(|j| kernel(j) * (u[j] - u[i]).sin());
        let before = (0..i).map(|j| (u[j] - w[i]).max(0.0).sinh() + w[j].powf(p));
        let common = (1..n).map(|j| w[i] * (u[j - 1] - (j as f64).cos()).tanh());
        f[n + i] = all.chain(before).chain(common).sum::<f64>() / n as f64;
    }
}

#[test]
fn calls_and_sums_that_go_by_stretches_give_what_a_plain_loop_does() {
    for n in [3, 13, 64, 65, 150] {
        let system = Field::<f64>::with_sizes(n);
        let start = system.initial_state();
        let mut f = vec![0.0; 2 * n];
        field(start.as_slice(), &mut f);
        // One step of Euler's method runs the code of a solve.
        let ivp = system.ivp(0.0, 1.0).n_steps(1).detect_switches(false);
        let (end, direct) = (ivp.solve_end(Euler).unwrap().y, system.derivative(0.0, &start));
        for i in 0..2 * n {
            assert_near!(direct.as_slice()[i], f[i], 1e-13, n, i);
            assert_near!(end.as_slice()[i] - start.as_slice()[i], f[i], 1e-13, n, i);
        }
    }
}

#[test]
fn a_series_and_sensitivities_follow_a_sum_of_calls() {
    system! {
        /// Kuramoto's oscillators, in two groups whose gap g has g′ = −k sin g.
        struct Phases {
            size n = 70;
            param k = 0.8;
            state phase[i in 0..n] = i % 2;
            for i in 0..n { dphase[i]/dt = k*sum(j in 0..n, sin(phase[j] - phase[i]))/n; }
        }
    }
    let (phases, gap) = (Phases::default(), |y: &PhasesState| y.phase()[1] - y.phase()[68]);
    let exact = 2.0 * (0.5_f64.tan() * (-0.8_f64).exp()).atan();
    assert_near!(gap(&phases.ivp(0.0, 1.0).solve_end(Taylor).unwrap().y), exact, 1e-6);
    assert_near!(gap(&phases.ivp(0.0, 1.0).solve_end(Radau).unwrap().y), exact, 1e-6);
    let forward = phases.ivp(0.0, 1.0).sensitivities().parameters_only().solve_end(Auto).unwrap();
    assert_near!(gap(&forward.by_param.k), -exact.sin(), 1e-6);
}

#[test]
fn threads_change_no_bit_of_a_call() {
    system! {
        struct Driven {
            size n = 16_411;
            state u[i in 0..n] = sin(i);
            for i in 0..n { du[i]/dt = exp(-u[(i + 1) % n]) - u[i]*sum(j in 0..3, cos(i*j)*tanh(u[j])); }
        }
    }
    let driven = Driven::default();
    let solve = |threads| driven.ivp(0.0, 0.1).n_steps(2).threads(threads).solve_end(Rk4).unwrap();
    assert!(solve(1) == solve(2));
}
