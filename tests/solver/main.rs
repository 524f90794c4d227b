//! The driver and the methods, mostly on systems that are written by hand.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod auto;
mod clock;
mod extending;
mod failure;
mod grids;
mod mechanics;
mod orders;
mod outputs;
mod states;
mod stepping;
