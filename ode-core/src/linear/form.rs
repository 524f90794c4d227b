//! Whether a system has a mass matrix, as a type.

use crate::storage::{Fixed, Size};

pub trait Form: 'static {
    const HAS_MASS: bool;
    /// The size of a mass matrix, if a Jacobian has size `Z`.
    type Mass<Z: Size>: Size;
}

/// y′ = f(t, y)
pub struct Ode;
/// M y′ = f(t, y)
pub struct Dae;

impl Form for Ode {
    const HAS_MASS: bool = false;
    type Mass<Z: Size> = Fixed<0>;
}

impl Form for Dae {
    const HAS_MASS: bool = true;
    type Mass<Z: Size> = Z;
}
