//! What `ode-core` needs too. A crate of macros can export nothing but macros, so
//! `ode-core` gets these files as source, and they use only `core` and `alloc`.

pub mod limits;
pub mod matching;
pub mod rows;
pub mod spelling;

/// The text of the module with this name.
pub fn source(name: &str) -> Option<&'static str> {
    match name {
        "limits" => Some(include_str!("limits.rs")),
        "matching" => Some(include_str!("matching.rs")),
        "rows" => Some(include_str!("rows.rs")),
        "spelling" => Some(include_str!("spelling.rs")),
        _ => None,
    }
}
