//! Results as tables, pictures and stored data.

#[cfg(feature = "alloc")]
mod columns;
#[cfg(feature = "std")]
mod csv;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "serde")]
mod stored;

#[cfg(feature = "alloc")]
pub use columns::Columns;
#[cfg(feature = "plot")]
pub use plot::Figure;
#[cfg(feature = "serde")]
pub use stored::{read_state, write_state};

/// `system!` cannot see this crate's features, so it always calls this.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_for_state {
    ($($unused:tt)*) => {};
}

/// The system's own message does not say which file it was.
#[cfg(feature = "std")]
fn naming_path(path: &std::path::Path, error: &std::io::Error) -> std::io::Error {
    std::io::Error::new(error.kind(), std::format!("cannot write `{}`: {error}", path.display()))
}
