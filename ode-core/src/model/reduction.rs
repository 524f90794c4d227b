//! What is left of the constraints of a DAE whose index the macro has reduced.

/// The *depth* of an invariant is the number of derivatives between it and the equations.
#[derive(Clone, Copy)]
pub struct Reduction {
    /// The depth of each, and the constraint that it comes from.
    pub invariants: &'static [(usize, &'static str)],
    /// For each state, the greatest depth of those that read it, or 0 if it is algebraic.
    pub states: &'static [usize],
}

impl Reduction {
    /// That of an ODE, and of a DAE of index 1.
    pub const NONE: Self = Self { invariants: &[], states: &[] };
}
