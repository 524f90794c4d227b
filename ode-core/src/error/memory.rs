//! The limit on what one allocation may take.

use core::fmt::{self, Formatter};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Cause;

const GIB: f64 = (1u64 << 30) as f64;

/// In bytes. The cast saturates where addresses are short.
static LIMIT: AtomicUsize = AtomicUsize::new((2.0 * GIB) as usize);

/// Sets the most bytes that one matrix, grid of samples or list of results may take, for the whole
/// process. It starts at 2 GiB.
///
/// A solve that would need more is refused with an [`Error`](crate::Error). Under the limit, a lack
/// of memory ends the process, as it does anywhere in Rust.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
/// let sample = || Decay::default().ivp(0.0, 1.0).solve_every(Tsit5, 1e-3);
///
/// ode_core::set_memory_limit(1000);
/// assert!(sample().unwrap_err().to_string().contains("set_memory_limit"));
/// ode_core::set_memory_limit(1 << 20);
/// assert!(sample().is_ok());
/// ```
pub fn set_memory_limit(bytes: usize) {
    // Rust allocates no more than this at once.
    LIMIT.store(bytes.min(isize::MAX as usize), Relaxed);
}

pub fn memory_limit() -> usize {
    LIMIT.load(Relaxed)
}

/// Refuses an allocation past the limit.
pub fn check_memory(what: &'static str, bytes: f64, advice: &'static str) -> Result<(), Cause> {
    if bytes <= memory_limit() as f64 { Ok(()) } else { Err(Cause::TooLarge(what, bytes, advice)) }
}

pub fn describe(what: &str, bytes: f64, advice: &str, f: &mut Formatter<'_>) -> fmt::Result {
    write!(
        f,
        "{what} would take {:.3e} GiB of memory, and `set_memory_limit` allows {} GiB; {advice}",
        bytes / GIB,
        memory_limit() as f64 / GIB
    )
}
