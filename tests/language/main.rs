//! What `system!` accepts, and what it generates.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod arrays;
mod attributes;
mod constraints;
mod derivatives;
mod expressions;
mod generated;
mod higher_index;
mod large;
mod lints;
mod mechanics;
mod names;
mod outside;
mod parts;
mod reactions;
mod tables;
mod twins;
mod units;
mod vectors;
