//! Non-stiff problems with known final states.

use ode_core::prelude::*;

use super::Reference;

system! {
    /// Lorenz attractor. Lorenz 1963; initial values after Hairer, Norsett and Wanner, Solving ODEs
    /// I (not checked against the book); the interval is chosen here.
    pub struct Lorenz {
        param sigma = 10, rho = 28, beta = 8/3;
        state x = -8, y = 8, z = 27;
        dx/dt = sigma*(y - x);
        dy/dt = x*(rho - z) - y;
        dz/dt = x*y - beta*z;
    }
}

/// Computed with a Taylor method (heyoka) in quadruple precision; confirmed with Radau IIA of order
/// 13 in quadruple precision.
#[rustfmt::skip]
pub const LORENZ: Reference = Reference {
    end: 10.0,
    floor: 1.0,
    state: &[
        8.176101755353761, 12.182215597348764, 19.891261624094284,
    ],
};

system! {
    /// Lotka-Volterra predator and prey. Lotka 1925, Volterra 1926; commonly used constants.
    pub struct LotkaVolterra {
        param a = 1.5, b = 1, c = 3, d = 1;
        state x = 1, y = 1;
        dx/dt = a*x - b*x*y;
        dy/dt = d*x*y - c*y;
    }
}

/// Computed with a Taylor method (heyoka) in quadruple precision; confirmed with Radau IIA of order
/// 13 in quadruple precision.
#[rustfmt::skip]
pub const LOTKA_VOLTERRA: Reference = Reference {
    end: 10.0,
    floor: 1.0,
    state: &[
        1.0263447675750894, 0.9096910781360417,
    ],
};

system! {
    /// Euler's equations of a torque-free rigid body. Euler; constants from Krogh 1973.
    pub struct RigidBody {
        param m = 0.51;
        state y1 = 0, y2 = 1, y3 = 1;
        dy1/dt = y2*y3;
        dy2/dt = -y1*y3;
        dy3/dt = -m*y1*y2;
    }
}

/// Closed form (Jacobi elliptic functions); confirmed with a Taylor method (heyoka) in quadruple
/// precision.
#[rustfmt::skip]
pub const RIGID_BODY: Reference = Reference {
    end: 20.0,
    floor: 1.0,
    state: &[
        -0.9396570798729204, -0.34211777540007493, 0.7414126596199953,
    ],
};

system! {
    /// Kepler orbit of eccentricity 0.9, a little over three periods. the two-body problem; Hull,
    /// Enright, Fellen and Sedgwick 1972.
    pub struct Kepler {
        state x = 0.1, y = 0, vx = 0, vy = sqrt(19);
        let r = sqrt(x^2 + y^2);
        dx/dt = vx;
        dy/dt = vy;
        dvx/dt = -x/r^3;
        dvy/dt = -y/r^3;
    }
}

/// Closed form (Kepler's equation); confirmed with a Taylor method (heyoka) in quadruple precision.
#[rustfmt::skip]
pub const KEPLER: Reference = Reference {
    end: 20.0,
    floor: 1.0,
    state: &[
        -1.2952662509875743, 0.4003938963792322, -0.6775390924707566, -0.12708381542786862,
    ],
};

system! {
    /// Arenstorf orbit of the restricted three-body problem, one period. Arenstorf 1963; Hairer,
    /// Norsett and Wanner, Solving ODEs I (AREN).
    pub struct Arenstorf {
        param mu = 0.012277471;
        state x = 0.994, y = 0, vx = 0, vy = -2.00158510637908252240537862224;
        let nu = 1 - mu;
        let d1 = ((x + mu)^2 + y^2)^1.5;
        let d2 = ((x - nu)^2 + y^2)^1.5;
        dx/dt = vx;
        dy/dt = vy;
        dvx/dt = x + 2*vy - nu*(x + mu)/d1 - mu*(x - nu)/d2;
        dvy/dt = y - 2*vx - nu*y/d1 - mu*y/d2;
    }
}

/// Computed with a Taylor method (heyoka) in quadruple precision; confirmed with Radau IIA of order
/// 13 in quadruple precision.
#[rustfmt::skip]
pub const ARENSTORF: Reference = Reference {
    end: 17.065216560157964,
    floor: 1.0,
    state: &[
        0.994, -2.792878559280586e-15, -4.4028772097875443e-13, -2.0015851063790824,
    ],
};

system! {
    /// Pleiades: seven stars in a plane. Hairer, Norsett and Wanner, Solving ODEs I; Test Set for
    /// IVP Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct Pleiades {
        param m1 = 1, m2 = 2, m3 = 3, m4 = 4, m5 = 5, m6 = 6, m7 = 7;
        state x1 = 3, x2 = 3, x3 = -1, x4 = -3, x5 = 2, x6 = -2, x7 = 2, y1 = 3, y2 = -3, y3 = 2,
            y4 = 0, y5 = 0, y6 = -4, y7 = 4, u1 = 0, u2 = 0, u3 = 0, u4 = 0, u5 = 0, u6 = 1.75,
            u7 = -1.5, v1 = 0, v2 = 0, v3 = 0, v4 = -1.25, v5 = 1, v6 = 0, v7 = 0;
        let d12 = ((x1 - x2)^2 + (y1 - y2)^2)^1.5;
        let d13 = ((x1 - x3)^2 + (y1 - y3)^2)^1.5;
        let d14 = ((x1 - x4)^2 + (y1 - y4)^2)^1.5;
        let d15 = ((x1 - x5)^2 + (y1 - y5)^2)^1.5;
        let d16 = ((x1 - x6)^2 + (y1 - y6)^2)^1.5;
        let d17 = ((x1 - x7)^2 + (y1 - y7)^2)^1.5;
        let d23 = ((x2 - x3)^2 + (y2 - y3)^2)^1.5;
        let d24 = ((x2 - x4)^2 + (y2 - y4)^2)^1.5;
        let d25 = ((x2 - x5)^2 + (y2 - y5)^2)^1.5;
        let d26 = ((x2 - x6)^2 + (y2 - y6)^2)^1.5;
        let d27 = ((x2 - x7)^2 + (y2 - y7)^2)^1.5;
        let d34 = ((x3 - x4)^2 + (y3 - y4)^2)^1.5;
        let d35 = ((x3 - x5)^2 + (y3 - y5)^2)^1.5;
        let d36 = ((x3 - x6)^2 + (y3 - y6)^2)^1.5;
        let d37 = ((x3 - x7)^2 + (y3 - y7)^2)^1.5;
        let d45 = ((x4 - x5)^2 + (y4 - y5)^2)^1.5;
        let d46 = ((x4 - x6)^2 + (y4 - y6)^2)^1.5;
        let d47 = ((x4 - x7)^2 + (y4 - y7)^2)^1.5;
        let d56 = ((x5 - x6)^2 + (y5 - y6)^2)^1.5;
        let d57 = ((x5 - x7)^2 + (y5 - y7)^2)^1.5;
        let d67 = ((x6 - x7)^2 + (y6 - y7)^2)^1.5;
        dx1/dt = u1;
        dx2/dt = u2;
        dx3/dt = u3;
        dx4/dt = u4;
        dx5/dt = u5;
        dx6/dt = u6;
        dx7/dt = u7;
        dy1/dt = v1;
        dy2/dt = v2;
        dy3/dt = v3;
        dy4/dt = v4;
        dy5/dt = v5;
        dy6/dt = v6;
        dy7/dt = v7;
        du1/dt = m2*(x2 - x1)/d12 + m3*(x3 - x1)/d13 + m4*(x4 - x1)/d14 + m5*(x5 - x1)/d15 + m6*(x6
            - x1)/d16 + m7*(x7 - x1)/d17;
        du2/dt = m1*(x1 - x2)/d12 + m3*(x3 - x2)/d23 + m4*(x4 - x2)/d24 + m5*(x5 - x2)/d25 + m6*(x6
            - x2)/d26 + m7*(x7 - x2)/d27;
        du3/dt = m1*(x1 - x3)/d13 + m2*(x2 - x3)/d23 + m4*(x4 - x3)/d34 + m5*(x5 - x3)/d35 + m6*(x6
            - x3)/d36 + m7*(x7 - x3)/d37;
        du4/dt = m1*(x1 - x4)/d14 + m2*(x2 - x4)/d24 + m3*(x3 - x4)/d34 + m5*(x5 - x4)/d45 + m6*(x6
            - x4)/d46 + m7*(x7 - x4)/d47;
        du5/dt = m1*(x1 - x5)/d15 + m2*(x2 - x5)/d25 + m3*(x3 - x5)/d35 + m4*(x4 - x5)/d45 + m6*(x6
            - x5)/d56 + m7*(x7 - x5)/d57;
        du6/dt = m1*(x1 - x6)/d16 + m2*(x2 - x6)/d26 + m3*(x3 - x6)/d36 + m4*(x4 - x6)/d46 + m5*(x5
            - x6)/d56 + m7*(x7 - x6)/d67;
        du7/dt = m1*(x1 - x7)/d17 + m2*(x2 - x7)/d27 + m3*(x3 - x7)/d37 + m4*(x4 - x7)/d47 + m5*(x5
            - x7)/d57 + m6*(x6 - x7)/d67;
        dv1/dt = m2*(y2 - y1)/d12 + m3*(y3 - y1)/d13 + m4*(y4 - y1)/d14 + m5*(y5 - y1)/d15 + m6*(y6
            - y1)/d16 + m7*(y7 - y1)/d17;
        dv2/dt = m1*(y1 - y2)/d12 + m3*(y3 - y2)/d23 + m4*(y4 - y2)/d24 + m5*(y5 - y2)/d25 + m6*(y6
            - y2)/d26 + m7*(y7 - y2)/d27;
        dv3/dt = m1*(y1 - y3)/d13 + m2*(y2 - y3)/d23 + m4*(y4 - y3)/d34 + m5*(y5 - y3)/d35 + m6*(y6
            - y3)/d36 + m7*(y7 - y3)/d37;
        dv4/dt = m1*(y1 - y4)/d14 + m2*(y2 - y4)/d24 + m3*(y3 - y4)/d34 + m5*(y5 - y4)/d45 + m6*(y6
            - y4)/d46 + m7*(y7 - y4)/d47;
        dv5/dt = m1*(y1 - y5)/d15 + m2*(y2 - y5)/d25 + m3*(y3 - y5)/d35 + m4*(y4 - y5)/d45 + m6*(y6
            - y5)/d56 + m7*(y7 - y5)/d57;
        dv6/dt = m1*(y1 - y6)/d16 + m2*(y2 - y6)/d26 + m3*(y3 - y6)/d36 + m4*(y4 - y6)/d46 + m5*(y5
            - y6)/d56 + m7*(y7 - y6)/d67;
        dv7/dt = m1*(y1 - y7)/d17 + m2*(y2 - y7)/d27 + m3*(y3 - y7)/d37 + m4*(y4 - y7)/d47 + m5*(y5
            - y7)/d57 + m6*(y6 - y7)/d67;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with a Taylor method (heyoka) in quadruple
/// precision.
#[rustfmt::skip]
pub const PLEIADES: Reference = Reference {
    end: 3.0,
    floor: 1.0,
    state: &[
        0.3706139143970502, 3.237284092057233, -3.222559032418324, 0.659709145577531,
        0.3425581707156584, 1.562172101400631, -0.7003092922212495, -3.943437585517392,
        -3.27138097397255, 5.225081843456543, -2.59061243497747, 1.198213693392275,
        -0.2429682344935824, 1.09144924042898, 3.417003806314313, 1.354584501625501,
        -2.590065597810775, 2.025053734714242, -1.155815100160448, -0.8072988170223021,
        0.595239635420871, -3.74124496123401, 0.377345968575063, 0.9386858869551074,
        0.3667922227200571, -0.347404635380849, 2.344915448180937, -1.947020434263292,
    ],
};
