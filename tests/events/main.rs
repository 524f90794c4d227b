//! Events, and switches that the user never declared.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod by_hand;
mod conditions;
mod rows;
mod switches;
mod timed;
