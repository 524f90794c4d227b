//! The limit on what one allocation may take.

use core::fmt::{self, Formatter};

use super::Cause;

const GIB: f64 = (1u64 << 30) as f64;

/// The most that one matrix, or one grid of samples, may take, in bytes.
const MEMORY_LIMIT: f64 = 2.0 * GIB;

/// Refuses an allocation past [`MEMORY_LIMIT`].
pub fn check_memory(what: &'static str, bytes: f64, advice: &'static str) -> Result<(), Cause> {
    if bytes <= MEMORY_LIMIT { Ok(()) } else { Err(Cause::TooLarge(what, bytes, advice)) }
}

pub fn describe(what: &str, bytes: f64, advice: &str, f: &mut Formatter<'_>) -> fmt::Result {
    write!(
        f,
        "{what} would take {:.3e} GiB of memory, and the limit is {} GiB; {advice}",
        bytes / GIB,
        MEMORY_LIMIT / GIB
    )
}
