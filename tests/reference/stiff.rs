//! Stiff problems with known final states.

use ode_core::prelude::*;

use super::Reference;

system! {
    /// Van der Pol oscillator in singular perturbation form. Van der Pol 1926; Test Set for IVP
    /// Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct Vdpol {
        param eps = 1e-6;
        state y1 = 2, y2 = 0;
        dy1/dt = y2;
        dy2/dt = ((1 - y1^2)*y2 - y1)/eps;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const VDPOL: Reference = Reference {
    end: 2.0,
    floor: 1.0,
    state: &[
        1.706167732170483, -0.8928097010247975,
    ],
};

system! {
    /// Robertson's autocatalytic reaction. Robertson 1966; Test Set for IVP Solvers (Mazzia,
    /// Magherini et al., University of Bari).
    pub struct Rober {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state y1 = 1, y2 = 0, y3 = 0;
        dy1/dt = -k1*y1 + k3*y2*y3;
        dy2/dt = k1*y1 - k2*y2^2 - k3*y2*y3;
        dy3/dt = k2*y2^2;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const ROBER: Reference = Reference {
    end: 100000000000.0,
    floor: 1e-10,
    state: &[
        2.083340149701255e-08, 8.333360770334713e-14, 0.999999979166505,
    ],
};

system! {
    /// Oregonator: the Belousov-Zhabotinsky reaction. Field and Noyes 1974; Test Set for IVP
    /// Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct Orego {
        param s = 77.27, q = 8.375e-6, w = 0.161;
        state y1 = 1, y2 = 2, y3 = 3;
        dy1/dt = s*(y2 + y1*(1 - q*y1 - y2));
        dy2/dt = (y3 - (1 + y1)*y2)/s;
        dy3/dt = w*(y1 - y3);
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const OREGO: Reference = Reference {
    end: 360.0,
    floor: 1.0,
    state: &[
        1.000814870318523, 1228.178521549917, 132.0554942846706,
    ],
};

system! {
    /// E5: badly scaled pyrolysis kinetics. Datta 1967; Hairer and Wanner, Solving ODEs II, stopped
    /// at their fourth output time.
    pub struct E5 {
        param k1 = 7.89e-10, k2 = 1.1e7, k3 = 1.13e9, k4 = 1.13e3;
        state y1 = 1.76e-3, y2 = 0, y3 = 0, y4 = 0;
        let r1 = k1*y1;
        let r2 = k2*y1*y3;
        let r3 = k3*y2*y3;
        let r4 = k4*y4;
        dy1/dt = -r1 - r2;
        dy2/dt = r1 - r3;
        dy3/dt = (r1 - r3) - (r2 - r4);
        dy4/dt = r2 - r4;
    }
}

/// Published with Hairer and Wanner's stiff test problems; confirmed with Radau IIA of order 13 in
/// quadruple precision.
#[rustfmt::skip]
pub const E5: Reference = Reference {
    end: 10000000.0,
    floor: 1e-20,
    state: &[
        4.715033363040164e-10, 1.8188895860807023e-14, 1.8188812376786725e-14, 8.34840202963217e-20,
    ],
};

system! {
    /// HIRES: high irradiance response of plants. Schaefer 1975; Test Set for IVP Solvers (Mazzia,
    /// Magherini et al., University of Bari).
    pub struct Hires {
        param k1 = 1.71, k2 = 0.43, k3 = 8.32, k4 = 0.69, k5 = 0.035, k6 = 8.32, k7 = 280,
            k8 = 0.69, k9 = 0.69, oks = 0.0007;
        state y1 = 1, y2 = 0, y3 = 0, y4 = 0, y5 = 0, y6 = 0, y7 = 0, y8 = 0.0057;
        dy1/dt = -k1*y1 + k2*y2 + k6*y3 + oks;
        dy2/dt = k1*y1 - (k2 + k3)*y2;
        dy3/dt = -(k1 + k6)*y3 + k2*y4 + k5*y5;
        dy4/dt = k3*y2 + k1*y3 - (k2 + k4)*y4;
        dy5/dt = -(k1 + k5)*y5 + k2*(y6 + y7);
        dy6/dt = -k7*y6*y8 + k8*y4 + k1*y5 - k2*y6 + k8*y7;
        dy7/dt = k7*y6*y8 - (k2 + k8 + k9)*y7;
        dy8/dt = -k7*y6*y8 + (k2 + k8 + k9)*y7;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with a Taylor method (heyoka) in quadruple
/// precision.
#[rustfmt::skip]
pub const HIRES: Reference = Reference {
    end: 321.8122,
    floor: 0.0001,
    state: &[
        0.0007371312573325668, 0.0001442485726316185, 5.888729740967575e-05, 0.001175651343283149,
        0.002386356198831331, 0.006238968252742796, 0.002849998395185769, 0.002850001604814231,
    ],
};

system! {
    /// Ring modulator circuit. Horneber 1976; Kampowsky, Rentrop and Schmidt 1992; Test Set for IVP
    /// Solvers (Mazzia, Magherini et al., University of Bari).
    pub struct RingModulator {
        param c = 1.6e-8, cs = 2e-12, cp = 1e-8, r = 25000, rp = 50, lh = 4.45, ls1 = 2e-3,
            ls2 = 5e-4, ls3 = 5e-4, rg1 = 36.3, rg2 = 17.3, rg3 = 17.3, ri = 50, rc = 600,
            gamma = 40.67286402e-9, delta = 17.7493332;
        state y1 = 0, y2 = 0, y3 = 0, y4 = 0, y5 = 0, y6 = 0, y7 = 0, y8 = 0, y9 = 0, y10 = 0,
            y11 = 0, y12 = 0, y13 = 0, y14 = 0, y15 = 0;
        let uin1 = 0.5*sin(2000*pi*t);
        let uin2 = 2*sin(20000*pi*t);
        let ud1 = y3 - y5 - y7 - uin2;
        let ud2 = -y4 + y6 - y7 - uin2;
        let ud3 = y4 + y5 + y7 + uin2;
        let ud4 = -y3 - y6 + y7 + uin2;
        let q1 = gamma*(exp(delta*ud1) - 1);
        let q2 = gamma*(exp(delta*ud2) - 1);
        let q3 = gamma*(exp(delta*ud3) - 1);
        let q4 = gamma*(exp(delta*ud4) - 1);
        dy1/dt = (y8 - 0.5*y10 + 0.5*y11 + y14 - y1/r)/c;
        dy2/dt = (y9 - 0.5*y12 + 0.5*y13 + y15 - y2/r)/c;
        dy3/dt = (y10 - q1 + q4)/cs;
        dy4/dt = (-y11 + q2 - q3)/cs;
        dy5/dt = (y12 + q1 - q3)/cs;
        dy6/dt = (-y13 - q2 + q4)/cs;
        dy7/dt = (-y7/rp + q1 + q2 - q3 - q4)/cp;
        dy8/dt = -y1/lh;
        dy9/dt = -y2/lh;
        dy10/dt = (0.5*y1 - y3 - rg2*y10)/ls2;
        dy11/dt = (-0.5*y1 + y4 - rg3*y11)/ls3;
        dy12/dt = (0.5*y2 - y5 - rg2*y12)/ls2;
        dy13/dt = (-0.5*y2 + y6 - rg3*y13)/ls3;
        dy14/dt = (-y1 + uin1 - (ri + rg1)*y14)/ls1;
        dy15/dt = (-y2 - (rc + rg1)*y15)/ls1;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in extended
/// precision.
#[rustfmt::skip]
pub const RING_MODULATOR: Reference = Reference {
    end: 0.001,
    floor: 1.0,
    state: &[
        -0.02339057358486745, -0.007367485485540825, 0.2582956709291169, -0.406446572128345,
        -0.4039455665149794, 0.2607966765422943, 0.1106761861269975, 2.939904342435596e-07,
        -2.840029933642329e-08, 0.0007267198267264553, 0.000792948719696084, -0.0007255283495698965,
        -0.0007941401968526521, 7.088495416976114e-05, 2.39005907523657e-05,
    ],
};

system! {
    /// Air pollution chemistry: 20 species, 25 reactions. Verwer 1994; Test Set for IVP Solvers
    /// (Mazzia, Magherini et al., University of Bari).
    pub struct Pollu {
        param k1 = 0.35, k2 = 26.6, k3 = 1.23e4, k4 = 8.6e-4, k5 = 8.2e-4, k6 = 1.5e4, k7 = 1.3e-4,
            k8 = 2.4e4, k9 = 1.65e4, k10 = 9e3, k11 = 0.022, k12 = 1.2e4, k13 = 1.88, k14 = 1.63e4,
            k15 = 4.8e6, k16 = 3.5e-4, k17 = 0.0175, k18 = 1e8, k19 = 4.44e11, k20 = 1.24e3,
            k21 = 2.1, k22 = 5.78, k23 = 0.0474, k24 = 1.78e3, k25 = 3.12;
        state y1 = 0, y2 = 0.2, y3 = 0, y4 = 0.04, y5 = 0, y6 = 0, y7 = 0.1, y8 = 0.3, y9 = 0.01,
            y10 = 0, y11 = 0, y12 = 0, y13 = 0, y14 = 0, y15 = 0, y16 = 0, y17 = 0.007, y18 = 0,
            y19 = 0, y20 = 0;
        let r1 = k1*y1;
        let r2 = k2*y2*y4;
        let r3 = k3*y5*y2;
        let r4 = k4*y7;
        let r5 = k5*y7;
        let r6 = k6*y7*y6;
        let r7 = k7*y9;
        let r8 = k8*y9*y6;
        let r9 = k9*y11*y2;
        let r10 = k10*y11*y1;
        let r11 = k11*y13;
        let r12 = k12*y10*y2;
        let r13 = k13*y14;
        let r14 = k14*y1*y6;
        let r15 = k15*y3;
        let r16 = k16*y4;
        let r17 = k17*y4;
        let r18 = k18*y16;
        let r19 = k19*y16;
        let r20 = k20*y17*y6;
        let r21 = k21*y19;
        let r22 = k22*y19;
        let r23 = k23*y1*y4;
        let r24 = k24*y19*y1;
        let r25 = k25*y20;
        dy1/dt = -r1 + r2 + r3 + r9 - r10 + r11 + r12 - r14 + r22 - r23 - r24 + r25;
        dy2/dt = r1 - r2 - r3 - r9 - r12 + r21;
        dy3/dt = r1 - r15 + r17 + r19 + r22;
        dy4/dt = -r2 + r15 - r16 - r17 - r23;
        dy5/dt = -r3 + 2*r4 + r6 + r7 + r13 + r20;
        dy6/dt = r3 - r6 - r8 - r14 + 2*r18 - r20;
        dy7/dt = -r4 - r5 - r6 + r13;
        dy8/dt = r4 + r5 + r6 + r7;
        dy9/dt = -r7 - r8;
        dy10/dt = r7 + r9 - r12;
        dy11/dt = r8 - r9 - r10 + r11;
        dy12/dt = r9;
        dy13/dt = r10 - r11;
        dy14/dt = r12 - r13;
        dy15/dt = r14;
        dy16/dt = r16 - r18 - r19;
        dy17/dt = -r20;
        dy18/dt = r20;
        dy19/dt = -r21 - r22 + r23 - r24 + r25;
        dy20/dt = r24 - r25;
    }
}

/// Published in the Test Set for IVP Solvers; confirmed with Radau IIA of order 13 in quadruple
/// precision.
#[rustfmt::skip]
pub const POLLU: Reference = Reference {
    end: 60.0,
    floor: 1e-06,
    state: &[
        0.05646255480022769, 0.1342484130422339, 4.139734331099427e-09, 0.005523140207484359,
        2.018977262302196e-07, 1.464541863493966e-07, 0.07784249118997964, 0.3245075353396018,
        0.007494013383880406, 1.622293157301561e-08, 1.135863833257075e-08, 0.002230505975721359,
        0.000208716288279863, 1.396921016840158e-05, 0.008964884856898295, 4.352846369330103e-18,
        0.006899219696263405, 0.0001007803037365946, 1.772146513969984e-06, 5.682943292316392e-05,
    ],
};
