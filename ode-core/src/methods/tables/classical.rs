//! The classical methods without an error estimate.

use crate::methods::explicit::{ExplicitTable, ExplicitWeights};

#[rustfmt::skip]
pub const EULER: ExplicitTable = ExplicitTable {
    order: 1,
    error_order: 0,
    stages: 1,
    endpoint: 1,
    values: ExplicitWeights {
        c: &[0.0],
        a: &[
            &[],
        ],
        b: &[1.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    },
    tails: Some(ExplicitWeights {
        c: &[0.0],
        a: &[
            &[],
        ],
        b: &[0.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    }),
};

#[rustfmt::skip]
pub const HEUN: ExplicitTable = ExplicitTable {
    order: 2,
    error_order: 0,
    stages: 2,
    endpoint: 2,
    values: ExplicitWeights {
        c: &[0.0, 1.0],
        a: &[
            &[],
            &[1.0],
        ],
        b: &[0.5, 0.5],
        error: &[],
        extrapolated: &[],
        dense: &[],
    },
    tails: Some(ExplicitWeights {
        c: &[0.0, 0.0],
        a: &[
            &[],
            &[0.0],
        ],
        b: &[0.0, 0.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    }),
};

#[rustfmt::skip]
pub const MIDPOINT: ExplicitTable = ExplicitTable {
    order: 2,
    error_order: 0,
    stages: 2,
    endpoint: 2,
    values: ExplicitWeights {
        c: &[0.0, 0.5],
        a: &[
            &[],
            &[0.5],
        ],
        b: &[0.0, 1.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    },
    tails: Some(ExplicitWeights {
        c: &[0.0, 0.0],
        a: &[
            &[],
            &[0.0],
        ],
        b: &[0.0, 0.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    }),
};

/// Gragg's midpoint rule with two substeps and his smoothing step.
#[rustfmt::skip]
pub const MODIFIED_MIDPOINT: ExplicitTable = ExplicitTable {
    order: 2,
    error_order: 0,
    stages: 3,
    endpoint: 3,
    values: ExplicitWeights {
        c: &[0.0, 0.5, 1.0],
        a: &[
            &[],
            &[0.5],
            &[0.0, 1.0],
        ],
        b: &[0.25, 0.5, 0.25],
        error: &[],
        extrapolated: &[],
        dense: &[],
    },
    tails: Some(ExplicitWeights {
        c: &[0.0, 0.0, 0.0],
        a: &[
            &[],
            &[0.0],
            &[0.0, 0.0],
        ],
        b: &[0.0, 0.0, 0.0],
        error: &[],
        extrapolated: &[],
        dense: &[],
    }),
};

#[rustfmt::skip]
pub const RK4: ExplicitTable = ExplicitTable {
    order: 4,
    error_order: 0,
    stages: 4,
    endpoint: 4,
    values: ExplicitWeights {
        c: &[0.0, 0.5, 0.5, 1.0],
        a: &[
            &[],
            &[0.5],
            &[0.0, 0.5],
            &[0.0, 0.0, 1.0],
        ],
        b: &[0.16666666666666666, 0.3333333333333333, 0.3333333333333333, 0.16666666666666666],
        error: &[],
        extrapolated: &[],
        dense: &[],
    },
    tails: Some(ExplicitWeights {
        c: &[0.0, 0.0, 0.0, 0.0],
        a: &[
            &[],
            &[0.0],
            &[0.0, 0.0],
            &[0.0, 0.0, 0.0],
        ],
        b: &[
            9.25185853854297e-18, 1.850371707708594e-17, 1.850371707708594e-17,
            9.25185853854297e-18,
        ],
        error: &[],
        extrapolated: &[],
        dense: &[],
    }),
};
