//! DAEs of index 1 with known final states.

use ode_core::prelude::*;

use super::Reference;

system! {
    /// Robertson's reaction with mass conservation as a constraint (index 1). Robertson 1966, with
    /// the third equation replaced by the conservation law.
    pub struct RobertsonDae {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state y1 = 1, y2 = 0, y3 = 0;
        dy1/dt = -k1*y1 + k3*y2*y3;
        dy2/dt = k1*y1 - k2*y2^2 - k3*y2*y3;
        0 = y1 + y2 + y3 - 1;
    }
}

/// Computed with Radau IIA of order 13 in quadruple precision; confirmed with SciPy's Radau at rtol
/// 1e-13 on the equivalent ODE.
#[rustfmt::skip]
pub const ROBERTSON_DAE: Reference = Reference {
    end: 100000.0,
    floor: 0.0001,
    state: &[
        0.017865921142099464, 7.274751468436319e-08, 0.9821340061103858,
    ],
};

system! {
    /// Chemical Akzo Nobel problem (index 1). Akzo Nobel Central Research; Stortelder 1998; Test
    /// Set for IVP Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct Chemakzo {
        param k1 = 18.7, k2 = 0.58, k3 = 0.09, k4 = 0.42, keq = 34.4, kla = 3.3, ks = 115.83,
            pco2 = 0.9, henry = 737;
        state y1 = 0.444, y2 = 0.00123, y3 = 0, y4 = 0.007, y5 = 0, y6 = 115.83*0.444*0.007;
        let r1 = k1*y1^4*sqrt(y2);
        let r2 = k2*y3*y4;
        let r3 = k2/keq*y1*y5;
        let r4 = k3*y1*y4^2;
        let r5 = k4*y6^2*sqrt(y2);
        let inflow = kla*(pco2/henry - y2);
        dy1/dt = -2*r1 + r2 - r3 - r4;
        dy2/dt = -0.5*r1 - r4 - 0.5*r5 + inflow;
        dy3/dt = r1 - r2 + r3;
        dy4/dt = -r2 + r3 - 2*r4;
        dy5/dt = r2 - r3 + r5;
        0 = ks*y1*y4 - y6;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const CHEMAKZO: Reference = Reference {
    end: 180.0,
    floor: 0.001,
    state: &[
        0.1150794920661702, 0.001203831471567715, 0.1611562887407974, 0.0003656156421249283,
        0.01708010885264404, 0.004873531310307455,
    ],
};

system! {
    /// Two-stage transistor amplifier (index 1, singular mass matrix). Rentrop, Roche and
    /// Steinebach 1989; Test Set for IVP Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct Transamp {
        param ub = 6, uf = 0.026, alpha = 0.99, beta = 1e-6, R0 = 1000, R1 = 9000, R2 = 9000,
            R3 = 9000, R4 = 9000, R5 = 9000, R6 = 9000, R7 = 9000, R8 = 9000, R9 = 9000, C1 = 1e-6,
            C2 = 2e-6, C3 = 3e-6, C4 = 4e-6, C5 = 5e-6;
        state y1 = 0, y2 = 3, y3 = 3, y4 = 6, y5 = 3, y6 = 3, y7 = 6, y8 = 0;
        let ue = 0.1*sin(200*pi*t);
        let g1 = beta*(exp((y2 - y3)/uf) - 1);
        let g2 = beta*(exp((y5 - y6)/uf) - 1);
        -C1*dy1/dt + C1*dy2/dt = (y1 - ue)/R0;
        C1*dy1/dt - C1*dy2/dt = y2/R1 + (y2 - ub)/R2 + (1 - alpha)*g1;
        -C2*dy3/dt = y3/R3 - g1;
        -C3*dy4/dt + C3*dy5/dt = (y4 - ub)/R4 + alpha*g1;
        C3*dy4/dt - C3*dy5/dt = y5/R5 + (y5 - ub)/R6 + (1 - alpha)*g2;
        -C4*dy6/dt = y6/R7 - g2;
        -C5*dy7/dt + C5*dy8/dt = (y7 - ub)/R8 + alpha*g2;
        C5*dy7/dt - C5*dy8/dt = y8/R9;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const TRANSAMP: Reference = Reference {
    end: 0.2,
    floor: 1.0,
    state: &[
        -0.005562145012262709, 3.006522471903042, 2.849958788608128, 2.926422536206241,
        2.704617865010554, 2.761837778393145, 4.770927631616772, 1.236995868091548,
    ],
};
