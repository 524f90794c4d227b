//! When `Auto` takes the Taylor series in place of a pair.
//!
//! A series calls each function only once a step, but each of its quotients and roots waits for the order
//! before. The bounds are where it overtakes the pairs on the problems of `bench/`.

use crate::model::{Expansible, Properties};

/// [`Pair::stability`](super::pairs::Pair::stability), for the order that tight tolerances give it.
pub const STABILITY: f64 = 8.0;

/// From this accuracy on, rounding limits that of `Vern9`.
const NEAR_ROUNDING: f64 = 2e-12;

/// The accuracy from which it is the quicker in a single solve.
pub const fn pays_from<E: Expansible>() -> f64 {
    match E::PROPERTIES {
        Properties { calls_functions: true, .. } => 5e-7,
        Properties { is_polynomial: true, .. } => NEAR_ROUNDING,
        _ => 0.1 * NEAR_ROUNDING,
    }
}

/// The same in the lanes of an ensemble, where operations count and waiting does not. A linear f needs no
/// convolutions.
#[cfg(feature = "alloc")]
pub const fn pays_in_lanes_from<E: Expansible>() -> f64 {
    if E::PROPERTIES.is_polynomial && !matches!(E::MAX_PRODUCTS, Some(0)) { 3e-7 } else { 3e-4 }
}

/// The bits by which its errors have to be smaller, to be as accurate as `Vern9` is at one tolerance.
#[inline(always)]
pub fn extra_bits(accuracy: f64) -> f64 {
    if accuracy > NEAR_ROUNDING { 3.0 } else { 0.0 }
}
