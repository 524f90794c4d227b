//! Whole arrays in expressions, against the same models written out.

use ode_core::prelude::*;

use crate::twins::assert_twins;

system! {
    struct Orbit {
        param mu = 398_600, spin[3] = [0.01, -0.02, 0.03], drag = 0.1;
        state r[3] = [7000, 0, 0], v[3] = [0, 7.5, 1];
        let wind = v - cross(spin, r);
        dr/dt = v;
        dv/dt = -mu*r/norm(r)^3 - drag*norm(wind)*wind;
        output momentum = cross(r, v);
    }

    struct OrbitByIndex {
        param mu = 398_600, spin[i in 0..3] = [0.01, -0.02, 0.03], drag = 0.1;
        state r[i in 0..3], v[i in 0..3];
        let wind[i in 0..3] = v[i] - (spin[(i + 1) % 3]*r[(i + 2) % 3] - spin[(i + 2) % 3]*r[(i + 1) % 3]);
        for i in 0..3 {
            dr[i]/dt = v[i];
            dv[i]/dt = -mu*r[i]/sum(j in 0..3, r[j]^2)^1.5 - drag*sqrt(sum(j in 0..3, wind[j]^2))*wind[i];
        }
    }

    struct Epidemic {
        size n = 4;
        param beta = 0.3, gamma = 0.1, contact[i in 0..n, j in 0..n] = 1/(1 + i + 2*j);
        state S[n] = 0.99, I[n] = 0.01;
        let infections = beta*S*(contact @ I);
        dS/dt = -infections;
        dI/dt = infections - gamma*I;
        output infected = sum(I);
        output exposure = transpose(contact) @ S;
    }

    struct EpidemicByIndex {
        size n = 4;
        state S[i in 0..n], I[i in 0..n];
        for i in 0..n {
            let infections = 0.3*S[i]*sum(j in 0..n, I[j]/(1 + i + 2*j));
            dS[i]/dt = -infections;
            dI[i]/dt = infections - 0.1*I[i];
        }
    }
}

#[test]
fn vectors_are_their_elements() {
    assert_twins!(Orbit::default(), OrbitByIndex::default());
    for n in [0, 1, 5] {
        assert_twins!(Epidemic::with_sizes(n), EpidemicByIndex::with_sizes(n));
    }
}

#[test]
fn an_array_output_is_an_array_or_a_vec() {
    let orbit = Orbit::default();
    let momentum: [f64; 3] = orbit.momentum(0.0, &orbit.initial_state());
    assert_eq!(momentum, [0.0, -7000.0, 52_500.0]);
    let epidemic = Epidemic::with_sizes(2);
    let exposure: Vec<f64> = epidemic.exposure(0.0, &epidemic.initial_state());
    assert_near!(exposure[0], 0.99 * (1.0 + 1.0 / 2.0), 1e-15);
    assert_near!(exposure[1], 0.99 * (1.0 / 3.0 + 1.0 / 4.0), 1e-15);
    assert_eq!((exposure.len(), epidemic.infected(0.0, &epidemic.initial_state())), (2, 0.02));
}

#[test]
fn rows_functions_and_matrices() {
    system! {
        struct Bodies {
            size n = 3;
            state r[i in 1..=n, k in 0..2] = i + k, turn[2, 2] = [[1, 0], [0, 1]];
            fn pull(gap) = gap/(1 + dot(gap, gap));
            fn rotation(a) = [[cos(a), -sin(a)], [sin(a), cos(a)]];
            for i in 1..=n { dr[i]/dt = turn @ sum(j in 1..=n if j != i, pull(r[j] - r[i])); }
            dturn/dt = rotation(t) @ transpose(turn) - max(turn, 0.5);
            output square = turn @ turn;
        }

        struct BodiesByIndex {
            size n = 3;
            state r[i in 0..n, k in 0..2], turn[i in 0..2, j in 0..2];
            fn pull(i, k) = sum(j in 0..n, (r[j, k] - r[i, k])/(1 + (r[j, 0] - r[i, 0])^2 + (r[j, 1] - r[i, 1])^2));
            for i in 0..n, k in 0..2 { dr[i, k]/dt = turn[k, 0]*pull(i, 0) + turn[k, 1]*pull(i, 1); }
            for j in 0..2 {
                dturn[0, j]/dt = cos(t)*turn[j, 0] - sin(t)*turn[j, 1] - max(turn[0, j], 0.5);
                dturn[1, j]/dt = sin(t)*turn[j, 0] + cos(t)*turn[j, 1] - max(turn[1, j], 0.5);
            }
        }
    }
    assert_twins!(Bodies::default(), BodiesByIndex::default());
    let (bodies, mut y) = (Bodies::default(), Bodies::default().initial_state());
    y.turn_mut().copy_from_slice(&[1.0, 2.0, 3.0, 4.0]);
    assert_eq!(bodies.square(0.0, &y), [[7.0, 10.0], [15.0, 22.0]]);
}

#[test]
fn three_indices_run_row_by_row() {
    system! {
        struct Block {
            size n = 2;
            param rate[2, 1, 3] = [[[1, 2, 3]], [[4, 5, 6]]];
            state u[i in 0..n, j in 1..=2, k in 0..3] = 100*i + 10*j + k;
            for i in 0..n, j in 1..=2, k in 0..3 { du[i, j, k]/dt = rate[i, 0, k]*u[i, 3 - j, k]; }
        }
    }
    let block = Block::default();
    assert_eq!(block.rate[1][0], [4.0, 5.0, 6.0]);
    assert_eq!(block.derivative(0.0, &block.initial_state()).u()[5..8], [36.0, 480.0, 605.0]);
    let stored = serde_json::to_string(&block.initial_state()).unwrap();
    assert_eq!(serde_json::from_str::<BlockState>(&stored).unwrap(), block.initial_state());
    let too_large = Block::with_sizes(3).ivp(0.0, 1.0).solve_end(Auto);
    crate::common::assert_refused(too_large, "`rate[2, 0, 0]`");
}

#[test]
fn the_small_things() {
    system! {
        struct Small {
            param k = 3, period = -2;
            state x = twice, q[2] = [k, 1];
            let twice = 2*k;
            let potential = k*x^2*q[0]*sin(q[1]*t);
            dx/dt = if true && !false { ceil(x) + 10*round(x) } else { π };
            dq/dt = -diff(potential, q);
            output wrapped = x % period;
            output slopes = [diff(potential, x), diff(potential, k), diff(potential, t), cos(π)];
        }
    }
    let small = Small::default();
    assert_eq!(small.initial_state().as_slice(), [6.0, 3.0, 1.0]);
    for x in [-2.5, -0.4, 0.0, 0.5, 1.5, 3.0, 7.25_f64] {
        let y = SmallState { x, q: [0.7, 0.2] };
        let (f, (sine, cosine)) = (small.derivative(2.0, &y), 0.4_f64.sin_cos());
        assert_eq!(f.x, x.ceil() + 10.0 * x.round());
        assert_eq!(small.wrapped(0.0, &y), -(-x).rem_euclid(2.0));
        let size = 3.0 * x * x;
        let expected = [-size * sine, -size * 1.4 * cosine, 4.2 * x * sine, 0.7 * x * x * sine];
        let found = f.q.into_iter().chain(small.slopes(2.0, &y));
        for (found, expected) in found.zip(expected.into_iter().chain([size * 0.14 * cosine, -1.0]))
        {
            assert_near!(found, expected, 1e-13, x);
        }
    }
}

#[test]
fn a_name_of_the_user_wins() {
    system! {
        struct Own {
            param π = 1, reaction = 2, part = 3, unit = 4, time = 5, lagrangian = 6, after = 7;
            state x = 1;
            fn norm(a) = 10*a;
            fn round(a) = 100*a;
            fn dot(a, b) = 1000*a;
            fn diff(a, b) = 10_000*a;
            dx/dt = norm(π) + round(reaction) + dot(part, unit) + diff(time, lagrangian) + after*x;
        }
    }
    assert_eq!(Own::default().derivative(0.0, &OwnState { x: 1.0 }).x, 53_217.0);
}
