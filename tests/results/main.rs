//! From a model to a result: names, columns, steady states, linear models and fits.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod columns;
mod fits;
mod linear;
mod names;
mod progress;
mod steady;
