//! The coefficients of the methods, each rounded once from its published or exact value.
//!
//! `tails` holds what that rounding left over, for real types wider than `f64`.
#![allow(clippy::approx_constant)]

pub mod bs3;
pub mod cash_karp54;
pub mod classical;
pub mod dop853;
pub mod dopri5;
pub mod dprkn12;
pub mod dprkn6;
pub mod fehlberg78;
pub mod radau1;
pub mod radau13;
pub mod radau5;
pub mod radau7;
pub mod radau9;
pub mod rodas3p;
pub mod rodas4;
pub mod rodas5p;
pub mod rodas6p;
pub mod splitting;
pub mod tsit5;
pub mod vern7;
pub mod vern9;
