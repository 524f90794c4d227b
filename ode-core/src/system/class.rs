//! The classes of system that some methods need, as types.

/// Every operation of the equations is known.
pub struct Transparent;
/// The equations call code that cannot be seen into.
pub struct Opaque;

/// A state is neither a position nor a momentum.
pub struct FirstOrder;
/// A force depends on a velocity.
pub struct Damped;
/// A velocity depends on a position or on the time.
pub struct Inseparable;
/// H = T(p) + V(t, q)
pub struct Separable;
/// Separable, with a quadratic T.
pub struct Quadratic;
