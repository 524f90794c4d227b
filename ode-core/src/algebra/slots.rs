//! How many slots `Series` takes for each operation of the same name.
//!
//! The macro counts a system's operations, and generated code adds their slots up from these.

use crate::number::math::{Binary, Unary};

/// A whole exponent below 2 to this power is done by products, which allow a base of 0.
pub(super) const EXPONENT_BITS: usize = 6;

/// From how often each operation is run, and its slots.
pub const fn total(mut counts: &[(usize, usize)]) -> usize {
    let mut sum = 0;
    while let [(count, slots), rest @ ..] = counts {
        (sum, counts) = (sum + *count * *slots, rest);
    }
    sum
}

macro_rules! fixed {
    ($($slots:expr => $($name:ident)+;)+) => {$($(
        pub const fn $name() -> usize {
            $slots
        }
    )+)+};
}

fixed! {
    0 => share floor external;
    1 => mul fma square div recip quotient chain less less_equal equal crosses abs min max;
    2 => sign;
    2 + 2 * EXPONENT_BITS => power;
}

pub const fn half_power<const HALVES: i32>() -> usize {
    if HALVES == 1 { 1 } else { 2 }
}

pub const fn apply<F: Unary>() -> usize {
    F::SLOTS
}

pub const fn apply2<F: Binary>() -> usize {
    F::SLOTS
}
