//! A long system that is written out runs over tables. With a `size` it stays a loop, which shares
//! neither that code nor the way that its Jacobian is found.

use ode_core::prelude::*;

const BIAS: f64 = 0.25;

fn soft(x: f64) -> f64 {
    x / (2.0 + x)
}

fn soft_derivative(x: f64) -> f64 {
    2.0 / (2.0 + x).powi(2)
}

macro_rules! twins {
    ($table:ident $looped:ident $(<$real:ident>)? { $($body:tt)* }) => {
        twins!(@ $table $(<$real>)? const { $($body)* });
        twins!(@ $looped $(<$real>)? size { $($body)* });
    };
    (@ $name:ident $(<$real:ident>)? $kind:ident { $($body:tt)* }) => {
        system! {
            struct $name $(<$real>)? {
                $kind N = 48;
                param k[i in 0..N] = 1 + i/N, rate = 0.1;
                state y[i in 0..N] = 0.3 + k[i]/5;
                let mean = sum(j in 0..N, y[j]/k[j])/N;
                fn wave(a) = sin(a)*exp(-a) + cos(ln(1 + a^2));
                fn waves(a) = wave(wave(wave(wave(a))));
                output first = waves(mean);
                output total = sum(j in 0..N, wave(y[j]));
                $($body)*
            }
        }
    };
}

twins!(Smooth SmoothLoop<T> {
    for i in 0..N { dy[i]/dt = rate*waves(k[i]*y[(i + 1) % N] + t/8) - y[i]*mean; }
});

twins!(Rough RoughLoop {
    input drive;
    extern const BIAS;
    extern fn soft(x) with soft_derivative;
    for i in 0..N {
        let next = y[(i + 1) % N];
        let gate = if next > 0.62 && rate > 0 { sqrt(next - 0.6 + mean) } else { BIAS };
        dy[i]/dt = rate*(gate*waves(soft(next)) + drive(t)) - max(y[i], 0.5)*mean;
    }
    event refill when y[0] < 0.45 { y[0] = 0.55; }
});

fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (k, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        assert_near!(found, expected, tolerance, k);
    }
}

macro_rules! assert_same_equations {
    ($table:expr, $looped:expr) => {
        let (a, b) = ($table.initial_state(), $looped.initial_state());
        assert_all_near(a.as_slice(), b.as_slice(), 1e-15);
        let [f, g] =
            [$table.derivative(0.5, &a).y().to_vec(), $looped.derivative(0.5, &b).y().to_vec()];
        assert_all_near(&f, &g, 1e-13);
        assert_near!($table.first(0.5, &a), $looped.first(0.5, &b), 1e-13);
        assert_near!($table.total(0.5, &a), $looped.total(0.5, &b), 1e-12);
        let (found, expected) = ($table.jacobian_at(0.5, &a), $looped.jacobian_at(0.5, &b));
        for at in (0..48).flat_map(|row| (0..48).map(move |column| (row, column))) {
            assert_near!(found[at], expected[at], 1e-13, at);
        }
    };
}

#[test]
fn a_smooth_system_is_solved_from_tables() {
    assert!(Smooth::<f64>::EQUATIONS.contains("∂(dy[0]/dt)"), "it is not written out");
    let (table, looped) = (Smooth::<f64>::default(), SmoothLoop::<f64>::default());
    assert_same_equations!(table, looped);
    let expected = looped.ivp(0.0, 0.5).rtol(1e-10).solve_end(Tsit5).unwrap().y;
    let ivp = table.ivp(0.0, 0.5).rtol(1e-9);
    assert_all_near(ivp.clone().solve_end(Rodas5P).unwrap().y.y(), expected.y(), 1e-8);
    assert_all_near(ivp.solve_end(Taylor).unwrap().y.y(), expected.y(), 1e-8);
}

#[test]
fn a_table_keeps_the_digits_of_a_wider_type() {
    let (table, looped) = (Smooth::<ode_core::Extended>::default(), SmoothLoop::default());
    let t = Real::from_f64(0.5);
    let (found, expected) = (
        table.derivative(t, &table.initial_state()),
        looped.derivative(t, &looped.initial_state()),
    );
    for (&found, &expected) in found.y().iter().zip(expected.y()) {
        assert_near!((found - expected).as_f64(), 0.0, 1e-28);
    }
}

#[test]
fn the_adjoint_is_run_from_a_table() {
    let loss =
        |system: SmoothLoop| system.ivp(0.0, 0.5).rtol(1e-12).solve_end(Tsit5).unwrap().y.y()[3];
    let difference = |change: &dyn Fn(&mut SmoothLoop, f64)| {
        let [above, below] = [1e-4, -1e-4].map(|step| {
            let mut system = SmoothLoop::default();
            change(&mut system, step);
            loss(system)
        });
        (above - below) / 2e-4
    };
    let table = Smooth::<f64>::default();
    let gradient = table.ivp(0.0, 0.5).rtol(1e-9).gradient(Tsit5, [0.5], |_, _, y, by_y| {
        by_y.y_mut()[3] = 1.0;
        y.y()[3]
    });
    let gradient = gradient.unwrap();
    assert_near!(gradient.by_param.rate, difference(&|system, step| system.rate += step), 1e-7);
    for k in [3, 4, 20] {
        assert_near!(
            gradient.by_param.k[k],
            difference(&|system, step| system.k[k] += step),
            1e-7,
            k
        );
    }
}

#[test]
fn switches_events_and_rust_code_work_in_tables() {
    let (table, looped) = (Rough::with_inputs(f64::cos), RoughLoop::with_inputs(f64::cos));
    assert_same_equations!(table, looped);
    let expected = looped.ivp(0.0, 1.5).rtol(1e-9).solve_end(Tsit5).unwrap();
    let found = table.ivp(0.0, 1.5).rtol(1e-9).solve_end(Tsit5).unwrap();
    assert!(found.stats.events > 0 && found.stats.events == expected.stats.events);
    assert_all_near(found.y.y(), expected.y.y(), 1e-8);
}
