//! Limits that hold both at compile time and at run time.

/// The most values that the states, or the parameters, may hold.
pub const MAX_VALUES: usize = 1 << 28;

/// The most indices of an array.
pub const MAX_RANK: usize = 3;
