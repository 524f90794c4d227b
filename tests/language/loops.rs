//! Functions and sums in loops that stay loops, which are not computed pass by pass.

use ode_core::prelude::*;

system! {
    /// Each cell decays at its own rate, towards its own level.
    struct Layers {
        size n = 40, m = 3;
        param depth = 0.7, power = 1.5;
        state u[i in 0..n, j in 1..m] = 1;
        for i in 0..n, j in 1..m {
            du[i, j]/dt = exp(-i*j/(n*depth))*(sum(k in 0..j, sin(k + 1))/(i + 1)^power - u[i, j]);
        }
    }
}

fn sum_of_layers(Layers { n, m, depth, power }: Layers, t: f64) -> f64 {
    let cell = |i: f64, j: usize| {
        let level = (1..=j).map(|k| (k as f64).sin()).sum::<f64>() / (i + 1.0).powf(power);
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
