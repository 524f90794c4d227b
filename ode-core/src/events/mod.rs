//! Finds when events are due and switches change.

mod crowding;
mod search;
mod watcher;

pub use watcher::{Modes, WatchMemory, Watcher};
