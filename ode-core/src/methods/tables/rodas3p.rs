//! Rodas3P 3(2).
//!
//! G. Steinebach, Rosenbrock methods within OrdinaryDiffEq.jl - Overview, recent developments and
//! applications, preprint for the Proceedings of the JuliaCon Conferences (2024).

use crate::methods::rosenbrock::Argument::*;
use crate::methods::rosenbrock::{RosenbrockTable, RosenbrockWeights};

#[rustfmt::skip]
pub const TABLE: RosenbrockTable = RosenbrockTable {
    error_order: 2,
    stages: 5,
    arguments: &[Start, Sum, Start, Sum, Same],
    result: Extended,
    values: RosenbrockWeights {
        gamma: 0.3333333333333333,
        c: &[0.0, 0.4444444444444444, 0.0, 1.0, 1.0],
        d: &[0.3333333333333333, -0.1111111111111111, 1.0, 0.0, 0.0],
        a: &[
            &[],
            &[1.3333333333333333],
            &[],
            &[2.90625, 3.375, 0.40625],
            &[2.90625, 3.375, 0.40625],
        ],
        coupling: &[
            &[],
            &[-4.0],
            &[8.25, 6.75],
            &[1.21875, -5.0625, -1.96875],
            &[4.03125, -15.1875, -4.03125, 6.0],
        ],
        m: &[2.90625, 3.375, 0.40625, 0.0, 1.0],
        error: &[0.0, 0.0, 0.0, -1.0, 1.0],
        dense: &[
            &[1.78125, 6.75, 0.15625, -6.0, -1.0],
            &[4.21875, -15.1875, -3.09375, 9.0],
        ],
    },
    tails: Some(RosenbrockWeights {
        gamma: 1.850371707708594e-17,
        c: &[0.0, 2.4671622769447922e-17, 0.0, 0.0, 0.0],
        d: &[1.850371707708594e-17, -6.1679056923619804e-18, 0.0, 0.0, 0.0],
        a: &[
            &[],
            &[7.401486830834377e-17],
            &[],
            &[0.0, 0.0, 0.0],
            &[0.0, 0.0, 0.0],
        ],
        coupling: &[
            &[],
            &[0.0],
            &[0.0, 0.0],
            &[0.0, 0.0, 0.0],
            &[0.0, 0.0, 0.0, 0.0],
        ],
        m: &[0.0, 0.0, 0.0, 0.0, 0.0],
        error: &[0.0, 0.0, 0.0, 0.0, 0.0],
        dense: &[
            &[0.0, 0.0, 0.0, 0.0, 0.0],
            &[0.0, 0.0, 0.0, 0.0],
        ],
    }),
};
