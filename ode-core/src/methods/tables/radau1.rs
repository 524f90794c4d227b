//! The implicit Euler method, which is Radau IIA with one stage.

use crate::methods::radau::{RadauTable, RadauWeights};

#[rustfmt::skip]
pub const TABLE: RadauTable = RadauTable {
    values: RadauWeights {
        c: &[1.0],
        shifts: &[1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0],
        to_modes: &[
            &[1.0],
        ],
        to_stages: &[
            &[1.0],
        ],
        error: &[-1.0],
        dense: &[],
    },
    tails: Some(RadauWeights {
        c: &[0.0],
        shifts: &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        to_modes: &[
            &[0.0],
        ],
        to_stages: &[
            &[0.0],
        ],
        error: &[0.0],
        dense: &[],
    }),
};
