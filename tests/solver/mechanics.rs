//! Second-order and Hamiltonian systems.

use ode_core::{from_acceleration, prelude::*};

system! {
    struct Spring {
        state q = 1, dq/dt = 2;
        d2q/dt2 = -q;
    }

    struct Kepler {
        state q1 = 0.5, q2 = 0, p1 = 0, p2 = sqrt(3);
        hamiltonian (q1, p1), (q2, p2) = (p1^2 + p2^2)/2 - 1/hypot(q1, q2);
    }

    struct Relativistic {
        state q = 1, p = 0;
        hamiltonian (q, p) = sqrt(1 + p^2) + q^2/2;
    }

    struct Damped {
        param m = 2, c = 0.4, k = 8;
        state x = 1;
        m*d2x/dt2 + c*dx/dt + k*x = 0;
        output energy = m*(dx/dt)^2/2 + k*x^2/2;
    }
}

#[test]
fn one_verlet_step_is_exact() {
    let end = Spring::default().ivp(0.0, 0.5).fixed_step(0.5).solve_end(VelocityVerlet).unwrap();
    assert_eq!(end.y, SpringState { q: 1.875, dq_dt: 1.28125 });
}

#[test]
fn energy_does_not_drift() {
    let system = Kepler::default();
    for solver in solvers![VelocityVerlet, McLachlan4, Yoshida6] {
        let solution = solver.solve(system.ivp(0.0, 1000.0).fixed_step(0.05)).unwrap();
        let errors: Vec<f64> =
            solution.iter().map(|(t, y)| (system.hamiltonian(t, y) + 0.5).abs()).collect();
        let worst = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
        assert!(worst(&errors[18_000..]) < 1.1 * worst(&errors[..2000]), "{}", solver.name);
    }
}

#[test]
fn any_separable_hamiltonian_will_do() {
    let system = Relativistic::default();
    let end = system.ivp(0.0, 10.0).fixed_step(0.05).solve_end(KahanLi8).unwrap();
    assert_near!(system.hamiltonian(end.t, &end.y), 1.5, 1e-12);
    assert_near!(
        end.y.q,
        system.ivp(0.0, 10.0).rtol(1e-13).atol(1e-13).solve_end(Vern9).unwrap().y.q,
        1e-11
    );
}

#[test]
fn samples_keep_the_accuracy_of_the_method() {
    let chain = from_acceleration(|_: f64, q: &Vec<f64>, a: &mut Vec<f64>| {
        a.copy_from_slice(&[-q[0], -4.0 * q[1]])
    });
    let solvers = solvers![
        SymplecticEuler = 1e-4,
        VelocityVerlet = 3e-4,
        McLachlan4 = 3e-3,
        McLachlan4M4 = 3e-3,
        Yoshida6 = 0.01,
        BlanesMoan6 = 0.05,
        KahanLi8 = 0.05,
        Dprkn6,
        Dprkn12,
        Tsit5,
    ];
    for solver in solvers {
        let ivp = solver.tight(Ivp::new(&chain, [vec![1.0, 0.0], vec![0.0, 2.0]], 0.0, -3.0));
        for (t, [q, v]) in solver.solve_every(ivp, 0.237).unwrap().iter() {
            assert_near!(q[1], (2.0 * t).sin(), solver.accuracy(), solver.name);
            assert_near!(v[0], -t.sin(), solver.accuracy(), solver.name);
        }
    }
}

#[test]
fn a_second_order_equation_may_be_written_as_on_paper() {
    let system = Damped::default();
    let end = system.ivp(0.0, 3.0).rtol(1e-11).atol(1e-11).solve_end(Vern7).unwrap();
    let frequency = (4.0_f64 - 0.01).sqrt();
    let (sine, cosine) = (3.0 * frequency).sin_cos();
    assert_near!(end.y.x, (-0.3_f64).exp() * (cosine + 0.1 / frequency * sine), 1e-9);
    assert_eq!(system.energy(0.0, &DampedState { x: 1.0, dx_dt: 3.0 }), 13.0);
}
