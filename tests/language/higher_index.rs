//! DAEs of index 2 and 3. The car axis and the squeezer are from the Test Set for IVP Solvers
//! (Mazzia and Magherini, University of Bari).

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Pendulum {
        param L = 1, g = 9.81;
        state x = 1, y, tension;
        d2x/dt2 = -tension*x;
        d2y/dt2 = -tension*y - g;
        0 = x^2 + y^2 - L^2;
    }
}

#[test]
fn a_pendulum_keeps_its_length_and_its_period() {
    // From the level, a period takes 4 K(1/2) √(L/g).
    let (pendulum, period) = (Pendulum::default(), 4.0 * 1.854_074_677_301_372 / 9.81_f64.sqrt());
    let end = pendulum.ivp(0.0, 3.25 * period).solve_end(Auto).unwrap().y;
    assert_near!(end.x, 0.0, 1e-4);
    assert_near!(end.tension, 3.0 * 9.81, 1e-3);

    let whirling = PendulumState { dy_dt: 6.0, ..pendulum.initial_state() };
    let samples = Ivp::new(&pendulum, whirling, 0.0, 300.0).solve_every(Auto, 0.37).unwrap();
    for (t, y) in samples.iter() {
        assert_near!(y.x.hypot(y.y), 1.0, 2e-6, t);
        assert_near!(y.x * y.dx_dt + y.y * y.dy_dt, 0.0, 2e-5, t);
    }
    assert!(samples.states().iter().any(|y| y.y > 0.99));
}

#[test]
fn a_start_is_completed_or_refused_and_never_moved_far() {
    let pendulum = Pendulum::default();
    let start = |x, y, dx_dt, dy_dt| {
        let y0 = PendulumState { x, y, dx_dt, dy_dt, tension: 0.0 };
        Ivp::new(&pendulum, y0, 0.0, 0.0).solve_end(Auto).map(|end| end.y)
    };
    let y = start(0.6, -0.8001, 1.0, 0.0).unwrap();
    assert_near!(y.x.hypot(y.y), 1.0, 1e-9);
    assert_eq!(y.dx_dt, 1.0);
    assert_near!(y.dy_dt, 0.75, 1e-3);
    assert_refused(start(0.6, -0.9, 0.0, 0.0), "x^2 + y^2 - L^2");
    assert_refused(start(0.6, -0.8, 1.0, 1.0), "derivative");
    assert_refused(pendulum.ivp(0.0, 1.0).sensitivities().solve_end(Auto), "index above 1");
}

#[test]
fn the_car_axis() {
    system! {
        struct CarAxis {
            param eps = 0.01, M = 10, L = 1, L0 = 0.5, r = 0.1, w = 10, g = 1;
            state left[2] = [0, L0], right[2] = [L, L0], lambda[2];
            state dleft/dt = [-L0/L, 0], dright/dt = [-L0/L, 0];
            let mass = eps^2*M/2;
            let bump = [sqrt(L^2 - (r*sin(w*t))^2), r*sin(w*t)];
            fn spring(p) = (L0 - norm(p))*p/norm(p);
            mass*d2left/dt2 = spring(left) + lambda[0]*bump + 2*lambda[1]*(left - right) - [0, mass*g];
            mass*d2right/dt2 = spring(right - bump) - 2*lambda[1]*(left - right) - [0, mass*g];
            0 = dot(left, bump);
            0 = dot(left - right, left - right) - L^2;
        }
    }
    let y = CarAxis::default().ivp(0.0, 3.0).rtol(1e-9).atol(1e-9).solve_end(Auto).unwrap().y;
    let published = [
        0.049_345_578_427_540,
        0.496_989_460_230_171,
        1.041_742_524_885_422,
        0.373_911_027_265_361,
    ];
    for (found, published) in y.left.into_iter().chain(y.right).zip(published) {
        assert_near!(found, published, 1e-7);
    }
}

#[test]
fn the_squeezer_of_andrews() {
    system! {
        struct Squeezer {
            const m1 = 0.04325, m2 = 0.00365, m3 = 0.02373, m4 = 0.00706, m5 = 0.0705, m6 = 0.00706, m7 = 0.05498;
            const I1 = 2.194e-6, I2 = 4.41e-7, I3 = 5.255e-6, I4 = 5.667e-7, I5 = 1.169e-5, I6 = 5.667e-7, I7 = 1.912e-5;
            const xa = -0.06934, ya = -0.00227, xb = -0.03635, yb = 0.03273, xc = 0.014, yc = 0.072;
            const d = 0.028, da = 0.0115, e = 0.02, ea = 0.01421, rr = 0.007, ra = 0.00092, ss = 0.035;
            const sa = 0.01874, sb = 0.01043, sc = 0.018, sd = 0.02, ta = 0.02308, tb = 0.00916, u = 0.04;
            const ua = 0.01228, ub = 0.00449, zf = 0.02, zt = 0.04, fa = 0.01421;
            const c0 = 4530, l0 = 0.07785, mom = 0.033;
            state q[7] = [
                -0.0617138900142764, 0, 0.455279819163070, 0.222668390165886,
                0.487364979543843, -0.222668390165886, 1.23054744454982,
            ];
            state v[7], w[7], lambda[6];
            let beta = q[0], theta = q[1], gamma = q[2], phi = q[3], delta = q[4], omega = q[5], epsilon = q[6];

            let M11 = m1*ra^2 + m2*(rr^2 - 2*da*rr*cos(theta) + da^2) + I1 + I2;
            let M12 = m2*(da^2 - da*rr*cos(theta)) + I2;
            let M45 = m4*((e - ea)^2 + zt*(e - ea)*sin(phi)) + I4;
            let M55 = m4*(zt^2 + 2*zt*(e - ea)*sin(phi) + (e - ea)^2) + m5*(ta^2 + tb^2) + I4 + I5;
            let M67 = m6*((zf - fa)^2 - u*(zf - fa)*sin(omega)) + I6;
            let M77 = m6*((zf - fa)^2 - 2*u*(zf - fa)*sin(omega) + u^2) + m7*(ua^2 + ub^2) + I6 + I7;
            let M = [
                [M11, M12, 0, 0, 0, 0, 0],
                [M12, m2*da^2 + I2, 0, 0, 0, 0, 0],
                [0, 0, m3*(sa^2 + sb^2) + I3, 0, 0, 0, 0],
                [0, 0, 0, m4*(e - ea)^2 + I4, M45, 0, 0],
                [0, 0, 0, M45, M55, 0, 0],
                [0, 0, 0, 0, 0, m6*(zf - fa)^2 + I6, M67],
                [0, 0, 0, 0, 0, M67, M77],
            ];
            let stretch = [sd*cos(gamma) + sc*sin(gamma) + xb - xc, sd*sin(gamma) - sc*cos(gamma) + yb - yc];
            let F = -c0*(norm(stretch) - l0)*stretch/norm(stretch);
            let f = [
                mom - m2*da*rr*v[1]*(v[1] + 2*v[0])*sin(theta),
                m2*da*rr*v[0]^2*sin(theta),
                F[0]*(sc*cos(gamma) - sd*sin(gamma)) + F[1]*(sd*cos(gamma) + sc*sin(gamma)),
                m4*zt*(e - ea)*v[4]^2*cos(phi),
                -m4*zt*(e - ea)*v[3]*(v[3] + 2*v[4])*cos(phi),
                -m6*u*(zf - fa)*v[6]^2*cos(omega),
                m6*u*(zf - fa)*v[5]*(v[5] + 2*v[6])*cos(omega),
            ];
            let px = rr*cos(beta) - d*cos(beta + theta), py = rr*sin(beta) - d*sin(beta + theta);
            let g = [
                px - ss*sin(gamma) - xb,
                py + ss*cos(gamma) - yb,
                px - e*sin(phi + delta) - zt*cos(delta) - xa,
                py + e*cos(phi + delta) - zt*sin(delta) - ya,
                px - zf*cos(omega + epsilon) - u*sin(epsilon) - xa,
                py - zf*sin(omega + epsilon) + u*cos(epsilon) - ya,
            ];

            dq/dt = v;
            dv/dt = w;
            0 = M @ w - f + diff(dot(lambda, g), q);
            0 = g;
        }
    }
    let y = Squeezer {}.ivp(0.0, 0.03).rtol(1e-9).atol(1e-9).solve_end(Auto).unwrap().y;
    let published = [
        15.810_771_196_299,
        -15.756_371_059_843,
        0.040_822_240_131,
        -0.534_730_116_323,
        0.524_409_965_881,
        0.534_730_116_323,
        1.048_080_741_042,
    ];
    y.q.into_iter()
        .zip(published)
        .for_each(|(found, published)| assert_near!(found, published, 1e-7));
}

#[test]
fn the_tension_takes_up_a_kick_along_the_rod() {
    system! {
        struct Kicked {
            param angle;
            state x = sin(angle), y = -cos(angle), u, v, tension;
            dx/dt = u;
            dy/dt = v;
            du/dt = -tension*x;
            dv/dt = -tension*y - 9.81;
            0 = x^2 + y^2 - 1;
            event kick at 1 { u += 0.5; }
        }
    }
    for angle in [0.1, 0.5, 1.2] {
        let solution = Kicked { angle }.ivp(0.0, 1.5).solve(Auto).unwrap();
        let (before, after) = (solution.events()[0].before, solution.events()[0].after);
        assert_near!(after.u, before.u + 0.5 * before.y * before.y, 1e-5, angle);
        assert_near!(after.v, before.v - 0.5 * before.x * before.y, 1e-5, angle);
    }
}

#[test]
fn a_step_in_a_constraint_is_found_and_keeps_the_charge() {
    system! {
        struct Divider {
            state a, b, i;
            1e-6*da/dt = i;
            9e-6*db/dt = i - b/1e5;
            0 = a + b - if t > 1 { 5 } else { 0 };
        }
    }
    let end = Divider {}.ivp(0.0, 2.0).solve_end(Auto).unwrap().y;
    assert_near!(end.b, 0.5 * (-1_f64).exp(), 1e-6);
}

#[test]
fn small_steps_and_steps_from_any_state_keep_the_charge() {
    system! {
        struct Pair {
            param share, step;
            state a = share, b = 1 - share, i;
            discrete source = 1;
            da/dt = i;
            db/dt = i;
            0 = a + b - source;
            event change at 1 { source += step; }
        }
    }
    let cases = (5900..6000).map(|k| (1e-4 * f64::from(k), -1.0)).chain([(0.9, 5e-4)]);
    for (share, step) in cases {
        let end = Pair { share, step }.ivp(0.0, 2.0).solve_end(Auto).unwrap().y;
        assert_near!(end.a, share + 0.5 * step, 1e-8, share);
    }
}

#[test]
fn a_jump_of_a_position_is_refused_unless_only_one_state_can_follow() {
    system! {
        struct Lifted {
            state x = 0.6, y = -0.8, tension;
            discrete length = 1;
            d2x/dt2 = -tension*x;
            d2y/dt2 = -tension*y - 9.81;
            0 = x^2 + y^2 - length^2;
            event lift at 1 { length = 0.5; }
        }
        struct Driven {
            state x, force;
            d2x/dt2 = force - x;
            0 = x - floor(t);
        }
    }
    assert_refused(Lifted {}.ivp(0.0, 2.0).solve_end(Auto), "which states give way");
    let end = Driven {}.ivp(0.0, 2.5).solve_end(Auto).unwrap().y;
    assert_near!(end.force, 2.0, 1e-9);
}

#[test]
fn a_linkage_with_dry_friction_starts_from_rest() {
    system! {
        struct Crank {
            param rod, r = 0.1;
            state a = 0.5, w, x = r*cos(0.5) + sqrt(rod^2 - (r*sin(0.5))^2), v, force;
            let gap = (x - r*cos(a))^2 + (r*sin(a))^2 - rod^2;
            da/dt = w;
            dx/dt = v;
            dw/dt = (1.49 + force*diff(gap, a))/0.0463;
            dv/dt = (force*diff(gap, x) - 4.22*sign(v))/0.102;
            0 = gap;
        }
    }
    for rod in (0..12).map(|k| 0.301 + 0.005 * f64::from(k)) {
        let crank = Crank { rod, r: 0.1 };
        let (start, end) = (crank.initial_state(), crank.ivp(0.0, 0.2).solve_end(Auto).unwrap().y);
        let work = 1.49 * (end.a - start.a) - 4.22 * (start.x - end.x);
        assert_near!(0.0463 * end.w * end.w + 0.102 * end.v * end.v, 2.0 * work, 1e-4, rod);
    }
}
